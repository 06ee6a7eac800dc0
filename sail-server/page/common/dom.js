// Data enters the page only through here, and only as text.

/**
 * @typedef {Record<string, string | number>} Attributes
 * @typedef {(Node | string | false | null | undefined)[]} Children Those that are no node or text are left out.
 */

/**
 * @template {Element} E
 * @param {E} made
 * @param {Attributes} attributes
 * @param {Children} children
 */
function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  for (const child of children) if (child) made.append(child);
  return made;
}

/** @type {<T extends keyof HTMLElementTagNameMap>(tag: T, attributes?: Attributes, children?: Children) => HTMLElementTagNameMap[T]} */
export const html = (tag, attributes = {}, children = []) => filled(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes?: Attributes, children?: Children) => SVGElement} */
export const svg = (tag, attributes = {}, children = []) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @type {(text: string, act: () => unknown, attributes?: Attributes) => HTMLButtonElement} */
export function button(text, act, attributes = {}) {
  const made = html("button", { type: "button", ...attributes }, [text]);
  made.addEventListener("click", () => act());
  return made;
}

/** @type {(attributes: Attributes, children: Children, act: () => unknown) => HTMLFormElement} */
export function form(attributes, children, act) {
  const made = html("form", attributes, children);
  made.addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
  return made;
}

/** A field for names and terms, which a phone must not correct. @type {(attributes: Attributes) => HTMLInputElement} */
export const field = (attributes) => html("input", { autocapitalize: "off", autocomplete: "off", spellcheck: "false", ...attributes });

/** @type {(title: string, tools: Children, body: Children) => HTMLElement} */
export const card = (title, tools, body) =>
  html("section", { class: "card", "aria-label": title }, [html("div", { class: "bar" }, [html("h2", {}, [title]), ...tools]), ...body]);

/** @type {(text: string) => HTMLElement} */
export const notice = (text) => html("p", { class: "empty" }, [text]);

/** @type {(error: Error) => HTMLElement} */
export const failure = (error) => html("p", { class: "error", role: "alert" }, [error.message]);

/** @type {(kind: string, text?: string) => HTMLElement} */
export const badge = (kind, text = kind) => html("span", { class: `badge ${kind}` }, [text]);

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @type {(cells: Children[]) => HTMLElement} */
export const row = (cells) => html("tr", {}, cells.map((cell) => html("td", {}, cell)));

/** @type {(header: string[], rows: HTMLElement[], attributes?: Attributes) => HTMLElement} */
export const table = (header, rows, attributes = {}) =>
  html("table", attributes, [
    html("thead", {}, [html("tr", {}, header.map((name) => html("th", { scope: "col" }, [name])))]),
    html("tbody", {}, rows),
  ]);

/** @type {WeakMap<HTMLElement, AbortController>} */
const pending = new WeakMap();

/** Stops what is being made for a place, and puts something else there. @type {(place: HTMLElement, content: Node | string) => void} */
export function put(place, content) {
  pending.get(place)?.abort();
  place.ariaBusy = null;
  place.replaceChildren(content);
}

/**
 * Fills a place with what `make` gives, or with its error. A later call for the place stops this one.
 * @type {(place: HTMLElement, make: (signal: AbortSignal) => Promise<Node | string>) => Promise<void>}
 */
export async function show(place, make) {
  const own = new AbortController();
  put(place, notice("Working…"));
  pending.set(place, own);
  place.ariaBusy = "true";
  const content = await make(own.signal).catch(failure);
  if (!own.signal.aborted) put(place, content);
}
