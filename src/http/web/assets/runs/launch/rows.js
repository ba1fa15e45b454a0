// A sheet's content. It knows which cells the user has typed, so that filling the sheet again keeps them.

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
    const rows = this.#rows.filter(isFilled).map(({ cells }) => cells);
    const used = this.columns.map(({ required }, column) => required || rows.some((cells) => cells[column]));
    return [this.columns.map(({ name }) => name), ...rows].map((cells) => cells.filter((_, column) => used[column]));
  }

  isFromProject() {
    return this.#rows.some(({ origin }) => origin);
  }

  /** Whether any row names a sample of the project, however it came there. */
  hasSamples() {
    return this.#rows.some((_, row) => this.sampleOf(row));
  }

  /** The ids of the samples whose rows the project has filled. */
  filledSamples() {
    return new Set(this.#rows.flatMap(({ origin }) => sampleOfOrigin(origin) ?? []));
  }

  /**
   * Takes out the rows that the project has filled for these samples. Typed cells come back with the next fill.
   * @param {Set<string>} ids
   */
  dropSamples(ids) {
    const isDropped = (/** @type {Row} */ { origin }) => ids.has(sampleOfOrigin(origin) ?? "");
    this.#aside.push(...this.#rows.filter((row) => isDropped(row) && row.typed));
    this.#rows = this.#rows.filter((row) => !isDropped(row));
    this.#pad();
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
    while (this.columns.length < width) {
      this.columns.push({ name: `column_${this.columns.length + 1}` });
      for (const { cells } of [...this.#rows, ...this.#aside]) cells.push("");
    }
    pasted.forEach((cells, down) => cells.slice(0, width - column).forEach((text, across) => this.type(row + down, column + across, text)));
  }

  /** The rows stay as they are shown, and become the user's own: another project knows nothing of these ids. */
  leaveProject() {
    const rows = this.#rows.map(({ cells }, row) => ({ cells: cells.map((_, column) => this.shown(row, column)) }));
    this.load({ header: this.columns.map(({ name }) => name), rows });
    this.#earlier = [];
    this.#undone = [];
  }

  /**
   * @param {import("./refill.js").Filled} filled
   * @param {boolean} restoresRemoved Whether the rows that the user has removed come back.
   */
  fill(filled, restoresRemoved) {
    const before = this.saved();
    this.load(refill(restoresRemoved ? { ...before, removed: [] } : before, filled, this.#known));
  }
}
