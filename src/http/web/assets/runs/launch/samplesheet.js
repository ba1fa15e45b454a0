// The sheet of the samples, and the ways to fill it: a file, a project, or reads that are dropped on the page.

import { AllowTicks } from "../../common/allow.js";
import { API, call, describe } from "../../common/api.js";
import { make, onFiles, one, showLines, whileBusy } from "../../common/dom.js";
import { browse } from "../../common/files.js";
import { t } from "../../common/words.js";
import { acceptFiles } from "../../samples/drop.js";
import { fileName, withRest } from "../../samples/report.js";
import { upload } from "../../samples/upload.js";
import { allowed } from "./allowed.js";
import { Grid } from "./grid.js";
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
  #readings = 0;
  /** What has been unticked since the last fill was asked for. @type {((id: string) => boolean)[]} */
  #unticked = [];
  #choices;

  /**
   * @param {import("./setup.js").Column[]} columns
   * @param {import("./choices.js").Choices} choices
   * @param {() => void} changed
   */
  constructor(columns, choices, changed) {
    this.#choices = choices;
    const pastedSheet = (/** @type {string} */ text) => this.#read(new File([text], "pasted.txt"));
    this.grid = new Grid(one("#grid", HTMLElement), columns, { changed, pastedSheet, chooseFile });
    const unticked = (/** @type {(id: string) => boolean} */ isAffected) => {
      this.#unticked.push(isAffected);
      this.#drop(isAffected);
    };
    this.picker = new Picker(() => choices.saved().conditions, { changed, unticked });
    const fill = one("#fill", HTMLElement);
    fill.addEventListener("click", () => whileBusy(fill, () => this.fill()));
    onFiles(one("#upload", HTMLElement), (file) => this.#read(file));
    acceptFiles((data, sheets) => this.#takeDropped(data, sheets));
  }

  /**
   * The server's answer, if it is still the latest.
   * @param {object} request
   * @param {Record<string, File>} [files]
   */
  async #askForTable(request, files) {
    const turn = ++this.#readings;
    const json = { ...version, project: textOf("project"), preset: textOf("preset"), allow: allowed.ticked(), ...request };
    const answer = await call("POST", `${API}/runs/validate?include=table`, { json, files });
    return turn === this.#readings ? answer : null;
  }

  /** @param {File} file */
  async #read(file) {
    const answer = await this.#askForTable({}, { input: file });
    if (!answer) return;
    showLines(this.#notes, notesOnReading(answer, setup.input));
    if (isHeldBack(answer, setup.input, this.#notes, () => this.#read(file))) return;
    const { table, samples } = answer.body;
    if (table) this.grid.change((rows) => rows.load({ table, samples }));
  }

  /** Ticks the samples of an earlier run's rows, which then follow the project as those of a fill do. */
  async adoptRows() {
    const sheet = this.grid.rows.saved();
    const samples = sheet.samples?.map(({ id }) => id) ?? [];
    if (samples.length === 0 || !textOf("project")) return;
    const answer = await this.#askForTable({ samples, ...this.#choices.filling() });
    if (!answer?.body.table) return;
    this.grid.restore(adopt(sheet, answer.body));
    this.picker.load({ samples: [...this.grid.rows.filledSamples()] });
  }

  async fill() {
    const selection = this.picker.selection();
    if (!selection) return showLines(this.#notes, [t("choose-samples-first")]);
    await this.#fillWith(selection, true);
  }

  /**
   * With the samples that the sheet has, whichever are ticked.
   * @param {string[]} [more]
   */
  async fillAgain(more = []) {
    const { rows } = this.grid;
    const samples = [...new Set([...rows.filled().flatMap((row) => rows.sampleOf(row)?.id ?? []), ...more])];
    if (samples.length > 0) await this.#fillWith({ samples }, false);
    return samples;
  }

  /**
   * @param {object} selection
   * @param {boolean} restoresRemoved
   */
  async #fillWith(selection, restoresRemoved) {
    this.#unticked = [];
    const answer = await this.#askForTable({ ...selection, ...this.#choices.filling() });
    if (!answer) return;
    const notes = notesOnReading(answer, setup.input);
    showLines(this.#notes, notes);
    if (isHeldBack(answer, setup.input, this.#notes, () => this.#fillWith(selection, restoresRemoved)) || !answer.body.table) return;
    this.grid.change((rows) => rows.fill(answer.body, restoresRemoved));
    this.#drop((id) => this.#unticked.some((isAffected) => isAffected(id)));
    showLines(this.#notes, withFilesKept(notes, keepingOtherFiles(this.grid.rows.saved(), answer.body, this.grid.rows.columns)));
  }

  /**
   * A sample that is no longer ticked must not be launched.
   * @param {(id: string) => boolean} isAffected
   */
  #drop(isAffected) {
    const ids = new Set([...this.grid.rows.filledSamples()].filter(isAffected));
    if (ids.size > 0) this.grid.change((rows) => rows.dropSamples(ids));
  }

  leaveProject() {
    this.#readings++;
    showLines(this.#notes, []);
    this.picker.load({});
    this.grid.change((rows) => rows.leaveProject());
  }

  /** @param {File} sheet */
  #takeDroppedSheet(sheet) {
    const isEmpty = this.grid.rows.filled().length === 0;
    if (isEmpty || confirm(t("replace-sheet-question", { name: sheet.name }))) void this.#read(sheet);
  }

  /**
   * @param {import("../../samples/drop.js").Dropped[]} data
   * @param {File[]} sheets
   */
  async #takeDropped(data, [sheet]) {
    const project = textOf("project");
    if (data.length === 0) return sheet && this.#takeDroppedSheet(sheet);
    if (!project) {
      one("#project", HTMLElement).focus();
      return showLines(this.#notes, [t("project-first")]);
    }
    await upload(project, data, async (samples) => {
      if (project !== textOf("project") || samples.length === 0) return;
      this.picker.load({ samples: await this.fillAgain(samples) });
      await this.picker.list();
      if (sheet) showLines(this.#notes, [t("sheet-not-read", { name: sheet.name })]);
    });
  }

  /** As a launch request has them. */
  rows() {
    const [header = [], ...table] = this.grid.rows.table();
    return table.map((cells) => Object.fromEntries(header.map((name, column) => [name, cells[column]])));
  }
}
