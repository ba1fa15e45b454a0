// Choosing a file or a folder on the server.

import { API, call, describe } from "./api.js";
import { button, debounced, make, notice, showDialog } from "./dom.js";
import { size, t } from "./words.js";

/** @typedef {{ name: string, path: string, is_folder?: boolean, size: number | null }} Entry */

/**
 * @typedef {object} Wanted
 * @property {string} [near] A path beside which to begin.
 * @property {boolean} [takesFolders]
 * @property {{ title: string, files: Entry[] }} [suggested] Offered before the folders.
 */

class Browser {
  #place = make("input", { type: "text", spellcheck: false });
  #search = make("input", { type: "search" });
  #list = make("ul", { className: "entries" });
  #faults = make("div", { role: "alert" });
  #up = button(t("folder-above"), () => this.open(this.#parent));
  #take = button(t("take-folder"), () => this.dialog.close(this.#folder), { className: "primary" });
  #folder = "";
  #parent = "";
  #listings = 0;

  /** @param {Wanted} wanted */
  constructor({ takesFolders, suggested }) {
    const labels = [make("label", { className: "grow" }, t("folder"), this.#place), make("label", {}, t("search"), this.#search)];
    const parts = [make("div", { className: "row" }, this.#up, ...labels), this.#faults, this.#list, make("div", { className: "actions" }, this.#take)];
    if (suggested) {
      const files = make("ul", { className: "entries" }, ...suggested.files.map((file) => this.#item(file)));
      parts.unshift(make("h3", {}, suggested.title), files, make("h3", {}, t("on-the-server")));
    }
    this.#take.hidden = !takesFolders;
    this.#place.addEventListener("change", () => this.open(this.#place.value.trim()));
    this.#search.addEventListener("input", debounced(() => this.#show(this.#folder)));
    this.dialog = showDialog(takesFolders ? t("choose-path") : t("choose-file"), ...parts);
  }

  /** @param {string} path Empty for the data roots. */
  open(path) {
    this.#search.value = "";
    return this.#show(path);
  }

  /** @param {Entry} entry */
  #item({ name, path, is_folder: isFolder, size: bytes }) {
    const choose = button(isFolder ? `${name}/` : name, () => (isFolder ? this.open(path) : this.dialog.close(path)), { title: path });
    return make("li", {}, choose, make("span", { className: "muted" }, bytes === null ? "" : size(bytes)));
  }

  /**
   * False if the folder cannot be listed.
   * @param {string} path
   * @param {string} [cursor]
   */
  async #show(path, cursor) {
    const turn = ++this.#listings;
    const query = new URLSearchParams({ path, q: this.#search.value.trim(), limit: "200", ...(cursor && { cursor }) });
    const { ok, body, errors } = await call("GET", `${API}/files?${query}`);
    if (turn !== this.#listings) return true;
    this.#faults.replaceChildren(notice("bad", errors.map(describe)));
    if (!ok) return false;
    this.#folder = body.path ?? "";
    this.#parent = body.parent ?? "";
    this.#place.value = this.#folder;
    this.#take.disabled = !this.#folder;
    this.#up.disabled = !this.#folder;
    if (cursor) this.#list.lastElementChild?.remove();
    else this.#list.replaceChildren();
    this.#list.append(...body.items.map((/** @type {Entry} */ entry) => this.#item(entry)));
    if (body.next_cursor) this.#list.append(make("li", {}, button(t("show-more"), () => this.#show(path, body.next_cursor))));
    const emptiness = this.#folder ? t("empty-folder") : t("no-data-roots");
    if (body.items.length === 0) this.#list.append(make("li", { className: "muted" }, emptiness));
    if (!this.dialog.contains(document.activeElement)) this.#list.querySelector("button")?.focus();
    return true;
  }
}

/**
 * Resolves to the path that the user chooses, or to nothing.
 * @param {Wanted} wanted
 * @returns {Promise<string>}
 */
export async function browse(wanted) {
  const browser = new Browser(wanted);
  const chosen = new Promise((resolve) => browser.dialog.addEventListener("close", () => resolve(browser.dialog.returnValue)));
  const above = wanted.near?.startsWith("/") ? wanted.near.replace(/\/[^/]*$/, "") : "";
  if (!(await browser.open(above)) && above) await browser.open("");
  return chosen;
}
