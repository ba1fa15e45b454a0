// What a tab remembers, and signing in again without leaving the page.

import { leave, make, notice, showDialog } from "./dom.js";
import { t } from "./words.js";

/**
 * Whoever signs in next in this tab finds nothing of the last user's.
 * @param {string} name
 */
function keyOf(name) {
  return JSON.stringify([document.body.dataset.user, name]);
}

/**
 * @param {string} name
 * @returns {any} Null if there is nothing.
 */
export function recall(name) {
  try {
    return JSON.parse(sessionStorage.getItem(keyOf(name)) ?? "null");
  } catch {
    return null;
  }
}

/**
 * False if the browser has no room for it. What it held before is then gone too, lest it pass for the latest.
 * @param {string} name
 * @param {unknown} value Null forgets it.
 */
export function remember(name, value) {
  if ("forsaken" in document.documentElement.dataset) return true;
  try {
    sessionStorage.removeItem(keyOf(name));
    if (value !== null) sessionStorage.setItem(keyOf(name), JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** @type {Promise<boolean> | null} */
let offer = null;

/** Resolves to whether the user has signed in. Requests that fail together share one dialog. */
export function offerSignIn() {
  offer ??= askForToken().finally(() => (offer = null));
  return offer;
}

async function signedInUser() {
  const page = await fetch("/projects").then((response) => response.text(), () => "");
  return new DOMParser().parseFromString(page, "text/html").body.dataset.user;
}

/** @returns {Promise<boolean>} */
function askForToken() {
  const token = make("input", { type: "password", required: true, autocomplete: "current-password", autofocus: true });
  const fault = make("div", { role: "alert" });
  const href = `/signin?next=${encodeURIComponent(location.pathname + location.search)}`;
  const ways = make("div", { className: "row between" }, make("button", { className: "primary" }, t("sign-in-token")), make("a", { href }, t("sign-in-otherwise")));
  const form = make("form", { className: "stack" }, make("label", {}, t("token"), token), fault, ways);
  const advice = make("p", {}, t("session-ended-advice"));
  const dialog = showDialog(t("session-ended"), advice, form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const body = new URLSearchParams({ token: token.value.trim() });
    const response = await fetch("/signin", { method: "POST", body, redirect: "manual" }).catch(() => null);
    if (response?.type !== "opaqueredirect") return fault.replaceChildren(notice("bad", [response ? t("token-refused") : t("unreachable")]));
    if ((await signedInUser()) === document.body.dataset.user) return dialog.close("signed in");
    // Someone else must neither see this page nor finish what it was doing.
    sessionStorage.clear();
    document.documentElement.dataset.forsaken = "";
    document.body.hidden = true;
    await leave("/");
  });
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "signed in")));
}

/**
 * `fetch`, which offers to sign in if the session has ended, and then tries again.
 * @param {string} address
 * @param {RequestInit} [request]
 */
export async function send(address, request) {
  const response = await fetch(address, request);
  return response.status === 401 && (await offerSignIn()) ? fetch(address, request) : response;
}
