// Runs a query or an update, and shows what comes of it, a page at a time.

import { button, card, counted, html, notice, put, row, show, table } from "../common/dom.js";
import { refresh } from "../common/overview.js";
import { Pager } from "../common/pager.js";
import { request, whole } from "../common/server.js";
import { shown } from "../common/terms.js";
import { Download } from "./download.js";

/** @typedef {{ text: string, parameters: Record<string, string>, failed: (error: Error) => void }} Job */

const PAGE = 1000;

const body = html("div", { id: "results", class: "scroll", tabindex: 0 }, [notice("Run a query to see its results.")]);
const summary = html("span", { id: "summary", class: "note", role: "status" });
const download = new Download();
const pager = new Pager(PAGE, (offset) => last && runQuery(last, offset));
const cancelButton = button("Cancel", cancel, { id: "cancel", hidden: "" });
export const results = card("Results", [summary, cancelButton, html("span", { class: "tools end" }, [pager.element, download.element])], [body]);

/** @type {Job | undefined} */
let last;
let whenCancelled = "";

/** The server stops the work when its client leaves. */
function cancel() {
  put(body, notice(whenCancelled));
  cancelButton.hidden = true;
  body.focus();
}

/** @type {(job: Job, make: (signal: AbortSignal) => Promise<Node>) => Promise<void>} */
async function perform(job, make) {
  if (job !== last) {
    pager.set(0, 0, false);
    download.withdraw();
  }
  [last, summary.textContent, cancelButton.hidden] = [job, "", false];
  await show(body, (signal) =>
    make(signal).catch((error) => {
      job.failed(error);
      throw error;
    }),
  );
  cancelButton.hidden = !body.ariaBusy;
}

/** The columns and rows of TSV or of N-Triples. @type {(text: string, isGraph: boolean) => string[][]} */
function cells(text, isGraph) {
  const lines = text.replace(/\n$/, "").split("\n");
  if (!isGraph) return lines.map((line) => line.split("\t"));
  return [["subject", "predicate", "object"], ...lines.filter(Boolean).map((line) => /^([^ ]+) ([^ ]+) (.*) \.$/s.exec(line)?.slice(1) ?? [line])];
}

/** Each page runs it again. @type {(job: Job, offset?: number) => void} */
export function runQuery(job, offset = 0) {
  /** @type {(accept: string, slice: Record<string, string>, signal: AbortSignal) => Promise<Response>} */
  const ask = (accept, slice, signal) =>
    request("query", { ...job.parameters, ...slice }, { method: "POST", body: job.text, headers: { "content-type": "application/sparql-query", accept }, signal });
  whenCancelled = "Cancelled.";
  perform(job, async (signal) => {
    const start = performance.now();
    const response = await ask("text/tab-separated-values, application/n-triples", { offset: String(offset), limit: String(PAGE + 1) }, signal);
    const isGraph = response.headers.get("content-type")?.includes("n-triples") ?? false;
    const [header, ...rows] = cells(await (await whole(response)).text(), isGraph);
    signal.throwIfAborted();
    const time = `${Math.round(performance.now() - start)} ms`;
    if (["true", "false"].includes(header[0])) {
      summary.textContent = time;
      return html("pre", { class: "answer" }, [header[0]]);
    }
    const [page, hasMore] = [rows.slice(0, PAGE), rows.length > PAGE];
    summary.textContent = `${hasMore ? "More than " : ""}${counted(offset + page.length, isGraph ? "triple" : "row")}, ${time}`;
    pager.set(offset, page.length, hasMore);
    if (offset === 0) download.offer(isGraph, (accept, stop) => ask(accept, {}, stop));
    return page.length ? table(header, page.map((terms) => row(terms.map((term) => [shown(term)])))) : notice("Nothing matches.");
  });
}

/** @type {(job: Job) => void} */
export function runUpdate(job) {
  whenCancelled = "Cancelled. The update is made whole or not at all, and may have been made just before.";
  perform(job, async (signal) => {
    await request("update", job.parameters, { method: "POST", body: job.text, headers: { "content-type": "application/sparql-update" }, signal });
    await refresh();
    return notice("The update is made.");
  });
}
