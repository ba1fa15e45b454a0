// Small helpers for the page. Text only ever goes in as text.

import { t } from "./words.js";

/**
 * The first match, which the page is known to have.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} [root]
 * @returns {T}
 */
export function one(selector, type, root = document) {
  const found = root.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`the page has no ${selector}`);
  return found;
}

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} [root]
 * @returns {T[]}
 */
export function all(selector, type, root = document) {
  return [...root.querySelectorAll(selector)].flatMap((found) => (found instanceof type ? [found] : []));
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]>} [properties]
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * A message from the server, with what stands in backticks shown as code.
 * @param {string} message
 */
export function said(message) {
  return message.split(/`([^`]*)`/).map((part, index) => (index % 2 ? make("code", { className: "said" }, part) : part));
}

/**
 * Fills a list with lines, and hides it if there are none.
 * @param {HTMLElement} list
 * @param {string[]} lines
 */
export function showLines(list, lines) {
  list.replaceChildren(...lines.map((line) => make("li", {}, ...said(line))));
  list.hidden = lines.length === 0;
}

/**
 * Calls `action` once calls have stopped for a moment.
 * @param {() => unknown} action
 * @returns {() => void}
 */
export function debounced(action) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, 250);
  };
}

/**
 * @param {string} name
 * @param {string | Blob} content
 */
export function download(name, content) {
  const href = URL.createObjectURL(new Blob([content]));
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {string} label
 * @param {() => unknown} act
 * @param {Partial<HTMLButtonElement>} [properties]
 */
export function button(label, act, properties = {}) {
  return make("button", { type: "button", onclick: () => void act(), ...properties }, label);
}

/**
 * Acts on clicks within anything that matches, now or later.
 * @param {string} selector
 * @param {(source: HTMLElement, event: MouseEvent) => unknown} act
 */
export function onClick(selector, act) {
  document.addEventListener("click", (event) => {
    const source = event.target instanceof Element && event.target.closest(selector);
    if (source instanceof HTMLElement) act(source, event);
  });
}

/**
 * @param {Element | null} input
 * @param {(first: File, all: File[]) => unknown} take
 */
export function onFiles(input, take) {
  if (!(input instanceof HTMLInputElement)) return;
  input.addEventListener("change", () => {
    const files = [...(input.files ?? [])];
    // Lets the same file be chosen again after it has been corrected.
    input.value = "";
    if (files[0]) take(files[0], files);
  });
}

/**
 * Does `work`, unless its source is at it already.
 * @param {HTMLElement} source
 * @param {() => Promise<unknown>} work
 */
export async function whileBusy(source, work) {
  if (source.ariaBusy === "true") return;
  source.ariaBusy = "true";
  clearReports();
  try {
    await work();
  } finally {
    source.ariaBusy = "false";
  }
}

/**
 * Leaves the page. It never resolves, so whatever is busy stays so until the next page has come.
 * @param {string} [address] Default: the same page anew.
 * @returns {Promise<never>}
 */
export function leave(address) {
  if (address) location.assign(address);
  else location.reload();
  return new Promise(() => {});
}

/**
 * Shows a dialog, which is removed when it closes.
 * @param {string} title
 * @param {(Node | string)[]} content
 */
export function showDialog(title, ...content) {
  const dialog = make("dialog", { ariaLabel: title });
  const close = button(t("close"), () => dialog.close(), { className: "small" });
  dialog.append(make("div", { className: "row between" }, make("h2", { className: "grow" }, title), close), ...content);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * @param {string} tone
 * @param {string[]} lines
 */
export function notice(tone, lines) {
  const list = make("ul", { className: `notice ${tone}` });
  showLines(list, lines);
  return list;
}

/** What was said of an earlier action must not pass for the outcome of the next. */
export function clearReports() {
  for (const place of all("[data-problems]", HTMLElement)) place.replaceChildren();
}

/**
 * Says how an action went, in its own form if that has a place for it.
 * @param {Element} source
 * @param {string} tone
 * @param {string[]} lines
 */
export function report(source, tone, lines) {
  const place = source.querySelector("[data-problems]") ?? source.closest("#people")?.querySelector("[data-problems]") ?? one("main > [data-problems]", HTMLElement);
  place.replaceChildren(notice(tone, lines));
  place.scrollIntoView({ block: "nearest" });
}

/**
 * Gives what to tell the user. A page that came over plain HTTP has no clipboard.
 * @param {string} text
 */
export async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return t("copied");
  } catch {
    return t("copy-yourself");
  }
}
