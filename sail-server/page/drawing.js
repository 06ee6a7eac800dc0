// Which graphs feed which, from left to right.

import { notice, svg } from "./dom.js";

/**
 * @typedef {{ graph: import("./main.js").Graph, views: import("./main.js").View[], column: number, x: number, y: number }} Box
 * @typedef {{ from: Box, to: Box, how: string }} Edge
 */

const [WIDTH, HEIGHT, ACROSS, DOWN, MARGIN, MOST] = [170, 44, 270, 84, 36, 150];
const CLASSES = ["non-recursive", "monotonic", "stratified", "general"];

/** @type {(start: Box, edges: Edge[]) => Set<Box>} */
function reached(start, edges) {
  const found = new Set([start]);
  for (const box of found) for (const edge of edges) if (edge.from === box) found.add(edge.to);
  return found;
}

/** @type {(edge: Edge) => string} */
function path({ from, to, how }) {
  const shift = how === "positive" ? 0 : how === "negated" ? 10 : -10;
  const [x, y, end] = [from.x + WIDTH, from.y + HEIGHT / 2 + shift, to.y + HEIGHT / 2 + shift];
  if (from === to) return `M${x - 70 + 4 * shift} ${from.y} c0 -32 30 -32 30 0`;
  if (from.column === to.column) {
    const [side, bow] = from.y < to.y ? [x, 50] : [from.x, -50];
    return `M${side} ${y} C${side + bow} ${y} ${side + bow} ${end} ${side} ${end}`;
  }
  // Past the boxes in between.
  const dip = to.column - from.column > 1 && Math.abs(y - end) < HEIGHT ? 62 : 0;
  return `M${x} ${y} C${x + 70} ${y + dip} ${to.x - 70} ${end + dip} ${to.x} ${end}`;
}

/** @type {(box: Box, open: (name: string) => void) => SVGElement} */
function drawBox({ graph, views, x, y }, open) {
  const refusal = views.find((view) => view.refusal)?.refusal;
  const kind = refusal ? "refused" : views.length ? `view, ${CLASSES[Math.max(...views.map((view) => CLASSES.indexOf(view.class)))]}` : graph.name === "*" ? "" : "stored";
  const node = svg("g", { class: `node ${views.length ? "view" : ""} ${refusal ? "refused" : ""}`, transform: `translate(${x} ${y})` }, [
    svg("title", {}, [refusal ?? graph.label]),
    svg("rect", { width: WIDTH, height: HEIGHT, rx: 7 }),
    svg("text", { x: WIDTH / 2, y: kind ? 19 : 27 }, [graph.label.length > 20 ? `…${graph.label.slice(-19)}` : graph.label]),
    svg("text", { x: WIDTH / 2, y: 35, class: "kind" }, [kind]),
  ]);
  if (graph.name !== "*") {
    node.setAttribute("tabindex", "0");
    node.setAttribute("role", "button");
    node.addEventListener("click", () => open(graph.name));
    node.addEventListener("keydown", (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), open(graph.name)));
  }
  return node;
}

/** @type {(views: import("./main.js").View[], open: (name: string) => void) => Node} */
export function draw(views, open) {
  /** @type {Map<string, Box>} */
  const boxes = new Map();
  /** @type {(graph: import("./main.js").Graph) => Box} */
  const box = (graph) => {
    const own = boxes.get(graph.name) ?? { graph, views: [], column: 0, x: 0, y: 0 };
    boxes.set(graph.name, own);
    return own;
  };
  /** @type {Map<string, Edge>} */
  const distinct = new Map();
  for (const view of views) {
    box(view.graph).views.push(view);
    for (const { graph, how } of view.reads) distinct.set(`${graph.name} ${view.graph.name} ${how}`, { from: box(graph), to: box(view.graph), how });
  }
  if (!boxes.size) return notice("No graph is defined by a view.");
  if (boxes.size > MOST) return notice(`${boxes.size} graphs are too many to draw here. Try sail check --format dot.`);

  const [all, edges] = [[...boxes.values()], [...distinct.values()]];
  const below = new Map(all.map((own) => [own, reached(own, edges)]));
  /** @type {(edge: Edge) => boolean} */
  const isInCycle = (edge) => below.get(edge.to)?.has(edge.from) ?? false;
  for (let round = 0; round < all.length; round++) {
    for (const edge of edges) edge.to.column = Math.max(edge.to.column, edge.from.column + (isInCycle(edge) ? 0 : 1));
  }
  /** @type {number[]} */
  const heights = [];
  for (const own of all) heights[own.column] = (own.y = heights[own.column] ?? 0) + 1;
  const tallest = Math.max(...heights.filter(Boolean));
  for (const own of all) [own.x, own.y] = [2 * MARGIN + own.column * ACROSS, MARGIN + (own.y + (tallest - heights[own.column]) / 2) * DOWN];
  const size = { width: (heights.length - 1) * ACROSS + WIDTH + 4 * MARGIN, height: (tallest - 1) * DOWN + HEIGHT + 2 * MARGIN };
  const arrow = { id: "arrow", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" };
  return svg("svg", { ...size, role: "group", "aria-label": "Which graphs feed which" }, [
    svg("marker", arrow, [svg("path", { d: "M0 0 8 4 0 8z" })]),
    ...edges.filter(isInCycle).map((edge) => svg("path", { d: path(edge), class: "halo" })),
    ...edges.map((edge) => svg("path", { d: path(edge), class: `edge ${edge.how}`, "marker-end": "url(#arrow)" })),
    ...all.map((own) => drawBox(own, open)),
  ]);
}
