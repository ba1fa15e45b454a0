// What an import has done, or would do.

import { describe } from "../common/api.js";
import { button, make, notice } from "../common/dom.js";
import { placed, t } from "../common/words.js";

/** @typedef {{ sample: string, fields: { field: string, before: unknown, after: unknown }[], files: string[], replaced?: string, former_name?: string, superseded?: string }} Changes */

/**
 * @typedef {object} Report
 * @property {string[]} added
 * @property {string[]} changed
 * @property {number} unchanged
 * @property {number} overwrites
 * @property {number} superseding
 * @property {{ item: string, reason: string }[]} skipped
 * @property {import("../common/api.js").Problem[]} warnings
 * @property {string} [named_by]
 * @property {boolean} dry_run
 * @property {Changes[]} [changes]
 * @property {{ from: string, to: string }[]} [renames]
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

/** @param {Changes} changes */
function overwrites({ fields, former_name: formerName, superseded }) {
  return Boolean(formerName ?? superseded) || fields.some(({ before }) => before !== null);
}

/**
 * The samples that would lose a value come first.
 * @param {Report} report
 */
function table({ changes = [], added, changed }) {
  const isNew = new Set(added);
  const row = (/** @type {Changes} */ { sample, fields, files, replaced, superseded, former_name: formerName }) => {
    const values = fields.map(({ field, before, after }) => placed(field, before === null ? String(after) : `${before} → ${after ?? "–"}`));
    if (replaced) values.push(t("takes-place-of", { name: fileName(replaced) }));
    if (superseded) values.push(t("supersedes", { name: fileName(superseded) }));
    if (formerName) values.unshift(t("was-called", { name: formerName }));
    const name = make("th", { scope: "row" }, sample, " ", isNew.has(sample) ? make("span", { className: "badge good" }, t("new-sample")) : "");
    return make("tr", {}, name, make("td", { className: "wrap own-line" }, [...files.map(fileName), ...values].join(" · ")));
  };
  const waiting = [...changes.filter(overwrites), ...changes.filter((each) => !overwrites(each))];
  const [body, rest] = [make("tbody"), make("span", { className: "muted" })];
  const showMore = () => {
    body.append(...waiting.splice(0, MOST_ROWS).map(row));
    const count = added.length + changed.length - body.rows.length;
    rest.textContent = count > 0 ? t("and-more", { count }) : "";
    more.hidden = waiting.length === 0;
  };
  const more = button(t("show-more"), showMore, { className: "small" });
  showMore();
  const gains = t("would-get");
  const head = make("thead", {}, make("tr", {}, make("th", { scope: "col" }, t("sample")), make("th", { scope: "col" }, gains)));
  const region = make("div", { className: "scroll short", role: "region", ariaLabel: gains, tabIndex: 0 }, make("table", {}, head, body));
  return make("div", { className: "stack tight" }, region, make("div", { className: "row" }, rest, more));
}

/** @param {Report} report */
export function drawReport(report) {
  const { added, changed, unchanged, skipped, warnings } = report;
  const counts = { added: added.length, changed: changed.length, unchanged, skipped: skipped.length };
  const summary = report.dry_run
    ? [t("would-import", counts)]
    : [t("imported", counts)];
  if (!report.dry_run && added.length > 0) summary.push(t("new-names", { names: withRest(added.slice(0, MOST_NAMED), added.length).join(", ") }));
  if (report.named_by) summary.push(`${report.named_by.replace(/^./, (first) => first.toUpperCase())}.`);
  const named = skipped.slice(0, MOST_NAMED);
  const leftOut = named.map(({ item, reason }) => placed(item, reason));
  const losses = report.dry_run && report.overwrites > 0 ? [t("would-overwrite", { count: report.overwrites })] : [];
  if (report.dry_run && report.superseding > 0) losses.push(t("would-supersede", { count: report.superseding }));
  const parts = [notice(report.dry_run ? "" : "good", summary), notice("warn", [...losses, ...withRest(leftOut, skipped.length), ...warnings.map(describe)])];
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
  input.addEventListener("keydown", ({ key }) => key === "Enter" && again.click());
  const row = make("div", { className: "row" }, make("label", { className: "grow" }, label, input), again);
  return make("details", { className: "help" }, make("summary", {}, t("settle-doubt")), row);
}

/** @param {(pattern: string) => unknown} retry */
export function patternToRetry(retry) {
  return settingToRetry(t("pattern"), "(?<sample>.+)-(?<read>[AB])[.]fq", retry);
}
