// The launch as a command for a terminal.

import { copy, make, one, showDialog } from "../../common/dom.js";
import { t } from "../../common/words.js";
import { asCsv } from "./clipboard.js";
import { setup } from "./setup.js";

/** @param {string} word */
function shellWord(word) {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/**
 * Every cell is quoted, so no line of a sheet can pass for its end.
 * @param {string} csv
 */
function hereDocument(csv) {
  return `<<'SHEET'\n${csv}SHEET`;
}

/**
 * @param {{ json: Record<string, any>, files: Record<string, File> }} launch
 * @param {string[][]} table
 */
async function commandOf({ json, files }, table) {
  const flags = [
    ["--server", location.origin],
    ["--project", json.project && one("#project", HTMLSelectElement).selectedOptions[0]?.text],
    ["--name", json.name],
    ["--preset", json.preset],
    ["--samples", json.sample_count?.toString()],
    ...json.labels.map((/** @type {string} */ label) => ["--label", label]),
    ...json.notify.emails.map((/** @type {string} */ email) => ["--email", email]),
    ...Object.entries(json.columns).map(([column, field]) => ["--column", `${column}=${field}`]),
    ...Object.entries(files).map(([param, file]) => ["--param", `${param}=${file.name}`]),
    ...Object.entries(json.params).map(([name, value]) => ["--param", `${name}=${typeof value === "string" ? value : JSON.stringify(value)}`]),
  ];
  const words = [`pipeyard launch ${shellWord(`${setup.pipeline}@${setup.version}`)}`];
  for (const [flag, value] of flags) if (value) words.push(`${flag} ${shellWord(value)}`);
  if (json.update_samples) words.push("--update-samples");
  if (table.length > 1) words.push(`--input - ${hereDocument(asCsv(table))}`);
  const before = [];
  for (const file of Object.values(files)) before.push(`printf %s ${shellWord(await file.text())} > ${shellWord(file.name)}\n`);
  return before.join("") + words.join(" \\\n  ");
}

/**
 * @param {{ json: Record<string, any>, files: Record<string, File> }} launch
 * @param {string[][]} table
 */
export async function showCommand(launch, table) {
  const command = await commandOf(launch, table);
  const outcome = make("p", { className: "muted", role: "status" });
  showDialog(t("as-command"), make("pre", { tabIndex: 0 }, command), outcome);
  outcome.textContent = await copy(command);
}
