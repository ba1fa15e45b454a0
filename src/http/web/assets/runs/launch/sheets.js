// The sheets of other parameters, such as a list of databases. Each is a path, a table in the form, or a file.

import { API, call } from "../../common/api.js";
import { all, button, make, onFiles, one, showLines } from "../../common/dom.js";
import { t } from "../../common/words.js";
import { allowed } from "./allowed.js";
import { asCsv } from "./clipboard.js";
import { Grid } from "./grid.js";
import { join } from "./joining.js";
import { chooseFile, isHeldBack, notesOnReading } from "./samplesheet.js";
import { setup, textOf, version } from "./setup.js";

/** @typedef {import("./draft.js").Draft} Draft */

class OtherSheet {
  /** A sheet that no table can hold: an earlier run's text, or a file's bytes. @type {{ name: string, content: string | number[] } | null} */
  file = null;
  #notes = make("ul", { className: "notice warn", hidden: true });
  #fileNote = make("p", { className: "muted" });
  #table = make("div", { className: "stack tight", hidden: true });
  #host;
  #path;
  #changed;

  /**
   * @param {HTMLElement} host
   * @param {() => void} changed
   */
  constructor(host, changed) {
    this.param = host.dataset.sheet ?? "";
    const field = host.parentElement ?? host;
    this.#host = host;
    this.#path = one("input", HTMLInputElement, field);
    this.#changed = changed;
    const pastedSheet = (/** @type {string} */ text) => this.#read(new File([text], "pasted.txt"));
    this.grid = new Grid(this.#table, setup.otherSheets[this.param]?.columns ?? [], { param: this.param, changed, pastedSheet, chooseFile });
    const usePath = () => {
      this.#show("path");
      changed();
    };
    const back = button(t("use-path"), usePath, { className: "small" });
    host.append(this.#notes, this.#fileNote, this.#table, make("div", { className: "actions" }, back));
    onFiles(field.querySelector("[data-sheet-file]"), (file) => this.#read(file));
    one("[data-sheet-table]", HTMLElement, field).addEventListener("click", () => this.#open());
  }

  get isTable() {
    return !this.#table.hidden;
  }

  /** @param {"path" | "table" | "file"} way */
  #show(way) {
    if (way !== "file") this.file = null;
    this.#table.hidden = way !== "table";
    this.#host.hidden = way === "path";
    this.#path.disabled = way !== "path";
    if (way !== "path") this.#path.value = "";
    this.#fileNote.textContent = this.file ? t("file-is-sent", { name: this.file.name }) : "";
  }

  /** @param {Draft} draft */
  load({ sheets = {}, files = {} }) {
    const table = sheets[this.param];
    this.file = files[this.param] ?? null;
    if (table) this.grid.restore(table);
    if (table || this.file) this.#show(table ? "table" : "file");
  }

  /**
   * @param {Record<string, File>} files
   * @param {Record<string, string>} params
   */
  #ask(files, params) {
    // With no rows of samples, the project's are not gone through for nothing.
    const json = { ...version, project: textOf("project"), preset: textOf("preset"), params, allow: allowed.ticked(), rows: setup.sheet ? [] : undefined };
    return call("POST", `${API}/runs/validate?include=table&sheet=${encodeURIComponent(this.param)}`, { json, files });
  }

  /** @param {File} file */
  async #read(file) {
    const answer = await this.#ask({ [this.param]: file }, {});
    const { table, errors = [], warnings = [] } = answer.body;
    const own = (/** @type {{ param?: string }} */ { param }) => param === this.param;
    const notes = notesOnReading({ ...answer, body: { table, errors: errors.filter(own), warnings: warnings.filter(own) } }, this.param);
    showLines(this.#notes, notes);
    if (isHeldBack(answer, this.param, this.#notes, () => this.#read(file))) return;
    if (table) {
      const wasTable = this.isTable;
      this.#show("table");
      if (!wasTable) return this.grid.change((rows) => rows.load({ table }));
      return showLines(this.#notes, [...notes, ...(await join(this.grid, { table }, file.name))]);
    }
    this.#host.hidden = false;
    if (!answer.ok || !/\.(json|ya?ml)$/i.test(file.name)) return;
    this.file = { name: file.name, content: [...new Uint8Array(await file.arrayBuffer())] };
    this.#show("file");
    this.#changed();
  }

  /** A path that has been imported takes the place of the table. */
  yieldToPath() {
    if (this.#path.value) this.#show("path");
  }

  /** It begins with what the path holds, or else with the rows that it had, or with the default's. */
  async #open() {
    const path = this.#path.value.trim();
    const answer = path || this.grid.rows.filled().length === 0 ? await this.#ask({}, path ? { [this.param]: path } : {}) : null;
    const table = answer?.body.table;
    // The form's check says why the path cannot be read.
    if (path && !table) return this.#path.focus();
    this.#show("table");
    this.grid.change((rows) => table && rows.load({ table }));
  }

  /** What is sent in the place of a path. */
  content() {
    if (this.isTable) return new File([asCsv(this.grid.rows.table())], `${this.param}.csv`);
    if (!this.file) return null;
    const { name, content } = this.file;
    return new File([typeof content === "string" ? content : new Uint8Array(content)], name);
  }
}

export class OtherSheets {
  #sheets;
  /** Those of parameters that this form has no field for. @type {Draft} */
  #others = {};

  /** @param {() => void} changed */
  constructor(changed) {
    this.#sheets = all("[data-sheet]", HTMLElement).map((host) => new OtherSheet(host, changed));
  }

  /** @param {Draft} draft */
  load(draft) {
    const hasNoField = (/** @type {[string, unknown]} */ [param]) => this.#sheets.every((sheet) => sheet.param !== param);
    this.#others = {
      sheets: Object.fromEntries(Object.entries(draft.sheets ?? {}).filter(hasNoField)),
      files: Object.fromEntries(Object.entries(draft.files ?? {}).filter(hasNoField)),
    };
    for (const sheet of this.#sheets) sheet.load(draft);
  }

  yieldToPaths() {
    for (const sheet of this.#sheets) sheet.yieldToPath();
  }

  /** The parameters whose sheets the draft has, and this form cannot send. */
  unsent() {
    return Object.keys({ ...this.#others.sheets, ...this.#others.files });
  }

  /** @returns {Draft} */
  saved() {
    const sheets = { ...this.#others.sheets };
    const files = { ...this.#others.files };
    for (const sheet of this.#sheets) {
      if (sheet.isTable) sheets[sheet.param] = sheet.grid.rows.saved();
      if (sheet.file) files[sheet.param] = sheet.file;
    }
    return { sheets, files };
  }

  /** By parameter. */
  files() {
    /** @type {Record<string, File>} */
    const files = {};
    for (const sheet of this.#sheets) {
      const content = sheet.content();
      if (content) files[sheet.param] = content;
    }
    return files;
  }

  /** Those in use, by parameter. */
  grids() {
    return new Map(this.#sheets.filter(({ isTable }) => isTable).map(({ param, grid }) => [param, grid]));
  }
}
