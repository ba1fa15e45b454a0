// Choosing a preset, and saving the form's choices as one of the project's.

import { API, call, describe } from "../../common/api.js";
import { make, one, showLines } from "../../common/dom.js";
import { t } from "../../common/words.js";
import { references } from "./references.js";
import { setup } from "./setup.js";

/**
 * @typedef {object} Preset
 * @property {string} name
 * @property {string | null} title
 * @property {string | null} project Null for one of the operator's.
 * @property {string | null} builds_on
 * @property {Record<string, unknown>} params
 * @property {Record<string, string>} columns
 * @property {object} [references]
 * @property {Record<string, string>} set
 * @property {string | null} reads
 */

/** @typedef {import("./choices.js").Chosen & { params: object, sheets: string[] }} Content What the form holds, and its sheets' parameters. */

export class Presets {
  #select = one("#preset", HTMLSelectElement);
  #remove = one("#remove-preset", HTMLElement);
  #notes = one("#import-notes", HTMLElement);
  /** @type {Preset[]} */
  #all = [];
  #project = "";
  #shown;

  /**
   * @param {{ shown: (preset: Partial<Preset>) => void, chosen: () => void, content: () => Content }} form
   */
  constructor({ shown, chosen, content }) {
    this.#shown = shown;
    this.#select.addEventListener("change", () => {
      this.#show();
      chosen();
    });
    one("#save-preset", HTMLElement).addEventListener("click", async () => (await this.#save(content())) && chosen());
    this.#remove.addEventListener("click", async () => (await this.#delete()) && chosen());
  }

  #chosen() {
    return this.#all.find(({ name }) => name === this.#select.value);
  }

  #show() {
    const preset = this.#chosen();
    const base = this.#all.find(({ name }) => name === preset?.builds_on);
    this.#remove.hidden = !preset?.project || !setup.canLaunch;
    this.#shown({ ...preset, params: { ...base?.params, ...preset?.params } });
  }

  /**
   * One that is not on offer here stays chosen, so that the check says so.
   * @param {string} wanted
   */
  choose(wanted) {
    const options = this.#all.map(({ name, title }) => make("option", { value: name }, title ?? name));
    if (wanted && this.#all.every(({ name }) => name !== wanted)) options.push(make("option", { value: wanted }, wanted));
    this.#select.replaceChildren(make("option", { value: "" }, t("no-preset")), ...options);
    this.#select.value = wanted;
    this.#show();
  }

  /** @param {string} project Its id, or empty. */
  async open(project) {
    this.#project = project;
    const { body } = await call("GET", `${setup.link}/presets${project && `?project=${project}`}`);
    if (project !== this.#project) return;
    this.#all = body.items ?? [];
    this.choose(this.#select.value);
  }

  /** @param {string} name */
  #address(name) {
    return `${API}/projects/${this.#project}/presets/${encodeURIComponent(setup.pipeline)}/${encodeURIComponent(name)}`;
  }

  /** @param {Content} content */
  async #save({ params, columns = {}, set = {}, reads, sheets }) {
    if (!this.#project) return showLines(this.#notes, [t("preset-needs-project")]);
    const present = this.#chosen();
    const own = present?.project ? present : null;
    const name = prompt(t("preset-name"), own?.name ?? "")?.trim();
    const isTaken = name !== own?.name && this.#all.some((other) => other.project && other.name === name);
    if (!name || (isTaken && !confirm(t("replace-preset-question", { name })))) return false;
    const unchosen = (/** @type {object} */ saved = {}) => Object.fromEntries(Object.entries(saved).filter(([column]) => !(column in columns || column in set)));
    const json = {
      version: setup.version,
      preset: own ? own.builds_on : present?.name,
      params: { ...own?.params, ...params },
      columns: { ...unchosen(own?.columns), ...columns },
      set: { ...unchosen(own?.set), ...set },
      reads: reads ?? own?.reads,
      references: Object.values(references()).some((part) => Object.keys(part).length > 0) ? references() : own?.references,
    };
    const { ok, errors } = await call("PUT", this.#address(name), { json });
    showLines(this.#notes, errors.map(describe));
    if (!ok) return false;
    if (sheets.length > 0) showLines(this.#notes, [t("preset-without-sheets", { names: sheets.join(", ") })]);
    this.choose(name);
    await this.open(this.#project);
    return true;
  }

  async #delete() {
    const name = this.#select.value;
    if (!confirm(t("remove-preset-question", { name }))) return false;
    const { ok, errors } = await call("DELETE", this.#address(name));
    showLines(this.#notes, errors.map(describe));
    if (!ok) return false;
    this.choose("");
    await this.open(this.#project);
    return true;
  }
}
