import { browse, listGraphs } from "./browser.js";
import { byId, request } from "./dom.js";
import { draw } from "./drawing.js";
import { startEditor } from "./query.js";

/**
 * @typedef {{ name: string, label: string }} Graph
 * @typedef {{ graph: Graph, class: string, refusal: string | null, reads: { graph: Graph, how: string }[] }} View
 * @typedef {{ graphs: Graph[], views: View[], prefixes: Record<string, string> }} Overview
 */

const editor = startEditor();

/** @returns {Promise<void>} */
async function showSection() {
  const section = location.hash === "#graphs" ? "graphs" : "query";
  for (const link of document.querySelectorAll("nav a")) {
    const name = link.getAttribute("href")?.slice(1);
    byId(`${name}-section`).hidden = name !== section;
    if (name === section) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  try {
    /** @type {Overview} */
    const overview = await (await request("views")).json();
    byId("failure").hidden = true;
    editor.learn(overview);
    if (section === "graphs") {
      byId("drawing").replaceChildren(draw(overview.views, browse));
      listGraphs(overview);
    }
  } catch (error) {
    Object.assign(byId("failure"), { hidden: false, textContent: String(error) });
  }
}

addEventListener("hashchange", showSection);
showSection();
