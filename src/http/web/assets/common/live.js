// Parts of a page that the server draws, and draws again.

import { all, make, notice } from "./dom.js";
import { send } from "./session.js";
import { locale, t } from "./words.js";

const LIVE_EVERY = 2000;

/** @param {ParentNode} root */
export function localiseTimes(root) {
  for (const time of all("time", HTMLTimeElement, root)) {
    time.textContent = new Date(time.dateTime).toLocaleString(locale, { dateStyle: "medium", timeStyle: "long" });
  }
}

/** @param {Response} response */
async function parse(response) {
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  localiseTimes(page);
  return page;
}

/**
 * The body of what the server draws at `address`, or a notice of why it does not.
 * @param {string} address
 * @param {RequestInit} [request]
 * @returns {Promise<HTMLElement>}
 */
export async function fetchPart(address, request) {
  let cause = t("unreachable");
  try {
    const response = await send(address, request);
    const page = await parse(response);
    if (response.ok) return page.body;
    cause = page.getElementById("problem")?.textContent ?? t("did-not-work");
  } catch {
    // The first cause stands.
  }
  return make("div", {}, notice("bad", [cause]));
}

/**
 * Keeps the focus, what is ticked, and how far tables are scrolled.
 * @param {HTMLElement} old
 * @param {HTMLElement} region
 */
function swap(old, region) {
  const focusable = (/** @type {Element} */ root) => all("a, button, input, [tabindex]", HTMLElement, root);
  const focused = focusable(old).findIndex((element) => element === document.activeElement);
  const focusedId = document.activeElement?.id ?? "";
  const ticked = all("[id]:checked", HTMLInputElement, old).map((box) => box.id);
  const scrolled = all(".scroll", HTMLElement, old).map((table) => table.scrollLeft);
  old.replaceWith(region);
  all(".scroll", HTMLElement, region).forEach((table, index) => (table.scrollLeft = scrolled[index] ?? 0));
  for (const box of all("input[id]", HTMLInputElement, region)) box.checked = ticked.includes(box.id);
  if (focused >= 0) (document.getElementById(focusedId) ?? focusable(region)[focused])?.focus({ preventScroll: true });
  region.dispatchEvent(new Event("redrawn", { bubbles: true }));
}

let drawnAt = new Date();

/** @param {string | null} cause Why the page is behind, or null if it is up to date. */
function showAge(cause) {
  const shown = document.getElementById("behind");
  if (!cause) {
    drawnAt = new Date();
    return shown?.remove();
  }
  const text = `${cause} ${t("page-is-behind", { time: drawnAt.toLocaleTimeString(locale, { timeStyle: "long" }) })}`;
  if (shown?.textContent === text) return;
  shown?.remove();
  document.querySelector("main")?.prepend(make("p", { id: "behind", className: "notice warn", role: "status" }, text));
}

/**
 * Draws the matching regions again. False if that can no longer be done, as when the session has ended for good.
 * @param {string} selector
 * @returns {Promise<boolean>}
 */
export async function refresh(selector) {
  const response = await send(location.href).catch(() => null);
  if (response?.status === 403 || response?.status === 404) {
    document.querySelector("main")?.prepend(notice("bad", [t("no-longer-yours")]));
    return false;
  }
  const fresh = response?.ok ? await parse(response).catch(() => null) : null;
  const cause = response?.status === 401 ? t("reload-to-sign-in") : t("no-answer");
  showAge(fresh ? null : cause);
  // The end of an edit may change what the server would draw.
  if (document.querySelector(`${selector} td textarea`)) {
    await new Promise((resolve) => setTimeout(resolve, LIVE_EVERY / 4));
    return refresh(selector);
  }
  for (const old of all(selector, HTMLElement)) {
    const region = fresh?.getElementById(old.id);
    const selection = getSelection();
    const isBeingRead = selection && !selection.isCollapsed && selection.containsNode(old, true) && "live" in old.dataset;
    const isActing = old.querySelector("button[aria-busy=true]") ?? all("[data-live] [type=text]", HTMLInputElement, old).find((input) => input.value !== input.defaultValue);
    if (region && !isBeingRead && !isActing && region.outerHTML !== old.outerHTML) swap(old, region);
  }
  return response?.status !== 401;
}

/** `data-live` may give the seconds between two drawings. */
export function stayLive() {
  const seconds = document.querySelector("[data-live]")?.getAttribute("data-live");
  if (seconds === undefined) return;
  setTimeout(async () => {
    if (document.hidden || (await refresh("[data-live]"))) stayLive();
  }, Number(seconds) * 1000 || LIVE_EVERY);
}
