// What the user has entered, kept in the tab. The address names it, so that reload and Back find the same one.

import { newKey } from "../../common/api.js";
import { all, one } from "../../common/dom.js";
import { recall, remember } from "../../common/session.js";
import { t } from "../../common/words.js";
import { setup } from "./setup.js";

/**
 * Everything is kept by name, so that it means the same in another version's form.
 * @typedef {object} Draft
 * @property {string | null} [project]
 * @property {string | null} [preset]
 * @property {Record<string, unknown>} [params]
 * @property {Record<string, unknown>} [given] All that an earlier run was given, by its preset too.
 * @property {Record<string, string | number | boolean | null>} [controls] By their ids.
 * @property {import("./choices.js").Chosen} [choices]
 * @property {import("./picker.js").Picked} [picked]
 * @property {import("./rows.js").Saved} [sheet]
 * @property {Record<string, import("./rows.js").Saved>} [sheets] Those of other parameters.
 * @property {Record<string, { name: string, content: string | number[] }>} [files] Sheets that no table can hold.
 * @property {string[]} [allow] The rules that an automation lets pass.
 * @property {string} [basis] The automation as it was when its editing began.
 * @property {import("./setup.js").Setup["mode"]} [doneAs] How it has been launched or saved.
 * @property {string} [key] Makes a launch that is sent twice one run, across a reload too.
 */

const note = one("#draft-note", HTMLElement);
/** @type {Set<string>} */
const told = new Set();
const asked = new URLSearchParams(location.search);
const latest = `latest ${JSON.stringify([setup.pipeline, setup.mode, setup.subject])}`;

/** The draft that the user left unfinished, unless she has come with something else in mind. */
function unfinishedId() {
  const id = recall(latest);
  const project = setup.start.project;
  const isWanted = !setup.isFresh && !asked.has("selection") && (!project || recall(`draft ${id}`)?.project === project);
  return isWanted && recall(`draft ${id}`)?.key ? id : null;
}

const unfinished = asked.has("draft") ? null : unfinishedId();
const id = asked.get("draft") ?? unfinished ?? newKey();
const basis = setup.mode === "automation" && setup.subject ? JSON.stringify(setup.start) : undefined;
let isUnkept = false;

/** @param {string} text Stands after what has been told already. */
export function tell(text) {
  told.add(text);
  note.textContent = [...told].join(" ");
  note.hidden = false;
}

/**
 * Puts the draft's id into the address and into the links to other versions. Gives the draft, if there is one.
 * @returns {Draft | null}
 */
export function openDraft() {
  const withDraft = (/** @type {string} */ href) => {
    const address = new URL(href);
    address.searchParams.set("draft", id);
    if (setup.start.project) address.searchParams.set("project", setup.start.project);
    return address.href;
  };
  history.replaceState(null, "", withDraft(location.href));
  for (const link of all("a[data-with-draft]", HTMLAnchorElement)) link.href = withDraft(link.href);
  addEventListener("beforeunload", (event) => isUnkept && event.preventDefault());
  /** @type {Draft | null} */
  const draft = recall(`draft ${id}`);
  // Only a draft that still has something to launch has a key.
  if (draft?.doneAs && (draft.doneAs === setup.mode || !draft.key)) {
    tell(draft.doneAs === "automation" ? t("draft-saved") : t("draft-done"));
    return setup.subject ? null : draft;
  }
  if (draft && draft.basis !== basis) {
    tell(t("draft-overtaken"));
    return null;
  }
  if (unfinished) tell(t("draft-back"));
  return draft;
}

/** @param {Draft} draft */
export function keepDraft(draft) {
  remember(latest, id);
  isUnkept = !remember(`draft ${id}`, { ...draft, basis, doneAs: undefined });
  if (isUnkept) tell(t("draft-too-large"));
}

export function dropDraft() {
  remember(`draft ${id}`, null);
  isUnkept = false;
}

/** An automation or a backfill has not used the sheet of the form's other tab, which therefore stays to be launched. */
export function finishDraft() {
  /** @type {Draft | null} */
  const draft = recall(`draft ${id}`);
  const hasUnusedSheet = setup.mode !== "launch" && draft?.sheet?.rows?.some(({ cells }) => cells.some(Boolean));
  remember(`draft ${id}`, { ...(hasUnusedSheet ? draft : {}), doneAs: setup.mode });
  remember(latest, null);
  isUnkept = false;
}

/**
 * The samples that the user has brought from a project's page.
 * @returns {import("../../samples/project/selection.js").Carried | null}
 */
export function carriedSelection() {
  return recall(`selection ${asked.get("selection")}`);
}

function keptControls() {
  return [...all("[data-keep]", HTMLInputElement), ...all("[data-keep]", HTMLSelectElement)];
}

/** @returns {NonNullable<Draft["controls"]>} */
export function controlValues() {
  const isBox = (/** @type {HTMLInputElement | HTMLSelectElement} */ control) => control.type === "checkbox";
  return Object.fromEntries(keptControls().map((control) => [control.id, isBox(control) ? control.matches(":checked") : control.value]));
}

/** @param {NonNullable<Draft["controls"]>} values */
export function loadControls(values) {
  for (const control of keptControls()) {
    const value = values[control.id];
    if (value === undefined || value === null) continue;
    if (control instanceof HTMLInputElement && control.type === "checkbox") control.checked = Boolean(value);
    else control.value = String(value);
  }
}
