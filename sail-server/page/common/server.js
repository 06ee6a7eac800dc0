// Requests to the server. All of them carry the token, since it can decide what a reader sees.

import { askForToken, authorization } from "./token.js";

/** An answer of the server that is no success. */
export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} message
   */
  constructor(status, message) {
    super(message.trim() || `the server answered with ${status}`);
    this.status = status;
  }
}

/** @typedef {Omit<RequestInit, "headers"> & { headers?: Record<string, string> }} Options */

/**
 * If the server wants a token, this asks the user for it, and tries again.
 * @type {(route: string, parameters?: Record<string, string> | string[][], options?: Options) => Promise<Response>}
 */
export async function request(route, parameters = {}, options = {}) {
  const headers = { ...options.headers, ...authorization() };
  const response = await fetch(`${route}?${new URLSearchParams(parameters)}`, { ...options, headers }).catch((cause) => {
    throw new Error("The server cannot be reached.", { cause });
  });
  if (response.ok) return response;
  const refusal = new Refusal(response.status, await response.text());
  if (refusal.status === 401 && (await askForToken())) return request(route, parameters, options);
  throw refusal;
}

/** @type {(...all: Parameters<typeof request>) => Promise<any>} */
export const json = async (route, parameters, options = {}) =>
  (await request(route, parameters, { ...options, headers: { accept: "application/json", ...options.headers } })).json();

/** The server breaks the connection if an answer fails after its start. @type {(response: Response) => Promise<Blob>} */
export const whole = (response) =>
  response.blob().catch((cause) => {
    throw new Error("The answer broke off, as it does at a limit of time or memory. The server's log has the cause.", { cause });
  });
