// The launch form: its parts, its draft and its one button.

import { newKey } from "../../common/api.js";
import { debounced, leave, onClick, onFiles, one, whileBusy } from "../../common/dom.js";
import { browse } from "../../common/files.js";
import { t } from "../../common/words.js";
import { allowed } from "./allowed.js";
import { Choices } from "./choices.js";
import { showCommand } from "./command.js";
import { carriedSelection, controlValues, dropDraft, finishDraft, keepDraft, loadControls, openDraft, tell } from "./draft.js";
import { check, launchContent, pageAfter, resumeFrom } from "./modes.js";
import { exportParams, readParams } from "./params-file.js";
import { Params } from "./params.js";
import { Presets } from "./presets.js";
import { Samplesheet } from "./samplesheet.js";
import { form, setup, textOf } from "./setup.js";
import { OtherSheets } from "./sheets.js";
import { focusVerdict, showFigures, showProblems } from "./summary.js";
import { prepareTrigger } from "./trigger.js";

/** @typedef {import("./draft.js").Draft} Draft */

const project = one("#project", HTMLSelectElement);
const submit = one("#submit", HTMLButtonElement);
const settleSoon = debounced(settle);
const params = new Params(changed);
const sheets = new OtherSheets(changed);
const choices = document.querySelector("#picker") ? new Choices(setup.sheet?.columns ?? [], { filtered, chosen: fillAgain }) : null;
const samplesheet = choices && setup.sheet && setup.mode === "launch" ? new Samplesheet(setup.sheet.columns, choices, changed) : null;
const presets = new Presets({
  shown: (preset) => {
    params.showPreset(preset.params ?? {});
    choices?.showPreset(preset);
  },
  chosen: fillAgain,
  content: () => ({ params: params.values(), ...choices?.filling(), sheets: Object.keys(sheets.files()) }),
});
const parts = { params, sheets, choices, samplesheet };

const kept = openDraft();
/** What this form has no place for stays in the draft, for the way back to one that has. */
const opened = kept ?? setup.start;
let key = opened.key ?? newKey();
/** A check counts only if nothing has changed since it was sent. */
let changes = 0;
let hasTried = false;
let isUnsaved = false;

function save() {
  if (!isUnsaved) return;
  isUnsaved = false;
  keepDraft({
    ...opened,
    project: textOf("project"),
    preset: textOf("preset"),
    params: params.values(),
    controls: { ...opened.controls, ...controlValues() },
    ...(choices && { choices: choices.saved() }),
    ...samplesheet?.saved(),
    ...sheets.saved(),
    key,
  });
}

function changed() {
  isUnsaved = true;
  changes++;
  settleSoon();
}

function filtered() {
  samplesheet?.picker.listSoon();
  changed();
}

function fillAgain() {
  if (samplesheet?.grid.rows.isFromProject()) void samplesheet.fillAgain();
  changed();
}

/** @param {import("./summary.js").Verdict} verdict */
function show(verdict) {
  const grids = sheets.grids();
  if (samplesheet) grids.set(setup.input, samplesheet.grid);
  showProblems(verdict, { params, grids, hasTried });
}

/** Keeps the draft, and checks it. Null if the user has changed something meanwhile. */
async function settle() {
  save();
  if (!setup.canLaunch) return null;
  const changesBefore = changes;
  const checked = await check(parts);
  if (changes !== changesBefore) return null;
  show(checked);
  showFigures(checked);
  return checked;
}

async function carryOut() {
  hasTried = true;
  // What has just changed under her rows, she sees before it is launched.
  if (await samplesheet?.refresh()) return one("#notes", HTMLElement).scrollIntoView({ block: "center" });
  // The key must be in the draft before it is sent.
  isUnsaved = true;
  const checked = await settle();
  if (!checked) return;
  if (checked.errors.length > 0 || !checked.send) return focusVerdict();
  if (!checked.ask?.()) return;
  const { ok, body, errors } = await checked.send(key);
  changes++;
  if (ok) {
    isUnsaved = false;
    await finishDraft();
    await leave(pageAfter(checked, body));
  }
  // She has now been told that an earlier try did launch, so the next one is meant as a second run.
  if (errors[0]?.rule === "idempotency") key = newKey();
  show({ errors, warnings: body.warnings });
  focusVerdict();
}

