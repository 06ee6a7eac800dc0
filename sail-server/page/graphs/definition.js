// Edits the stored definitions of a graph: checks them while they are typed, previews, and saves.

import { code } from "../common/code.js";
import { button, card, failure, html, notice, put, show } from "../common/dom.js";
import { Editor } from "../common/editor.js";
import { recall, remember } from "../common/memory.js";
import { overview, refresh } from "../common/overview.js";
import { json, request } from "../common/server.js";
import { label, textOf } from "../common/terms.js";
import { listChanges, listProblems, problemsOf } from "./findings.js";

/** For how many milliseconds typing must pause before the text is checked. */
const PAUSE = 400;
const FIRST = "# The statements to give this graph, and the graphs to read them from.\nCONSTRUCT { ?s ?p ?o }\nFROM <urn:source>\nWHERE { ?s ?p ?o }\n";

const editor = new Editor({ label: "The definitions of the graph", keys: { "Mod-Enter": preview, "Mod-s": save }, changed });
const state = html("span", { id: "state", class: "note", role: "status" });
const problems = html("div", { id: "problems", "aria-live": "polite" });
const changes = html("div", { id: "changes", class: "scroll", tabindex: 0 });
const derived = html("div", { id: "derived" });
const revertButton = button("Revert", revert, { id: "revert" });
const dropButton = button("Drop", drop, { id: "drop", class: "end" });
const tools = html("div", { class: "bar" }, [
  button("Save", save, { id: "save", class: "primary", title: "Ctrl+S" }),
  button("Preview", preview, { id: "preview", title: "Ctrl+Enter" }),
  revertButton,
  dropButton,
]);
const previewCard = card("Preview", [], [changes]);

let graph = "";
/** The stored text from which the one in the editor was made. It is `null` until that has come. @type {string | null} */
let base = null;
let timer = 0;
let isWriting = false;
/** Of the check that is under way. */
let checking = new AbortController();

/** @type {(name: string) => Promise<string>} */
const stored = async (name) => (await (await request("definitions", { graph: name })).text()).replace(/\r\n?/g, "\n");

/** @type {(method: string, parameters: Record<string, string>, signal?: AbortSignal) => Promise<import("./findings.js").Findings>} */
const send = (method, parameters, signal) => json("definitions", parameters, { method, body: editor.text, headers: { "content-type": "text/plain" }, signal });

const isEdited = () => base !== null && editor.text !== (base || FIRST);

function stopChecking() {
  clearTimeout(timer);
  checking.abort();
}

/** @param {import("./findings.js").Findings} findings */
function report(findings) {
  editor.mark(problemsOf(findings));
  put(problems, listProblems(problemsOf(findings), (problem) => editor.goTo(problem)));
}

async function check() {
  stopChecking();
  const { signal } = (checking = new AbortController());
  const { right, reason } = overview.writing;
  if (right === "refused") return put(problems, notice(`It cannot be changed here: ${reason}.`));
  if (right === "token") return put(problems, notice("Warnings, a preview and saving need the server's token."));
  if (!base && !isEdited()) return put(problems, notice("This graph has no stored definition. Warnings appear here as you write one."));
  try {
    report(await send("POST", { graph }, signal));
  } catch (error) {
    if (!signal.aborted) put(problems, failure(/** @type {Error} */ (error)));
  }
}

function showState() {
  state.textContent = isEdited() ? "Not saved" : "";
  [revertButton.hidden, dropButton.hidden] = [!isEdited(), !base];
  put(changes, notice("Preview shows what saving would add to this graph and remove from it."));
}

function changed() {
  remember(`draft ${graph}`, isEdited() ? JSON.stringify({ base, text: editor.text }) : null);
  showState();
  stopChecking();
  timer = setTimeout(check, PAUSE);
}

/** Opens the draft of the graph if there is one, and else what is stored. */
async function load() {
  const own = graph;
  stopChecking();
  base = null;
  editor.open("");
  editor.lock(true);
  showState();
  await show(problems, async (signal) => {
    const draft = JSON.parse(recall(`draft ${own}`) ?? "null");
    const text = draft?.base ?? (await stored(own));
    signal.throwIfAborted();
    base = text;
    editor.open(draft?.text ?? (text || (overview.writing.right === "refused" ? "" : FIRST)));
    editor.lock(overview.writing.right === "refused");
    showState();
    return "";
  });
  if (own === graph && base !== null) check();
}

function revert() {
  remember(`draft ${graph}`, null);
  load();
}

async function preview() {
  if (base === null || tools.hidden) return;
  await show(changes, async (signal) => {
    const findings = await send("POST", { graph, changes: "true" }, signal);
    stopChecking();
    report(findings);
    return listChanges(findings);
  });
  previewCard.scrollIntoView({ block: "nearest" });
}

/** Meanwhile the text cannot be edited. @type {(done: string, act: (graph: string) => Promise<unknown>) => Promise<void>} */
async function write(done, act) {
  if (base === null || tools.hidden || isWriting) return;
  const [own, known] = [graph, base];
  isWriting = true;
  stopChecking();
  editor.lock(true);
  try {
    const isCurrent = (await stored(own)) === known || confirm(`The definitions of ${label(own)} have changed since you opened them. Replace those?`);
    if (!isCurrent || own !== graph) return;
    await act(own);
    remember(`draft ${own}`, null);
    const text = await stored(own);
    if (own === graph) {
      base = text;
      editor.text = text || FIRST;
      changed();
      state.textContent = done;
    }
    await refresh();
  } catch (error) {
    if (own === graph) put(problems, failure(/** @type {Error} */ (error)));
  } finally {
    isWriting = false;
    editor.lock(base === null);
  }
}

function save() {
  write("Saved", (own) => send("PUT", { graph: own }));
}

function drop() {
  if (!confirm(`Delete the definitions of ${label(graph)}? Its other statements stay.`)) return;
  write("Dropped", (own) => request("definitions", { graph: own }, { method: "DELETE" }));
}

/** @type {import("./section.js").Panel} */
export const definition = {
  name: "definition",
  title: "Definition",
  element: html("div", { class: "columns" }, [card("Definition", [state], [editor.element, tools, problems, derived]), previewCard]),
  isOffered: (name) =>
    name.startsWith("<") &&
    (overview.views.some((view) => view.graph.name === name) ||
      overview.writing.right === "granted" ||
      (overview.writing.right === "token" && !overview.graphs.some((own) => own.name === name))),
  enter(name) {
    tools.hidden = previewCard.hidden = overview.writing.right === "refused";
    const others = overview.views.flatMap((view) => (view.graph.name === name && view.derived ? [view.derived] : []));
    derived.replaceChildren(...others.map((term) => html("div", { class: "rule" }, ["Derived, and so not edited here:", code(textOf(term) ?? `ng:contains ${label(term)}`)])));
    if (name !== graph || !(isWriting || isEdited())) {
      graph = name;
      load();
    } else if (!isWriting) check();
  },
};
