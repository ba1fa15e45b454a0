// An automation's page: the actions that lead to launches.

import { call, describe } from "../common/api.js";
import { leave, onClick, report, whileBusy } from "../common/dom.js";
import { refresh } from "../common/live.js";
import { askToLaunch, askToSpend, chainsInWords, leftBehind, priceInWords } from "../common/prices.js";
import { t } from "../common/words.js";

/** @param {HTMLElement} source */
async function retryFailures(source) {
  const link = source.dataset.link ?? "";
  const plan = await call("POST", link, { json: { dry_run: true } });
  if (!plan.ok) return report(source, "bad", plan.errors.map(describe));
  if (plan.body.batches.length === 0) return report(source, "warn", [t("nothing-to-retry"), ...leftBehind(plan.body)]);
  if (!askToLaunch(plan.body)) return;
  const { ok, body, errors } = await call("POST", link, { json: { max_cost: plan.body.cost } });
  if (!ok) return report(source, "bad", errors.map(describe));
  report(source, "good", [t("runs-launched", { count: body.runs.length }), ...leftBehind(body)]);
  await refresh("[data-live]");
}

/** @param {HTMLElement} source */
async function resume(source) {
  const { link = "", price } = source.dataset;
  const held = await call("GET", `${link}/held`);
  if (!held.ok) return report(source, "bad", held.errors.map(describe));
  const { launches, cost, chained_cost: chained } = held.body;
  const remarks = launches > 0 ? [t("pending-launches", { count: launches }), priceInWords(cost), ...chainsInWords(cost, chained)] : [];
  if (!askToSpend(t("resume-automation-question"), price, remarks)) return;
  const { ok, errors } = await call("POST", `${link}/resume`);
  if (ok) await leave();
  report(source, "bad", errors.map(describe));
}

onClick("#retry-failures", (source) => whileBusy(source, () => retryFailures(source)));
onClick("#resume-automation", (source) => whileBusy(source, () => resume(source)));
