// The pages' text and amounts, in the reader's language.

import source from "./texts.js";
import "../vendor/fluent-bundle.js";

const { FluentBundle, FluentResource } = Reflect.get(globalThis, "FluentBundle");

export const language = document.documentElement.lang;
/** The reader's own variant of the page's language, such as `fr-CA`. */
export const locale = navigator.languages.find((tag) => tag.split("-")[0] === language) ?? language;

const bundle = new FluentBundle(language, { useIsolating: false });
bundle.addResource(new FluentResource(source));

/**
 * @param {string} key
 * @param {Record<string, string | number>} [values]
 * @returns {string}
 */
export function t(key, values = {}) {
  const pattern = bundle.getMessage(key)?.value;
  return pattern ? bundle.formatPattern(pattern, values, []) : key;
}

/** @param {number} value */
export function number(value) {
  return value.toLocaleString(language, { maximumFractionDigits: 1 });
}

/**
 * A number as French writes it gets the point that makes it a number to the server.
 * @param {string} text
 */
export function withDecimalPoint(text) {
  const isFrench = language === "fr" && /^-?(\d{1,3}(\s\d{3})+(,\d+)?|\d*,\d+)$/.test(text);
  return isFrench ? text.replace(/\s/g, "").replace(/^(-?),/, (_, sign) => `${sign}0,`).replace(",", ".") : text;
}

/**
 * What is no number in the page's language stays text, for the server to refuse.
 * @param {string} text
 * @param {number} [scale] What one unit of the text is worth. The result is then whole.
 */
export function asNumber(text, scale) {
  const value = Number(withDecimalPoint(text));
  if (!Number.isFinite(value)) return text;
  return scale ? Math.round(value * scale) : value;
}

/** @param {string} dollars As the API writes them. */
export function money(dollars) {
  return t("money", { amount: Number(dollars).toLocaleString(language, { minimumFractionDigits: 2 }) });
}

/** @param {number} bytes */
export function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return t(`size-${power}`, { amount: number(bytes / 1000 ** power) });
}

/**
 * Its two largest units.
 * @param {number} seconds
 */
export function duration(seconds) {
  const amounts = [
    { amount: Math.floor(seconds / 86400), unit: t("unit-day") },
    { amount: Math.floor(seconds / 3600) % 24, unit: "h" },
    { amount: Math.floor(seconds / 60) % 60, unit: "min" },
    { amount: Math.floor(seconds) % 60, unit: "s" },
  ];
  const first = amounts.findIndex(({ amount }) => amount > 0);
  if (first < 0) return "0 s";
  const shown = amounts.slice(first, first + 2).filter(({ amount }) => amount > 0);
  return shown.map(({ amount, unit }) => `${amount} ${unit}`).join(" ");
}

/**
 * @param {string} place
 * @param {string} message
 */
export function placed(place, message) {
  return t("placed", { place, message });
}

/**
 * Without case and accents, for searching.
 * @param {string} text
 */
export function folded(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
}
