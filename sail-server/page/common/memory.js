// What outlasts a reload, for as long as the browser's tab is open.

/** Stands in where the browser refuses storage, or has no room. @type {Map<string, string | null>} */
const fallback = new Map();

/** Servers behind one proxy share an origin. @type {(name: string) => string} */
const key = (name) => `sail ${location.pathname} ${name}`;

/** @type {(name: string) => string | null} */
export function recall(name) {
  try {
    return fallback.has(name) ? (fallback.get(name) ?? null) : sessionStorage.getItem(key(name));
  } catch {
    return null;
  }
}

/** `null` forgets it. @type {(name: string, value: string | null) => void} */
export function remember(name, value) {
  try {
    if (value === null) sessionStorage.removeItem(key(name));
    else sessionStorage.setItem(key(name), value);
    fallback.delete(name);
  } catch {
    fallback.set(name, value);
  }
}
