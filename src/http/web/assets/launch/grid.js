// The editable samplesheet. Only the rows in view exist in the page, so its size does not matter.

import { all, make, one, said } from "./dom.js";

/** @typedef {import("./api.js").Problem} Problem */

/**
 * @typedef {object} Column
 * @property {string} name
 * @property {boolean} [required]
 * @property {boolean} [is_path]
 * @property {string | null} [description]
 * @property {string | null} [metadata_field]
 * @property {{ label: string, value: unknown }[]} [choices]
 */

const ROW_HEIGHT = 34;
const ROWS_DRAWN = 24;
const ROWS_ABOVE = 6;
const FEWEST_ROWS = 3;

/**
 * Cells as a spreadsheet copies them: tabs between, and quotes around those with a line break.
 * @param {string} text
 */
function parsePasted(text) {
  /** @type {string[][]} */
  const rows = [[]];
  const cells = text.replace(/\r\n?/g, "\n").replace(/\n$/, "").matchAll(/(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/g);
  for (const [, quoted, plain, end] of cells) {
    rows.at(-1)?.push((quoted?.replaceAll('""', '"') ?? plain ?? "").trim());
    if (end === "") break;
    if (end === "\n") rows.push([]);
  }
  return rows;
}

export class Grid {
  /** @type {string[][]} */
  #rows = [];
  /** @type {Map<number, HTMLTableRowElement>} */
  #drawn = new Map();
  /** By `row:column`, with the column -1 for a whole row. @type {Map<string, { tone: string, text: string }>} */
  #faults = new Map();
  /** Tab comes to this cell, and leaves the grid from it. */
  #active = { row: 0, column: 0 };
  #top = make("td");
  #bottom = make("td");
  #head = make("thead");
  #body = make("tbody");
  #table = make("table", { role: "grid", ariaLabel: "Samplesheet" }, this.#head, this.#body);
  #host;
  #known;
  #columns;
  #events;

  /**
   * @param {HTMLElement} host
   * @param {Column[]} columns
   * @param {{ changed: () => void, pastedSheet: (text: string) => void }} events
   */
  constructor(host, columns, events) {
    this.#host = host;
    this.#known = this.#columns = columns;
    this.#events = events;
    const lists = columns.map(({ choices = [] }, index) =>
      make("datalist", { id: `choices-${index}` }, ...choices.map(({ label, value }) => make("option", { value: String(value), label }))),
    );
    this.#table.setAttribute("aria-describedby", "grid-help");
    host.append(this.#table, ...lists);
    host.addEventListener("scroll", () => this.#draw());
    host.addEventListener("input", (event) => this.#edit(event));
    host.addEventListener("keydown", (event) => this.#move(event));
    host.addEventListener("paste", (event) => this.#paste(event));
    host.addEventListener("focusin", (event) => this.#enter(event));
    host.addEventListener("focusout", () => this.#showFileNames());
    this.load([[]]);
  }

  /**
   * Replaces the content with a header and rows. Columns that the schema lacks are kept.
   * @param {string[][]} table
   */
  load([header = [], ...rows]) {
    const unknown = header.filter((name) => this.#known.every((column) => column.name !== name));
    this.#columns = [...this.#known, ...unknown.map((name) => ({ name }))];
    const positions = this.#columns.map(({ name }) => header.indexOf(name));
    this.#rows = rows.map((row) => positions.map((position) => row[position] ?? ""));
    const heads = this.#columns.map(({ name, required, description }) =>
      make("th", { scope: "col", title: description ?? "" }, name || "value", make("span", { className: "required" }, required ? " required" : "")),
    );
    const unseen = (/** @type {string} */ text) => make("th", { scope: "col" }, make("span", { className: "hidden" }, text));
    this.#head.replaceChildren(make("tr", { ariaRowIndex: "1" }, unseen("Row"), ...heads, unseen("Remove")));
    this.#active = { row: 0, column: 0 };
    this.#host.scrollTop = 0;
    this.#redraw();
  }

  /** The positions of the rows that are not blank. The server counts only these. */
  #filled() {
    return [...this.#rows.keys()].filter((index) => this.#rows[index]?.some((cell) => cell.trim() !== ""));
  }

  /** The header and the filled rows, without optional columns that are empty throughout. */
  table() {
    const rows = this.#filled().map((index) => this.#rows[index] ?? []);
    const used = this.#columns.map(({ required }, column) => required || rows.some((row) => row[column]));
    return [this.#columns.map(({ name }) => name), ...rows].map((row) => row.filter((_, column) => used[column]));
  }

  /**
   * @param {Problem} problem
   * @param {number[]} filled
   */
  #placeOf({ row, column = "" }, filled) {
    return { row: filled[(row ?? 1) - 1] ?? 0, column: this.#columns.findIndex(({ name }) => name === column) };
  }

  /** @param {(Problem & { tone: string })[]} problems Errors first. */
  mark(problems) {
    const filled = this.#filled();
    this.#faults.clear();
    for (const problem of problems.filter(({ row }) => row)) {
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
    const { row, column } = this.#placeOf(problem, this.#filled());
    this.#focus(row, Math.max(column, 0));
  }

  #redraw() {
    this.#faults.clear();
    this.#drawn.clear();
    // The scroll position survives only if the height does.
    this.#body.replaceChildren(...[this.#top, this.#bottom].map((cell) => make("tr", { className: "spacer", ariaHidden: "true" }, cell)));
    this.#bottom.style.height = `${this.#rows.length * ROW_HEIGHT}px`;
    this.#draw();
  }

  #draw() {
    while (this.#rows.length < FEWEST_ROWS || this.#rows.at(-1)?.some(Boolean)) this.#rows.push(this.#columns.map(() => ""));
    const first = Math.max(0, Math.min(Math.floor(this.#host.scrollTop / ROW_HEIGHT) - ROWS_ABOVE, this.#rows.length - ROWS_DRAWN));
    const end = Math.min(this.#rows.length, first + ROWS_DRAWN);
    for (const [index, row] of this.#drawn) {
      if (index >= first && index < end) continue;
      row.remove();
      this.#drawn.delete(index);
    }
    if (this.#active.row < first || this.#active.row >= end) this.#active.row = Math.min(first + ROWS_ABOVE, end - 1);
    for (let index = end - 1; index >= first; index--) {
      if (!this.#drawn.has(index)) {
        const row = this.#makeRow(index);
        (this.#drawn.get(index + 1) ?? this.#bottom.parentElement)?.before(row);
        this.#drawn.set(index, row);
      }
      this.#paint(index);
    }
    this.#top.style.height = `${first * ROW_HEIGHT}px`;
    this.#bottom.style.height = `${(this.#rows.length - end) * ROW_HEIGHT}px`;
    this.#table.ariaRowCount = String(this.#rows.length + 1);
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
    const cells = this.#columns.map(({ name, is_path, choices }, column) => {
      const input = make("input", { value: this.#rows[index]?.[column] ?? "", ariaLabel: `${name || "value"}, row ${index + 1}`, spellcheck: false, autocomplete: "off" });
      input.classList.toggle("path", Boolean(is_path));
      if (choices?.length) input.setAttribute("list", `choices-${column}`);
      return make("td", {}, input);
    });
    const remove = make("button", { type: "button", ariaLabel: `Remove row ${index + 1}` }, "×");
    remove.addEventListener("click", () => {
      this.#rows.splice(index, 1);
      this.#redraw();
      this.#focus(index, this.#columns.length);
      this.#events.changed();
    });
    return make("tr", { ariaRowIndex: String(index + 2) }, make("th", { scope: "row" }, String(index + 1)), ...cells, make("td", {}, remove));
  }

  /** @param {number} index */
  #controls(index) {
    return /** @type {HTMLElement[]} */ ([...(this.#drawn.get(index)?.querySelectorAll("input, button") ?? [])]);
  }

  /** @param {number} index */
  #paint(index) {
    this.#controls(index).forEach((control, column) => {
      control.tabIndex = index === this.#active.row && column === this.#active.column ? 0 : -1;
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
    const line = one("#cell-fault", HTMLElement);
    line.className = `fault ${fault?.tone ?? ""}`;
    line.replaceChildren(...(fault ? said(`Row ${this.#active.row + 1}: ${fault.text}`) : []));
  }

  /** @param {Event} event */
  #enter({ target }) {
    const cell = target instanceof Element ? target.closest("td") : null;
    if (!cell) return;
    this.#active = { row: Number(cell.parentElement?.ariaRowIndex) - 2, column: cell.cellIndex - 1 };
    this.#draw();
    this.#explain();
  }

  /**
   * @param {number} wantedRow
   * @param {number} column
   */
  #focus(wantedRow, column) {
    const row = Math.max(0, Math.min(wantedRow, this.#rows.length - 1));
    if (!this.#drawn.has(row)) {
      this.#host.scrollTop = (row - 2) * ROW_HEIGHT;
      this.#draw();
    }
    const control = this.#controls(row)[Math.max(0, Math.min(column, this.#columns.length))];
    control?.focus();
    if (control instanceof HTMLInputElement) control.select();
  }

  /** @param {Event} event */
  #edit({ target }) {
    const row = this.#rows[this.#active.row];
    if (!row || !(target instanceof HTMLInputElement)) return;
    row[this.#active.column] = target.value;
    this.#draw();
    this.#events.changed();
  }

  /** @param {KeyboardEvent} event */
  #move(event) {
    const { row, column } = this.#active;
    const input = event.target instanceof HTMLInputElement ? event.target : null;
    const plain = !event.shiftKey && !event.altKey && !event.isComposing;
    const jump = event.ctrlKey || event.metaKey;
    /** @type {Record<string, [number, number] | false>} */
    const moves = {
      ArrowUp: [row - 1, column],
      ArrowDown: [row + 1, column],
      Enter: Boolean(input) && [row + 1, column],
      PageUp: [row - 10, column],
      PageDown: [row + 10, column],
      Home: jump && [0, 0],
      End: jump && [this.#rows.length, 0],
      ArrowLeft: !input?.selectionStart && [row, column - 1],
      ArrowRight: input?.selectionEnd === input?.value.length && [row, column + 1],
    };
    const move = plain && moves[event.key];
    if (!move) return;
    event.preventDefault();
    this.#focus(...move);
  }

  /** @param {ClipboardEvent} event */
  #paste(event) {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    if (!/[\t\n]/.test(text.trimEnd())) return;
    event.preventDefault();
    const pasted = parsePasted(text);
    const isName = (/** @type {string} */ cell) => this.#known.some(({ name }) => name !== "" && name.toLowerCase() === cell.trim().toLowerCase());
    const hasHeader = pasted.slice(0, 5).some((cells) => cells.flatMap((cell) => cell.split(/[,;]/)).filter(isName).length >= Math.min(2, cells.length));
    if (hasHeader) return this.#events.pastedSheet(text);
    const { row, column } = this.#active;
    // Cells beyond the last column are kept, in columns that the check will point out.
    const width = pasted.reduce((widest, cells) => Math.max(widest, column + cells.findLastIndex(Boolean) + 1), this.#columns.length);
    const header = Array.from({ length: width }, (_, index) => this.#columns[index]?.name ?? `column_${index + 1}`);
    const rows = this.#rows;
    pasted.forEach((cells, down) => cells.forEach((cell, across) => ((rows[row + down] ??= [])[column + across] = cell)));
    this.load([header, ...rows]);
    this.#focus(row, column);
    this.#events.changed();
  }
}
