// A sheet that comes to a grid which has rows already.

import { button, make, showDialog } from "../../common/dom.js";
import { t } from "../../common/words.js";

/**
 * @param {string} name
 * @returns {Promise<string>} Empty if she has closed the dialog.
 */
function ask(name) {
  const ways = { add: t("join-add"), columns: t("join-columns"), replace: t("join-replace") };
  const buttons = Object.entries(ways).map(([way, label]) => button(label, () => dialog.close(way)));
  const dialog = showDialog(name, make("p", {}, t("join-question")), make("div", { className: "actions" }, ...buttons));
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue)));
}

/**
 * Gives what there is to say about it.
 * @param {import("./grid.js").Grid} grid
 * @param {import("./rows.js").Saved} sheet
 * @param {string} name
 */
export async function join(grid, sheet, name) {
  const way = grid.rows.filled().length > 0 ? await ask(name) : "replace";
  let unmatched = 0;
  if (way === "replace") grid.change((rows) => rows.load(sheet));
  if (way === "add") grid.change((rows) => rows.add(sheet));
  if (way === "columns") grid.change((rows) => (unmatched = rows.fillColumns(sheet)));
  return unmatched > 0 ? [t("join-unmatched", { count: unmatched })] : [];
}
