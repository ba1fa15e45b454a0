// Choosing samples from a project, and the metadata field for each column.

import { API, call, conditions, describe } from "./api.js";
import { all, count, debounced, make, one } from "./dom.js";

const LISTED = 200;

export class Picker {
  #panel = one("#picker", HTMLElement);
  #search = one("#sample-search", HTMLInputElement);
  #where = one("#sample-where", HTMLInputElement);
  #everything = one("#all-samples", HTMLInputElement);
  #list = one("#sample-list", HTMLElement);
  #fieldPickers = one("#field-pickers", HTMLDetailsElement);
  /** Kept across searches. @type {Set<string>} */
  #chosen = new Set();
  #project = "";
  #listing = 0;
  #columns;
  #optionalFiles;

  /** @param {import("./grid.js").Column[]} columns */
  constructor(columns) {
    this.#columns = columns.filter(({ name, is_path }) => !is_path && !["sample", "sample_name"].includes(name));
    this.#optionalFiles = columns.filter(({ name, is_path, required }) => is_path && !required && !/^fastq_[12]$/.test(name));
    const search = debounced(() => this.#listSamples());
    this.#search.addEventListener("input", search);
    this.#where.addEventListener("input", search);
    this.#everything.addEventListener("input", () => this.#showChoice());
    this.#list.addEventListener("input", ({ target }) => {
      if (!(target instanceof HTMLInputElement)) return;
      this.#chosen[target.checked ? "add" : "delete"](target.value);
      this.#showChoice();
    });
  }

  /** @param {string} project Its id, or empty. */
  async open(project) {
    this.#project = project;
    this.#chosen.clear();
    this.#everything.checked = false;
    this.#panel.hidden = !project;
    if (project) await Promise.all([this.#listSamples(), this.#offerFields()]);
  }

  async #listSamples() {
    const listing = ++this.#listing;
    const query = new URLSearchParams({ q: this.#search.value.trim(), limit: String(LISTED) });
    for (const condition of conditions(this.#where.value)) query.append("where", condition);
    const { body, errors } = await call("GET", `${API}/projects/${this.#project}/samples?${query}`);
    if (listing !== this.#listing) return;
    /** @type {{ id: string, name: string }[]} */
    const samples = body.items ?? [];
    const boxes = samples.map(({ id, name }) => make("label", { className: "check" }, make("input", { type: "checkbox", value: id }), name));
    const notes = [
      ...[...errors, ...(body.warnings ?? [])].map(describe),
      samples.length === 0 && "No samples match.",
      body.next_cursor && `These are the first ${LISTED}; “Select all that match” takes the rest too.`,
    ];
    this.#list.replaceChildren(...boxes, ...notes.filter(Boolean).map((note) => make("p", { className: "muted" }, note)));
    this.#showChoice();
  }

  async #offerFields() {
    /** @type {string[]} */
    const keys = (await call("GET", `${API}/projects/${this.#project}/fields`)).body.items ?? [];
    const pickers = this.#columns.map(({ name, metadata_field: usual }) => {
      const fields = [...new Set([...(usual ? [usual] : []), ...keys])];
      const options = [make("option", { value: "" }, "Field of the same name"), ...fields.map((key) => make("option", { value: key, selected: key === usual }, key))];
      return make("label", {}, name || "value", make("select", { name }, ...options.slice(usual ? 1 : 0)));
    });
    for (const { name } of this.#optionalFiles) {
      const options = [make("option", { value: "" }, "Only if no other file fits"), make("option", { value: "@file" }, "The newest file that fits")];
      pickers.push(make("label", {}, name, make("select", { name }, ...options)));
    }
    one(".columns", HTMLElement, this.#fieldPickers).replaceChildren(...pickers);
    this.#fieldPickers.hidden = pickers.length === 0;
  }

  #showChoice() {
    for (const box of all("input", HTMLInputElement, this.#list)) {
      box.checked = this.#everything.checked || this.#chosen.has(box.value);
      box.disabled = this.#everything.checked;
    }
    const what = this.#everything.checked ? " with all that match" : this.#chosen.size > 0 ? ` with ${count(this.#chosen.size, "sample")}` : "";
    one("#fill", HTMLElement).textContent = `Fill the sheet${what}`;
  }

  reads() {
    return one("#all-reads", HTMLInputElement).checked ? "all" : undefined;
  }

  /** The chosen field of each column. */
  columns() {
    return Object.fromEntries(all("select", HTMLSelectElement, this.#fieldPickers).flatMap(({ name, value }) => (value ? [[name, value]] : [])));
  }

  /** The part of a launch request that selects the samples, or what is missing for one. */
  selection() {
    if (!this.#everything.checked) return this.#chosen.size > 0 ? { samples: [...this.#chosen] } : "Choose some samples first.";
    return { search: this.#search.value.trim() || undefined, where: conditions(this.#where.value) };
  }
}
