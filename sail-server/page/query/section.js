// The editor for a query or an update. Its text outlasts a reload, and has an address.

import { address } from "../common/address.js";
import { button, html } from "../common/dom.js";
import { Editor } from "../common/editor.js";
import { recall, remember } from "../common/memory.js";
import { results, runQuery, runUpdate } from "./results.js";

const FIRST = "SELECT * WHERE {\n  { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } }\n}\nLIMIT 100";
/** The parameters of `/query` for each kind of statements. @type {Record<string, Record<string, string>>} */
const WANTS = { true: {}, stored: { infer: "false" }, undefined: { undefined: "true" } };
const PROLOGUE = /^(\s|#.*|BASE\s*<[^>]*>|PREFIX\s+[^\s:]*:\s*<[^>]*>|VERSION\s*["'][^"']*["'])*/i;

const editor = new Editor({ label: "SPARQL query or update", keys: { "Mod-Enter": run }, changed });
const runButton = button("Run", run, { id: "run", class: "primary" });
const want = html("select", { id: "want" }, Object.keys(WANTS).map((name) => html("option", {}, [name])));
const copied = html("span", { class: "note", role: "status" });

const isUpdate = () => /^(INSERT|DELETE|WITH|LOAD|CLEAR|DROP|CREATE|ADD|MOVE|COPY)\b/i.test(editor.text.replace(PROLOGUE, ""));
const nameButton = () => (runButton.textContent = isUpdate() ? "Run update" : "Run");
const setAddress = () => history.replaceState(null, "", address("query", { text: editor.text, statements: want.value }));

function changed() {
  remember("query", editor.text);
  remember("statements", want.value);
  nameButton();
  copied.textContent = "";
  // A reload must not bring back an earlier text.
  if (location.hash.startsWith("#query?")) history.replaceState(null, "", "#query");
}

/** @type {(error: Error, text: string) => void} */
function markError({ message }, text) {
  const [, line, column] = /^(?:query|update):(\d+):(\d+): /.exec(message) ?? [];
  if (line && text === editor.text) editor.mark([{ message, line: Number(line), column: Number(column), severity: "error" }]);
}

function run() {
  const { text } = editor;
  editor.mark([]);
  setAddress();
  (isUpdate() ? runUpdate : runQuery)({ text, parameters: WANTS[want.value], failed: (error) => markError(error, text) });
}

async function copyLink() {
  setAddress();
  try {
    await navigator.clipboard.writeText(location.href);
    copied.textContent = "Copied.";
  } catch {
    // Only HTTPS and loopback have a clipboard.
    copied.textContent = "The link is in the address bar.";
  }
}

editor.open(recall("query") ?? FIRST);
want.value = recall("statements") ?? "true";
want.addEventListener("change", changed);
nameButton();

/** @type {import("../main.js").Section} */
export const query = {
  name: "query",
  title: "Query",
  needsNoOverview: true,
  element: html("div", {}, [
    html("section", { class: "card", "aria-label": "Query" }, [
      editor.element,
      html("div", { class: "bar" }, [
        runButton,
        html("label", {}, ["Statements ", want]),
        button("Copy link", copyLink, { id: "link" }),
        copied,
        html("span", { class: "note keys" }, ["Ctrl+Enter runs, Ctrl+Space completes"]),
      ]),
    ]),
    results,
  ]),
  // A link only fills the editor: it could hold an update.
  enter(parameters) {
    const [text, statements] = [parameters.get("text"), parameters.get("statements") ?? ""];
    if (text === null) return;
    want.value = Object.hasOwn(WANTS, statements) ? statements : "true";
    editor.text = text;
    changed();
    setAddress();
  },
};
