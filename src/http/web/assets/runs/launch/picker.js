// Choosing samples from a project.

import { API, call, describe } from "../../common/api.js";
import { all, debounced, make, one, said } from "../../common/dom.js";
import { t } from "../../common/words.js";

/** @typedef {{ samples?: string[], search?: string, isAll?: boolean }} Picked */

const LISTED = 200;

export class Picker {
  #search = one("#sample-search", HTMLInputElement);
  #everything = one("#all-samples", HTMLInputElement);
  #untickAll = one("#untick-all", HTMLElement);
  #list = one("#sample-list", HTMLElement);
  /** Kept across searches. @type {Set<string>} */
  #chosen = new Set();
  #project = "";
  #listings = 0;
  #total = 0;
  #conditions;
  listSoon = debounced(() => this.list());

  /**
   * @param {() => string[]} conditions
   * @param {{ changed: () => void, unticked: (isAffected: (id: string) => boolean) => void }} events
   */
  constructor(conditions, { changed, unticked }) {
    this.#conditions = conditions;
    this.#search.addEventListener("input", this.listSoon);
    this.#untickAll.addEventListener("click", () => {
      this.load({ search: this.#search.value });
      unticked(() => true);
      changed();
      this.#everything.focus();
    });
    for (const part of [this.#search, this.#everything, this.#list]) {
      part.addEventListener("input", ({ target }) => {
        if (part === this.#list && target instanceof HTMLInputElement) this.#chosen[target.checked ? "add" : "delete"](target.value);
        if (part !== this.#search && target instanceof HTMLInputElement && !target.checked) {
          unticked((id) => (part === this.#list ? id === target.value : !this.#chosen.has(id)));
        }
        this.#showChoice();
        changed();
      });
    }
  }

  /** @param {Picked} picked */
  load({ samples = [], search = "", isAll = false }) {
    this.#chosen = new Set(samples);
    this.#search.value = search;
    this.#everything.checked = isAll;
    this.#showChoice();
  }

  /** @returns {Picked} */
  saved() {
    return { samples: [...this.#chosen], search: this.#search.value, isAll: this.#everything.checked };
  }

  /** @param {string} project Its id, or empty. */
  async open(project) {
    this.#project = project;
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
    this.#total = body.total ?? 0;
    this.#showChoice();
  }

  #showChoice() {
    const isAll = this.#everything.checked;
    for (const box of all("input", HTMLInputElement, this.#list)) {
      box.checked = isAll || this.#chosen.has(box.value);
      box.disabled = isAll;
    }
    const count = isAll ? this.#total : this.#chosen.size;
    this.#untickAll.hidden = isAll || count === 0;
    one("#all-samples-label", HTMLElement).textContent = t("select-matching", { count: this.#total });
    one("#fill", HTMLElement).textContent = count > 0 ? t("fill-with", { count }) : t("fill-sheet");
  }

  /** The part of a launch request that selects the samples. Null if none is chosen. */
  selection() {
    if (this.#everything.checked) return { search: this.#search.value.trim() || undefined, where: this.#conditions() };
    return this.#chosen.size > 0 ? { samples: [...this.#chosen] } : null;
  }
}
