// The editor, and the results of its query.

import { byId, html, notice, request, show, table } from "./dom.js";

/** @typedef {{ type: string, value: any, datatype?: string, "xml:lang"?: string }} Term */

const SHOWN = 1000;
const KEYWORDS = `ASK BIND BOUND COALESCE CONCAT CONSTRUCT CONTAINS COUNT DESCRIBE DISTINCT EXISTS FILTER FROM GRAPH GROUP
  HAVING LIMIT MAX MIN MINUS NAMED NOT OFFSET ONTOLOGY OPTIONAL ORDER PREFIX REGEX RULESET SELECT SERVICE STR SUM UNION
  USING VALUES WHERE`.split(/\s+/);

/** @type {Record<string, string>} */
let prefixes = {};
/** Names to complete: those of the graphs, and those that results have had. @type {Set<string>} */
const names = new Set();

/** @type {(iri: string) => string} */
function shorten(iri) {
  const known = Object.entries({ xsd: "http://www.w3.org/2001/XMLSchema#", ...prefixes });
  const found = known.find(([, start]) => iri.startsWith(start) && /^[\w-]*$/.test(iri.slice(start.length)));
  const name = found ? `${found[0]}:${iri.slice(found[1].length)}` : `<${iri}>`;
  names.add(name);
  return name;
}

/** @type {(term: Term | undefined) => string} */
function label(term) {
  if (!term) return "";
  if (term.type === "uri") return shorten(term.value);
  if (term.type === "bnode") return `_:${term.value}`;
  if (term.type === "triple") return `<<( ${[term.value.subject, term.value.predicate, term.value.object].map(label).join(" ")} )>>`;
  if (/XMLSchema#(integer|decimal|boolean)$/.test(term.datatype ?? "")) return term.value;
  return JSON.stringify(term.value) + (term["xml:lang"] ? `@${term["xml:lang"]}` : term.datatype ? `^^${shorten(term.datatype)}` : "");
}

/** @type {(query: string, signal: AbortSignal) => Promise<Node>} */
async function results(query, signal) {
  const [start, summary] = [performance.now(), byId("summary")];
  const headers = { "content-type": "application/sparql-query", accept: "application/sparql-results+json, application/n-triples" };
  summary.textContent = "";
  const response = await request(`query?limit=${SHOWN + 1}&${byId("want").value}`, { method: "POST", body: query, headers, signal });
  const text = await response.text();
  /** @type {string[]} */
  let header = ["subject", "predicate", "object"];
  /** @type {string[][]} */
  let rows;
  if (response.headers.get("content-type")?.includes("json")) {
    const answer = JSON.parse(text);
    if ("boolean" in answer) return html("pre", {}, [String(answer.boolean)]);
    header = answer.head.vars;
    rows = answer.results.bindings.map((/** @type {Record<string, Term>} */ row) => header.map((name) => label(row[name])));
  } else {
    const lines = [...text.matchAll(/^(\S+) (\S+) ([^\n]*) \.$/gm)];
    rows = lines.map((line) => line.slice(1).map((term) => (/^<[^<]/.test(term) ? shorten(term.slice(1, -1)) : term)));
  }
  const count = rows.length > SHOWN ? `The first ${SHOWN} rows` : `${rows.length} ${rows.length === 1 ? "row" : "rows"}`;
  summary.textContent = `${count} in ${Math.round(performance.now() - start)} ms`;
  const lines = rows.slice(0, SHOWN).map((row) => html("tr", {}, row.map((cell) => html("td", {}, [cell]))));
  return rows.length ? table(header, lines) : notice("Nothing matches.");
}

/** @type {(editor: CodeMirror.Editor) => CodeMirror.Hints} */
function completions(editor) {
  const to = editor.getCursor();
  const word = /[?$]?[\w:-]*$/.exec(editor.getLine(to.line).slice(0, to.ch))?.[0] ?? "";
  const variables = editor.getValue().match(/[?$]\w+/g) ?? [];
  const all = new Set([...KEYWORDS, ...variables, ...Object.keys(prefixes).map((prefix) => `${prefix}:`), ...names]);
  const list = [...all].filter((name) => name !== word && name.toLowerCase().startsWith(word.toLowerCase()));
  return { list: list.sort().slice(0, 50), from: { line: to.line, ch: to.ch - word.length }, to };
}

/** @returns {{ learn: (overview: import("./main.js").Overview) => void }} */
export function startEditor() {
  /** @returns {void} */
  const run = () => void show(byId("results"), (signal) => results(editor.getValue(), signal));
  const editor = CodeMirror(byId("editor"), {
    value: "SELECT * WHERE {\n  { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } }\n}\nLIMIT 100",
    mode: "application/sparql-query",
    theme: "sail",
    lineNumbers: true,
    matchBrackets: true,
    screenReaderLabel: "SPARQL query",
    // Tab moves the focus on, as everywhere else.
    extraKeys: { "Ctrl-Enter": run, "Cmd-Enter": run, "Ctrl-Space": (own) => own.showHint({ hint: completions }), Tab: false, "Shift-Tab": false },
  });
  byId("run").addEventListener("click", run);
  return {
    learn(overview) {
      prefixes = overview.prefixes;
      for (const graph of overview.graphs) if (graph.name) names.add(graph.label);
      editor.refresh();
    },
  };
}
