// An editable sheet. Only the rows in view exist in the page, so its size does not matter.

import { call } from "../../common/api.js";
import { all, button, make, said } from "../../common/dom.js";
import { placed, t } from "../../common/words.js";
import { parsePasted } from "./clipboard.js";
import { Rows } from "./rows.js";

/** @typedef {import("../../common/api.js").Problem} Problem */
/** @typedef {import("./setup.js").Column} Column */

/**
 * @typedef {object} Owner
 * @property {string} [param] Given for any sheet but that of the samples.
 * @property {() => void} changed
 * @property {(text: string) => void} pastedSheet
 * @property {(column: Column, near: string, sample?: import("./rows.js").Sample) => Promise<string>} chooseFile
 */

/** In characters. A header stands within it. */
const START_OF_A_PASTE = 50_000;
const ROW_HEIGHT = 34;
const ROWS_DRAWN = 24;
const ROWS_ABOVE = 6;
const ROWS_MEASURED = 1000;
/** In characters. */
const WIDEST_COLUMN = 48;

export class Grid {
  /** @type {Map<number, HTMLTableRowElement>} */
  #drawn = new Map();
  /** By `row:column`, with the column -1 for a whole row. @type {Map<string, { tone: string, text: string }>} */
  #faults = new Map();
  /** The cell that last had the focus. */
  #active = { row: 0, column: 0 };
  /** Tab comes to this row, which is the active one unless that has been scrolled away. */
  #tabRow = 0;
  /** Typing in one cell is a step of its own, so that Undo takes back no more than the last thing. */
  #isTyping = false;
  #top = make("td");
  #bottom = make("td");
  #head = make("thead");
  #body = make("tbody");
  #table = make("table", { role: "grid" }, this.#head, this.#body);
  #box = make("div", { className: "grid" }, this.#table);
  #fault = make("p", { className: "fault", role: "status" });
  #chooseFile = button(t("file-for-cell"), () => this.#browse(), { className: "small" });
  #undo = button(t("undo"), () => this.#travel(() => this.rows.undo()), { className: "small" });
  #redo = button(t("redo"), () => this.#travel(() => this.rows.redo()), { className: "small" });
  #id;
  #owner;

  /**
   * @param {HTMLElement} host
   * @param {Column[]} columns
   * @param {Owner} owner
   */
  constructor(host, columns, owner) {
    this.rows = new Rows(columns);
    this.#owner = owner;
    this.#id = `grid-${encodeURIComponent(owner.param ?? "samples")}`;
    const lists = columns.map(({ choices = [] }, index) =>
      make("datalist", { id: `${this.#id}-${index}` }, ...choices.map(({ label, value }) => make("option", { value: String(value), label }))),
    );
    const help = make("p", { id: `${this.#id}-help`, className: "muted fine grow grid-help" }, t("grid-help"));
    const fillDown = button(t("fill-down"), () => this.#fillDown(), { className: "small" });
    const clear = button(t("clear-sheet"), () => this.change((rows) => rows.load({})), { className: "small" });
    this.#chooseFile.hidden = !columns.some(({ is_path }) => is_path);
    this.#table.ariaLabel = owner.param ?? t("samplesheet");
    this.#table.setAttribute("aria-describedby", help.id);
    host.append(this.#box, this.#fault, make("div", { className: "row between" }, help, make("div", { className: "actions" }, this.#chooseFile, fillDown, this.#undo, this.#redo, clear)), ...lists);
    this.#box.addEventListener("scroll", () => this.#draw());
    this.#box.addEventListener("input", (event) => this.#edit(event));
    this.#box.addEventListener("keydown", (event) => this.#move(event));
    this.#box.addEventListener("paste", (event) => this.#paste(event));
    this.#box.addEventListener("focusin", (event) => this.#enter(event));
    this.#box.addEventListener("focusout", () => this.#showFileNames());
    this.#redraw();
  }

  /** @param {import("./rows.js").Saved} saved */
  restore(saved) {
    this.rows.load(saved);
    this.#redraw();
  }

  /**
   * Makes one change, which Undo takes back.
   * @param {(rows: Rows) => void} change
   */
  change(change) {
    this.rows.beginStep();
    change(this.rows);
    this.#redraw();
    this.#owner.changed();
  }

  /** @param {() => void} step Back or forth in the sheet's history. */
  #travel(step) {
    step();
    this.#redraw();
    this.#owner.changed();
  }

  /** @param {(rows: Rows, row: number, column: number) => void} change */
  #changeHere(change) {
    const { row, column } = this.#active;
    if (column >= this.rows.columns.length) return;
    this.change((rows) => change(rows, row, column));
    this.#focus(row, column);
  }

