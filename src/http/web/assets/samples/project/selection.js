// The samples that are ticked, across pages and filters, and their way into the launch form.

import { newKey, presentSamples } from "../../common/api.js";
import { all, button, one } from "../../common/dom.js";
import { recall, remember } from "../../common/session.js";
import { t } from "../../common/words.js";

/**
 * @typedef {object} Carried The samples that are ticked. Without any, all that match.
 * @property {string[]} samples
 * @property {string} search
 * @property {string[]} conditions
 */

export class Selection {
  /** @type {Set<string>} */
  #ids;
  #name;
  #project;
  #changed;

  /**
   * @param {string} project
   * @param {() => unknown} changed
   */
  constructor(project, changed) {
    this.#name = `ticked ${project}`;
    // On a slow connection, boxes are ticked before this script has come.
    const tickedEarly = all("[data-pick]:checked", HTMLInputElement).map(({ value }) => value);
    this.#ids = new Set([...(recall(this.#name) ?? []), ...tickedEarly]);
    remember(this.#name, this.ids());
    this.#project = project;
    this.#changed = changed;
    document.addEventListener("input", ({ target }) => {
      if (!(target instanceof HTMLInputElement)) return;
      if (target.id === "pick-page") this.#tick(all("[data-pick]", HTMLInputElement), target.checked);
      if ("pick" in target.dataset) this.#tick([target], target.checked);
    });
    for (const link of all("a[data-with-selection]", HTMLAnchorElement)) link.addEventListener("click", () => this.#carry(link));
  }

  ids() {
    return [...this.#ids];
  }

  /** Unticks those that have left the project, and gives their number. */
  async dropGone() {
    const asked = this.ids();
    const present = new Set(await presentSamples(this.#project, asked));
    const gone = asked.filter((id) => !present.has(id));
    for (const id of gone) this.#ids.delete(id);
    if (gone.length > 0) this.#save();
    return gone.length;
  }

  clear() {
    this.#ids.clear();
    this.#save();
  }

  /**
   * @param {HTMLInputElement[]} boxes
   * @param {boolean} isTicked
   */
  #tick(boxes, isTicked) {
    for (const { value } of boxes) {
      if (isTicked) this.#ids.add(value);
      else this.#ids.delete(value);
    }
    this.#save();
  }

  #save() {
    remember(this.#name, this.ids());
    this.show();
    this.#changed();
  }

  /** @param {HTMLAnchorElement} link */
  #carry(link) {
    const search = new URLSearchParams(location.search).get("q") ?? "";
    const conditions = JSON.parse(document.getElementById("conditions")?.dataset.conditions ?? "[]");
    const address = new URL(link.href);
    address.searchParams.delete("selection");
    if (this.#ids.size > 0 || search || conditions.length > 0) {
      const id = newKey();
      remember(`selection ${id}`, { samples: this.ids(), search, conditions });
      address.searchParams.set("selection", id);
    }
    link.href = address.href;
  }

  show() {
    if (!document.querySelector("#selection")) return;
    const boxes = all("[data-pick]", HTMLInputElement);
    for (const box of boxes) box.checked = this.#ids.has(box.value);
    for (const box of all("#pick-page", HTMLInputElement)) box.checked = boxes.every(({ checked }) => checked);
    const words = t("selected-count", { count: this.#ids.size });
    const unseen = this.#ids.size - boxes.filter(({ checked }) => checked).length;
    const remark = unseen > 0 ? ` ${t("selected-unseen", { count: unseen })}` : "";
    const parts = this.#ids.size > 0 ? [words + remark, button(t("clear-selection"), () => this.clear(), { className: "small" })] : [];
    one("#selection", HTMLElement).replaceChildren(...parts);
  }
}
