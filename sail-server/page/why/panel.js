// Answers why a statement holds, or why it does not.

import { button, card, field, form, html, notice, put, show } from "../common/dom.js";
import { Refusal } from "../common/server.js";
import { label, readTerms } from "../common/terms.js";
import { whyNot } from "./attempts.js";
import { proof } from "./proof.js";

/** @typedef {{ triple: string[], graph: string }} Question Terms of N-Triples. The default graph is empty. */

export class Why {
  #graph = "";
  /** The questions that have led to the one that is shown, and that one. @type {Question[]} */
  #trail = [];
  #body = html("div", { class: "why scroll", tabindex: 0 });
  #input = field({ class: "question", "aria-label": "A statement to explain", placeholder: "subject predicate object", required: "" });
  #form = form({ class: "tools grow" }, [this.#input, html("button", {}, ["Ask"])], () => this.#askTyped());
  #back = button("Back", () => this.#follow(this.#trail.slice(0, -1)), { class: "back", hidden: "" });
  element = card("Why", [this.#back, this.#form], [this.#body]);

  /** Typed questions are about this graph. Without one there are none. @param {string | null} graph */
  reset(graph) {
    [this.#graph, this.#form.hidden, this.#back.hidden, this.#input.value] = [graph ?? "", graph === null, true, ""];
    this.#trail = [];
    const typing = graph === null ? "" : " Or type one that is missing, to see why it does not hold.";
    put(this.#body, notice(`Choose a derived or an undefined statement.${typing}`));
  }

  /** @param {Question} question */
  ask(question) {
    this.#follow([question]);
  }

  /** Answers the last question anew, since the data may have changed. */
  askAgain() {
    if (this.#trail.length) show(this.#body, (signal) => this.#answer(this.#trail, signal));
  }

  focus() {
    (this.#form.hidden ? this.#body : this.#input).focus();
  }

  #askTyped() {
    this.#back.hidden = true;
    show(this.#body, async (signal) => {
      const triple = readTerms(this.#input.value);
      if (triple.length !== 3) throw new Error("A statement has three terms: a subject, a predicate and an object.");
      return this.#answer([{ triple, graph: this.#graph }], signal);
    });
  }

  /** @param {Question[]} trail */
  async #follow(trail) {
    this.#back.hidden = trail.length < 2;
    this.#input.value = trail[0].triple.map(label).join(" ");
    this.#body.focus({ preventScroll: true });
    await show(this.#body, (signal) => this.#answer(trail, signal));
    this.element.scrollIntoView({ block: "nearest" });
  }

  /** @type {(trail: Question[], signal: AbortSignal) => Promise<Node>} */
  async #answer(trail, signal) {
    this.#trail = trail;
    const { triple: [s, p, o], graph } = trail[trail.length - 1];
    try {
      return await proof({ s, p, o, graph }, signal);
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 404)) throw error;
      return whyNot({ s, p, o, graph }, signal, (next) => this.#follow([...trail, next]));
    }
  }
}
