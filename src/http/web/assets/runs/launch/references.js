// The samples that a launch's own are compared with.

import { all } from "../../common/dom.js";
import { t } from "../../common/words.js";
import { textOf } from "./setup.js";

/**
 * Semicolons part them, unless they stand in quotes.
 * @param {string} id
 */
function partsOf(id) {
  return (textOf(id)?.match(/(?:"[^"]*"|[^;])+/g) ?? []).map((part) => part.trim()).filter(Boolean);
}

export function references() {
  const projects = all("[data-reference]:checked", HTMLInputElement).map((box) => box.dataset.reference);
  const pairs = partsOf("reference-set").map((pair) => pair.split("="));
  return { projects, where: partsOf("reference-where"), set: Object.fromEntries(pairs.map(([column = "", ...value]) => [column.trim(), value.join("=")])) };
}

/** @param {{ count: number, stale: number, held: number, incomplete: number, withdrawn: number } | null | undefined} counts */
export function showReferenceCounts(counts) {
  document.getElementById("reference-counts")?.replaceChildren(counts ? t("references-today", counts) : "");
}
