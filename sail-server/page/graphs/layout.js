// A worker that places boxes with dagre, and routes the edges between them.
//
// All boxes have one size, so each rank is a band, with an empty gap before the next. An edge crosses
// a band straight, on the track that dagre has kept free for it, and bends only in the gaps. So it
// never runs behind a box.

import { graphlib, layout } from "../vendor/dagre.js";

/**
 * @typedef {{ from: number, to: number, how: string }} Edge Its ends are numbers of boxes.
 * @typedef {{ count: number, edges: Edge[], width: number, height: number, isDownward: boolean }} Task
 * @typedef {{ width: number, height: number, boxes: number[][], edges: { path: string, isInCycle: boolean }[] }} Layout Boxes are given by their centres.
 * @typedef {{ x: number, y: number }} Spot
 * @typedef {graphlib.Graph<import("@dagrejs/dagre").GraphLabel, any, { points?: Spot[] }>} Placed
 * @typedef {{ along: number, across: number }} Point Along the flow, and across it.
 */

/** Between edges that link the same boxes. */
const LANE = 7;
/** How far a loop stands out from its box. */
const LOOP = 22;
const MARGIN = 16;

/** The edges that link the same boxes. @type {(edges: Edge[]) => Edge[][]} */
function bundles(edges) {
  /** @type {Map<string, Edge[]>} */
  const found = new Map();
  for (const edge of edges) found.set(`${edge.from} ${edge.to}`, [...(found.get(`${edge.from} ${edge.to}`) ?? []), edge]);
  return [...found.values()];
}

/**
 * Dagre always lays out from left to right here, so its x is along the flow.
 * @type {(task: Task, length: number, breadth: number) => { graph: Placed, centres: Point[] }}
 */
function placed({ count, edges, isDownward }, length, breadth) {
  /** @type {Placed} */
  const graph = new graphlib.Graph();
  const ranksep = (isDownward ? 44 : 72) + Math.min(edges.length / 2, 100);
  graph.setGraph({ rankdir: "LR", nodesep: 18, edgesep: 2 * LANE, ranksep, marginx: MARGIN, marginy: MARGIN });
  const looped = new Set(edges.filter(({ from, to }) => from === to).map(({ from }) => from));
  /** @type {(box: number) => number} */
  const room = (box) => (looped.has(box) ? LOOP : 0);
  const boxes = Array.from({ length: count }, (_, box) => box);
  for (const box of boxes) graph.setNode(String(box), { width: length, height: breadth + room(box) });
  for (const { from, to } of edges) if (from !== to) graph.setEdge(String(from), String(to), {});
  layout(graph);
  return { graph, centres: boxes.map((box) => ({ along: graph.node(String(box)).x, across: graph.node(String(box)).y + room(box) / 2 })) };
}

/** Spreads the ends of edges over each side of a box, in the order in which they go on. @type {(routes: Point[][], breadth: number) => void} */
function spread(routes, breadth) {
  /** @type {Map<string, Point[][]>} */
  const sides = new Map();
  for (const route of routes) {
    for (const end of [route.slice(0, 2), route.slice(-2).reverse()]) {
      const side = `${end[0].along} ${end[0].across}`;
      sides.set(side, [...(sides.get(side) ?? []), end]);
    }
  }
  for (const ends of sides.values()) ends.sort((a, b) => a[1].across - b[1].across);
  for (const ends of sides.values()) {
    const step = Math.min(breadth / 4, (breadth - 10) / ends.length);
    ends.forEach(([end], place) => (end.across += (place - (ends.length - 1) / 2) * step));
  }
}

/** @type {(task: Task) => Layout} */
function lay(task) {
  /** @type {(along: number, across: number) => number[]} */
  const xy = (along, across) => (task.isDownward ? [across, along] : [along, across]);
  const [length, breadth] = xy(task.width, task.height);
  const { graph, centres } = placed(task, length, breadth);
  /** The points at which an edge enters and leaves bands. @type {Map<Edge, Point[]>} */
  const routes = new Map();
  /** @type {Map<Edge, string>} */
  const paths = new Map();
  for (const bundle of bundles(task.edges)) {
    const [from, to] = [centres[bundle[0].from], centres[bundle[0].to]];
    const half = (Math.sign(to.along - from.along) * length) / 2;
    bundle.forEach((edge, place) => {
      const lane = place - (bundle.length - 1) / 2;
      if (from === to) {
        const [middle, side, radius] = [from.along + (lane * length) / 3, from.across - breadth / 2, Math.min(14, length / 3 / bundle.length)];
        const out = side - 1.3 * LOOP;
        paths.set(edge, `M${xy(middle - radius, side)} C${xy(middle - 1.4 * radius, out)} ${xy(middle + 1.4 * radius, out)} ${xy(middle + radius, side)}`);
        return;
      }
      // Between its two ends, dagre's points are in turn in a gap and in a band.
      const points = graph.edge(String(edge.from), String(edge.to)).points?.slice(1, -1) ?? [];
      const tracks = points.filter((_, own) => own % 2).flatMap(({ x, y }) => [x - half, x + half].map((along) => ({ along, across: y + lane * LANE })));
      routes.set(edge, [{ ...from, along: from.along + half }, ...tracks, { ...to, along: to.along - half }]);
    });
  }
  spread([...routes.values()], breadth);
  for (const [edge, route] of routes) {
    const pieces = route.map(({ along, across }, place) => {
      if (place % 2 === 0) return `${place ? "L" : "M"}${xy(along, across)}`;
      const middle = (route[place - 1].along + along) / 2;
      return `C${xy(middle, route[place - 1].across)} ${xy(middle, across)} ${xy(along, across)}`;
    });
    paths.set(edge, pieces.join(" "));
  }
  const component = new Map(graphlib.alg.tarjan(graph).flatMap((boxes, own) => boxes.map((box) => [Number(box), own])));
  const [width, height] = xy(graph.graph().width ?? 0, graph.graph().height ?? 0);
  const edges = task.edges.map((edge) => ({ path: paths.get(edge) ?? "", isInCycle: component.get(edge.from) === component.get(edge.to) }));
  return { width, height, boxes: centres.map(({ along, across }) => xy(along, across)), edges };
}

addEventListener("message", ({ data }) => postMessage(lay(data)));
