// The form's figures, its verdict and its list of problems.

import { describe } from "../../common/api.js";
import { make, one, said } from "../../common/dom.js";
import { duration, money, number, placed, t } from "../../common/words.js";
import { allowed } from "./allowed.js";
import { setup } from "./setup.js";

/** @typedef {import("../../common/api.js").Problem} Problem */
/** @typedef {import("./grid.js").Grid} Grid */

/**
 * What a check has found.
 * @typedef {object} Verdict
 * @property {Problem[]} errors
 * @property {Problem[]} [warnings]
 * @property {number} [count]
 * @property {string | null} [cost]
 * @property {number | null} [limit]
 * @property {number | null} [typical]
 */

const verdict = one("#verdict", HTMLElement);

/** @param {Verdict} found */
export function showFigures({ count, cost, limit, typical }) {
  const figures = {
    count: count === undefined ? null : number(count),
    cost: cost && money(cost),
    limit: limit && duration(limit),
    typical: typical && duration(typical),
  };
  for (const [id, text] of Object.entries(figures)) document.getElementById(id)?.replaceChildren(text || "–");
}

/**
 * @param {number} faults
 * @param {string[]} lacking
 */
function showVerdict(faults, lacking) {
  if (faults > 0) {
    verdict.className = "bad";
    verdict.textContent = t("problems-to-fix", { count: faults });
  } else if (lacking.length > 0) {
    verdict.className = "";
    verdict.textContent = t("still-needed", { what: lacking.join(", ") });
  } else {
    verdict.className = "good";
    verdict.textContent = setup.mode === "automation" ? t("ready-to-save") : t("ready-to-launch");
  }
}

/**
 * Shows each problem in the list, and at its cell or field.
 * @param {Verdict} found
 * @param {{ params: import("./params.js").Params, grids: Map<string, Grid>, hasTried: boolean }} form
 */
export function showProblems({ errors, warnings = [] }, { params, grids, hasTried }) {
  // What is merely not filled in yet is no fault until the user tries to launch.
  const hasNoRows = grids.get(setup.input)?.rows.filled().length === 0;
  const isEarly = (/** @type {Problem} */ { rule, row }) => !hasTried && ((rule === "min_samples" && hasNoRows) || (rule === "required" && !row));
  const faults = errors.filter((problem) => !isEarly(problem));
  const problems = [...faults.map((problem) => ({ ...problem, tone: "bad" })), ...warnings.map((problem) => ({ ...problem, tone: "warn" }))];
  const gridOf = (/** @type {Problem} */ { param = "", rule }) => grids.get(rule.endsWith("_samples") ? setup.input : param);
  for (const grid of grids.values()) grid.mark(problems.filter((problem) => gridOf(problem) === grid));
  params.mark(problems.filter((problem) => !gridOf(problem)));
  // A grid has rows, whichever lines it is sent as.
  const inWords = (/** @type {Problem} */ problem) => {
    const words = describe(gridOf(problem) ? { ...problem, line: undefined } : problem) + (problem.allowable ? ` (\`${problem.rule}\`)` : "");
    return problem.param && problem.param !== setup.input && problem.row ? placed(problem.param, words) : words;
  };
  const items = problems.map((problem) => {
    const reveal = () => {
      params.reveal(problem);
      gridOf(problem)?.reveal(problem);
    };
    return make("li", {}, make("button", { type: "button", className: problem.tone, onclick: reveal }, ...said(inWords(problem))));
  });
  one("#problems", HTMLElement).replaceChildren(...items);
  allowed.offer(problems);
  const total = faults.reduce((sum, { omitted }) => sum + (omitted ?? 1), 0);
  showVerdict(total, errors.filter(isEarly).map(({ param }) => param ?? t("samples").toLowerCase()));
}

export function focusVerdict() {
  verdict.focus();
}
