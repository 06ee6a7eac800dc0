// SPARQL in colours, to be read.

import { highlightCode, sparql, StreamLanguage, tagHighlighter, tags } from "../vendor/codemirror.js";
import { html } from "./dom.js";
import { overview } from "./overview.js";

export const language = StreamLanguage.define(sparql);

/** Each is a class with the prefix `tok-`, and a colour of the style sheet. */
export const TOKENS = {
  keyword: [tags.keyword, tags.standard(tags.variableName)],
  variable: tags.local(tags.variableName),
  name: tags.atom,
  string: [tags.string, tags.meta],
  comment: tags.comment,
};

export const highlighter = tagHighlighter(Object.entries(TOKENS).map(([name, tag]) => ({ tag, class: `tok-${name}` })));

/** Without declarations of the store's own prefixes, and without the indentation that it had in its file. @type {(text: string) => string} */
function trimmed(text) {
  const body = text.replace(/\s*PREFIX\s+([^\s:]*):\s*<([^>]*)>/giy, (all, prefix, iri) => (overview.prefixes[prefix] === iri ? "" : all));
  const lines = body.replace(/^\s*\n/, "").trimEnd().split("\n");
  const indent = lines.filter((line) => line.trim()).reduce((least, line) => Math.min(least, line.search(/\S/)), Infinity);
  return lines.map((line) => line.slice(indent)).join("\n");
}

/** @type {(text: string) => HTMLElement} */
export function code(text) {
  const [source, block] = [trimmed(text), html("pre", { class: "code" })];
  /** @type {(piece: string, kind: string) => void} */
  const write = (piece, kind) => block.append(kind ? html("span", { class: kind }, [piece]) : piece);
  highlightCode(source, language.parser.parse(source), highlighter, write, () => block.append("\n"));
  return block;
}
