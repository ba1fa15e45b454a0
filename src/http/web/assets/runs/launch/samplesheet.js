// The sheet of the samples, and the ways to fill it: a file, a project, or reads that are dropped on the page.

import { AllowTicks } from "../../common/allow.js";
import { API, call, describe, presentSamples } from "../../common/api.js";
import { make, onFiles, one, showLines, whileBusy } from "../../common/dom.js";
import { browse } from "../../common/files.js";
import { placed, t } from "../../common/words.js";
import { acceptFiles } from "../../samples/drop.js";
import { previewImport, setMetadataApart } from "../../samples/project/imports.js";
import { fileName, withRest } from "../../samples/report.js";
import { upload } from "../../samples/upload.js";
import { allowed } from "./allowed.js";
import { Grid } from "./grid.js";
import { join } from "./joining.js";
import { Picker } from "./picker.js";
import { adopt, keepingOtherFiles } from "./refill.js";
import { setup, textOf, version } from "./setup.js";

/** @typedef {import("../../common/api.js").Problem} Problem */

/** Problems of a file or a selection, which its rows in the grid no longer show. */
const ABOUT_THE_SOURCE = ["header", "extra-cells", "encoding", "worksheet", "ambiguous-number", "line-break", "comment", "lanes", "reads", "unknown-field", "unknown-sample", "condition"];

const SAMPLES_NAMED = 10;

/**
 * What to say about a sheet that the server has read for the grid, or failed to.
 * @param {import("../../common/api.js").Answer} answer
 * @param {string} sheet Its parameter.
 */
export function notesOnReading({ ok, body, errors }, sheet) {
  /** @type {Problem[]} */
  const problems = ok ? [...body.errors, ...body.warnings] : errors;
  const own = problems.filter(({ param }) => !ok || !param || param === sheet);
  return own.filter(({ rule }) => !body.table || ABOUT_THE_SOURCE.includes(rule)).map(describe);
}

/**
 * Whether a risk keeps the rows out of the grid, where nothing would show it any more. The notes then get a tick for it.
 * @param {import("../../common/api.js").Answer} answer
 * @param {string} sheet Its parameter.
 * @param {HTMLElement} notes
 * @param {() => unknown} readAgain
 */
export function isHeldBack({ body }, sheet, notes, readAgain) {
  /** @type {Problem[]} */
  const errors = body.errors ?? [];
  const risks = errors.filter(({ allowable, rule, param = sheet }) => allowable && param === sheet && ABOUT_THE_SOURCE.includes(rule));
  if (risks.length === 0) return false;
  const host = make("li", { className: "stack tight" });
  const ticks = new AllowTicks(host);
  ticks.offer(risks);
  host.onchange = () => {
    allowed.load([...new Set([...allowed.ticked(), ...ticks.ticked()])]);
    readAgain();
  };
  notes.append(host);
  return true;
}

/** @type {import("./grid.js").Owner["chooseFile"]} */
export async function chooseFile(column, near, sample) {
  const wanted = { near, takesFolders: column.format !== "file-path" };
  if (!sample) return browse(wanted);
  const { body } = await call("GET", `${API}/projects/${textOf("project")}/samples/${sample.id}`);
  /** @type {{ location: string, size: number | null }[]} */
  const held = body.files ?? [];
  const files = held.map(({ location, size }) => ({ name: fileName(location), path: location, size }));
  const title = t("files-of", { name: sample.name });
  return browse({ takesFolders: wanted.takesFolders, suggested: files.length > 0 ? { title, files } : undefined });
}

/**
 * What the server says of the reads that it has chosen does not hold for the samples that keep other files.
 * @param {string[]} notes
 * @param {string[]} names Of those samples.
 */
function withFilesKept(notes, names) {
  if (names.length === 0) return notes;
  const named = withRest(names.slice(0, SAMPLES_NAMED), names.length).join(", ");
  const ofOthers = notes.filter((note) => !names.some((name) => note.startsWith(`\`${name}\``)));
  return [t("files-kept", { count: names.length, names: named }), ...ofOthers];
}

export class Samplesheet {
  #notes = one("#notes", HTMLElement);
  /** Ticked, and not yet in the sheet. @type {Set<string>} */
  #coming = new Set();
  /** Whatever asks the server for rows takes its turn here. @type {Promise<unknown>} */
  #queue = Promise.resolve();
  /** Counts the changes that make an answer under way worthless. */
  #upsets = 0;
  /** The rows of the projects that she has left, by their ids. @type {Map<string, import("./rows.js").Saved>} */
  #left = new Map();
  #project = "";
  #choices;

