// Taking a change back, after showing what that would do.

import { API, call, describe } from "../common/api.js";
import { button, leave, make, notice, onClick, showDialog, whileBusy } from "../common/dom.js";
import { placed, t } from "../common/words.js";

const MOST_NAMED = 50;

/** @typedef {{ name: string, kind: string, field: string, new: unknown, reason: string | null }} Change */

/** @param {Change} change */
function nameOf({ name, kind, field, new: value }) {
  const what = `${name} · ${kind === "field" ? field : t(`changed-${kind}`)}`;
  return value === null ? what : placed(what, String(value));
}

/** @param {{ undone_count: number, undone: Change[], left_count: number, left: Change[] }} plan */
function describePlan({ undone_count: count, undone, left_count: leftCount, left }) {
  const withCause = (/** @type {Change} */ change) => `${nameOf(change)} (${change.reason})`;
  return [
    make("p", {}, t("would-undo", { count })),
    make("ul", {}, ...undone.slice(0, MOST_NAMED).map((change) => make("li", {}, nameOf(change)))),
    leftCount > 0 ? notice("warn", [t("would-leave", { count: leftCount }), ...left.slice(0, MOST_NAMED).map(withCause)]) : "",
  ];
}

/** @param {HTMLElement} source */
async function offer(source) {
  const path = `${API}/history/${source.dataset.undo}/undo`;
  const plan = await call("POST", path, { json: { dry_run: true } });
  const body = make("div", { className: "stack" }, ...(plan.ok ? describePlan(plan.body) : [notice("bad", plan.errors.map(describe))]));
  const carryOut = async () => {
    const answer = await call("POST", path, { json: {} });
    if (answer.ok) await leave();
    else body.prepend(notice("bad", answer.errors.map(describe)));
  };
  const confirmation = button(t("undo"), () => whileBusy(confirmation, carryOut), { className: "primary" });
  if (plan.body.undone_count > 0) body.append(make("div", { className: "actions" }, confirmation));
  showDialog(t("undo"), body);
}

onClick("button[data-undo]", (source) => whileBusy(source, () => offer(source)));
