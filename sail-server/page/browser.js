// The statements of a graph, and why one holds.

import { byId, html, notice, request, show, table } from "./dom.js";

/**
 * @typedef {{ triple: string[], labels: string[], status: string }} Statement
 * @typedef {{ label: string, undefined: number[] }} Absence
 * @typedef {{ label: string, truth: string, reason: string, rule?: { name: string, text: string | null }, premises: number[], absences: Absence[] }} Step
 */

/** As many as the server lists at a time. */
const PAGE = 200;
const DEEPEST = 40;
/** Past this many characters, a term is shown whole only as a tooltip. */
const LONGEST = 70;
let offset = 0;

/** @type {(kind: string, text?: string) => HTMLElement} */
const badge = (kind, text = kind) => html("span", { class: `badge ${kind}` }, [text]);

/** @type {(steps: Step[], place: number, above: number[], shown: Set<number>) => HTMLElement} */
function proof(steps, place, above, shown) {
  const step = steps[place];
  const status = step.truth === "undefined" ? "undefined" : step.reason === "stored" ? "stored" : "derived";
  const item = html("li", {}, [badge(status), step.label]);
  /** @type {(text: string) => HTMLElement} */
  const noted = (text) => (item.append(html("div", { class: "rule" }, [text])), item);
  if (!step.rule) return item;
  if (above.includes(place)) return noted("This closes a cycle through negation.");
  if (shown.has(place)) return noted("See above.");
  if (above.length > DEEPEST) return noted("The proof goes on: sail explain prints all of it.");
  shown.add(place);
  /** @type {(places: number[]) => HTMLElement[]} */
  const each = (places) => places.map((next) => proof(steps, next, [...above, place], shown));
  /** @type {(absence: Absence) => HTMLElement} */
  const absent = (absence) =>
    html("li", {}, [badge("absent", absence.undefined.length ? "unless" : "absent"), absence.label, html("ul", {}, each(absence.undefined))]);
  noted(`by ${[step.rule.name, step.rule.text].filter(Boolean).join(": ")}`);
  item.append(html("ul", {}, [...each(step.premises), ...step.absences.map(absent)]));
  return item;
}

/** @type {(graph: string, statement: Statement) => HTMLElement} */
function row(graph, { triple: [s, p, o], labels, status }) {
  const mark = status === "stored" ? badge(status) : html("button", { class: `badge ${status}`, title: "Show why" }, [status]);
  const cells = labels.map((text) => html("td", text.length > LONGEST ? { title: text } : {}, [text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text]));
  const line = html("tr", {}, [...cells, html("td", {}, [mark])]);
  if (status === "stored") return line;
  line.className = "explained";
  line.addEventListener("click", () => {
    document.querySelector("tr[aria-current]")?.removeAttribute("aria-current");
    line.setAttribute("aria-current", "true");
    show(byId("proof"), async (signal) => {
      const { steps } = await (await request(`explain?${new URLSearchParams({ graph, s, p, o })}`, { signal })).json();
      return html("ul", {}, [proof(steps, 0, [], new Set())]);
    });
  });
  return line;
}

/** @type {(graph: string, from?: number) => void} */
export function browse(graph, from = 0) {
  [byId("graph").value, offset] = [graph, from];
  show(byId("proof"), async () => notice("Choose a derived or an undefined statement."));
  show(byId("statements"), async (signal) => {
    /** @type {{ statements: Statement[], more: boolean }} */
    const { statements, more } = await (await request(`browse?${new URLSearchParams({ graph, offset: String(from) })}`, { signal })).json();
    [byId("previous").disabled, byId("next").disabled] = [from === 0, !more];
    const rows = statements.map((statement) => row(graph, statement));
    return rows.length ? table(["subject", "predicate", "object", "status"], rows) : notice("This graph is empty.");
  });
}

/** @type {(overview: import("./main.js").Overview) => void} */
export function listGraphs({ graphs, views }) {
  const chosen = byId("graph").childElementCount ? byId("graph").value : (views[0]?.graph.name ?? "");
  byId("graph").replaceChildren(...graphs.map((graph) => html("option", { value: graph.name }, [graph.label])));
  browse(graphs.some((graph) => graph.name === chosen) ? chosen : "");
}

byId("graph").addEventListener("change", () => browse(byId("graph").value));
byId("previous").addEventListener("click", () => browse(byId("graph").value, offset - PAGE));
byId("next").addEventListener("click", () => browse(byId("graph").value, offset + PAGE));
