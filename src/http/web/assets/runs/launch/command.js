// The launch as a command for a terminal.

import { call, describe } from "../../common/api.js";
import { copy, make, notice, showDialog } from "../../common/dom.js";
import { t } from "../../common/words.js";
import { asCsv } from "./clipboard.js";

/**
 * @param {{ json: Record<string, any>, files: Record<string, File> }} launch
 * @param {string[][]} table
 */
export async function showCommand({ json, files }, table) {
  const sheets = table.length > 1 ? { ...files, input: new File([asCsv(table)], "samplesheet.csv") } : files;
  const address = `/forms/command?${new URLSearchParams({ server: location.origin })}`;
  const { ok, body, errors } = await call("POST", address, { json: { ...json, rows: undefined }, files: sheets });
  if (!ok) return void showDialog(t("as-command"), notice("bad", errors.map(describe)));
  const outcome = make("p", { className: "muted", role: "status" });
  showDialog(t("as-command"), make("pre", { tabIndex: 0 }, body.command), outcome);
  outcome.textContent = await copy(body.command);
}
