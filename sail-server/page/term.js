// All that is known of an IRI or a blank node, in any graph.

import { address } from "./common/address.js";
import { html } from "./common/dom.js";
import { overview } from "./common/overview.js";
import { label } from "./common/terms.js";
import { Statements } from "./graphs/statements.js";

const heading = html("div", { class: "heading" });
const statements = new Statements();

/** @type {import("./main.js").Section} */
export const term = {
  name: "term",
  element: html("div", {}, [heading, statements.element]),
  enter(parameters) {
    const name = parameters.get("term") ?? "";
    // No other scheme may become a link: `javascript:` would run.
    const onWeb = /^<(https?:\/\/[^<>]*)>$/i.exec(name)?.[1];
    const title = html("h2", { class: "name", tabindex: -1 }, [label(name)]);
    heading.replaceChildren(title);
    if (label(name) !== name) heading.append(html("span", { class: "note" }, [name]));
    if (overview.graphs.some((graph) => graph.name === name)) heading.append(html("a", { href: address("graphs", { graph: name }) }, ["Open the graph"]));
    if (onWeb) heading.append(html("a", { href: onWeb, target: "_blank", rel: "noopener noreferrer" }, ["Open on the web"]));
    statements.list({ term: name });
    // The link that led here is gone.
    title.focus();
  },
};
