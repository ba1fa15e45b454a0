// Saving one value of a sample, from its table or from its page.

import { call } from "../common/api.js";
import { placed, t, withDecimalPoint } from "../common/words.js";
import { noteEdit } from "./edits.js";

/**
 * In a field that does not hold numbers, `4,12` may be a list.
 * @param {string} field
 */
export function holdsNumbers(field) {
  /** @type {string[]} */
  const fields = JSON.parse(document.querySelector("[data-numbers]")?.getAttribute("data-numbers") ?? "[]");
  return fields.some((name) => name.toLowerCase() === field.toLowerCase());
}

/**
 * The server refuses it if someone has changed the value since the page showed it.
 * @param {string} link The sample's.
 * @param {string} field
 * @param {string} typed
 * @param {string} seen
 * @returns {Promise<{ errors: import("../common/api.js").Problem[], value: string }>} With what the sample then has.
 */
export async function saveValue(link, field, typed, seen) {
  const isNumber = holdsNumbers(field);
  const text = isNumber ? withDecimalPoint(typed.trim()) : typed.trim();
  if (isNumber && /^-?[\d.]*([,\s'’][\d.]+)+$/.test(text)) return { errors: [{ rule: "ambiguous-number", message: placed(field, t("write-a-point", { value: text })) }], value: seen };
  const { ok, errors } = await call("PATCH", link, { json: { metadata: { [field]: text || null }, expect: { [field]: seen } } });
  if (ok) noteEdit(link, field, text);
  const theirs = errors.find(({ rule }) => rule === "changed-meanwhile")?.args?.value;
  return { errors, value: ok ? text : String(theirs ?? seen) };
}
