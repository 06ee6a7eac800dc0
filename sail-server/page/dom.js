// Data enters the page only through here, and only as text.

/**
 * @template {Element} E
 * @param {E} made
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 * @returns {E}
 */
function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  for (const child of children) made.append(child);
  return made;
}

/** @type {(tag: string, attributes?: Record<string, string | number>, children?: (Node | string)[]) => HTMLElement} */
export const html = (tag, attributes = {}, children = []) => filled(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Record<string, string | number>, children?: (Node | string)[]) => SVGElement} */
export const svg = (tag, attributes = {}, children = []) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(id: string) => HTMLElement & { value: string, disabled: boolean }} */
export const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {(text: string) => HTMLElement} */
export const notice = (text) => html("p", { class: "empty" }, [text]);

/** @type {(header: string[], rows: HTMLElement[]) => HTMLElement} */
export const table = (header, rows) =>
  html("table", {}, [
    html("thead", {}, [html("tr", {}, header.map((name) => html("th", { scope: "col" }, [name])))]),
    html("tbody", {}, rows),
  ]);

/** @type {(url: string, options?: RequestInit) => Promise<Response>} */
export async function request(url, options) {
  const response = await fetch(url, options);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** @type {Map<HTMLElement, AbortController>} */
const pending = new Map();

/**
 * Fills a place with what `make` gives, or with its error. A later call for the place stops this one.
 * @type {(place: HTMLElement, make: (signal: AbortSignal) => Promise<Node>) => Promise<void>}
 */
export async function show(place, make) {
  const own = new AbortController();
  pending.get(place)?.abort();
  pending.set(place, own);
  place.replaceChildren(notice("Working…"));
  const content = await make(own.signal).catch((error) => html("p", { class: "error", role: "alert" }, [error.message]));
  if (!own.signal.aborted) place.replaceChildren(content);
}
