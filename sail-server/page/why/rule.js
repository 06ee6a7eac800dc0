// The rule that a step of a proof follows, or that an attempt tries.

import { code } from "../common/code.js";
import { html } from "../common/dom.js";
import { label } from "../common/terms.js";

/** A regime's rule has one word for a text. @type {(name: string, text: string | null) => HTMLElement} */
export function rule(name, text) {
  const isCode = text !== null && /\s/.test(text);
  return html("div", { class: "rule" }, [`by ${label(name)}${text && !isCode ? `: ${text}` : ""}`, isCode && code(text)]);
}
