// The launch form. Every verdict comes from the server's one check; nothing is judged here.

import { API, call, describe, newKey, pageOf } from "./api.js";
import { count, debounced, download, make, one, said, showLines } from "./dom.js";
import { Grid } from "./grid.js";
import { Params } from "./params.js";
import { Picker } from "./picker.js";

/** @typedef {import("./api.js").Problem} Problem */

/**
 * @typedef {object} Earlier What to start from: a project, or an earlier run.
 * @property {string | null} project
 * @property {string} [name]
 * @property {boolean} [updateSamples]
 * @property {Record<string, unknown>} [params]
 * @property {string[][] | null} [table]
 * @property {Record<string, { name: string, content: string }>} [sheets]
 */

/**
 * @typedef {object} Setup
 * @property {string} pipeline
 * @property {string} version
 * @property {string} input
 * @property {boolean} canLaunch
 * @property {{ required: boolean, columns: import("./grid.js").Column[] } | null} sheet
 * @property {Earlier} earlier
 */

/** Problems of a file or a selection, which its rows in the grid no longer show. */
const ABOUT_THE_SOURCE = ["extra-cells", "encoding", "worksheet", "ambiguous-number", "line-break", "comment", "lanes", "reads", "unknown-field", "unknown-sample"];

const form = one("#launch", HTMLFormElement);
/** @type {Setup} */
const setup = JSON.parse(form.dataset.setup ?? "");
const project = one("#project", HTMLSelectElement);
const submit = one("#submit", HTMLButtonElement);
const verdict = one("#verdict", HTMLElement);
const target = { pipeline: setup.pipeline, version: setup.version };
const checkSoon = debounced(check);
const params = new Params(checkSoon);
const grid = setup.sheet && new Grid(one("#grid", HTMLElement), setup.sheet.columns, { changed: checkSoon, pastedSheet });
const picker = setup.sheet && new Picker(setup.sheet.columns);
/** The other sheets of an earlier run, until the user names new ones. @type {Record<string, File>} */
const earlierSheets = {};
let key = newKey();
let checks = 0;
let hasTriedToLaunch = false;
let sheetIsFromProject = false;

/** @param {string} selector */
function textOf(selector) {
  const input = document.querySelector(selector);
  return (input instanceof HTMLInputElement && input.value.trim()) || undefined;
}

function launchContent() {
  const [header = [], ...table] = grid?.table() ?? [];
  const rows = table.map((row) => Object.fromEntries(header.map((name, column) => [name, row[column]])));
  const [email, sampleCount, values] = [textOf("#email"), textOf("#sample-count"), params.values()];
  const json = {
    ...target,
    name: textOf("#name"),
    params: values,
    // With no rows at all, a project would stand for every one of its samples.
    rows: grid && (rows.length > 0 || setup.sheet?.required || project.value) ? rows : undefined,
    project: project.value || undefined,
    columns: sheetIsFromProject ? (picker?.columns() ?? {}) : {},
    update_samples: Boolean(project.value && picker && one("#update-samples", HTMLInputElement).checked),
    sample_count: sampleCount && Number(sampleCount),
    notify: { emails: email ? [email] : [] },
  };
  const kept = Object.entries(earlierSheets).filter(([param]) => !(param in values));
  return { json, files: { ...Object.fromEntries(kept), ...params.files() } };
}

/** @param {number | null | undefined} seconds */
function spellSeconds(seconds) {
  if (typeof seconds !== "number") return "–";
  const parts = { d: Math.floor(seconds / 86400), h: Math.floor(seconds / 3600) % 24, min: Math.floor(seconds / 60) % 60, s: seconds % 60 };
  return Object.entries(parts).filter(([, amount]) => amount > 0).slice(0, 2).map(([unit, amount]) => `${amount} ${unit}`).join(" ") || "0 s";
}

/**
 * @param {Problem[]} errors
 * @param {Problem[]} warnings
 */
