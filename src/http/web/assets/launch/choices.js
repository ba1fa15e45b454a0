// How a project's samples fill a sheet: which of them, and the metadata field for each column.

import { API, call } from "../api.js";
import { all, make, one } from "../dom.js";
import { Filter } from "../filter.js";
import { t } from "../words.js";

/**
 * @typedef {object} Chosen
 * @property {string[]} [conditions]
 * @property {Record<string, string>} [columns] The field that fills each.
 * @property {Record<string, string>} [set] The value that every row gets. The form only hands these on.
 * @property {string | null} [reads]
 */

export class Choices {
  #panel = one("#picker", HTMLElement);
  #pickers = one("#field-pickers", HTMLDetailsElement);
  #allReads = one("#all-reads", HTMLInputElement);
  /** Only what the user has chosen. @type {Record<string, string>} */
  #columns = {};
  /** @type {Record<string, string>} */
  #set = {};
  /** @type {string[]} */
  #fields = [];
  #project = "";
  #known;
  #filter;

  /**
   * @param {import("./setup.js").Column[]} columns
   * @param {{ filtered: () => void, chosen: () => void }} events
   */
  constructor(columns, { filtered, chosen }) {
    this.#known = columns;
    this.#filter = new Filter(one("#conditions", HTMLElement), { settled: filtered, typed: filtered });
    this.#allReads.addEventListener("change", chosen);
    this.#pickers.addEventListener("change", ({ target }) => {
      if (!(target instanceof HTMLSelectElement)) return;
      delete this.#set[target.name];
      if (target.value) this.#columns[target.name] = target.value;
      else delete this.#columns[target.name];
      chosen();
    });
  }

  /** @param {Chosen} chosen What it lacks stays as it is. */
  load({ conditions, columns = this.#columns, set = this.#set, reads }) {
    const isKnown = (/** @type {[string, string]} */ [name]) => this.#known.some((column) => column.name === name);
    if (conditions) this.#filter.load(conditions);
    this.#columns = Object.fromEntries(Object.entries(columns).filter(isKnown));
    this.#set = Object.fromEntries(Object.entries(set).filter(isKnown));
    if (reads !== undefined) this.#allReads.checked = reads === "all";
    this.#draw();
  }

  /** @returns {Chosen & { conditions: string[] }} */
  saved() {
    return { conditions: this.#filter.conditions(), ...this.filling(), reads: this.filling().reads ?? null };
  }

  /** The part of a request that says how each sample makes its rows. */
  filling() {
    return { columns: { ...this.#columns }, set: { ...this.#set }, reads: this.#allReads.checked ? "all" : undefined };
  }

  /** @param {string} project Its id, or empty. */
  async open(project) {
    this.#project = project;
    this.#panel.hidden = !project;
    if (!project) return;
    const { body } = await call("GET", `${API}/projects/${project}/fields`);
    if (project !== this.#project) return;
    this.#fields = body.items ?? [];
    this.#filter.offer(this.#fields);
    this.#draw();
  }

  /**
   * Values and labels. Null for a column that leaves no choice.
   * @param {import("./setup.js").Column} column
   * @returns {string[][] | null}
   */
  #optionsOf({ name, is_path: isPath, required, metadata_field: usual }) {
    const chosen = this.#columns[name];
    if (["sample", "sample_name"].includes(name) && !chosen) return null;
    if (isPath && (required || /^fastq_[12]$/.test(name)) && !chosen) return null;
    const fixed = this.#set[name];
    const unchosen = fixed ? t("always-value", { value: fixed }) : usual;
    const options = isPath
      ? [["", unchosen ?? t("only-if-no-other")], ["@file", t("newest-file")]]
      : [["", unchosen ?? t("same-name")], ...this.#fields.map((field) => [field, field])];
    return chosen && options.every(([value]) => value !== chosen) ? [...options, [chosen, chosen]] : options;
  }

  #draw() {
    const pickers = [];
    for (const column of this.#known) {
      const options = this.#optionsOf(column)?.map(([value, label = ""]) => make("option", { value }, label));
      if (options) pickers.push(make("label", {}, column.name || t("value"), make("select", { name: column.name }, ...options)));
    }
    one(".columns", HTMLElement, this.#pickers).replaceChildren(...pickers);
    for (const select of all("select", HTMLSelectElement, this.#pickers)) select.value = this.#columns[select.name] ?? "";
    this.#pickers.hidden = pickers.length === 0;
  }
}
