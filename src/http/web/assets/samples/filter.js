// Builds conditions on metadata. Each is a field, a comparison and a value, as a JSON list, which the server spells out.

import { button, make } from "../common/dom.js";
import { t, withDecimalPoint } from "../common/words.js";
import { holdsNumbers } from "./values.js";

const OPERATORS = new Map([
  ["=", t("is-equal")],
  ["!=", t("is-unequal")],
  ["<", t("is-less")],
  ["<=", t("is-at-most")],
  [">", t("is-more")],
  [">=", t("is-at-least")],
  ["~", t("is-containing")],
  ["in", t("is-among")],
  ["not in", t("is-outside")],
  ["under", t("is-under")],
  ["missing", t("is-missing")],
  ["present", t("is-present")],
]);
const WITHOUT_VALUE = ["missing", "present"];

/** @param {string} condition One that the server could not take apart stays as it was typed. */
function inWords(condition) {
  try {
    const [field, operator, value] = JSON.parse(condition);
    return OPERATORS.has(operator) ? `${field} ${OPERATORS.get(operator)} ${value}`.trim() : condition;
  } catch {
    return condition;
  }
}

export class Filter {
  /** @type {string[]} */
  #added = [];
  #chips = make("ul", { className: "chips", ariaLabel: t("conditions") });
  #fields = make("datalist", { id: "filter-fields" });
  #field = make("input", { type: "text", autocomplete: "off" });
  #operator = make("select", {}, ...[...OPERATORS].map(([value, label]) => make("option", { value }, label)));
  #value = make("input", { type: "text", autocomplete: "off" });
  #events;

  /**
   * @param {HTMLElement} host
   * @param {{ settled: () => void, typed?: () => void }} events A condition has been added or removed, or one is being written.
   */
  constructor(host, events) {
    this.#events = events;
    this.#field.setAttribute("list", this.#fields.id);
    const row = make(
      "div",
      { className: "row" },
      make("label", { className: "grow" }, t("where-field"), this.#field, this.#fields),
      make("label", {}, t("comparison"), this.#operator),
      make("label", { className: "grow" }, t("value"), this.#value),
      button(t("add-condition"), () => this.#add()),
    );
    row.addEventListener("input", () => {
      this.#value.disabled = WITHOUT_VALUE.includes(this.#operator.value);
      this.#value.placeholder = this.#operator.value.endsWith("in") ? "A, B, C" : "";
      events.typed?.();
    });
    row.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
      event.preventDefault();
      this.#add();
    });
    host.className = "stack tight";
    host.replaceChildren(row, this.#chips);
  }

  /** @param {string[]} names */
  offer(names) {
    this.#fields.replaceChildren(...names.map((value) => make("option", { value })));
  }

  /** @param {string[]} conditions */
  load(conditions) {
    this.#added = [...conditions];
    this.#field.value = "";
    this.#value.value = "";
    this.#draw();
  }

  /** One that is written out counts, whether or not it has been added. */
  conditions() {
    const pending = this.#pending();
    return [...new Set(pending ? [...this.#added, pending] : this.#added)];
  }

  #pending() {
    const name = this.#field.value.trim();
    const operator = this.#operator.value;
    const typed = this.#value.value.trim();
    const isNumber = /[<>]/.test(operator) || (operator.endsWith("=") && holdsNumbers(name));
    const value = isNumber ? withDecimalPoint(typed) : typed;
    if (name && WITHOUT_VALUE.includes(operator)) return JSON.stringify([name, operator, ""]);
    return name && value ? JSON.stringify([name, operator, value]) : null;
  }

  #add() {
    if (!this.#pending()) return (this.#field.value.trim() ? this.#value : this.#field).focus();
    this.load(this.conditions());
    this.#events.settled();
  }

  /** @param {string} condition */
  #remove(condition) {
    this.#added = this.#added.filter((other) => other !== condition);
    this.#draw();
    this.#field.focus();
    this.#events.settled();
  }

  #draw() {
    const chip = (/** @type {string} */ condition) => {
      const name = inWords(condition);
      return make("li", {}, name, button("×", () => this.#remove(condition), { ariaLabel: t("remove-one", { name }) }));
    };
    this.#chips.replaceChildren(...this.#added.map(chip));
  }
}
