// Whatever spends money says how much, and asks first.

import { money, placed, t } from "./words.js";

/**
 * @typedef {object} Launches What a backfill or an automation's retry has launched, or would.
 * @property {number} sample_count
 * @property {string | null} cost
 * @property {string | null} chained_cost
 * @property {{ cost: string | null }[]} batches
 * @property {string[]} runs
 * @property {number} postponed
 * @property {string | null} postponed_because
 * @property {{ name: string, cause: string }[]} skipped
 */

const SKIPPED_NAMED = 20;

/** @param {string | null | undefined} cost */
export function priceInWords(cost) {
  return cost ? t("costs", { price: money(cost) }) : t("costs-unknown");
}

/**
 * The remark that goes with a price, if automations chain further runs to its own.
 * @param {string | null | undefined} cost
 * @param {string | null | undefined} chained
 */
export function chainsInWords(cost, chained) {
  return chained ? [t("costs-with-chains", { price: money((Number(cost) + Number(chained)).toFixed(2)) })] : [];
}

/**
 * @param {string} question
 * @param {string | null | undefined} cost
 * @param {string[]} [remarks]
 */
export function askToSpend(question, cost, remarks = []) {
  return confirm([question, priceInWords(cost), ...remarks].join("\n\n").replaceAll("`", ""));
}

/**
 * What is launched now, without the samples that are put off.
 * @param {Launches} launches
 */
export function launchedNow({ sample_count: count, batches, cost, postponed }) {
  const cents = batches.reduce((sum, batch) => sum + Math.round(Number(batch.cost) * 100), 0);
  return { count: count - postponed, cost: cost && (cents / 100).toFixed(2) };
}

/**
 * @param {Launches} launches
 * @param {string[]} [consequences]
 */
export function askToLaunch(launches, consequences = []) {
  const { batches, postponed } = launches;
  const { count, cost } = launchedNow(launches);
  const remarks = postponed > 0 ? [t("not-launched-now", { count: postponed })] : [];
  if (postponed > 0 && launches.cost) remarks.push(t("cost-of-all", { price: money(launches.cost) }));
  return askToSpend(t("launch-batches-question", { count, runs: batches.length }), cost, [...consequences, ...remarks, ...chainsInWords(launches.cost, launches.chained_cost)]);
}

/**
 * Lines about the samples that are not launched.
 * @param {Launches} launches
 */
export function leftBehind({ postponed, postponed_because: reason, skipped }) {
  const named = skipped.slice(0, SKIPPED_NAMED);
  const lines = named.map(({ name, cause }) => placed(name, cause));
  if (skipped.length > named.length) lines.push(t("and-more", { count: skipped.length - named.length }));
  if (postponed > 0) lines.unshift(t("postponed", { count: postponed, reason: reason ?? "" }));
  return lines;
}
