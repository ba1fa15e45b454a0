// Whatever spends money says how much, and asks first.

import { reword } from "./api.js";
import { money, placed, t } from "./words.js";

/**
 * @typedef {object} Launches What a backfill or an automation's retry has launched, or would.
 * @property {number} sample_count
 * @property {string | null} cost
 * @property {unknown[]} batches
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
 * @param {string} question
 * @param {string | null | undefined} cost
 * @param {string[]} [remarks]
 */
export function askToSpend(question, cost, remarks = []) {
  return confirm([question, priceInWords(cost), ...remarks].join("\n\n").replaceAll("`", ""));
}

/** @param {Launches} launches */
export function askToLaunch({ sample_count: count, batches, cost, postponed }) {
  const question = t("launch-batches-question", { count: count - postponed, runs: batches.length });
  const remarks = postponed > 0 ? [t("cost-with-postponed", { count: postponed })] : [];
  return askToSpend(question, cost, remarks);
}

/**
 * Lines about the samples that are not launched.
 * @param {Launches} launches
 */
export async function leftBehind({ postponed, postponed_because: why, skipped }) {
  const named = skipped.slice(0, SKIPPED_NAMED);
  const [reason = "", ...causes] = await reword([why ?? "", ...named.map(({ cause }) => cause)]);
  const lines = named.map(({ name }, index) => placed(name, causes[index] ?? ""));
  if (skipped.length > named.length) lines.push(t("and-more", { count: skipped.length - named.length }));
  if (postponed > 0) lines.unshift(t("postponed", { count: postponed, reason }));
  return lines;
}
