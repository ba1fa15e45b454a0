// Choosing samples from a project. It keeps no ticks: a sample is ticked if the sheet has it, or is about to.

import { API, call, describe } from "../../common/api.js";
import { all, debounced, make, one, said } from "../../common/dom.js";
import { t } from "../../common/words.js";

/** @typedef {{ search?: string }} Picked */
/** @typedef {{ search?: string, where: string[] }} Matching */

/**
 * @typedef {object} Sheet
 * @property {() => { ids: Set<string>, names: Set<string> }} chosen
 * @property {(ids: string[]) => unknown} add
 * @property {(matching: Matching) => Promise<string[]>} addMatching Gives their ids.
 * @property {(ids: Set<string>, names?: Set<string>) => unknown} drop
 */

const LISTED = 200;

export class Picker {
  #search = one("#sample-search", HTMLInputElement);
  #everything = one("#all-samples", HTMLInputElement);
  #untickAll = one("#untick-all", HTMLElement);
  #list = one("#sample-list", HTMLElement);
  #project = "";
  #listings = 0;
  #total = 0;
  /** By id, the names of those that are listed. @type {Map<string, string>} */
  #listed = new Map();
  /** All that match, once they have been asked for. @type {string[] | null} */
  #matching = null;
  #isAddingAll = false;
  #conditions;
  #sheet;
  listSoon = debounced(() => this.list());

  /**
   * @param {() => string[]} conditions
   * @param {Sheet} sheet
   */
  constructor(conditions, sheet) {
    this.#conditions = conditions;
    this.#sheet = sheet;
    this.#search.addEventListener("input", this.listSoon);
    this.#untickAll.addEventListener("click", () => {
      sheet.drop(sheet.chosen().ids);
      this.#everything.focus();
    });
    this.#everything.addEventListener("input", () => {
      if (this.#everything.checked) void this.addAll();
      else sheet.drop(new Set(this.#matching ?? this.#listed.keys()), new Set(this.#listed.values()));
    });
    this.#list.addEventListener("input", ({ target }) => {
      if (!(target instanceof HTMLInputElement)) return;
      if (target.checked) sheet.add([target.value]);
      else sheet.drop(new Set([target.value]), new Set([this.#listed.get(target.value) ?? ""]));
    });
  }

  async addAll() {
    this.#isAddingAll = true;
    this.#matching = await this.#sheet.addMatching({ search: this.#search.value.trim() || undefined, where: this.#conditions() });
    this.#isAddingAll = false;
    this.showTicks();
  }

  /** @param {Picked} picked */
  load({ search = "" }) {
    this.#search.value = search;
  }

  /** @returns {Picked} */
  saved() {
    return { search: this.#search.value };
  }

  /** @param {string} project Its id, or empty. */
  async open(project) {
    this.#project = project;
    // The last project's samples must not be ticked meanwhile.
    this.#list.replaceChildren();
    await this.list();
  }

  async list() {
    const turn = ++this.#listings;
    if (!this.#project) return;
    const query = new URLSearchParams({ q: this.#search.value.trim(), limit: String(LISTED), total: "true" });
    for (const condition of this.#conditions()) query.append("where", condition);
    const { ok, body, errors } = await call("GET", `${API}/projects/${this.#project}/samples?${query}`);
    if (turn !== this.#listings) return;
    /** @type {{ id: string, name: string }[]} */
    const samples = body.items ?? [];
    const boxes = samples.map(({ id, name }) => make("label", { className: "check" }, make("input", { type: "checkbox", value: id }), name));
    const notes = [...errors, ...(body.warnings ?? [])].map(describe);
    if (ok && samples.length === 0) notes.push(t("no-sample-matches"));
    if (body.next_cursor) notes.push(t("first-shown", { count: LISTED }));
    this.#list.replaceChildren(...boxes, ...notes.map((note) => make("p", { className: "muted" }, ...said(note))));
    this.#listed = new Map(samples.map(({ id, name }) => [id, name]));
    this.#total = body.total ?? 0;
    this.#matching = null;
    this.showTicks();
  }

  showTicks() {
    const { ids, names } = this.#sheet.chosen();
    const isChosen = (/** @type {string} */ id) => ids.has(id) || names.has(this.#listed.get(id) ?? "");
    for (const box of all("input", HTMLInputElement, this.#list)) box.checked = isChosen(box.value);
    const known = this.#matching ?? [...this.#listed.keys()];
    this.#everything.checked = this.#isAddingAll || (this.#total > 0 && known.length >= this.#total && known.every(isChosen));
    this.#untickAll.hidden = ids.size === 0;
    one("#all-samples-label", HTMLElement).textContent = t("select-matching", { count: this.#total });
  }
}
