// Which graphs feed which: from left to right, and on a narrow screen from the top down.

import { button, card, counted, html, notice, show, svg } from "../common/dom.js";
import { overview } from "../common/overview.js";
import { EVERY, network } from "./network.js";

/**
 * @typedef {import("./network.js").Network} Network
 * @typedef {import("./layout.js").Layout} Layout
 */

const [HEIGHT, LETTER, LONGEST] = [42, 7.9, 26];
/** Past so many boxes or edges, a layout takes too long, and shows nothing. */
const [MOST_BOXES, MOST_EDGES] = [500, 1500];
/** A drawing shrinks to the width of the page, as long as its text can be read. */
const SMALLEST = 0.7;

const narrow = matchMedia("(max-width: 700px)");
const body = html("div", { id: "drawing", class: "scroll" });
const nearby = html("input", { id: "nearby", type: "checkbox" });
const fit = button("Fit", () => resize(fit.ariaPressed !== "true"), { id: "fit" });
const options = html("span", { class: "tools" }, [html("label", { class: "check" }, [nearby, "Only neighbours"]), fit]);
const legend = Object.entries({ positive: "reads", negated: "negated", aggregated: "aggregated", cycle: "in a cycle" }).map(([kind, text]) =>
  html("span", {}, [html("i", { class: kind }), text]),
);
export const drawing = card("Which graphs feed which", [options, html("span", { class: "note legend end" }, legend)], [body]);

let chosen = "";
/** @type {(graph: string) => string} */
let addressOf = () => "";
/** What is drawn or being drawn, as text. */
let drawn = "";

/** @type {(task: import("./layout.js").Task, signal: AbortSignal) => Promise<Layout>} */
function layOut(task, signal) {
  const worker = new Worker(new URL("layout.js", import.meta.url), { type: "module" });
  worker.postMessage(task);
  return new Promise((resolve, reject) => {
    worker.addEventListener("message", ({ data }) => resolve(data));
    worker.addEventListener("error", () => reject(new Error("The drawing cannot be laid out. Try sail check --format dot.")));
    signal.addEventListener("abort", () => reject(signal.reason));
  }).finally(() => worker.terminate());
}

/** @type {(box: import("./network.js").Box, centre: number[], width: number) => SVGElement} */
const drawBox = ({ name, label, kind, remark, refusal }, centre, width) =>
  svg(name === EVERY ? "g" : "a", { class: `node ${kind}`, "data-graph": name, transform: `translate(${centre})` }, [
    svg("title", {}, [refusal ?? label]),
    svg("rect", { x: -width / 2, y: -HEIGHT / 2, width, height: HEIGHT, rx: 7 }),
    svg("text", { y: remark ? -2 : 5 }, [label.length > LONGEST ? `…${label.slice(1 - LONGEST)}` : label]),
    svg("text", { y: 13, class: "kind" }, [remark]),
  ]);

/** @type {(network: Network, signal: AbortSignal) => Promise<Node>} */
async function draw({ boxes, edges }, signal) {
  if (!boxes.length) return notice("No view reads or defines this graph.");
  if (isTooLarge({ boxes, edges })) return notice(`${counted(boxes.length, "graph")} are too many to draw here. Try sail check --format dot.`);
  const width = Math.max(124, 20 + LETTER * Math.min(LONGEST, Math.max(...boxes.map(({ label }) => label.length))));
  const layout = await layOut({ count: boxes.length, edges, width, height: HEIGHT, isDownward: narrow.matches }, signal);
  const arrow = { viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 8, markerHeight: 8, markerUnits: "userSpaceOnUse", orient: "auto" };
  return svg("svg", { viewBox: `0 0 ${layout.width} ${layout.height}`, role: "group", "aria-label": "Which graphs feed which" }, [
    ...["positive", "negated", "aggregated"].map((how) => svg("marker", { id: `arrow-${how}`, class: how, ...arrow }, [svg("path", { d: "M0 0 8 4 0 8z" })])),
    ...layout.edges.filter(({ isInCycle }) => isInCycle).map(({ path }) => svg("path", { d: path, class: "halo" })),
    ...edges.map(({ from, to, how }, place) =>
      svg("path", { d: layout.edges[place].path, class: `edge ${how}`, "marker-end": `url(#arrow-${how})`, "data-from": boxes[from].name, "data-to": boxes[to].name }, [
        svg("title", {}, [`${boxes[to].label} reads ${boxes[from].label}${how === "positive" ? "" : `, ${how}`}`]),
      ]),
    ),
    ...boxes.map((box, place) => drawBox(box, layout.boxes[place], width)),
  ]);
}

/** @type {(network: Network) => boolean} */
const isTooLarge = ({ boxes, edges }) => boxes.length > MOST_BOXES || edges.length > MOST_EDGES;

/** Sizes the drawing, and brings the chosen graph into view. @param {boolean} isFitted */
function resize(isFitted) {
  const picture = body.querySelector("svg");
  fit.ariaPressed = String(isFitted);
  if (!picture || !body.clientWidth) return;
  const { width, height } = picture.viewBox.baseVal;
  const across = Math.min(1, body.clientWidth / width);
  const whole = Math.min(across, (parseFloat(getComputedStyle(body).maxHeight) - 2) / height);
  const scale = isFitted || whole >= SMALLEST ? whole : Math.max(SMALLEST, across);
  picture.setAttribute("width", String(Math.floor(width * scale)));
  fit.hidden = whole >= SMALLEST;
  const [box, frame] = [body.querySelector("[aria-current]")?.getBoundingClientRect(), body.getBoundingClientRect()];
  if (!box || (box.left >= frame.left && box.right <= frame.right && box.top >= frame.top && box.bottom <= frame.bottom)) return;
  body.scrollBy((box.left + box.right - frame.left - frame.right) / 2, (box.top + box.bottom - frame.top - frame.bottom) / 2);
}

function markChosen() {
  for (const node of body.querySelectorAll("a")) {
    node.setAttribute("href", addressOf(node.dataset.graph ?? ""));
    // The list of graphs is the shorter way through so many.
    if (body.classList.contains("crowded")) node.tabIndex = -1;
    node.ariaCurrent = node.dataset.graph === chosen ? "true" : null;
  }
  for (const edge of body.querySelectorAll(".edge")) edge.classList.toggle("near", ["data-from", "data-to"].some((end) => edge.getAttribute(end) === chosen));
  resize(fit.ariaPressed === "true");
}

async function redraw() {
  const all = network(overview.views);
  drawing.hidden = !all.boxes.length;
  nearby.disabled = isTooLarge(all);
  nearby.checked ||= nearby.disabled;
  const wanted = nearby.checked ? network(overview.views, chosen) : all;
  const text = JSON.stringify([wanted, narrow.matches]);
  if (text !== drawn) {
    drawn = text;
    body.classList.toggle("crowded", wanted.edges.length > 40);
    await show(body, (signal) => draw(wanted, signal));
  }
  markChosen();
}

/** @type {(graph: string, address: (graph: string) => string) => void} */
export function showDrawing(graph, address) {
  // Choosing a box of the whole is the way to zoom in on it.
  if (graph !== chosen) fit.ariaPressed = "false";
  [chosen, addressOf] = [graph, address];
  redraw();
}

nearby.addEventListener("change", redraw);
narrow.addEventListener("change", redraw);
addEventListener("resize", () => resize(fit.ariaPressed === "true"));
