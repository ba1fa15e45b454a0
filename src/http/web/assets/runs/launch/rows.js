// A sheet's content. It knows which cells the user has typed, so that filling the sheet again keeps them.

import { withDecimalPoint } from "../../common/words.js";
import { refill, sampleOfOrigin } from "./refill.js";

/** @typedef {import("./setup.js").Column} Column */
/** @typedef {{ key: string, id: string, name: string }} Sample A project's sample, and how the sheet names it. */

/**
 * @typedef {object} Row
 * @property {string[]} cells
 * @property {string[]} [typed] The names of the columns in which the user has typed.
 * @property {string} [origin] Which row of which sample it is, if a project has filled it.
 */

/**
 * @typedef {object} Saved A `table` from the server, or `header` and `rows` from a draft.
 * @property {string[][]} [table]
 * @property {string[]} [header]
 * @property {Row[]} [rows]
 * @property {Row[]} [aside] The rows with typed cells whose samples are not chosen at present.
 * @property {string[]} [removed] The origins of the rows that the user has removed.
 * @property {Sample[]} [samples]
 */

const FEWEST_ROWS = 3;
const STEPS_BACK = 10;

/** @param {Row} row */
function isFilled({ cells }) {
  return cells.some((cell) => cell.trim() !== "");
}

export class Rows {
  /** The schema's, then any others that the content has. @type {Column[]} */
  columns = [];
  /** @type {Row[]} */
  #rows = [];
  /** @type {Row[]} */
  #aside = [];
  /** @type {string[]} */
  #removed = [];
  /** By key. @type {Map<string, Sample>} */
  #samples = new Map();
  #keyColumn = -1;
  /** @type {Saved[]} */
  #earlier = [];
  /** What Undo has taken back, the latest last. @type {Saved[]} */
  #undone = [];
  #known;

  /** @param {Column[]} known */
  constructor(known) {
    this.#known = known;
    this.load({});
  }

