// The ticks by which someone who knows better lets a rule pass.

import { all, make, said } from "./dom.js";
import { t } from "./words.js";

/** @typedef {import("./api.js").Problem} Problem */

export class AllowTicks {
  #host;

  /** @param {HTMLElement} host Only with `data-is-operator` does it offer the rule that is an operator's to allow. */
  constructor(host) {
    this.#host = host;
  }

  #boxes() {
    return all("input", HTMLInputElement, this.#host);
  }

  /**
   * @param {string} rule
   * @param {boolean} checked
   */
  #add(rule, checked) {
    const box = make("input", { type: "checkbox", value: rule, checked });
    this.#host.append(make("label", { className: "check" }, box, make("span", {}, ...said(t("allow-rule", { rule })))));
  }

  ticked() {
    return this.#boxes().flatMap(({ checked, value }) => (checked ? [value] : []));
  }

  /**
   * Offers a tick for each rule that these problems break. One that is ticked stays, so that it can be taken back.
   * @param {Problem[]} problems
   */
  offer(problems) {
    const rules = new Set(problems.flatMap(({ allowable, rule }) => (allowable ? [rule] : [])));
    if (!("isOperator" in this.#host.dataset)) rules.delete("shell");
    for (const box of this.#boxes()) if (!rules.delete(box.value) && !box.checked) box.parentElement?.remove();
    for (const rule of rules) this.#add(rule, false);
  }

  /** @param {string[]} rules */
  load(rules) {
    this.#host.replaceChildren();
    for (const rule of rules) this.#add(rule, true);
  }
}
