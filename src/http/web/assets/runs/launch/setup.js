// What the server says about the form.

import { one } from "../../common/dom.js";

/**
 * @typedef {object} Column
 * @property {string} name
 * @property {string} [type]
 * @property {boolean} [required]
 * @property {boolean} [is_path]
 * @property {string | null} [format]
 * @property {string | null} [description]
 * @property {string | null} [metadata_field]
 * @property {{ label: string, value: unknown }[]} [choices]
 */

/** @typedef {{ required: boolean, columns: Column[] }} SheetForm */

/**
 * @typedef {object} Setup
 * @property {string} pipeline
 * @property {string} version
 * @property {string} name
 * @property {string} link
 * @property {string} input The parameter that takes the samples.
 * @property {SheetForm | null} sheet
 * @property {Record<string, SheetForm>} otherSheets
 * @property {string[]} fixedColumns Those that a sample fills in only one way.
 * @property {boolean} canLaunch
 * @property {"launch" | "resume" | "automation" | "backfill"} mode
 * @property {string | null} subject The run to resume, or the automation to edit.
 * @property {boolean} isFresh Whether `start` is content that the user has asked for.
 * @property {import("./draft.js").Draft} start
 * @property {{ id: string, draft: import("./draft.js").Draft } | null} kept The draft that the server has for this address.
 */

export const form = one("#launch", HTMLFormElement);

/** @type {Setup} */
export const setup = JSON.parse(form.dataset.setup ?? "");

/** The part of a request that names the version. */
export const version = { pipeline: setup.pipeline, version: setup.version };

/**
 * Undefined if the control is empty, or this form has none.
 * @param {string} id
 */
export function textOf(id) {
  const control = document.getElementById(id);
  const hasText = control instanceof HTMLInputElement || control instanceof HTMLSelectElement;
  return (hasText && control.value.trim()) || undefined;
}

/** @param {string} id */
export function isTicked(id) {
  const control = document.getElementById(id);
  return control instanceof HTMLInputElement && control.checked;
}