  #fillDown() {
    this.#changeHere((rows, row, column) => rows.fillDown(row, column));
  }

  async #browse() {
    const { row, column } = this.#active;
    const kind = this.rows.columns[column];
    const path = kind && (await this.#owner.chooseFile(kind, this.rows.shown(row, column), this.rows.sampleOf(row)));
    if (path) this.#changeHere((rows) => rows.type(row, column, path));
  }

  /**
   * @param {Problem} problem
   * @param {number[]} filled
   */
  #placeOf({ row, column = "" }, filled) {
    return { row: filled[(row ?? 1) - 1] ?? 0, column: this.rows.columns.findIndex(({ name }) => name === column) };
  }

  /** @param {(Problem & { tone: string })[]} problems Errors first. */
  mark(problems) {
    const filled = this.rows.filled();
    this.#faults.clear();
    const eachRow = (/** @type {Problem & { tone: string }} */ problem) => problem.omitted_rows?.map((row) => ({ ...problem, row, message: t("as-above") })) ?? problem;
    for (const problem of problems.flatMap(eachRow).filter(({ row }) => row)) {
      const { row, column } = this.#placeOf(problem, filled);
      const earlier = this.#faults.get(`${row}:${column}`);
      const text = earlier ? `${earlier.text}\n${problem.message}` : problem.message;
      this.#faults.set(`${row}:${column}`, { tone: earlier?.tone ?? problem.tone, text });
    }
    for (const index of this.#drawn.keys()) this.#paint(index);
    this.#explain();
  }

  /** @param {Problem} problem */
  reveal(problem) {
    const { row, column } = this.#placeOf(problem, this.rows.filled());
    this.#focus(row, Math.max(column, 0));
  }

  /**
   * Long names often differ only at their ends. A path shows its end anyway.
   * @param {number} column
   */
  #widthOf(column) {
    if (this.rows.columns[column]?.is_path) return "";
    const lengths = Array.from({ length: Math.min(this.rows.length, ROWS_MEASURED) }, (_, row) => this.rows.shown(row, column).length);
    return `${Math.min(Math.max(...lengths), WIDEST_COLUMN) + 2}ch`;
  }

  #redraw() {
    const heads = this.rows.columns.map(({ name, required, description }) =>
      make("th", { scope: "col", title: description ?? "" }, name || t("value"), make("span", { className: "required" }, required ? ` ${t("required")}` : "")),
    );
    heads.forEach((head, column) => (head.style.minWidth = this.#widthOf(column)));
    const unseen = (/** @type {string} */ text) => make("th", { scope: "col" }, make("span", { className: "hidden" }, text));
    this.#head.replaceChildren(make("tr", { ariaRowIndex: "1" }, unseen(t("row")), ...heads, unseen(t("remove"))));
    this.#active = { row: Math.min(this.#active.row, this.rows.length - 1), column: Math.min(this.#active.column, this.rows.columns.length) };
    this.#isTyping = false;
    this.#faults.clear();
    this.#drawn.clear();
    // The scroll position survives only if the height does.
    this.#bottom.style.height = `${this.rows.length * ROW_HEIGHT}px`;
    this.#body.replaceChildren(...[this.#top, this.#bottom].map((cell) => make("tr", { className: "spacer", ariaHidden: "true" }, cell)));
    this.#draw();
    this.#explain();
  }

  #draw() {
    const first = Math.max(0, Math.min(Math.floor(this.#box.scrollTop / ROW_HEIGHT) - ROWS_ABOVE, this.rows.length - ROWS_DRAWN));
    const end = Math.min(this.rows.length, first + ROWS_DRAWN);
    for (const [index, row] of this.#drawn) {
      if (index >= first && index < end) continue;
      row.remove();
      this.#drawn.delete(index);
    }
    this.#tabRow = this.#active.row >= first && this.#active.row < end ? this.#active.row : Math.min(first + ROWS_ABOVE, end - 1);
    for (let index = end - 1; index >= first; index--) {
      if (!this.#drawn.has(index)) {
        const row = this.#makeRow(index);
        (this.#drawn.get(index + 1) ?? this.#bottom.parentElement)?.before(row);
        this.#drawn.set(index, row);
      }
      this.#paint(index);
    }
    this.#top.style.height = `${first * ROW_HEIGHT}px`;
    this.#bottom.style.height = `${(this.rows.length - end) * ROW_HEIGHT}px`;
    this.#table.ariaRowCount = String(this.rows.length + 1);
    this.#undo.disabled = !this.rows.canUndo();
    this.#redo.disabled = !this.rows.canRedo();
    this.#chooseFile.disabled = !this.rows.columns[this.#active.column]?.is_path;
    this.#showFileNames();
  }

  /** Paths differ at their ends, so that is the part to keep in view. */
  #showFileNames() {
    requestAnimationFrame(() => {
      for (const input of all("input.path:not(:focus)", HTMLInputElement, this.#body)) input.scrollLeft = input.scrollWidth;
    });
  }

  /** @param {number} index */
  #makeRow(index) {
    const row = t("at-row", { row: String(index + 1) });
    const label = (/** @type {string} */ text) => (this.#owner.param ? placed(this.#owner.param, text) : text);
    const cells = this.rows.columns.map(({ name, is_path, choices }, column) => {
      const input = make("input", { value: this.rows.shown(index, column), ariaLabel: label(`${name || t("value")}, ${row}`), spellcheck: false, autocomplete: "off" });
      input.classList.toggle("path", Boolean(is_path));
      if (choices?.length) input.setAttribute("list", `${this.#id}-${column}`);
      return make("td", {}, input);
    });
    const remove = () => {
      this.change((rows) => rows.remove(index));
      this.#focus(index, this.rows.columns.length);
    };
    const last = make("td", {}, button("×", remove, { ariaLabel: label(t("remove-one", { name: row })) }));
    return make("tr", { ariaRowIndex: String(index + 2) }, make("th", { scope: "row" }, String(index + 1)), ...cells, last);
  }

  /** @param {number} index */
  #controls(index) {
    return /** @type {HTMLElement[]} */ ([...(this.#drawn.get(index)?.querySelectorAll("input, button") ?? [])]);
  }

  /** @param {number} index */
  #paint(index) {
    this.#controls(index).forEach((control, column) => {
      control.tabIndex = index === this.#tabRow && column === this.#active.column ? 0 : -1;
      if (!(control instanceof HTMLInputElement)) return;
      const fault = this.#faultAt(index, column);
      control.title = fault?.text ?? control.value;
      control.ariaInvalid = String(fault?.tone === "bad");
      for (const tone of ["bad", "warn"]) control.classList.toggle(tone, fault?.tone === tone);
    });
  }

  /**
   * A fault of the whole row shows on its first cell.
   * @param {number} row
   * @param {number} column
   */
  #faultAt(row, column) {
    return this.#faults.get(`${row}:${column}`) ?? (column === 0 ? this.#faults.get(`${row}:-1`) : undefined);
  }

  #explain() {
    const fault = this.#faultAt(this.#active.row, this.#active.column);
    this.#fault.className = `fault ${fault?.tone ?? ""}`;
    this.#fault.replaceChildren(...(fault ? said(placed(`${t("row")} ${this.#active.row + 1}`, fault.text)) : []));
  }

  /** @param {Event} event */
  #enter({ target }) {
    const cell = target instanceof Element ? target.closest("td") : null;
    if (!cell) return;
    this.#active = { row: Number(cell.parentElement?.ariaRowIndex) - 2, column: cell.cellIndex - 1 };
    this.#isTyping = false;
    this.#draw();
    this.#explain();
  }

  /**
   * @param {number} wantedRow
   * @param {number} column
   */
  #focus(wantedRow, column) {
    const row = Math.max(0, Math.min(wantedRow, this.rows.length - 1));
    if (!this.#drawn.has(row)) {
      this.#box.scrollTop = (row - 2) * ROW_HEIGHT;
      this.#draw();
    }
    const control = this.#controls(row)[Math.max(0, Math.min(column, this.rows.columns.length))];
    control?.focus();
    if (control instanceof HTMLInputElement) control.select();
  }

  /** @param {Event} event */
  #edit(event) {
    const cell = event.target instanceof HTMLInputElement ? event.target.closest("td") : null;
    if (!cell) return;
    if (!this.#isTyping) this.rows.beginStep();
    this.#isTyping = true;
    this.rows.type(Number(cell.parentElement?.ariaRowIndex) - 2, cell.cellIndex - 1, cell.querySelector("input")?.value ?? "");
    this.#draw();
    this.#owner.changed();
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    const { row, column } = this.#active;
    const input = event.target instanceof HTMLInputElement ? event.target : null;
    const plain = !event.shiftKey && !event.altKey && !event.isComposing;
    const jump = event.ctrlKey || event.metaKey;
    if (plain && jump && event.key === "d") {
      event.preventDefault();
      return this.#fillDown();
    }
    /** @type {Record<string, [number, number] | false>} */
    const moves = {
      ArrowUp: [row - 1, column],
      ArrowDown: [row + 1, column],
      Enter: Boolean(input) && [row + 1, column],
      PageUp: [row - 10, column],
      PageDown: [row + 10, column],
      Home: jump && [0, 0],
      End: jump && [this.rows.length, 0],
      ArrowLeft: !input?.selectionStart && [row, column - 1],
      ArrowRight: input?.selectionEnd === input?.value.length && [row, column + 1],
    };
    const move = plain && moves[event.key];
    if (!move) return;
    event.preventDefault();
    this.#focus(...move);
  }

  /** @param {ClipboardEvent} event */
  async #paste(event) {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    const { row, column } = this.#active;
    const cells = parsePasted(text, this.rows.columns.length - column, column === 0);
    if (cells.flat().length < 2) return;
    event.preventDefault();
    const json = { text: text.slice(0, START_OF_A_PASTE), columns: this.rows.columns.map(({ name }) => name) };
    const { ok, body } = await call("POST", "/forms/paste", { json });
    // Without an answer it is sent as a sheet, which reports the failure, so that a header never lands among the rows.
    if (!ok || body.has_header) this.#owner.pastedSheet(text);
    else this.#changeHere((rows) => rows.paste(row, column, cells));
  }
}
