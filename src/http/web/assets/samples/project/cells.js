// Editing a sample's metadata in the table.

import { describe } from "../../common/api.js";
import { all, clearReports, make, report } from "../../common/dom.js";
import { placed, t } from "../../common/words.js";
import { saveValue } from "../values.js";

const CELL = "td[data-field]";

/** Tab stops at one cell, and the arrow keys go on from there. */
export function prepareCells() {
  all(CELL, HTMLElement).forEach((cell, index) => (cell.tabIndex = index === 0 ? 0 : -1));
}

/**
 * @param {HTMLTableCellElement} cell
 * @param {string} key
 */
function neighbour(cell, key) {
  const row = cell.parentElement;
  if (key === "ArrowLeft") return cell.previousElementSibling;
  if (key === "ArrowRight") return cell.nextElementSibling;
  if (key === "ArrowUp") return row?.previousElementSibling?.children[cell.cellIndex];
  return key === "ArrowDown" ? row?.nextElementSibling?.children[cell.cellIndex] : null;
}

/**
 * @param {HTMLElement} cell
 * @param {() => unknown} saved
 */
function edit(cell, saved) {
  if (cell.querySelector("textarea")) return;
  const { field = "", value = "" } = cell.dataset;
  const row = cell.closest("tr");
  let shown = [...cell.childNodes];
  const input = make("textarea", { value, rows: 1, ariaLabel: placed(row?.querySelector("th")?.textContent ?? "", field) });
  // The control may have changed the line breaks, which is no edit.
  const untouched = input.value;
  const close = (/** @type {(Node | string)[]} */ content) => {
    input.onblur = null;
    if (document.activeElement === input) cell.focus();
    cell.replaceChildren(...content);
  };
  const save = async () => {
    if (input.value === untouched) return close(shown);
    if (input.readOnly) return;
    input.readOnly = true;
    clearReports();
    const { errors, value: text } = await saveValue(row?.dataset.link ?? "", field, input.value, cell.dataset.value ?? "");
    input.readOnly = false;
    input.ariaInvalid = String(errors.length > 0);
    if (text !== cell.dataset.value) shown = [make("span", {}, text)];
    cell.dataset.value = text;
    if (errors.length > 0) {
      // Now that she has been told of another's value, only Enter replaces it.
      input.onblur = null;
      return report(cell, "bad", errors.map(describe));
    }
    cell.classList.add("saved");
    // Its mark spoke of the old value.
    const origin = make("a", { className: "origin", href: `${row?.querySelector("th a")?.getAttribute("href")}/value?field=${encodeURIComponent(field)}`, tabIndex: -1, ariaHidden: "true" });
    close([make("span", {}, text), origin]);
    const unsaved = all(`${CELL} textarea[aria-invalid=true]`, HTMLElement).map(({ ariaLabel }) => ariaLabel);
    if (unsaved.length > 0) report(cell, "bad", [t("not-saved-yet", { places: unsaved.join(", ") })]);
    saved();
  };
  input.onblur = save;
  input.onkeydown = (event) => {
    if (event.key === "Escape") close(shown);
    if (event.key !== "Enter" || event.isComposing) return;
    event.preventDefault();
    void save();
  };
  cell.replaceChildren(input);
  input.focus();
  input.select();
}

/** @param {import("../edits.js").Edit} edit */
export function showOthersEdit({ link, field, value }) {
  const cell = all(CELL, HTMLElement).find((each) => each.dataset.field === field && each.closest("tr")?.dataset.link === link);
  if (!cell || cell.querySelector("textarea")) return;
  cell.dataset.value = value;
  cell.classList.remove("saved");
  cell.querySelector("span")?.replaceChildren(value);
}

/** @param {() => unknown} saved */
export function listenToCells(saved) {
  document.addEventListener("click", ({ target }) => {
    const cell = target instanceof Element && !target.closest("a") ? target.closest(CELL) : null;
    if (cell instanceof HTMLElement) edit(cell, saved);
  });
  document.addEventListener("keydown", (event) => {
    const cell = event.target;
    if (!(cell instanceof HTMLTableCellElement && cell.matches(CELL))) return;
    const next = neighbour(cell, event.key);
    if (event.key === "Enter") {
      event.preventDefault();
      edit(cell, saved);
    } else if (next instanceof HTMLElement && next.matches(CELL)) {
      event.preventDefault();
      next.focus();
    }
  });
}
