// The parameters as a file. The server reads and types them, so that the file suits Nextflow too.

import { API, call, describe } from "../../common/api.js";
import { download, one, showLines } from "../../common/dom.js";
import { placed, t } from "../../common/words.js";
import { setup, version } from "./setup.js";

/** @typedef {import("../../common/api.js").Problem} Problem */

const VALIDATE = `${API}/runs/validate?include=table`;

/**
 * Gives the file's values, and says what it has that the form cannot take.
 * @param {File} file
 */
export async function readParams(file) {
  const { ok, body, errors } = await call("POST", VALIDATE, { json: { ...version, file_checks: false }, files: { params: file } });
  /** @type {string[]} */
  const given = body.given ?? [];
  const taken = given.filter((name) => !(setup.sheet && name === setup.input));
  const isLeftOut = (/** @type {Problem} */ { param = "", line, rule }) => {
    if (rule === "min_samples") return false;
    return param ? Boolean(line) && !taken.includes(param.split(".")[0] ?? "") : Boolean(line) || taken.length === 0;
  };
  const leftOut = ok ? [...body.errors.filter(isLeftOut), ...body.warnings.filter((/** @type {Problem} */ { rule }) => rule === "left-out")] : errors;
  const lines = leftOut.map(describe);
  if (taken.length < given.length) lines.push(placed(setup.input, t("samples-from-sheet")));
  showLines(one("#import-notes", HTMLElement), lines.map((what) => t("not-imported", { what })));
  return Object.fromEntries(taken.map((name) => [name, body.params[name]]));
}

/** @param {Record<string, unknown>} values */
export async function exportParams(values) {
  const { body } = await call("POST", VALIDATE, { json: { ...version, params: values, file_checks: false } });
  const typed = body.given && Object.fromEntries(body.given.map((/** @type {string} */ name) => [name, body.params[name]]));
  download("params.json", `${JSON.stringify(typed ?? values, null, 2)}\n`);
}
