// The SHACL report for the shapes of one graph, with the proof of each result.

import { address } from "./common/address.js";
import { badge, button, card, counted, form, html, notice, put, row, show, table } from "./common/dom.js";
import { overview } from "./common/overview.js";
import { Pager } from "./common/pager.js";
import { json } from "./common/server.js";
import { shown } from "./common/terms.js";

/**
 * @typedef {object} Result
 * @property {string} key
 * @property {string} shape
 * @property {string} focus
 * @property {string | null} value
 * @property {string} constraint
 * @property {string} severity
 * @property {boolean} undefined
 * @property {string[]} messages
 */

/** The server sends so many results at a time. */
const PAGE = 200;
const USUAL_SHAPES = "<http://rdf4j.org/schema/rdf4j#SHACLShapeGraph>";
const ALL = "*";

const shapes = html("select", { id: "shapes" });
const data = html("select", { id: "data" });
const results = html("div", { id: "report", class: "results" });
const pager = new Pager(PAGE, list);
/** What the report at hand is of. @type {Record<string, string>} */
let question = {};

/** A literal can be too long for an address. @type {(more: Record<string, string>, signal: AbortSignal) => Promise<any>} */
const ask = (more, signal) => json("report", {}, { method: "POST", body: new URLSearchParams({ ...question, ...more }), signal });

/** @type {(result: Result) => HTMLElement[]} */
function rows(result) {
  const place = html("td", { colspan: 4 });
  const below = html("tr", { hidden: "" }, [place]);
  const why = button("Why", () => {
    below.hidden = !below.hidden;
    why.ariaExpanded = String(!below.hidden);
    if (!below.hidden) show(place, async (signal) => html("pre", { class: "proof" }, [(await ask({ key: result.key }, signal)).proof]));
  }, { "aria-expanded": "false" });
  const remarks = [result.severity !== "sh:Violation" && badge("absent", result.severity), result.undefined && badge("undefined")];
  const messages = result.messages.map((message) => html("div", { class: "note" }, [message]));
  const value = result.value !== result.focus && result.value && shown(result.value);
  return [row([[shown(result.focus)], [value], [result.constraint, " ", ...remarks, ...messages], [why]]), below];
}

/** @param {number} offset */
function list(offset) {
  pager.set(0, 0, false);
  show(results, async (signal) => {
    /** @type {{ count: number, results: Result[] }} */
    const { count, results: page } = await ask({ offset: String(offset) }, signal);
    pager.set(offset, page.length, offset + page.length < count);
    if (count === 0) return notice("The data conforms.");
    const body = page.flatMap((result, place) => [
      ...(page[place - 1]?.shape === result.shape ? [] : [html("tr", {}, [html("th", { colspan: 4, scope: "rowgroup" }, [result.shape])])]),
      ...rows(result),
    ]);
    return html("div", {}, [notice(`The data does not conform: ${counted(count, "result")}.`), table(["focus node", "value", "constraint", ""], body)]);
  });
}

/** @type {(select: HTMLSelectElement, graphs: { name: string, label: string }[], chosen: string) => void} */
function offer(select, graphs, chosen) {
  select.replaceChildren(...graphs.map(({ name, label }) => html("option", { value: name }, [label])));
  if (graphs.some(({ name }) => name === chosen)) select.value = chosen;
}

function choose() {
  const next = address("report", { shapes: shapes.value, graph: data.value });
  if (location.hash === next) list(0);
  else location.hash = next;
}

/** @type {import("./main.js").Section} */
export const report = {
  name: "report",
  title: "Shapes",
  element: card("SHACL report", [
    form({ class: "tools" }, [html("label", {}, ["Shapes in ", shapes]), html("label", {}, ["Data in ", data]), html("button", { id: "validate", class: "primary" }, ["Validate"])], choose),
    pager.element,
  ], [results]),
  enter(parameters) {
    const named = overview.graphs.filter(({ name }) => name.startsWith("<"));
    const [chosen, graph] = [parameters.get("shapes") ?? USUAL_SHAPES, parameters.get("graph") ?? ALL];
    offer(shapes, named, chosen);
    offer(data, [{ name: ALL, label: "all other graphs" }, ...overview.graphs], graph);
    question = { shapes: chosen, ...(graph === ALL ? {} : { graph }) };
    if (shapes.value === chosen && data.value === graph) return list(0);
    pager.set(0, 0, false);
    put(results, notice(named.length ? "Choose the graph that has the shapes." : "Upload shapes into a named graph, and then choose it here."));
  },
};
