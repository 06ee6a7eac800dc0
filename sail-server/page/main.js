// Shows the section that the address names.

import { current } from "./common/address.js";
import { failure, html } from "./common/dom.js";
import { refresh, whenRefreshed } from "./common/overview.js";
import { tokenButton } from "./common/token.js";
import { graphs } from "./graphs/section.js";
import { query } from "./query/section.js";
import { report } from "./report.js";
import { term } from "./term.js";
import { upload } from "./upload.js";

/**
 * A part of the page with an address, `#name?parameters`. It keeps its state while it is hidden.
 * @typedef {object} Section
 * @property {string} name
 * @property {string} [title] Its link in the header, if it has one.
 * @property {HTMLElement} element
 * @property {(parameters: URLSearchParams) => void} [enter] Called at each new address, and after each write.
 * @property {() => boolean} [isOffered]
 * @property {boolean} [needsNoOverview] It is shown without waiting for the server.
 */

/** @type {Section[]} */
const SECTIONS = [query, graphs, report, upload, term];

const links = new Map(SECTIONS.filter((own) => own.title).map((own) => [own, html("a", { href: `#${own.name}` }, [own.title])]));
const trouble = html("div", { id: "failure" });
const chosenSection = () => SECTIONS.find((own) => own.name === current().name) ?? SECTIONS[0];

function showSection() {
  const chosen = chosenSection();
  for (const section of SECTIONS) section.element.hidden = section !== chosen;
  for (const [section, link] of links) {
    link.ariaCurrent = section === chosen ? "page" : null;
    link.hidden = section.isOffered?.() === false;
  }
  chosen.enter?.(current().parameters);
}

/** Others may have written meanwhile, so each visit to a section starts from a new overview. */
function visit() {
  if (chosenSection().needsNoOverview) showSection();
  else document.body.ariaBusy = "true";
  refresh();
}

for (const section of SECTIONS) Object.assign(section.element, { id: `${section.name}-section`, hidden: true });
document.querySelector("nav")?.append(...links.values());
document.querySelector("header")?.append(tokenButton);
document.querySelector("main")?.append(trouble, ...SECTIONS.map((section) => section.element));
whenRefreshed((error) => {
  document.body.ariaBusy = null;
  trouble.replaceChildren(error ? failure(error) : "");
  showSection();
});
addEventListener("hashchange", ({ oldURL }) => (current(new URL(oldURL).hash).name === current().name ? showSection() : visit()));
visit();
