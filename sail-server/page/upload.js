// Adds files of RDF to the store, all in one commit.

import { address } from "./common/address.js";
import { card, counted, field, form, html, notice, put, show } from "./common/dom.js";
import { overview, refresh } from "./common/overview.js";
import { request } from "./common/server.js";
import { label, readIri } from "./common/terms.js";

/** @type {Record<string, string>} */
const TRIPLES = { ttl: "text/turtle", nt: "application/n-triples", rdf: "application/rdf+xml", owl: "application/rdf+xml", rdfs: "application/rdf+xml", xml: "application/rdf+xml" };
/** @type {Record<string, string>} */
const QUADS = { trig: "application/trig", nq: "application/n-quads", jsonld: "application/ld+json", json: "application/ld+json", brf: "application/x-binary-rdf" };
const TYPES = new Map(Object.entries({ ...TRIPLES, ...QUADS }));

const files = html("input", { id: "files", type: "file", multiple: "", required: "" });
const graph = field({ id: "target", list: "known-graphs", placeholder: "as the files say" });
const known = html("datalist", { id: "known-graphs" });
const replace = html("input", { id: "replace", type: "checkbox", disabled: "" });
const outcome = html("div", { id: "uploaded", role: "status" });

/** @type {(file: File) => string} */
function mediaType({ name }) {
  const type = TYPES.get(name.toLowerCase().replace(/\.(gz|bz2|zstd?)$/, "").replace(/.*\./, ""));
  if (!type) throw new Error(`The name ${name} tells no format. It must end in one of: ${[...TYPES.keys()].join(", ")}.`);
  return type;
}

async function send() {
  const chosen = [...(files.files ?? [])];
  const name = graph.value.trim() && readIri(graph.value);
  const body = new FormData();
  for (const file of chosen) body.append("file", new Blob([file], { type: mediaType(file) }), file.name);
  // Triples that are posted to the dataset would become a new graph.
  const hasQuads = chosen.some((file) => Object.values(QUADS).includes(mediaType(file)));
  const target = name ? [["graph", name.slice(1, -1)]] : hasQuads ? [] : [["default", ""]];
  const isReplaced = name && replace.checked;
  await request("store", target, { method: isReplaced ? "PUT" : "POST", body });
  await refresh();
  const link = html("a", { href: name || !hasQuads ? address("graphs", { graph: name }) : "#graphs" }, [name ? label(name) : hasQuads ? "the graphs" : "the default graph"]);
  return html("p", { class: "empty" }, [...(isReplaced ? ["Replaced ", link, ` by ${counted(chosen.length, "file")}`] : [`Added ${counted(chosen.length, "file")} to `, link]), "."]);
}

graph.addEventListener("input", () => (replace.disabled = !graph.value.trim()));

/** @type {import("./main.js").Section} */
export const upload = {
  name: "upload",
  title: "Upload",
  element: card("Upload files", [], [
    form({ class: "fields" }, [
      html("label", {}, ["Files: Turtle, TriG, N-Triples, N-Quads, RDF/XML or JSON-LD, also compressed", files]),
      html("label", {}, ["Into the graph", graph, known]),
      html("label", { class: "check" }, [replace, "Replace all that this graph has stored"]),
      html("button", { id: "upload", class: "primary" }, ["Upload"]),
    ], () => outcome.ariaBusy || show(outcome, send)),
    outcome,
  ]),
  isOffered: () => overview.writing.right !== "refused",
  enter() {
    known.replaceChildren(...overview.graphs.filter(({ name }) => name.startsWith("<")).map((own) => html("option", { value: own.label })));
    if (overview.writing.reason) put(outcome, notice(`Nothing can be uploaded: ${overview.writing.reason}.`));
  },
};
