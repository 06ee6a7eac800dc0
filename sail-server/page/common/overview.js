// What the server has told of its graphs and prefixes, and of the right to write.

import { json } from "./server.js";

/**
 * @typedef {{ name: string, label: string }} Graph Its name is a term of N-Triples, or empty for the default graph.
 * @typedef {{ graph: Graph, class: string, derived: string | null, refusal: string | null, reads: { graph: Graph, how: string }[] }} View
 * @typedef {{ right: "granted" | "token" | "refused", reason?: string }} Writing
 */

/** @type {{ graphs: Graph[], views: View[], prefixes: Record<string, string>, writing: Writing }} */
export let overview = { graphs: [{ name: "", label: "default graph" }], views: [], prefixes: {}, writing: { right: "token" } };

/** @typedef {(error: Error | null) => void} Listener After an error, the overview is as it was. */

/** @type {Listener[]} */
const listeners = [];
let asked = 0;

/** @type {(listener: Listener) => void} */
export const whenRefreshed = (listener) => void listeners.push(listener);

/** Asks anew, as is needed after a write. It does not fail, so that a write which was made is not taken for failed. */
export async function refresh() {
  const own = ++asked;
  const answer = await json("views").catch((error) => error);
  if (own !== asked) return;
  const error = answer instanceof Error ? answer : null;
  if (!error) overview = answer;
  for (const listener of listeners) listener(error);
}

addEventListener("token", refresh);
