// The parameter fields: what the user changed, what is wrong with it, and finding one among many.

import { all, one, said } from "../../common/dom.js";
import { folded, placed, t, withDecimalPoint } from "../../common/words.js";

/** @typedef {import("../../common/api.js").Problem} Problem */
/** @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Control */

/**
 * @param {unknown} value
 * @returns {value is Record<string, unknown>}
 */
function isMap(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** @param {unknown} value */
export function asText(value) {
  return typeof value === "string" ? value : JSON.stringify(value);
}

/**
 * What a control shows while it is untouched.
 * @param {Control} control
 */
function usualOf(control) {
  if (control instanceof HTMLSelectElement) return control.options[0]?.text ?? "";
  return control instanceof HTMLInputElement && control.type === "checkbox" ? control.defaultChecked : control.placeholder;
}

/**
 * Undefined if the user has not touched it. Text is left for the server to cast.
 * @param {Control} control
 * @returns {unknown}
 */
function valueOf(control) {
  if (control.disabled) return undefined;
  if (control instanceof HTMLInputElement && control.type === "checkbox") {
    return control.checked !== control.defaultChecked || "always" in control.dataset || "given" in control.dataset ? control.checked : undefined;
  }
  if (control.value.trim() === "") return undefined;
  if (control.inputMode === "decimal") return withDecimalPoint(control.value.trim());
  try {
    return control instanceof HTMLTextAreaElement ? JSON.parse(control.value) : control.value;
  } catch {
    return control.value;
  }
}

export class Params {
  #section = one("#parameters", HTMLElement);
  #search = one("#param-search", HTMLInputElement);
  #changedOnly = one("#changed-only", HTMLInputElement);
  #extrasLine = one("#extras", HTMLElement);
  #groups = all(".group", HTMLDetailsElement, this.#section);
  #fields = new Map(
    all("[data-param]", HTMLElement).map((box) => {
      const control = /** @type {Control} */ (one("input, select, textarea", HTMLElement, box));
      return [box.dataset.param ?? "", { box, control, usual: usualOf(control), words: folded(`${box.dataset.param} ${box.textContent}`) }];
    }),
  );
  /** Values that have no field, such as an imported hidden parameter. @type {Record<string, unknown>} */
  #extras = {};
  /** By field. @type {Record<string, unknown>} */
  #ofPreset = {};

  /** @param {() => void} changed */
  constructor(changed) {
    this.#section.addEventListener("input", ({ target }) => {
      if (target === this.#search || target === this.#changedOnly) return this.#filter();
      const box = target instanceof Element && !target.closest("[data-sheet]") && target.closest("[data-param]");
      if (!(box instanceof HTMLElement)) return;
      // What she enters takes the place of a value that the field could not show.
      delete this.#extras[box.dataset.param ?? ""];
      this.#showChanges();
      changed();
    });
    one("#toggle-groups", HTMLElement).addEventListener("click", () => {
      const open = this.#groups.some((group) => !group.open);
      for (const group of this.#groups) group.open = open;
    });
    one("button", HTMLElement, this.#extrasLine).addEventListener("click", () => {
      this.#extras = {};
      this.#showChanges();
      changed();
    });
  }

  /**
   * By dotted name, an object before its members, so that the members win.
   * @returns {Record<string, unknown>}
   */
  values() {
    const touched = [...this.#fields].map(([name, { control }]) => /** @type {const} */ ([name, valueOf(control)]));
    const inOrder = touched.filter(([, value]) => value !== undefined).sort(([a], [b]) => a.split(".").length - b.split(".").length);
    return { ...this.#extras, ...Object.fromEntries(inOrder) };
  }

  /**
   * Shows a preset's values as the defaults, so that an untouched control shows what the run will get.
   * @param {Record<string, unknown>} values
   */
  showPreset(values) {
    this.#ofPreset = {};
    for (const [name, { control, usual }] of this.#fields) {
      const value = values[name] ?? name.split(".").reduce((/** @type {unknown} */ outer, key) => (isMap(outer) ? outer[key] : undefined), values);
      const text = value === undefined || isMap(value) ? null : asText(value);
      if (text !== null) this.#ofPreset[name] = text;
      if (control instanceof HTMLSelectElement) {
        if (control.options[0]) control.options[0].text = text === null ? String(usual) : t("preset-choice", { value: text });
      } else if (control instanceof HTMLInputElement && control.type === "checkbox") {
        const isTouched = control.checked !== control.defaultChecked || "given" in control.dataset;
        const wasChecked = control.checked;
        control.defaultChecked = text === null ? Boolean(usual) : text === "true";
        control.checked = isTouched ? wasChecked : control.defaultChecked;
        if (isTouched) control.dataset.given = "";
      } else {
        control.placeholder = text ?? String(usual);
      }
    }
    this.#showChanges();
  }

  /** The same, with the preset's value for each field that is untouched. */
  shownValues() {
    return { ...this.#ofPreset, ...this.values() };
  }

  clear() {
    this.#extras = {};
    for (const { control } of this.#fields.values()) {
      if (control instanceof HTMLInputElement && control.type === "checkbox") control.checked = control.defaultChecked;
      else control.value = "";
      delete control.dataset.given;
    }
  }

  /** @param {Record<string, unknown>} values */
  load(values) {
    for (const [name, value] of Object.entries(values)) this.#set(name, value);
    this.#showChanges();
    for (const group of this.#groups) group.open ||= Boolean(group.querySelector(".changed"));
  }

  /**
   * @param {string} name
   * @param {unknown} value
   */
  #set(name, value) {
    const control = this.#fields.get(name)?.control;
    delete this.#extras[name];
    if (isMap(value) && control) {
      const members = Object.entries(value);
      const rest = members.filter(([key]) => !this.#fields.has(`${name}.${key}`));
      for (const [key, member] of members) if (this.#fields.has(`${name}.${key}`)) this.#set(`${name}.${key}`, member);
      control.value = rest.length > 0 ? JSON.stringify(Object.fromEntries(rest)) : "";
    } else if (control instanceof HTMLInputElement && control.type === "checkbox" && typeof value === "boolean") {
      // Given in so many words, it is sent even if it is the default.
      control.checked = value;
      control.dataset.given = "";
    } else {
      const text = asText(value);
      const takesText = control && control.type !== "checkbox";
      if (takesText) control.value = text;
      if (!takesText || control.value !== text) this.#extras[name] = value;
    }
  }

  #showChanges() {
    for (const { box, control } of this.#fields.values()) box.classList.toggle("changed", valueOf(control) !== undefined);
    for (const group of this.#groups) {
      const changed = group.querySelectorAll(".changed").length;
      const tally = [t("field-count", { count: group.querySelectorAll("[data-param]").length })];
      if (changed > 0) tally.push(t("changed-count", { count: changed }));
      one("[data-tally]", HTMLElement, group).textContent = tally.join(", ");
    }
    const extras = Object.entries(this.#extras).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);
    this.#extrasLine.hidden = extras.length === 0;
    one("span", HTMLElement, this.#extrasLine).textContent = t("also-sent", { values: extras.join(", ") });
  }

  #filter() {
    const wanted = folded(this.#search.value).split(/\s+/).filter(Boolean);
    for (const { box, words } of this.#fields.values()) {
      box.hidden = !wanted.every((word) => words.includes(word)) || (this.#changedOnly.checked && !box.classList.contains("changed"));
    }
    for (const holder of all(".group, .nested", HTMLElement, this.#section)) holder.hidden = !holder.querySelector("[data-param]:not([hidden])");
    for (const group of this.#groups) group.open ||= !group.hidden && (wanted.length > 0 || this.#changedOnly.checked);
    one("#no-params", HTMLElement).hidden = this.#groups.some((group) => !group.hidden);
  }

  /**
   * The field of a parameter, or of the nearest object around it.
   * @param {Problem} problem
   */
  #fieldOf({ param = "" }) {
    const steps = param.split(".");
    return steps.map((_, dropped) => this.#fields.get(steps.slice(0, steps.length - dropped).join("."))).find(Boolean);
  }

  /** @param {(Problem & { tone: string })[]} problems Errors first. */
  mark(problems) {
    const byField = Map.groupBy(problems, (problem) => this.#fieldOf(problem));
    for (const field of this.#fields.values()) {
      const own = byField.get(field) ?? [];
      const line = one(".fault", HTMLElement, field.box);
      line.replaceChildren(...said(own.map(({ row, message }) => (row ? placed(t("at-row", { row: String(row) }), message) : message)).join("\n")));
      line.className = `fault ${own[0]?.tone ?? ""}`;
      field.control.ariaInvalid = String(own[0]?.tone === "bad");
    }
  }

  /**
   * False if the problem has no field.
   * @param {Problem} problem
   */
  reveal(problem) {
    const field = this.#fieldOf(problem);
    if (!field) return false;
    this.#search.value = "";
    this.#changedOnly.checked = false;
    this.#filter();
    for (const group of this.#groups) group.open ||= group.contains(field.box);
    field.control.focus();
    return true;
  }
}
