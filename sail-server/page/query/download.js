// Saves all results of a query as a file. It is fetched, since a link could not send the token.

import { button, html } from "../common/dom.js";
import { whole } from "../common/server.js";

/** @typedef {(accept: string, signal: AbortSignal) => Promise<Response>} Ask */

const TABLES = [
  ["CSV", "csv", "text/csv"],
  ["TSV", "tsv", "text/tab-separated-values"],
  ["JSON", "srj", "application/sparql-results+json"],
  ["XML", "srx", "application/sparql-results+xml"],
];
const GRAPHS = [
  ["Turtle", "ttl", "text/turtle"],
  ["N-Triples", "nt", "application/n-triples"],
  ["JSON-LD", "jsonld", "application/ld+json"],
  ["RDF/XML", "rdf", "application/rdf+xml"],
];

export class Download {
  #formats = TABLES;
  #choice = html("select", { id: "format", "aria-label": "Format of the download" });
  #button = button("Download", () => (this.#running ? this.#running.abort() : this.#save()), { id: "download" });
  #error = html("span", { class: "error", role: "alert" });
  /** @type {Ask | undefined} */
  #ask;
  /** @type {AbortController | undefined} */
  #running;
  element = html("span", { class: "tools", hidden: "" }, [this.#choice, this.#button, this.#error]);

  /** @type {(isGraph: boolean, ask: Ask) => void} */
  offer(isGraph, ask) {
    const chosen = this.#choice.value;
    [this.#formats, this.#ask, this.element.hidden] = [isGraph ? GRAPHS : TABLES, ask, false];
    this.#choice.replaceChildren(...this.#formats.map(([name]) => html("option", name === chosen ? { selected: "" } : {}, [name])));
  }

  withdraw() {
    this.#running?.abort();
    [this.element.hidden, this.#error.textContent] = [true, ""];
  }

  async #save() {
    if (!this.#ask) return;
    const [, ending, type] = this.#formats[this.#choice.selectedIndex];
    const { signal } = (this.#running = new AbortController());
    [this.#button.textContent, this.#error.textContent] = ["Cancel the download", ""];
    try {
      const href = URL.createObjectURL(await whole(await this.#ask(type, signal)));
      html("a", { href, download: `results.${ending}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      if (!signal.aborted) this.#error.textContent = /** @type {Error} */ (error).message;
    }
    [this.#running, this.#button.textContent] = [undefined, "Download"];
  }
}
