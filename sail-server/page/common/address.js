// The page's own addresses: `#section?parameters`. Data is only ever a parameter of one.

/** @type {(name: string, parameters: Record<string, string>) => string} */
export const address = (name, parameters) => `#${name}?${new URLSearchParams(parameters)}`;

/** @type {(hash?: string) => { name: string, parameters: URLSearchParams }} */
export function current(hash = location.hash) {
  const [name, ...rest] = hash.slice(1).split("?");
  return { name, parameters: new URLSearchParams(rest.join("?")) };
}
