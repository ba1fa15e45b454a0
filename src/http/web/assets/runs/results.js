// The tree of a run's files, and a file shown in place.

import { debounced, onClick, one, showDialog } from "../common/dom.js";
import { fetchPart } from "../common/live.js";
import { t } from "../common/words.js";

let searches = 0;

async function search() {
  const turn = ++searches;
  const tree = one("#tree", HTMLElement);
  const query = new URLSearchParams({ q: one("#file-search", HTMLInputElement).value.trim() });
  const found = await fetchPart(`${tree.dataset.address}?${query}`);
  if (turn === searches) tree.replaceChildren(...found.childNodes);
}

/** @param {HTMLDetailsElement} folder */
async function fill(folder) {
  const list = one("ul", HTMLElement, folder);
  if (!folder.open || list.querySelector(":scope > li")) return;
  list.replaceChildren(...(await fetchPart(folder.dataset.branch ?? "")).childNodes);
}

/** @param {HTMLElement} source */
async function showMore(source) {
  const address = source.dataset.more ?? "";
  delete source.dataset.more;
  const items = [...(await fetchPart(address)).children];
  source.parentElement?.replaceWith(...items);
  items[0]?.querySelector("a, summary")?.closest("li")?.scrollIntoView({ block: "nearest" });
}

/** @param {string} address */
async function fetchPreview(address) {
  const page = await fetchPart(address);
  return page.querySelector("#preview") ?? page;
}

/** @param {string} address */
async function preview(address) {
  let shown = await fetchPreview(address);
  const title = shown.querySelector("h2");
  title?.remove();
  const dialog = showDialog(title?.textContent ?? t("results"), shown);
  dialog.classList.add("large");
  dialog.addEventListener("click", async (event) => {
    const heading = event.target instanceof Element ? event.target.closest("th:has(a.sort)") : null;
    if (!(heading instanceof HTMLTableCellElement)) return;
    event.preventDefault();
    const sorted = await fetchPreview(new URL(one("a", HTMLElement, heading).getAttribute("href") ?? "", address).href);
    sorted.querySelector("h2")?.remove();
    shown.replaceWith(sorted);
    shown = sorted;
    sorted.querySelectorAll("th")[heading.cellIndex]?.querySelector("a")?.focus();
  });
}

/** The results come only when the run ends, so the page listens for them as a whole. */
export function listenToResults() {
  const searchSoon = debounced(search);
  document.addEventListener("input", ({ target }) => target instanceof Element && target.id === "file-search" && searchSoon());
  document.addEventListener("toggle", ({ target }) => target instanceof HTMLDetailsElement && "branch" in target.dataset && fill(target), true);
  onClick("[data-more]", showMore);
  onClick("a[data-preview]", (source, event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey || !(source instanceof HTMLAnchorElement)) return;
    event.preventDefault();
    void preview(source.href);
  });
}