function showProblems(errors, warnings) {
  // What is merely not filled in yet is no fault until the user tries to launch.
  const isEmpty = grid?.table().length === 1;
  const isEarly = (/** @type {Problem} */ { rule, row }) => !hasTriedToLaunch && ((rule === "min_samples" && isEmpty) || (rule === "required" && !row));
  const faults = errors.filter((problem) => !isEarly(problem));
  const problems = [...faults.map((problem) => ({ ...problem, tone: "bad" })), ...warnings.map((problem) => ({ ...problem, tone: "warn" }))];
  const inSheet = (/** @type {Problem} */ { param, rule }) => Boolean(grid) && (param === setup.input || rule.endsWith("_samples"));
  grid?.mark(problems.filter(inSheet));
  params.mark(problems.filter((problem) => !inSheet(problem)));
  const items = problems.map((problem) => {
    const button = make("button", { type: "button", className: problem.tone }, ...said(describe(problem)));
    button.addEventListener("click", () => (inSheet(problem) ? grid?.reveal(problem) : params.reveal(problem)));
    return make("li", {}, button);
  });
  one("#problems", HTMLElement).replaceChildren(...items);
  const total = faults.reduce((sum, { omitted }) => sum + (omitted ?? 1), 0);
  const lacking = errors.filter(isEarly).map(({ param }) => param ?? "samples");
  verdict.className = total > 0 ? "bad" : lacking.length > 0 ? "" : "good";
  verdict.textContent = total > 0 ? `${count(total, "problem")} to fix` : lacking.length > 0 ? `Still needed: ${lacking.join(", ")}` : "Ready to launch";
}

async function check() {
  if (!setup.canLaunch) return;
  const turn = ++checks;
  const { ok, body, errors } = await call("POST", `${API}/runs/validate`, launchContent());
  if (turn !== checks) return;
  showProblems(ok ? body.errors : errors, body.warnings ?? []);
  const estimate = (body.sample_count > 0 || !grid || body.valid ? body.estimate : null) ?? {};
  one("#count", HTMLElement).textContent = body.sample_count?.toLocaleString("en") ?? "–";
  one("#cost", HTMLElement).textContent = estimate.cost ? `$${estimate.cost}` : "–";
  one("#limit", HTMLElement).textContent = spellSeconds(estimate.max_runtime);
  one("#least", HTMLElement).textContent = spellSeconds(estimate.min_runtime);
}

/**
 * Has the server read a file or a selection of samples into the grid. If it cannot, the grid stays.
 * @param {object} request
 * @param {Record<string, File>} files
 */
async function loadSheet(request, files) {
  const { body, errors } = await call("POST", `${API}/runs/validate?include=table`, { json: { ...target, ...request }, files });
  /** @type {Problem[]} */
  const problems = errors.length > 0 ? errors : [...body.errors, ...body.warnings];
  const aboutSheet = problems.filter(({ param, rule }) => (body.table ? ABOUT_THE_SOURCE.includes(rule) : !param || param === setup.input));
  showLines(one("#notes", HTMLElement), aboutSheet.map(describe));
  if (!body.table) return;
  sheetIsFromProject = "project" in request;
  grid?.load(body.table);
  await check();
}

/** @param {string} text */
function pastedSheet(text) {
  void loadSheet({}, { input: new File([text], "pasted.txt") });
}

function fillFromProject() {
  const selection = picker?.selection();
  if (typeof selection === "string") return showLines(one("#notes", HTMLElement), [selection]);
  void loadSheet({ ...selection, project: project.value, columns: picker?.columns(), reads: picker?.reads() }, {});
}

/** @param {File} file */
async function importParams(file) {
  const { body, errors } = await call("POST", `${API}/runs/validate?include=table`, { json: { ...target, file_checks: false }, files: { params: file } });
  /** @type {Problem[]} */
  const problems = errors.length > 0 ? errors : body.errors;
  /** @type {string[]} */
  const taken = (body.given ?? []).filter((/** @type {string} */ name) => !(grid && name === setup.input));
  const leftOut = problems.filter(({ param = "", line }) => errors.length > 0 || (line && !taken.includes(param.split(".")[0] ?? "")) || (!param && taken.length === 0));
  leftOut.push(...(body.warnings ?? []).filter((/** @type {Problem} */ { rule }) => rule === "left-out"));
  const sheetNote = grid && body.given?.includes(setup.input) ? [`${setup.input}: the samples come from the sheet above`] : [];
  showLines(one("#import-notes", HTMLElement), [...leftOut.filter(({ rule }) => rule !== "min_samples").map(describe), ...sheetNote].map((line) => `Not imported: ${line}`));
  params.load(Object.fromEntries(taken.map((name) => [name, body.params[name]])));
  await check();
}

/** Typed and nested as the server reads them, so that the file suits Nextflow too. */
async function exportParams() {
  const values = params.values();
  const { body } = await call("POST", `${API}/runs/validate?include=table`, { json: { ...target, params: values, file_checks: false } });
  const typed = body.given && Object.fromEntries(body.given.map((/** @type {string} */ name) => [name, body.params[name]]));
  download("params.json", `${JSON.stringify(typed ?? values, null, 2)}\n`);
}

