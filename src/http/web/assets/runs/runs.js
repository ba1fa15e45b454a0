// The list of runs: acting on those that are ticked.

import { API, call, describe } from "../common/api.js";
import { all, onClick, one, report, whileBusy } from "../common/dom.js";
import { refresh } from "../common/live.js";
import { t } from "../common/words.js";

function ticked() {
  return all("#runs :checked", HTMLInputElement).map((box) => box.value);
}

/** @param {HTMLElement} source */
async function cancel(source) {
  const ids = ticked();
  if (ids.length === 0) return report(source, "warn", [t("tick-to-cancel")]);
  if (!confirm(t("cancel-runs-question", { count: ids.length }))) return;
  const { ok, body, errors } = await call("POST", `${API}/runs/cancel`, { json: { ids } });
  if (!ok) return report(source, "bad", errors.map(describe));
  const lines = [t("canceling-runs", { count: body.canceled.length })];
  if (body.too_late.length > 0) lines.push(t("too-late", { count: body.too_late.length }));
  report(source, "good", lines);
  await refresh("[data-live]");
}

/** @param {HTMLElement} source */
function compare(source) {
  const ids = ticked();
  if (ids.length !== 2) return report(source, "warn", [t("tick-to-compare")]);
  const [newer, older] = ids;
  location.assign(`/runs/${older}/compare?with=${newer}`);
}

onClick("#cancel-selected", (source) => whileBusy(source, () => cancel(source)));
onClick("#compare-selected", compare);
one("#zone", HTMLInputElement).value = Intl.DateTimeFormat().resolvedOptions().timeZone;
