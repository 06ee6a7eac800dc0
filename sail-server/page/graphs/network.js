// The graphs as boxes, and what each view reads as edges.

/**
 * @typedef {import("../common/overview.js").Graph & { kind: string, remark: string, refusal: string | null }} Box
 * @typedef {{ boxes: Box[], edges: import("./layout.js").Edge[] }} Network
 */

const CLASSES = ["non-recursive", "monotonic", "stratified", "general"];
/** The name of the box for `GRAPH` with a variable. */
export const EVERY = "*";

/** With `around`, only that graph's own edges. @type {(views: import("../common/overview.js").View[], around?: string) => Network} */
export function network(views, around) {
  /** @type {Map<string, import("../common/overview.js").View[]>} */
  const defining = new Map();
  for (const view of views) defining.set(view.graph.name, [...(defining.get(view.graph.name) ?? []), view]);
  /** @type {Map<string, number>} */
  const numbers = new Map();
  /** @type {Box[]} */
  const boxes = [];
  /** @type {(graph: import("../common/overview.js").Graph) => number} */
  const number = (graph) => {
    const known = numbers.get(graph.name);
    if (known !== undefined) return known;
    const own = defining.get(graph.name) ?? [];
    const refusal = own.find((view) => view.refusal)?.refusal ?? null;
    const hardest = CLASSES.findLast((name) => own.some((view) => view.class === name));
    const kind = refusal ? "refused" : own.length ? "view" : graph.name === EVERY ? "every" : "stored";
    numbers.set(graph.name, boxes.length);
    return boxes.push({ ...graph, kind, remark: kind === "view" ? `view, ${hardest}` : kind === "every" ? "" : kind, refusal }) - 1;
  };
  /** @type {Map<string, import("./layout.js").Edge>} */
  const edges = new Map();
  for (const view of views) {
    const isWhole = around === undefined || view.graph.name === around;
    if (isWhole) number(view.graph);
    for (const { graph, how } of view.reads.filter((read) => isWhole || read.graph.name === around)) {
      edges.set(`${graph.name} ${view.graph.name} ${how}`, { from: number(graph), to: number(view.graph), how });
    }
  }
  return { boxes, edges: [...edges.values()] };
}