  /**
   * @param {import("./setup.js").Column[]} columns
   * @param {import("./choices.js").Choices} choices
   * @param {() => void} changed
   */
  constructor(columns, choices, changed) {
    this.#choices = choices;
    const pastedSheet = (/** @type {string} */ text) => this.#read(new File([text], "pasted.txt"));
    const rowsChanged = () => {
      this.picker.showTicks();
      changed();
    };
    this.grid = new Grid(one("#grid", HTMLElement), columns, { changed: rowsChanged, pastedSheet, chooseFile });
    /** @type {Picker} */
    this.picker = new Picker(() => choices.saved().conditions, {
      chosen: () => ({ ids: this.#chosen(), names: this.grid.rows.names() }),
      add: (ids) => this.add(ids),
      addMatching: (matching) => this.#addMatching(matching),
      drop: (ids, names) => this.#drop(ids, names),
    });
    const fill = one("#fill", HTMLElement);
    fill.addEventListener("click", () => whileBusy(fill, () => this.#inTurn(() => this.#fill(true))));
    onFiles(one("#upload", HTMLElement), (file) => this.#read(file));
    acceptFiles((data, sheets) => this.#takeDropped(data, sheets));
  }

  #chosen() {
    return new Set([...this.grid.rows.sampleIds(), ...this.#coming]);
  }

  /**
   * @template T
   * @param {() => Promise<T>} work
   */
  #inTurn(work) {
    const done = this.#queue.then(work);
    this.#queue = done;
    return done;
  }

  /**
   * Null if she has chosen another project meanwhile.
   * @param {object} request
   * @param {Record<string, File>} [files]
   */
  async #askForTable(request, files) {
    const upsets = this.#upsets;
    const json = { ...version, project: textOf("project"), preset: textOf("preset"), allow: allowed.ticked(), ...request };
    const answer = await call("POST", `${API}/runs/validate?include=table`, { json, files });
    return upsets === this.#upsets ? answer : null;
  }

  /** @param {File} file */
  #read(file) {
    return this.#inTurn(async () => {
      const answer = await this.#askForTable({}, { input: file });
      if (!answer) return;
      const notes = notesOnReading(answer, setup.input);
      showLines(this.#notes, notes);
      if (isHeldBack(answer, setup.input, this.#notes, () => this.#read(file))) return;
      const { table, samples } = answer.body;
      if (table) showLines(this.#notes, [...notes, ...(await join(this.grid, { table, samples }, file.name))]);
    });
  }

  /** An earlier run's rows then follow the project as those of a fill do. */
  async adoptRows() {
    const sheet = this.grid.rows.saved();
    const samples = await presentSamples(this.#project, sheet.samples?.map(({ id }) => id) ?? []);
    const answer = samples.length > 0 && this.#project ? await this.#askForTable({ samples, ...this.#choices.filling() }) : null;
    if (answer?.body.table) this.grid.restore(adopt(sheet, answer.body));
  }

  /** @param {string[]} ids */
  add(ids) {
    for (const id of ids) this.#coming.add(id);
    this.picker.showTicks();
    return this.#inTurn(async () => this.#coming.size > 0 && this.#fill(false));
  }

  /**
   * @param {import("./picker.js").Matching} matching
   * @returns {Promise<string[]>}
   */
  #addMatching(matching) {
    const upsets = this.#upsets;
    return this.#inTurn(async () => {
      const answer = upsets === this.#upsets ? await this.#askForTable({ ...matching, ...this.#choices.filling() }) : null;
      if (!answer) return [];
      showLines(this.#notes, notesOnReading(answer, setup.input));
      if (isHeldBack(answer, setup.input, this.#notes, () => this.picker.addAll()) || !answer.body.table) return [];
      /** @type {Set<string>} */
      const ids = new Set(answer.body.samples.map((/** @type {import("./rows.js").Sample} */ { id }) => id));
      for (const id of ids) this.#coming.add(id);
      if (this.#chosen().size === ids.size) this.#take(answer, ids, false);
      else await this.#fill(false);
      return [...ids];
    });
  }

  /** After she has chosen other columns or reads. */
  fillAgain() {
    return this.#inTurn(() => this.#fill(false));
  }

  /** Waits for what is under way, and brings the cells that she has not typed up to date. True if that has changed any. */
  refresh() {
    return this.#inTurn(() => this.#fill(false, true));
  }

  /**
   * @param {boolean} restoresRemoved Whether the rows that she has removed of the chosen samples come back.
   * @param {boolean} [isUnasked] Whether she has done nothing, and is told of all that changes.
   * @returns {Promise<boolean>} Whether the sheet has changed.
   */
  async #fill(restoresRemoved, isUnasked = false) {
    const [upsets, { rows }] = [this.#upsets, this.grid];
    const held = new Set([...rows.filledSamples(), ...(isUnasked ? this.#coming : this.#chosen())]);
    const samples = await presentSamples(this.#project, [...held]);
    if (upsets !== this.#upsets) return false;
    const asked = new Set(samples);
    const gone = new Set([...held].filter((id) => !asked.has(id)));
    const remarks = gone.size > 0 ? [t("samples-gone", { count: gone.size })] : [];
    if (gone.size > 0) {
      this.#drop(gone);
      showLines(this.#notes, remarks);
    }
    const answer = samples.length > 0 ? await this.#askForTable({ samples, ...this.#choices.filling() }) : null;
    if (!answer) return gone.size > 0;
    // An Undo or a paste has brought others meanwhile, which this answer would take out.
    if ([...rows.filledSamples()].some((id) => !held.has(id))) return this.#fill(restoresRemoved, isUnasked);
    const coming = [...this.#coming].filter((id) => asked.has(id));
    const notes = [...remarks, ...notesOnReading(answer, setup.input)];
    if (!isUnasked) showLines(this.#notes, notes);
    const isHeld = !isUnasked && isHeldBack(answer, setup.input, this.#notes, () => this.add(coming).then(() => this.fillAgain()));
    if (isHeld || !answer.body.table) {
      for (const id of coming) this.#coming.delete(id);
      this.picker.showTicks();
      return gone.size > 0;
    }
    return this.#take(answer, asked, restoresRemoved, { remarks, isUnasked }) || gone.size > 0;
  }

  /**
   * @param {import("../../common/api.js").Answer} answer
   * @param {Set<string>} asked
   * @param {boolean} restoresRemoved
   * @param {{ remarks?: string[], isUnasked?: boolean }} [telling]
   */
  #take(answer, asked, restoresRemoved, { remarks = [], isUnasked = false } = {}) {
    const [{ rows }, chosen] = [this.grid, this.#chosen()];
    const after = rows.refilled(answer.body, (id) => restoresRemoved || this.#coming.has(id));
    after.dropSamples(new Set([...asked].filter((id) => !chosen.has(id))));
    for (const id of asked) this.#coming.delete(id);
    const differences = rows.differences(after);
    if (isUnasked && differences.length === 0) return false;
    if (differences.length > 0 || after.filled().length !== rows.filled().length || after.sampleIds().size !== rows.sampleIds().size) {
      this.grid.change((own) => own.load(after.saved()));
    }
    this.picker.showTicks();
    const named = differences.slice(0, SAMPLES_NAMED).map(({ name, columns }) => placed(name, columns.join(", ")));
    const changes = isUnasked ? [t("changed-in-project", { changes: withRest(named, differences.length).join("; ") })] : [];
    const notes = withFilesKept(notesOnReading(answer, setup.input), keepingOtherFiles(rows.saved(), answer.body, rows.columns));
    showLines(this.#notes, [...changes, ...remarks, ...notes]);
    return true;
  }

  /**
   * @param {Set<string>} ids
   * @param {Set<string>} [names]
   */
  #drop(ids, names) {
    for (const id of ids) this.#coming.delete(id);
    this.grid.change((rows) => rows.dropSamples(ids, names));
  }

  saved() {
    return { sheet: this.grid.rows.saved(), picked: this.picker.saved(), left: Object.fromEntries(this.#left) };
  }

  /**
   * @param {string} project Its id, or empty.
   * @param {import("./draft.js").Draft} draft
   */
  load(project, { project: own, sheet = {}, picked = {}, left = {} }) {
    this.#left = new Map(Object.entries(left));
    this.#project = own ?? "";
    this.picker.load(picked);
    this.grid.restore(sheet);
    if (this.#project !== project) this.changeProject(project);
  }

  /** @param {string} project */
  changeProject(project) {
    this.#upsets++;
    this.#coming.clear();
    this.picker.load({});
    const left = this.grid.rows.leaveProject();
    this.#left.set(this.#project, left);
    this.#project = project;
    this.grid.rows.add(this.#left.get(project) ?? {});
    this.#left.delete(project);
    this.grid.restore(this.grid.rows.saved());
    showLines(this.#notes, left.rows?.length ? [t("rows-left", { count: left.rows.length })] : []);
  }

  /**
   * @param {import("../../samples/drop.js").Dropped[]} dropped
   * @param {File[]} sheets
   */
  async #takeDropped(dropped, [sheet]) {
    const project = textOf("project");
    if (dropped.length === 0) return sheet && this.#read(sheet);
    if (!project) {
      one("#project", HTMLElement).focus();
      return showLines(this.#notes, [t("project-first")]);
    }
    const { data, metadata, remarks } = setMetadataApart(dropped);
    const imported = async (/** @type {string[]} */ samples) => {
      for (const file of metadata) await previewImport(`${API}/projects/${project}`, file);
      if (project !== textOf("project") || samples.length === 0) return;
      await this.add(samples);
      await this.picker.list();
      if (sheet) showLines(this.#notes, [t("sheet-not-read", { name: sheet.name })]);
    };
    if (data.length > 0) await upload(project, data, { imported, remarks });
    else await imported([]);
  }

  /** As a launch request has them. */
  rows() {
    const [header = [], ...table] = this.grid.rows.table();
    return table.map((cells) => Object.fromEntries(header.map((name, column) => [name, cells[column]])));
  }
}
