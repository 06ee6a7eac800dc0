// The buttons that turn the pages of a list.

import { button, html } from "./dom.js";

export class Pager {
  #offset = 0;
  #range = html("span", { class: "range" });
  #previous;
  #next;

  /**
   * @param {number} size The length of a full page.
   * @param {(offset: number) => void} turn
   */
  constructor(size, turn) {
    // A button that is `disabled` would lose the focus.
    /** @type {(text: string, by: number) => HTMLElement} */
    const turner = (text, by) => {
      const made = button(text, () => made.ariaDisabled === "true" || turn(this.#offset + by));
      return made;
    };
    this.#previous = turner("Previous", -size);
    this.#next = turner("Next", size);
    this.element = html("span", { class: "pager", hidden: "" }, [this.#range, this.#previous, this.#next]);
  }

  /** @type {(offset: number, length: number, hasMore: boolean) => void} */
  set(offset, length, hasMore) {
    this.#offset = offset;
    this.#range.textContent = length ? [offset + 1, offset + length].map((place) => place.toLocaleString("en")).join("–") : "";
    this.#previous.ariaDisabled = String(offset === 0);
    this.#next.ariaDisabled = String(!hasMore);
    this.element.hidden = offset === 0 && !hasMore;
  }
}
