// The drawing of the graphs, and the panels of the one that is chosen.

import { address } from "../common/address.js";
import { button, failure, field, form, html } from "../common/dom.js";
import { overview } from "../common/overview.js";
import { label, readIri } from "../common/terms.js";
import { definition } from "./definition.js";
import { drawing, showDrawing } from "./drawing.js";
import { Statements } from "./statements.js";

/**
 * A tab for the chosen graph, whose name is a term of N-Triples, or empty for the default graph.
 * @typedef {object} Panel
 * @property {string} name
 * @property {string} title
 * @property {HTMLElement} element
 * @property {(graph: string) => void} enter Called when it is shown, and after each write.
 * @property {(graph: string) => boolean} [isOffered]
 */

const statements = new Statements();

/** @type {Panel[]} */
const PANELS = [{ name: "statements", title: "Statements", element: statements.element, enter: (graph) => statements.list({ graph }) }, definition];

const tabs = new Map(PANELS.map((panel) => [panel, html("a", { id: `${panel.name}-tab` }, [panel.title])]));
const choice = html("select", { id: "graph" });
const newName = field({ id: "view-name", "aria-label": "The name of the new view", placeholder: ":name or <IRI>", required: "" });
const trouble = html("div");
const naming = form({ class: "tools", hidden: "" }, [newName, html("button", {}, ["Start"]), trouble], startView);
const newView = button("New view", () => {
  naming.hidden = !naming.hidden;
  newName.focus();
}, { id: "new-view" });
let shownPanel = PANELS[0];

/** @type {(graph: string, panel?: Panel) => string} */
const addressOf = (graph, panel = shownPanel) => address("graphs", { graph, panel: panel.name });

function startView() {
  try {
    location.hash = addressOf(readIri(newName.value), definition);
    [naming.hidden, newName.value] = [true, ""];
    trouble.replaceChildren();
    tabs.get(definition)?.focus();
  } catch (error) {
    trouble.replaceChildren(failure(/** @type {Error} */ (error)));
  }
}

choice.addEventListener("change", () => (location.hash = addressOf(choice.value)));

/** @type {import("../main.js").Section} */
export const graphs = {
  name: "graphs",
  title: "Graphs",
  element: html("div", {}, [
    drawing,
    html("div", { class: "heading" }, [
      html("label", {}, ["Graph ", choice]),
      html("nav", { "aria-label": "Panels" }, [...tabs.values()]),
      html("span", { class: "tools end" }, [newView, naming]),
    ]),
    ...PANELS.map((panel) => panel.element),
  ]),
  enter(parameters) {
    const first = overview.views[0]?.graph ?? overview.graphs[1];
    const graph = parameters.get("graph") ?? (choice.childElementCount ? choice.value : (first?.name ?? ""));
    // A view that is being written has no graph yet.
    const listed = overview.graphs.some(({ name }) => name === graph) ? overview.graphs : [...overview.graphs, { name: graph, label: label(graph) }];
    choice.replaceChildren();
    for (const own of listed) choice.append(html("option", { value: own.name }, [own.label]));
    choice.value = graph;
    const offered = PANELS.filter((panel) => panel.isOffered?.(graph) ?? true);
    shownPanel = offered.find(({ name }) => name === parameters.get("panel")) ?? PANELS[0];
    for (const [panel, tab] of tabs) {
      Object.assign(tab, { href: addressOf(graph, panel), hidden: !offered.includes(panel), ariaCurrent: panel === shownPanel ? "page" : null });
      panel.element.hidden = panel !== shownPanel;
    }
    newView.hidden = overview.writing.right === "refused";
    showDrawing(graph, addressOf);
    shownPanel.enter(graph);
  },
};
