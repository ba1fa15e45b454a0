// What an import has done, or would do.

import { describe } from "../common/api.js";
import { button, make, notice } from "../common/dom.js";
import { placed, t } from "../common/words.js";

/** @typedef {{ sample: string, fields: { field: string, before: unknown, after: unknown }[], files: string[] }} Changes */

/**
 * @typedef {object} Report
 * @property {string[]} added
 * @property {string[]} changed
 * @property {number} unchanged
 * @property {{ item: string, reason: string }[]} skipped
 * @property {import("../common/api.js").Problem[]} warnings
 * @property {string} [named_by]
 * @property {boolean} dry_run
 * @property {Changes[]} [changes]
 */

const MOST_NAMED = 20;
const MOST_ROWS = 200;

/** @param {string} path */
export function fileName(path) {
  return path.replace(/^.*\//, "");
}

/**
 * @param {string[]} lines
 * @param {number} total
 */
export function withRest(lines, total) {
  return total > lines.length ? [...lines, t("and-more", { count: total - lines.length })] : lines;
}

/** @param {Report} report */
function table({ changes = [], added, changed }) {
  const isNew = new Set(added);
  const rows = changes.slice(0, MOST_ROWS).map(({ sample, fields, files }) => {
    const values = fields.map(({ field, before, after }) => placed(field, before === null ? String(after) : `${before} → ${after ?? "–"}`));
    const name = make("th", { scope: "row" }, sample, " ", isNew.has(sample) ? make("span", { className: "badge good" }, t("new-sample")) : "");
    return make("tr", {}, name, make("td", { className: "wrap own-line" }, [...files.map(fileName), ...values].join(" · ")));
  });
  const rest = added.length + changed.length - rows.length;
  if (rest > 0) rows.push(make("tr", {}, make("td", { colSpan: 2, className: "muted" }, t("and-more", { count: rest }))));
  const gains = t("would-get");
  const head = make("thead", {}, make("tr", {}, make("th", { scope: "col" }, t("sample")), make("th", { scope: "col" }, gains)));
  return make("div", { className: "scroll short", role: "region", ariaLabel: gains, tabIndex: 0 }, make("table", {}, head, make("tbody", {}, ...rows)));
}

/** @param {Report} report */
export function drawReport(report) {
  const { added, changed, unchanged, skipped, warnings } = report;
  const counts = { added: added.length, changed: changed.length, unchanged, skipped: skipped.length };
  const summary = report.dry_run
    ? [t("would-import", counts)]
    : [t("imported", counts)];
  if (!report.dry_run && added.length > 0) summary.push(t("new-names", { names: withRest(added.slice(0, MOST_NAMED), added.length).join(", ") }));
  if (report.named_by) summary.push(report.named_by);
  const named = skipped.slice(0, MOST_NAMED);
  const leftOut = named.map(({ item, reason }) => placed(item, reason));
  const parts = [notice(report.dry_run ? "" : "good", summary), notice("warn", [...withRest(leftOut, skipped.length), ...warnings.map(describe)])];
  return report.changes?.length ? [...parts, table(report)] : parts;
}

/**
 * Asks for a setting with which to try the import again.
 * @param {string} label
 * @param {string} example
 * @param {(value: string) => unknown} retry
 */
export function settingToRetry(label, example, retry) {
  const input = make("input", { type: "text", placeholder: example, spellcheck: false });
  const again = button(t("try-again"), () => retry(input.value.trim()));
  const row = make("div", { className: "row" }, make("label", { className: "grow" }, label, input), again);
  return make("details", { className: "help" }, make("summary", {}, t("settle-doubt")), row);
}

/** @param {(pattern: string) => unknown} retry */
export function patternToRetry(retry) {
  return settingToRetry(t("pattern"), "(?<sample>.+)-(?<read>[AB])[.]fq", retry);
}
