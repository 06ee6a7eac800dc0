// What the server has found in the text of a definition, and what saving it would change.

import { badge, button, counted, html, notice, row, table } from "../common/dom.js";
import { shown } from "../common/terms.js";

/**
 * @typedef {import("../common/editor.js").Problem} Problem
 * @typedef {{ count: number, statements: { triple: string[] }[] }} Change
 * @typedef {{ error?: Omit<Problem, "severity"> | null, warnings: Omit<Problem, "severity">[], added?: Change, removed?: Change }} Findings
 */

/** @type {(findings: Findings) => Problem[]} */
export const problemsOf = ({ error, warnings }) => [
  ...(error ? [{ ...error, severity: /** @type {const} */ ("error") }] : []),
  ...warnings.map((warning) => ({ ...warning, severity: /** @type {const} */ ("warning") })),
];

/** @type {(problems: Problem[], goTo: (problem: Problem) => void) => Node} */
export function listProblems(problems, goTo) {
  /** @type {(problem: Problem) => HTMLElement} */
  const item = (problem) =>
    html("li", {}, [
      badge(problem.severity === "error" ? "absent" : "warning", problem.severity),
      " ",
      problem.line !== null && button(`line ${problem.line}`, () => goTo(problem), { class: "further" }),
      " ",
      problem.message,
    ]);
  return problems.length ? html("ul", {}, problems.map(item)) : notice("No warnings.");
}

/** @type {(verb: string, kind: string, change: Change) => HTMLElement} */
function listChange(verb, kind, { count, statements }) {
  const part = statements.length < count ? `, of which these are the first ${statements.length}` : "";
  const rows = statements.map(({ triple }) => row([[badge(kind)], ...triple.map((term) => [shown(term)])]));
  return html("div", { class: kind }, [
    html("h3", {}, [`${verb} ${counted(count, "statement")}${part}`]),
    count > 0 && table(["change", "subject", "predicate", "object"], rows, { class: "triples" }),
  ]);
}

/** @type {(findings: Findings) => Node} */
export function listChanges({ error, added, removed }) {
  if (error || !added || !removed) return notice("There is no preview of a definition with an error.");
  if (!added.count && !removed.count) return notice("Saving would add and remove nothing.");
  const total = html("p", { class: "empty" }, [`Saving would add ${counted(added.count, "statement")} and remove ${removed.count.toLocaleString("en")}.`]);
  return html("div", {}, [total, removed.count > 0 && listChange("Removes", "removed", removed), added.count > 0 && listChange("Adds", "added", added)]);
}
