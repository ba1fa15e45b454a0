// Moving, sharing, merging, swapping and withdrawing the chosen samples.

import { contentOf } from "../../common/actions.js";
import { all, make, notice, one } from "../../common/dom.js";
import { withPreview } from "../../common/preview.js";
import { placed, t } from "../../common/words.js";

/** @typedef {{ field: string, values: Record<string, unknown> }} Conflict */
/** @typedef {{ dry_run: boolean, count: number, samples: string[], notes: string[], conflicts?: Conflict[], remains?: string[] }} Outcome */

/**
 * @param {Conflict} conflict
 * @param {Record<string, string>} keep
 */
function question({ field, values }, keep) {
  const choices = Object.entries(values).map(([sample, value]) => {
    const radio = make("input", { type: "radio", name: `keep ${field}`, onchange: () => (keep[field] = sample) });
    return make("label", { className: "check" }, radio, placed(sample, String(value)));
  });
  return make("fieldset", {}, make("legend", {}, t("which-wins", { field })), ...choices);
}

/**
 * @param {Outcome} outcome
 * @param {Record<string, unknown>} json
 */
function draw({ dry_run: isDryRun, count, samples, notes, conflicts = [], remains = [] }, json) {
  /** @type {Record<string, string>} */
  const keep = {};
  if (conflicts.length > 0) json.keep = keep;
  const summary = isDryRun ? t("would-concern", { count }) : t("has-concerned", { count });
  const parts = [notice("", [summary, samples.join(", "), ...notes].filter(Boolean)), ...conflicts.map((conflict) => question(conflict, keep))];
  return { parts: remains.length > 0 ? [...parts, notice("warn", [t("beyond-reach"), ...remains])] : parts, isOpen: count > 0 };
}

/**
 * @param {string} link The project's.
 * @param {import("./selection.js").Selection} selection
 */
export function prepareCustody(link, selection) {
  const form = one("#custody form", HTMLFormElement);
  const action = one("#custody-action", HTMLSelectElement);
  const showControls = () => {
    for (const label of all("[data-for]", HTMLElement, form)) {
      label.hidden = label.dataset.for !== action.value;
      for (const control of label.querySelectorAll("[name]")) control.toggleAttribute("disabled", label.hidden);
    }
  };
  const request = () => {
    const json = contentOf(form);
    const named = /** @type {string[]} */ (json.samples);
    const samples = named.length > 0 ? named : selection.ids();
    const query = new URLSearchParams(location.search);
    if (samples.length === 0 && ["q", "name", "sample"].some((part) => query.get(part))) return t("search-chooses-none");
    const where = samples.length > 0 ? [] : JSON.parse(document.getElementById("conditions")?.dataset.conditions ?? "[]");
    return { path: `${link}/${action.value}`, json: { ...json, samples, where } };
  };
  action.addEventListener("change", showControls);
  showControls();
  withPreview(form, { request, draw, done: () => selection.clear() });
}
