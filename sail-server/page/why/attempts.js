// Why a statement is false: how far each rule that could give it has come, and what has stopped it.

import { badge, button, html } from "../common/dom.js";
import { json, Refusal } from "../common/server.js";
import { rule } from "./rule.js";

/**
 * @typedef {{ statement: string, graph: string }} Placed
 * @typedef {Placed & { triple: (string | null)[], graphName: string | null }} Culprit
 * @typedef {{ kind: "missing" | "blocked" | "condition", message: string, statements: Culprit[] }} Obstacle
 * @typedef {{ rule: string, text: string | null, matched: Placed[], obstacle: Obstacle }} Attempt
 * @typedef {(question: import("./panel.js").Question) => void} Ask
 */

const MARKS = { missing: "missing", blocked: "blocked by", condition: "fails" };

/** @type {(mark: HTMLElement, placed: Placed, more?: HTMLElement | false) => HTMLElement} */
const line = (mark, { statement, graph }, more) =>
  html("div", { class: "leaf" }, [mark, " ", statement, html("span", { class: "where" }, [` in ${graph} `]), more]);

/** @type {(kind: Obstacle["kind"], culprit: Culprit, ask: Ask) => HTMLElement} */
function culprit(kind, { triple: places, graphName: graph, ...placed }, ask) {
  const triple = places.filter((term) => term !== null);
  const text = kind === "missing" ? "Why not?" : "Why?";
  const further = triple.length === 3 && graph !== null && button(text, () => ask({ triple, graph }), { class: "further" });
  return html("li", {}, [line(badge("absent", MARKS[kind]), placed, further)]);
}

/** @type {(attempt: Attempt, ask: Ask) => HTMLElement} */
const attempt = ({ rule: name, text, matched, obstacle }, ask) =>
  html("div", { class: "grounds attempt" }, [
    rule(name, text),
    html("ul", {}, matched.map((placed) => html("li", {}, [line(badge("matched", "holds"), placed)]))),
    // The mark of each statement says as much.
    obstacle.message !== MARKS[obstacle.kind] && html("p", { class: "obstacle" }, [obstacle.message]),
    html("ul", {}, obstacle.statements.map((own) => culprit(obstacle.kind, own, ask))),
  ]);

/** @type {(question: Record<string, string>, signal: AbortSignal, ask: Ask) => Promise<Node>} */
export async function whyNot(question, signal, ask) {
  const refusal = await json("explain", {}, { method: "POST", body: new URLSearchParams(question), signal }).then(
    () => new Error("The statement has just come to hold: ask again."),
    (error) => error,
  );
  if (!(refusal instanceof Refusal && refusal.status === 404)) throw refusal;
  /** @type {Placed & { attempts: Attempt[] }} */
  const answer = JSON.parse(refusal.message);
  const none = !answer.attempts.length && html("p", { class: "obstacle" }, ["It is not stored, and no rule could give it."]);
  return html("div", { class: "tree" }, [line(badge("absent", "false"), answer), ...answer.attempts.map((own) => attempt(own, ask)), none]);
}
