// An editor of SPARQL, which can mark places in its text.

import * as cm from "../vendor/codemirror.js";
import { highlighter, language, TOKENS } from "./code.js";
import { complete } from "./completion.js";
import { html } from "./dom.js";

/** @typedef {{ message: string, line: number | null, column: number | null, severity: "error" | "warning" }} Problem Its place counts characters from 1. */

/** @type {(colour: string) => Record<string, string>} */
const underline = (colour) => ({ backgroundImage: "none", textDecoration: `underline wavy var(--${colour})`, textDecorationSkipInk: "none" });

const theme = cm.EditorView.theme({
  "&": { height: "100%" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": { font: "var(--editor)" },
  ".cm-content": { caretColor: "var(--text)" },
  ".cm-gutters": { background: "var(--wash)", color: "var(--muted)", borderColor: "var(--line)" },
  ".cm-tooltip, .cm-panels": { background: "var(--card)", color: "var(--text)", borderColor: "var(--line)" },
  ".cm-tooltip-lint": { maxWidth: "min(560px, 90vw)" },
  ".cm-tooltip-autocomplete ul li[aria-selected]": { background: "var(--accent)", color: "var(--on-accent)" },
  ".cm-lintRange-error": underline("red"),
  ".cm-lintRange-warning": underline("amber"),
  ".cm-line .tok-variable": { whiteSpace: "nowrap" },
  ...Object.fromEntries(Object.keys(TOKENS).map((name) => [`.tok-${name}`, { color: `var(--${name})` }])),
});

/** Left to type over a selection, Chromium copies its colour to a style attribute, which the content security policy forbids. */
const typingOver = cm.EditorView.domEventHandlers({
  beforeinput({ inputType, data }, view) {
    const { state } = view;
    if (inputType !== "insertText" || !data || state.selection.main.empty) return false;
    if (state.readOnly) return true;
    view.dispatch(cm.insertBracket(state, data) ?? state.update(state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true }));
    return true;
  },
});

export class Editor {
  element = html("div", { class: "editor" });
  #view;
  #extensions;
  #lock = new cm.Compartment();

  /**
   * Tab is not bound, and moves the focus on as everywhere else.
   * @param {{ label: string, keys: Record<string, () => unknown>, changed: () => void }} options
   */
  constructor({ label, keys, changed }) {
    const own = Object.entries(keys).map(([key, act]) => ({ key, run: () => (act(), true) }));
    this.#extensions = [
      cm.keymap.of([...own, ...cm.closeBracketsKeymap, ...cm.defaultKeymap, ...cm.historyKeymap, ...cm.lintKeymap]),
      [language, cm.syntaxHighlighting(highlighter), theme, cm.lineNumbers(), cm.EditorView.lineWrapping],
      [cm.history(), typingOver, cm.bracketMatching(), cm.closeBrackets(), cm.autocompletion({ override: [complete], icons: false })],
      cm.EditorView.contentAttributes.of({ "aria-label": label }),
      cm.EditorView.updateListener.of((update) => update.docChanged && changed()),
      this.#lock.of([]),
    ];
    // In a shadow root CodeMirror needs no <style>, which the server's content security policy forbids.
    const root = this.element.attachShadow({ mode: "open" });
    this.#view = new cm.EditorView({ parent: root, root, extensions: this.#extensions });
  }

  get text() {
    return this.#view.state.doc.toString();
  }

  /** The user can undo this. */
  set text(text) {
    if (text !== this.text) this.#view.dispatch({ changes: { from: 0, to: this.#view.state.doc.length, insert: text } });
  }

  /** Starts on another document, with nothing to undo. @param {string} text */
  open(text) {
    this.#view.setState(cm.EditorState.create({ doc: text, extensions: this.#extensions }));
  }

  /** @param {boolean} isLocked */
  lock(isLocked) {
    this.#view.dispatch({ effects: this.#lock.reconfigure(cm.EditorState.readOnly.of(isLocked)) });
  }

  /** The word at a problem's place. @param {Problem} problem */
  #range({ line, column }) {
    const { doc } = this.#view.state;
    const { from, text } = doc.line(Math.min(line ?? 1, doc.lines));
    const start = [...text].slice(0, (column ?? 1) - 1).join("").length;
    const word = /^(<[^<>\s]*>|[^\s{}()[\],;]+|.?)/u.exec(text.slice(start))?.[0] ?? "";
    return { from: from + start, to: from + start + word.length };
  }

  /** Underlines those that have a place, instead of those before. @param {Problem[]} problems */
  mark(problems) {
    const placed = problems.filter(({ line }) => line).map((own) => ({ ...this.#range(own), message: own.message, severity: own.severity }));
    this.#view.dispatch(cm.setDiagnostics(this.#view.state, placed));
  }

  /** @param {Problem} problem */
  goTo(problem) {
    const { from, to } = this.#range(problem);
    this.#view.dispatch({ selection: { anchor: from, head: to }, scrollIntoView: true });
    this.#view.focus();
  }
}
