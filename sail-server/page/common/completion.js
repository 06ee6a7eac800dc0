// What the editor offers to complete.

import { overview } from "./overview.js";
import { seen } from "./terms.js";

const KEYWORDS = `ASK AVG BIND BOUND CLEAR COALESCE CONCAT CONSTRUCT CONTAINS COUNT DATA DELETE DESCRIBE DISTINCT DROP EXISTS
  FILTER FROM GRAPH GROUP HAVING INSERT LIMIT MAX MIN MINUS NAMED NOT OFFSET ONTOLOGY OPTIONAL ORDER PREFIX REGEX RULESET SELECT
  SERVICE STR SUM UNION USING VALUES WHERE WITH`.split(/\s+/);
const WORD = /[?$]?[\p{L}\p{N}_:-]*$/u;

/**
 * Keywords, prefixes, graphs, the variables and names of the text, and the names that the page has shown.
 * @param {import("../vendor/codemirror.js").CompletionContext} context
 */
export function complete(context) {
  const word = context.matchBefore(WORD) ?? { from: context.pos, text: "" };
  const before = context.state.sliceDoc(context.state.doc.lineAt(word.from).from, word.from);
  // Not in an IRI, a string or a comment.
  const isInText = /["'#]|<\S*$/.test(before.replace(/<[^<>\s]*>|"[^"]*"|'[^']*'/g, " "));
  if (!context.explicit && (isInText || !/[?$:]/.test(word.text))) return null;
  const text = `${context.state.sliceDoc(0, word.from)} ${context.state.sliceDoc(context.pos)}`;
  const labels = new Set([
    ...KEYWORDS,
    ...(text.match(/[?$]\w+|(?<![\w<])[\w-]*:\w[\w-]*/g) ?? []),
    ...Object.keys(overview.prefixes).map((prefix) => `${prefix}:`),
    ...overview.graphs.filter((graph) => graph.name).map((graph) => graph.label),
    ...seen,
  ]);
  const fitting = [...labels].filter((label) => label.toLowerCase().startsWith(word.text.toLowerCase()));
  // Enter after a word that is whole starts a line.
  return !context.explicit && labels.has(word.text) && !word.text.endsWith(":") ? null : { from: word.from, options: fitting.map((label) => ({ label })) };
}