/** @param {string} word */
function shellWord(word) {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

async function copyCommand() {
  const { json, files } = launchContent();
  const table = grid?.table() ?? [];
  const flags = [
    ["--server", location.origin],
    ["--project", json.project && project.selectedOptions[0]?.text],
    ["--name", json.name],
    ["--samples", json.sample_count?.toString()],
    ["--email", json.notify.emails[0]],
    ...Object.entries(json.columns).map(([column, field]) => ["--column", `${column}=${field}`]),
    ...Object.entries(files).map(([param, file]) => ["--param", `${param}=${file.name}`]),
    ...Object.entries(json.params).map(([name, value]) => ["--param", `${name}=${typeof value === "string" ? value : JSON.stringify(value)}`]),
  ];
  const words = [`pipeyard launch ${shellWord(`${setup.pipeline}@${setup.version}`)}`, ...flags.flatMap(([flag, value]) => (value ? [`${flag} ${shellWord(value)}`] : []))];
  if (json.update_samples) words.push("--update-samples");
  // Every cell is quoted, so no line of the sheet can pass for its end.
  const lines = table.slice(table[0]?.join("") === "" ? 1 : 0).map((row) => row.map((cell) => `"${cell.replaceAll('"', '""').replaceAll("\n", " ")}"`).join(","));
  if (table.length > 1) words.push(`--input - <<'SHEET'\n${lines.join("\n")}\nSHEET`);
  const command = words.join(" \\\n  ");
  const dialog = one("#command", HTMLDialogElement);
  one("pre", HTMLElement, dialog).textContent = command;
  dialog.showModal();
  const copied = await navigator.clipboard?.writeText(command).then(() => true, () => false);
  one("p", HTMLElement, dialog).textContent = copied ? "Copied to the clipboard." : "Select the text above to copy it.";
}

async function launch() {
  if (submit.ariaBusy === "true") return;
  submit.ariaBusy = "true";
  hasTriedToLaunch = true;
  const { ok, body, errors } = await call("POST", `${API}/runs`, { ...launchContent(), key });
  if (ok) return location.assign(pageOf(body));
  checks++;
  submit.ariaBusy = "false";
  showProblems(errors, body.warnings ?? []);
  verdict.focus();
}

/**
 * @param {string} selector
 * @param {(file: File) => unknown} read
 */
function onFile(selector, read) {
  const input = document.querySelector(selector);
  input?.addEventListener("change", async () => {
    if (!(input instanceof HTMLInputElement) || !input.files?.[0]) return;
    await read(input.files[0]);
    // Lets the same file be chosen again after it has been corrected.
    input.value = "";
  });
}

async function start() {
  const { earlier } = setup;
  project.value = [...project.options].find(({ value, text }) => value && [value, text].includes(earlier.project ?? ""))?.value ?? "";
  one("#name", HTMLInputElement).value = earlier.name ?? "";
  if (picker) one("#update-samples", HTMLInputElement).checked = earlier.updateSamples ?? true;
  for (const [param, { name, content }] of Object.entries(earlier.sheets ?? {})) earlierSheets[param] = new File([content], name);
  showLines(one("#import-notes", HTMLElement), Object.keys(earlierSheets).map((param) => `${param}: the earlier run's sheet is used unless you give another`));
  params.load(earlier.params ?? {});
  if (earlier.table) grid?.load(earlier.table);
  await Promise.all([picker?.open(project.value), check()]);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  void launch();
});
// Enter in a field must not start something that costs money.
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target instanceof HTMLInputElement && event.target.type !== "file") event.preventDefault();
});
project.addEventListener("change", async () => {
  sheetIsFromProject = false;
  await picker?.open(project.value);
  checkSoon();
});
for (const id of ["#name", "#email", "#sample-count", "#update-samples"]) document.querySelector(id)?.addEventListener("input", checkSoon);
document.querySelector("#fill")?.addEventListener("click", fillFromProject);
document.querySelector("#field-pickers")?.addEventListener("change", () => sheetIsFromProject && fillFromProject());
document.querySelector("#clear")?.addEventListener("click", () => {
  if (grid?.table().length !== 1 && !confirm("Clear every row of the sheet?")) return;
  grid?.load([[]]);
  showLines(one("#notes", HTMLElement), []);
  checkSoon();
});
one("#export", HTMLElement).addEventListener("click", exportParams);
one("#copy", HTMLElement).addEventListener("click", copyCommand);
onFile("#upload", (file) => loadSheet({}, { input: file }));
onFile("#import", importParams);
addEventListener("pageshow", ({ persisted }) => persisted && (key = newKey()));
void start();
