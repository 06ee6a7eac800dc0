// A list of statements, each marked stored, derived or undefined, beside the reason for one of them.

import { address } from "../common/address.js";
import { code } from "../common/code.js";
import { badge, button, card, html, notice, row, show, table } from "../common/dom.js";
import { Pager } from "../common/pager.js";
import { json } from "../common/server.js";
import { shown, textOf } from "../common/terms.js";
import { Why } from "../why/panel.js";

/**
 * @typedef {{ triple: string[], graph: import("../common/overview.js").Graph, status: string }} Statement
 * @typedef {{ graph: string } | { term: string }} Subject
 */

/** As many as the server lists at a time. */
const PAGE = 200;
const DEFINED_BY = "<http://isweb.uni-koblenz.de/ontologies/2006/11/ng#definedBy>";

/** @type {(triple: string[]) => Node | string} */
function object([, predicate, term]) {
  const definition = predicate === DEFINED_BY ? textOf(term) : null;
  return definition ? code(definition) : shown(term);
}

export class Statements {
  #body = html("div", { class: "statements scroll", tabindex: 0 });
  #pager = new Pager(PAGE, (offset) => this.#turn(offset));
  #why = new Why();
  /** @type {Partial<Subject>} */
  #subject = {};
  #offset = 0;
  #skip = button("Skip the list", () => this.#why.focus(), { class: "skip" });
  element = html("div", { class: "columns" }, [
    card("Statements", [html("span", { class: "tools end" }, [this.#pager.element, this.#skip])], [this.#body]),
    this.#why.element,
  ]);

  /** Who comes back to a subject finds the same page and question. @param {Subject} subject */
  list(subject) {
    if (JSON.stringify(subject) === JSON.stringify(this.#subject)) {
      this.#why.askAgain();
    } else {
      [this.#subject, this.#offset] = [subject, 0];
      this.#pager.set(0, 0, false);
      this.#why.reset("graph" in subject ? subject.graph : null);
    }
    this.#turn(this.#offset);
  }

  /** @param {number} offset */
  #turn(offset) {
    const isGraph = "graph" in this.#subject;
    this.#offset = offset;
    show(this.#body, async (signal) => {
      /** @type {{ statements: Statement[], more: boolean }} */
      const { statements, more } = await json("browse", { ...this.#subject, offset: String(offset) }, { signal });
      this.#pager.set(offset, statements.length, more);
      if (!statements.length && offset) return notice("The list has become shorter, and ends before this page.");
      if (!statements.length) return notice(isGraph ? "This graph is empty." : "No statement has this term.");
      const header = ["status", "subject", "predicate", "object", ...(isGraph ? [] : ["graph"])];
      return table(header, statements.map((statement) => this.#row(statement, isGraph)), { class: "triples" });
    });
  }

  /** @type {(statement: Statement, isGraph: boolean) => HTMLElement} */
  #row({ triple, graph, status }, isGraph) {
    const explain = () => {
      this.#body.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
      line.ariaCurrent = "true";
      this.#why.ask({ triple, graph: graph.name });
    };
    const mark = status === "stored" ? badge(status) : button(status, explain, { class: `badge ${status}`, title: "Show why" });
    const place = isGraph ? [] : [[html("a", { class: "term graph", href: address("graphs", { graph: graph.name }) }, [graph.label])]];
    const line = row([[mark], [shown(triple[0])], [shown(triple[1])], [object(triple)], ...place]);
    line.classList.toggle("definition", line.querySelector("pre") !== null);
    return line;
  }
}
