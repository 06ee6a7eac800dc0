// The server's token: the dialog that takes it, and the header that sends it.

import { button, failure, form, html } from "./dom.js";
import { recall, remember } from "./memory.js";

/** @type {(token?: string | null) => Record<string, string>} */
export const authorization = (token = recall("token")) => (token ? { authorization: `Bearer ${token}` } : {});

const input = html("input", { id: "token", type: "password", required: "", pattern: "[ -~]+", autocomplete: "off" });
const verdict = html("div");
const forget = button("Forget it", () => {
  remember("token", null);
  // The page still shows what only the token could read.
  location.reload();
});
/** @type {HTMLDialogElement} */
const dialog = html("dialog", { "aria-label": "Token" }, [
  form({}, [
    html("p", {}, ["The server's token lets you write, and see graphs that are not published. It is kept until this tab is closed."]),
    html("label", {}, ["Token ", input]),
    verdict,
    html("div", { class: "tools" }, [html("button", { class: "primary" }, ["Use it"]), button("Cancel", () => dialog.close()), forget]),
  ], () => accept(input.value.trim()).catch((error) => verdict.replaceChildren(failure(error)))),
]);
document.body.append(dialog);

export const tokenButton = button("", () => askForToken(), { id: "token-button" });
const nameButton = () => (tokenButton.textContent = recall("token") ? "Token ✓" : "Token");
nameButton();

/** @param {string} token */
async function accept(token) {
  const response = await fetch("views", { headers: authorization(token) });
  if (response.status === 401 || (response.ok && (await response.json()).writing.right === "token")) {
    throw new Error("That is not the server's token.");
  }
  remember("token", token);
  nameButton();
  dialog.close("accepted");
  dispatchEvent(new Event("token"));
}

/** Whether the user has given one. The window gets the event `token` too. @returns {Promise<boolean>} */
export function askForToken() {
  if (!dialog.open) {
    [input.value, dialog.returnValue, forget.hidden] = ["", "", !recall("token")];
    verdict.replaceChildren();
    dialog.showModal();
  }
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "accepted"), { once: true }));
}
