// A proof as a folded tree. A step is drawn when it is opened, and fetched then if it has not come yet.

import { badge, button, failure, html } from "../common/dom.js";
import { json } from "../common/server.js";
import { label, shown } from "../common/terms.js";
import { rule } from "./rule.js";

/**
 * @typedef {{ label: string, undefined: number[] }} Absence
 * @typedef {object} Step
 * @property {string[]} triple
 * @property {(string | null)[] | null} graphs
 * @property {string} truth
 * @property {string} reason
 * @property {{ name: string, text: string | null }} [rule]
 * @property {number[]} premises
 * @property {Absence[]} absences
 */

/** So many steps are added to a list at a time. The server sends as many. */
const WIDTH = 50;

/** @type {(step: Step, write: (term: string) => Node | string) => (Node | string)[]} */
function statement({ triple, graphs, truth, reason }, write) {
  const status = truth === "undefined" ? truth : reason === "stored" ? reason : "derived";
  const places = graphs?.flatMap((graph, place) => [place ? " + " : " in ", graph ? write(graph) : "the default graph"]);
  const where = graphs?.length === 1 && !graphs[0] ? [] : (places ?? [" in any named graph"]);
  const terms = triple.flatMap((term) => [" ", html("span", label(term).length > 32 ? { class: "long" } : {}, [write(term)])]);
  return [badge(status), ...terms, html("span", { class: "where" }, where)];
}

class Tree {
  /** @type {Record<number, Step>} */
  #steps = {};
  /** @type {string[][]} */
  #digest = [];
  #question;

  /** @param {Record<string, string>} question */
  constructor(question) {
    this.#question = Object.entries(question);
  }

  /** @type {(places: number[], signal?: AbortSignal) => Promise<void>} */
  async load(places, signal) {
    const missing = places.filter((place) => !this.#steps[place]).map((place) => ["step", String(place)]);
    if (!missing.length) return;
    // A literal can be too long for an address.
    const body = new URLSearchParams([...this.#question, ...this.#digest, ...missing]);
    const { steps, digest } = await json("proof", {}, { method: "POST", body, signal });
    Object.assign(this.#steps, steps);
    this.#digest = [["digest", digest]];
  }

  /** A list that grows on request. @type {(places: number[], above: number[]) => Promise<HTMLElement>} */
  async #list(places, above) {
    const list = html("ul");
    /** @param {number} from */
    const extend = async (from) => {
      const [next, left] = [places.slice(from, from + WIDTH), places.length - from - WIDTH];
      await this.load(next);
      const items = next.map((place) => this.item(place, above));
      list.append(...items);
      if (left <= 0) return items;
      const more = button(`Show ${Math.min(left, WIDTH)} more of ${left.toLocaleString("en")}`, async () => {
        more.disabled = true;
        try {
          (await extend(from + WIDTH))[0].querySelector(/** @type {"a"} */ ("summary, a"))?.focus();
          more.parentElement?.remove();
        } catch (error) {
          more.parentElement?.replaceChildren(more, failure(/** @type {Error} */ (error)));
          more.disabled = false;
        }
      }, { class: "more" });
      list.append(html("li", {}, [more]));
      return items;
    };
    await extend(0);
    return list;
  }

  /** What a step rests on. @type {(place: number, above: number[]) => Promise<HTMLElement>} */
  async grounds(place, above) {
    const [step, path] = [this.#steps[place], [...above, place]];
    const premises = await this.#list(step.premises, path);
    const absences = html("ul");
    for (const { label: pattern, undefined: open } of step.absences) {
      const doubts = open.length > 0 && (await this.#list(open, path));
      absences.append(html("li", {}, [html("div", { class: "leaf" }, [badge("absent", doubts ? "unless" : "absent"), " ", pattern]), doubts]));
    }
    return html("div", { class: "grounds" }, [step.rule && rule(step.rule.name, step.rule.text), premises, absences]);
  }

  /** With its grounds it starts open. @type {(place: number, above: number[], grounds?: HTMLElement) => HTMLElement} */
  item(place, above, grounds) {
    const step = this.#steps[place];
    if (!step.rule || above.includes(place)) {
      const remark = step.rule ? "This closes a cycle through negation." : step.reason === "layer" && "From a layer that tells no more.";
      return html("li", {}, [html("div", { class: "leaf" }, [...statement(step, shown), remark && html("div", { class: "rule" }, [remark])])]);
    }
    // Without links, so that a click anywhere opens it.
    const summary = html("summary", {}, statement(step, label));
    const fold = html("details", grounds ? { open: "" } : {}, [summary, grounds]);
    let isFilled = grounds !== undefined;
    fold.addEventListener("toggle", async () => {
      if (!fold.open || isFilled) return;
      isFilled = true;
      fold.append(html("div", { class: "rule" }, ["Working…"]));
      const content = await this.grounds(place, above).catch((error) => ((isFilled = false), failure(error)));
      // The summary stays, and so does the focus.
      while (summary.nextSibling) summary.nextSibling.remove();
      fold.append(content);
    });
    return html("li", {}, [fold]);
  }
}

/** Fails with 404 if the statement is false. @type {(question: Record<string, string>, signal: AbortSignal) => Promise<Node>} */
export async function proof(question, signal) {
  const tree = new Tree(question);
  await tree.load([0], signal);
  return html("ul", { class: "tree" }, [tree.item(0, [], await tree.grounds(0, []))]);
}
