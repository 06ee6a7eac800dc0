// Terms of N-Triples: their short names, their links, and reading them as a user types them.

import { address } from "./address.js";
import { html } from "./dom.js";
import { overview } from "./overview.js";

const XSD = "http://www.w3.org/2001/XMLSchema#";
const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const IRI = String.raw`<[^<>\s]*>`;
const NAME = String.raw`[^\s"<>]*[^\s"<>.]`;
const BARE = { integer: /^[+-]?\d+$/, decimal: /^[+-]?\d*\.\d+$/, double: /^[+-]?[\d.]+e[+-]?\d+$/i, boolean: /^(true|false)$/ };
/** Past this many characters, a literal is folded. */
const LONGEST = 200;
const MOST_SEEN = 10_000;

/** The prefixed names that have been shown, for completion. @type {Set<string>} */
export const seen = new Set();

/** @type {(term: string) => string} */
function shorten(term) {
  const iri = term.slice(1, -1);
  const names = Object.entries(overview.prefixes)
    .filter(([, start]) => iri.startsWith(start) && /^([\p{L}\p{N}_][\p{L}\p{N}_-]*)?$/u.test(iri.slice(start.length)))
    .map(([prefix, start]) => `${prefix}:${iri.slice(start.length)}`);
  const [name] = names.sort((a, b) => a.length - b.length);
  if (name && seen.size < MOST_SEEN) seen.add(name);
  return name ?? term;
}

/** As Turtle would write it. @type {(term: string) => string} */
export const label = (term) =>
  term.replace(new RegExp(`(${STRING})(?:\\^\\^(${IRI}))?|${IRI}`, "g"), (all, string, datatype) => {
    if (!datatype) return string ?? shorten(all);
    const value = string.slice(1, -1);
    const isBare = Object.entries(BARE).some(([type, form]) => datatype === `<${XSD}${type}>` && form.test(value));
    return isBare ? value : `${string}^^${shorten(datatype)}`;
  });

/** The text of a literal, or `null` for another term. @type {(term: string) => string | null} */
export function textOf(term) {
  const string = new RegExp(`^${STRING}`).exec(term)?.[0];
  return string ? JSON.parse(string) : null;
}

/** An IRI or a blank node is a link to what is known of it. @type {(term: string) => Node | string} */
export function shown(term) {
  const text = label(term);
  if (/^(<[^<]|_:)/.test(term)) return html("a", { class: "term", href: address("term", { term }), title: term }, [text]);
  if (text.length <= LONGEST) return text;
  return html("details", {}, [html("summary", {}, [`${text.slice(0, LONGEST / 2)}…`]), text]);
}

/** @type {(name: string) => string} */
function expand(name) {
  if (name.startsWith("<") || name.startsWith("_:")) return name;
  const [, prefix, local] = /^([^:]*):(.*)$/.exec(name) ?? [];
  if (Object.hasOwn(overview.prefixes, prefix)) return `<${overview.prefixes[prefix]}${local.replace(/\\(.)/g, "$1")}>`;
  if (local?.startsWith("//") || prefix === "urn") return `<${name}>`;
  throw new Error(prefix === undefined ? `${name} is neither an IRI nor a prefixed name.` : `There is no prefix ${prefix}: in the store.`);
}

/** The terms of a text in the manner of Turtle, as those of N-Triples. @type {(text: string) => string[]} */
export function readTerms(text) {
  const token = new RegExp(`<<\\(|\\)>>|(${STRING})(?:(@[\\w-]+)|\\^\\^(${IRI}|${NAME}))?|${IRI}|${NAME}|\\S`, "g");
  /** The terms so far, and those of each triple term that is open. @type {string[][]} */
  const open = [[]];
  for (const [all, string, language, datatype] of text.replace(/\.\s*$/, "").matchAll(token)) {
    const bare = Object.entries(BARE).find(([, form]) => form.test(all))?.[0];
    let term;
    if (all === "<<(") open.push([]);
    else if (all === ")>>" && open.length > 1) term = `<<( ${open.pop()?.join(" ")} )>>`;
    else if (string) term = string + (language ?? (datatype ? `^^${expand(datatype)}` : ""));
    else if (bare) term = `"${all}"^^<${XSD}${bare}>`;
    else term = all === "a" ? "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>" : expand(all);
    if (term) open[open.length - 1].push(term);
  }
  return open[0];
}

/** @type {(text: string) => string} */
export function readIri(text) {
  const terms = readTerms(text);
  if (terms.length !== 1 || !/^<[^<]+>$/.test(terms[0])) throw new Error("A graph is named by one IRI or prefixed name.");
  return terms[0];
}