  /** @param {Saved} saved */
  load({ table = [], header = table[0] ?? [], rows = table.slice(1).map((cells) => ({ cells })), aside = [], removed = [], samples = [] }) {
    const isUsed = (/** @type {string} */ _, /** @type {number} */ at) => rows.some(({ cells }) => cells[at]);
    const others = header.filter(isUsed).filter((name) => this.#known.every((column) => column.name !== name));
    this.columns = [...this.#known, ...others.map((name) => ({ name }))];
    const positions = this.columns.map(({ name }) => header.indexOf(name));
    const arranged = (/** @type {Row} */ row) => ({ ...row, cells: positions.map((position) => row.cells[position] ?? "") });
    this.#rows = rows.map(arranged);
    this.#aside = aside.map(arranged);
    this.#removed = removed;
    this.#samples = new Map(samples.map((sample) => [sample.key, sample]));
    this.#keyColumn = this.columns.findIndex((_, at) => this.#rows.some(({ cells }) => this.#samples.has(cells[at] ?? "")));
    this.#pad();
  }

  /** @returns {Saved} */
  saved() {
    const header = this.columns.map(({ name }) => name);
    return structuredClone({ header, rows: this.#rows, aside: this.#aside, removed: this.#removed, samples: [...this.#samples.values()] });
  }

  /** There is always an empty row to type in. */
  #pad() {
    while (this.#rows.length < FEWEST_ROWS || this.#rows.at(-1)?.cells.some(Boolean)) this.#rows.push({ cells: this.columns.map(() => "") });
  }

  get length() {
    return this.#rows.length;
  }

  /** The positions of the rows that are not blank. The server counts only these. */
  filled() {
    return this.#rows.flatMap((row, index) => (isFilled(row) ? [index] : []));
  }

  /** The header and the filled rows, without optional columns that are empty throughout. */
  table() {
    const asSent = (/** @type {string} */ cell, /** @type {number} */ column) => (this.columns[column]?.type === "number" ? withDecimalPoint(cell) : cell);
    const rows = this.#rows.filter(isFilled).map(({ cells }) => cells.map(asSent));
    const used = this.columns.map(({ required }, column) => required || rows.some((cells) => cells[column]));
    return [this.columns.map(({ name }) => name), ...rows].map((cells) => cells.filter((_, column) => used[column]));
  }

  isFromProject() {
    return this.#rows.some(({ origin }) => origin);
  }

  /** The ids of the samples whose rows the project has filled. */
  filledSamples() {
    return new Set(this.#rows.flatMap(({ origin }) => sampleOfOrigin(origin) ?? []));
  }

  /** What each filled row calls its sample. */
  names() {
    return new Set(this.filled().map((row) => this.#nameOf(row)));
  }

  /** The ids of the project's samples that have rows, however those came there. */
  sampleIds() {
    return new Set(this.#rows.flatMap((_, row) => this.sampleOf(row)?.id ?? []));
  }

  /** @param {number} row */
  #nameOf(row) {
    return this.shown(row, Math.max(this.#keyColumn, 0)).trim();
  }

  /**
   * Takes out the rows of these samples. What she has typed into filled rows comes back with the next fill.
   * @param {Set<string>} ids
   * @param {Set<string>} [names] For rows that she has typed whole.
   */
  dropSamples(ids, names = new Set()) {
    const isOfThem = (/** @type {number} */ row) => ids.has(this.sampleOf(row)?.id ?? "") || (!this.sampleOf(row) && names.has(this.#nameOf(row)));
    const dropped = new Set(this.#rows.filter((_, row) => isOfThem(row)));
    this.#aside.push(...[...dropped].filter(({ origin, typed }) => origin && typed));
    this.#rows = this.#rows.filter((row) => !dropped.has(row));
    this.#pad();
  }

  /** @param {Saved} saved Its rows come after the present ones. */
  add(saved) {
    const other = new Rows(this.#known);
    other.load(saved);
    const header = [...new Set([...this.columns, ...other.columns].map(({ name }) => name))];
    const arranged = (/** @type {Rows} */ sheet, /** @type {Row[]} */ rows) => {
      const positions = header.map((name) => sheet.columns.findIndex((column) => column.name === name));
      return rows.filter(isFilled).map((row) => ({ ...row, cells: positions.map((position) => row.cells[position] ?? "") }));
    };
    const rows = [...arranged(this, this.#rows), ...arranged(other, other.#rows)];
    const aside = [...arranged(this, this.#aside), ...arranged(other, other.#aside)];
    this.load({ header, rows, aside, removed: this.#removed, samples: [...this.#samples.values(), ...other.#samples.values()] });
  }

  /**
   * Types another sheet's cells into the rows of the same names. Gives how many of its rows have no such place.
   * @param {Saved} saved
   */
  fillColumns(saved) {
    const other = new Rows(this.#known);
    other.load(saved);
    const own = Map.groupBy(this.filled(), (row) => this.#nameOf(row));
    let unmatched = 0;
    for (const [name, sources] of Map.groupBy(other.filled(), (row) => other.#nameOf(row))) {
      const targets = name && sources.length === 1 ? (own.get(name) ?? []) : [];
      if (targets.length === 0) unmatched += sources.length;
      other.columns.forEach((source, at) => {
        const text = other.shown(sources[0] ?? 0, at);
        if (!text || targets.length === 0) return;
        const column = this.#columnNamed(source.name);
        for (const row of targets.filter((target) => this.shown(target, column) !== text)) this.type(row, column, text);
      });
    }
    return unmatched;
  }

  /**
   * Its position. It is added if the sheet lacks it.
   * @param {string} name
   */
  #columnNamed(name) {
    const position = this.columns.findIndex((column) => column.name === name);
    if (position >= 0) return position;
    for (const { cells } of [...this.#rows, ...this.#aside]) cells.push("");
    return this.columns.push({ name }) - 1;
  }

  /** @param {number} row */
  sampleOf(row) {
    return this.#samples.get(this.#rows[row]?.cells[this.#keyColumn] ?? "");
  }

  /**
   * What a cell shows: a sample's name, where the pipeline gets its id.
   * @param {number} row
   * @param {number} column
   */
  shown(row, column) {
    return (column === this.#keyColumn && this.sampleOf(row)?.name) || (this.#rows[row]?.cells[column] ?? "");
  }

  /**
   * @param {number} row
   * @param {number} column
   * @param {string} text As it is shown.
   */
  type(row, column, text) {
    while (this.#rows.length <= row) this.#rows.push({ cells: this.columns.map(() => "") });
    const target = this.#rows[row];
    if (!target) return;
    const named = column === this.#keyColumn ? [...this.#samples.values()].find(({ name }) => name === text) : undefined;
    target.cells[column] = named?.key ?? text;
    // With another name it is her own row, and no fill may take it for the first sample's.
    if (column === this.#keyColumn && named?.id !== sampleOfOrigin(target.origin)) target.origin = undefined;
    target.typed = [...new Set([...(target.typed ?? []), this.columns[column]?.name ?? ""])];
    this.#pad();
  }

  /** Call it before a change that `undo` shall take back. */
  beginStep() {
    this.#earlier = [...this.#earlier.slice(1 - STEPS_BACK), this.saved()];
    this.#undone = [];
  }

  canUndo() {
    return this.#earlier.length > 0;
  }

  undo() {
    this.#step(this.#earlier, this.#undone);
  }

  canRedo() {
    return this.#undone.length > 0;
  }

  redo() {
    this.#step(this.#undone, this.#earlier);
  }

  /**
   * @param {Saved[]} from
   * @param {Saved[]} to Gets the present content.
   */
  #step(from, to) {
    const saved = from.pop();
    if (!saved) return;
    to.push(this.saved());
    this.load(saved);
  }

  /** @param {number} row */
  remove(row) {
    const origin = this.#rows.splice(row, 1)[0]?.origin;
    if (origin) this.#removed = [...this.#removed, origin];
    this.#pad();
  }

  /**
   * @param {number} row
   * @param {number} column
   */
  fillDown(row, column) {
    const text = this.shown(row, column);
    for (const below of this.filled().filter((index) => index > row)) this.type(below, column, text);
  }

  /**
   * Cells beyond the last column are kept, in columns that the check will point out.
   * @param {number} row
   * @param {number} column
   * @param {string[][]} pasted
   */
  paste(row, column, pasted) {
    const width = pasted.reduce((widest, cells) => Math.max(widest, column + cells.findLastIndex(Boolean) + 1), this.columns.length);
    while (this.columns.length < width) this.#columnNamed(`column_${this.columns.length + 1}`);
    pasted.forEach((cells, down) => cells.slice(0, width - column).forEach((text, across) => this.type(row + down, column + across, text)));
  }

  /**
   * Takes out all that the project has given, since another may have other samples of the same names.
   * @returns {Saved} What `add` brings back.
   */
  leaveProject() {
    const { header, rows = [], aside, samples } = this.saved();
    const isTied = rows.map(({ origin }, row) => Boolean(origin || this.sampleOf(row)));
    this.load({ header, rows: rows.filter((row, at) => !isTied[at] && isFilled(row)) });
    this.#earlier = [];
    this.#undone = [];
    return { header, rows: rows.filter((_, at) => isTied[at]), aside, samples };
  }

  /**
   * What the sheet would hold after a fill.
   * @param {import("./refill.js").Filled} filled
   * @param {(id: string) => boolean} isRestored Whether the rows come back that the user has removed of this sample.
   */
  refilled(filled, isRestored) {
    const removed = this.#removed.filter((origin) => !isRestored(sampleOfOrigin(origin) ?? ""));
    const after = new Rows(this.#known);
    after.load(refill({ ...this.saved(), removed }, filled, this.#known));
    return after;
  }

  /**
   * Each sample's name, with the columns in which `other` has something else for it.
   * @param {Rows} other
   */
  differences(other) {
    const bySample = (/** @type {Rows} */ sheet) => Map.groupBy(sheet.filled(), (row) => sheet.sampleOf(row)?.id ?? sheet.#rows[row]?.origin);
    const [own, theirs] = [bySample(this), bySample(other)];
    const names = [...new Set([...this.columns, ...other.columns].map(({ name }) => name))];
    const cellsOf = (/** @type {Rows} */ sheet, /** @type {number[]} */ rows, /** @type {string} */ name) => {
      const column = sheet.columns.findIndex((each) => each.name === name);
      return rows.map((row) => sheet.shown(row, column)).join("\n").trim();
    };
    const found = [...own].map(([id, rows]) => ({
      name: this.#nameOf(rows[0] ?? 0),
      columns: id ? names.filter((name) => cellsOf(this, rows, name) !== cellsOf(other, theirs.get(id) ?? [], name)) : [],
    }));
    return found.filter(({ columns }) => columns.length > 0);
  }
}