function openProject() {
  return Promise.all([presets.open(project.value), choices?.open(project.value), samplesheet?.picker.open(project.value)]);
}

/** @param {Draft} draft */
function load(draft) {
  project.value = [...project.options].some(({ value }) => value === draft.project) ? (draft.project ?? "") : "";
  presets.choose(draft.preset ?? "");
  loadControls(draft.controls ?? {});
  params.load(draft.params ?? {});
  sheets.load(draft);
  choices?.load(draft.choices ?? {});
  samplesheet?.load(project.value, draft);
  if (choices && !samplesheet && (draft.sheet?.rows?.some(({ origin }) => origin) || draft.picked?.search)) tell(t("only-conditions"));
  const unsent = sheets.unsent();
  if (unsent.length > 0) tell(t("sheets-unsent", { names: unsent.join(", ") }));
}

/** @param {import("../../samples/project/selection.js").Carried} selection */
async function takeSelection({ samples, search, conditions }) {
  const isFiltered = samples.length === 0;
  choices?.load({ conditions: isFiltered || !samplesheet ? conditions : [] });
  samplesheet?.picker.load(isFiltered ? { search } : {});
  if (!samplesheet && (samples.length > 0 || search)) tell(t("only-conditions"));
  changed();
  await (isFiltered ? samplesheet?.picker.addAll() : samplesheet?.add(samples));
}

function listen() {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void whileBusy(submit, carryOut);
  });
  // Enter in a field must not start something that costs money.
  form.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target instanceof HTMLInputElement && event.target.type !== "file") event.preventDefault();
  });
  form.addEventListener("input", ({ target }) => target instanceof HTMLElement && "keep" in target.dataset && changed());
  one("#allow", HTMLElement).addEventListener("input", changed);
  project.addEventListener("change", () => {
    samplesheet?.changeProject(project.value);
    changed();
    void openProject().then(() => samplesheet?.refresh());
  });
  onClick("[data-browse]", async ({ dataset }) => {
    const input = one(`[id="${dataset.browse}"]`, HTMLInputElement);
    const path = input.disabled ? "" : await browse({ near: input.value, takesFolders: "folders" in dataset });
    if (!path) return;
    input.value = path;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  });
  onClick("#export", () => exportParams(params.values()));
  onClick("#copy", () => showCommand(launchContent(parts), samplesheet?.grid.rows.table() ?? []));
  onClick("#start-over", startOver);
  onFiles(one("#import", HTMLElement), async (file) => {
    params.load(await readParams(file));
    sheets.yieldToPaths();
    changed();
  });
  addEventListener("pagehide", save);
}

async function startOver() {
  if (!confirm(t("start-over-question"))) return;
  isUnsaved = false;
  await dropDraft();
  const address = new URL(location.href);
  for (const name of ["from", "selection"]) address.searchParams.delete(name);
  history.replaceState(null, "", address);
  location.reload();
}

async function start() {
  if (setup.mode === "resume") {
    params.load(setup.start.given ?? {});
    resumeFrom(params.values());
    params.clear();
  }
  load(opened);
  // A draft keeps no ticks: each is given for the problems in view. An automation has its own already.
  allowed.load(setup.start.allow ?? []);
  if (!kept) await samplesheet?.adoptRows();
  if (setup.mode === "automation") prepareTrigger();
  listen();
  form.classList.remove("loading");
  // Content that came with the address must go along to another version's form too.
  isUnsaved = setup.isFresh;
  const selection = kept ? null : carriedSelection();
  await Promise.all([selection && takeSelection(selection), openProject(), settle()]);
  if (kept) await samplesheet?.refresh();
}

void start();
