// Imports into a project, which first show what they would do.

import { AllowTicks } from "../../common/allow.js";
import { call, describe } from "../../common/api.js";
import { button, make, notice, showDialog, whileBusy } from "../../common/dom.js";
import { t } from "../../common/words.js";
import { drawReport, patternToRetry, settingToRetry, withRest } from "../report.js";

/** @typedef {{ path?: string, pattern?: string, name_column?: string, date_order?: string, rename?: boolean, allow?: string[] }} Request */

const RENAMES_NAMED = 10;
const METADATA = /^metadata\.(csv|tsv|xlsx)$/i;

/**
 * What is to be uploaded of a dropped folder, and its sheets of metadata, which are offered after that.
 * @param {import("../drop.js").Dropped[]} dropped
 */
export function setMetadataApart(dropped) {
  const metadata = dropped.map(({ file }) => file).filter(({ name }) => METADATA.test(name));
  const remarks = metadata.map(({ name }) => t("offered-next", { name }));
  return { data: dropped.filter(({ file }) => !metadata.includes(file)), metadata, remarks };
}

/**
 * @param {string | undefined} chosen
 * @param {(order: string) => unknown} choose
 */
function dateOrders(chosen, choose) {
  const orders = [["dmy", t("day-first")], ["mdy", t("month-first")], ["text", t("no-dates")]].map(([value = "", label = ""]) => {
    const radio = make("input", { type: "radio", name: "date-order", value, checked: value === chosen, onchange: () => choose(value) });
    return make("label", { className: "check" }, radio, label);
  });
  return make("fieldset", {}, make("legend", {}, t("date-order")), ...orders);
}

/**
 * @param {{ from: string, to: string }[]} renames
 * @param {boolean} checked
 * @param {(isWanted: boolean) => unknown} choose
 */
function renameOffer(renames, checked, choose) {
  const names = withRest(renames.slice(0, RENAMES_NAMED).map(({ from, to }) => `${from} → ${to}`), renames.length).join(", ");
  return make("label", { className: "check" }, make("input", { type: "checkbox", checked, onchange: () => choose(!checked) }), make("span", {}, t("rename-offer", { names })));
}

/**
 * Resolves when its dialog has closed, to the report of the import if there has been one.
 * @param {string} link The project's.
 * @param {File | string} source A sheet, or a path on the server.
 * @returns {Promise<import("../report.js").Report | undefined>}
 */
export function previewImport(link, source) {
  /** @type {Record<string, File>} */
  const files = source instanceof File ? { input: source } : {};
  const body = make("div", { className: "stack" }, make("p", { className: "muted" }, t("reading")));
  const dialog = showDialog(t("import-of", { name: source instanceof File ? source.name : source }), body);

  const tickHost = make("div", { className: "stack tight" });
  const allowed = new AllowTicks(tickHost);

    /** @type {import("../report.js").Report | undefined} */
  let imported;

  /**
   * @param {Request} json
   * @param {string} expect The digest of the preview that she has agreed to.
   */
  const carryOut = async (json, expect) => {
    const answer = await call("POST", `${link}/import`, { json: { ...json, expect }, files });
    if (answer.errors[0]?.rule === "changed-meanwhile") await preview(json);
    if (!answer.ok) return body.prepend(notice("bad", answer.errors.map(describe)));
    imported = answer.body;
    dialog.close();
  };

  const preview = async (/** @type {Request} */ settings) => {
    const json = { ...settings, allow: allowed.ticked() };
    const answer = await call("POST", `${link}/import`, { json: { ...json, dry_run: true }, files });
    body.replaceChildren(...(answer.ok ? drawReport(answer.body) : [notice("bad", answer.errors.map(describe))]));
    allowed.offer(answer.ok ? [] : answer.errors);
    tickHost.onchange = () => preview(settings);
    body.append(tickHost);
    if (settings.date_order || (!answer.ok && answer.errors.some(({ rule }) => rule === "date-order"))) {
      body.append(dateOrders(settings.date_order, (order) => preview({ ...settings, date_order: order })));
    }
    if (settings.rename || answer.body.renames) {
      body.append(renameOffer(answer.body.renames ?? [], Boolean(settings.rename), (rename) => preview({ ...settings, rename })));
    }
    if (source instanceof File) {
      body.append(settingToRetry(t("name-column"), "sample", (name) => preview({ ...settings, name_column: name || undefined })));
    } else {
      body.append(patternToRetry((pattern) => preview({ path: source, pattern: pattern || undefined })));
    }
    if (!answer.ok || answer.body.added.length + answer.body.changed.length === 0) return;
    const confirmation = button(t("import"), () => whileBusy(confirmation, () => carryOut(json, answer.body.digest)), { className: "primary" });
    body.append(make("div", { className: "actions" }, confirmation));
    confirmation.focus();
  };

  void preview(source instanceof File ? {} : { path: source });
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(imported)));
}
