// How a project's samples fill a sheet: which of them, and the metadata field for each column.

import { API, call } from "../../common/api.js";
import { all, make, one } from "../../common/dom.js";
import { t } from "../../common/words.js";
import { Filter } from "../../samples/filter.js";
import { setup } from "./setup.js";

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
  /** Null until the user has ticked or unticked it. @type {string | null} */
  #reads = null;
  /** What holds where the user has not chosen. @type {Chosen} */
  #ofPreset = {};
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
    this.#allReads.addEventListener("change", () => {
      const unticked = this.#ofPreset.reads === "all" ? "newest" : null;
      this.#reads = this.#allReads.checked ? "all" : unticked;
      chosen();
    });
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
    if (reads !== undefined) this.#reads = reads;
    this.#draw();
  }

  /** @param {Chosen} preset */
  showPreset(preset) {
    this.#ofPreset = preset;
    this.#draw();
  }

  /** @returns {Chosen & { conditions: string[] }} */
  saved() {
    return { conditions: this.#filter.conditions(), ...this.filling(), reads: this.#reads };
  }

  /** The part of a request that says how each sample makes its rows. */
  filling() {
    return { columns: { ...this.#columns }, set: { ...this.#set }, reads: this.#reads ?? undefined };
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
  #optionsOf({ name, is_path: isPath, metadata_field: usual }) {
    const chosen = this.#columns[name];
    const ofPreset = this.#ofPreset.columns?.[name] ?? this.#ofPreset.set?.[name];
    if (setup.fixedColumns.includes(name) && !chosen && !ofPreset) return null;
    const plain = usual ?? (isPath ? t("only-if-no-other") : t("same-name"));
    const options = isPath ? [["@file", t("newest-file")]] : this.#fields.map((field) => [field, field]);
    if (this.#set[name]) options.unshift(["", t("always-value", { value: this.#set[name] })]);
    else if (ofPreset) options.unshift(["", t("preset-choice", { value: ofPreset })], [usual ?? name, usual ?? t("same-name")]);
    else options.unshift(["", plain]);
    return chosen && options.every(([value]) => value !== chosen) ? [...options, [chosen, chosen]] : options;
  }

  #draw() {
    this.#allReads.checked = (this.#reads ?? this.#ofPreset.reads) === "all";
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
