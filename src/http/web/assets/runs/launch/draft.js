// What the user has entered. The server keeps it, and so does the tab, for what a reload cuts off.
// The address names it, so that reload and Back find the same one. Where two tabs change one draft, the later goes on with a copy.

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
 * @property {Record<string, import("./rows.js").Saved>} [left] The rows of the projects that she has left, by their ids.
 * @property {Record<string, import("./rows.js").Saved>} [sheets] Those of other parameters.
 * @property {Record<string, { name: string, content: string | number[] }>} [files] Sheets that no table can hold.
 * @property {string[]} [allow] The rules that an automation lets pass.
 * @property {string} [basis] The automation as it was when its editing began.
 * @property {import("./setup.js").Setup["mode"]} [doneAs] How it has been launched or saved.
 * @property {number} [revision] Of two copies, the one with the higher is the later.
 * @property {string} [writer] The page that has made this revision.
 * @property {string} [key] Makes a launch that is sent twice one run, across a reload too.
 */

/** A browser finishes only small requests after their page has gone. */
const KEPT_ALIVE = 20_000;
const LARGEST_SENT = 1_000_000;
const [STORED, WRITTEN_BY_ANOTHER] = [204, 412];

const note = one("#draft-note", HTMLElement);
/** @type {Set<string>} */
const told = new Set();
const asked = new URLSearchParams(location.search);
const latest = `latest ${JSON.stringify([setup.pipeline, setup.mode, setup.subject])}`;

/**
 * @param {string | null} own
 * @returns {Draft | null}
 */
function onServer(own) {
  return setup.kept && setup.kept.id === own ? setup.kept.draft : null;
}

/**
 * The tab's own comes first, even if another tab has gone on with it.
 * @param {string | null} own
 * @returns {Draft | null}
 */
function stored(own) {
  return recall(`draft ${own}`) ?? onServer(own);
}

/** The draft that the user left unfinished, unless she has come with something else in mind. */
function unfinishedId() {
  const own = recall(latest) ?? setup.kept?.id;
  const [draft, project] = [stored(own), setup.start.project];
  const isWanted = !setup.isFresh && !asked.has("selection") && (!project || draft?.project === project);
  return isWanted && draft?.key && !draft.doneAs ? own : null;
}

const unfinished = asked.has("draft") ? null : unfinishedId();
let id = asked.get("draft") ?? unfinished ?? newKey();
const basis = setup.mode === "automation" && setup.subject ? JSON.stringify(setup.start) : undefined;
let present = stored(id);
let isUnkept = false;
const [writer, base] = [newKey(), present?.revision ?? 0];

/** @param {string} text Stands after what has been told already. */
export function tell(text) {
  told.add(text);
  note.textContent = [...told].join(" ");
  note.hidden = false;
}

/** Puts the draft's id into the address and into the links to other versions. */
function showId() {
  const withDraft = (/** @type {string} */ href) => {
    const address = new URL(href);
    address.searchParams.set("draft", id);
    if (setup.start.project) address.searchParams.set("project", setup.start.project);
    return address.href;
  };
  history.replaceState(null, "", withDraft(location.href));
  for (const link of all("a[data-with-draft]", HTMLAnchorElement)) link.href = withDraft(link.href);
}

/** @returns {Draft | null} */
export function openDraft() {
  showId();
  addEventListener("beforeunload", (event) => isUnkept && event.preventDefault());
  const draft = present?.key || present?.doneAs ? present : null;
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
  if (draft && (onServer(id)?.revision ?? 0) > base) tell(t("draft-in-other-tab"));
  return draft;
}

/**
 * The status of the answer, or 0 if the server does not have all of it.
 * @param {Draft} draft
 * @param {boolean} isUnfinished
 */
async function send(draft, isUnfinished) {
  const form = isUnfinished ? { pipeline: setup.pipeline, mode: setup.mode, subject: setup.subject } : null;
  const about = { user: document.body.dataset.user, revision: draft.revision, base };
  const whole = new Blob([JSON.stringify({ ...about, form, draft })]);
  const isTooLarge = whole.size > LARGEST_SENT;
  // The server must not go on offering an earlier revision.
  const body = isTooLarge ? new Blob([JSON.stringify({ ...about, form: null, draft: { writer } })]) : whole;
  // An ended session is for the next check to bring up.
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body, keepalive: body.size < KEPT_ALIVE };
  const response = await fetch(`/forms/drafts/${encodeURIComponent(id)}`, request).catch(() => null);
  return response && !(isTooLarge && response.ok) ? response.status : 0;
}

/**
 * @param {Draft} draft
 * @param {boolean} isUnfinished
 * @returns {Promise<void>}
 */
async function store(draft, isUnfinished) {
  const revision = Math.max((present?.revision ?? 0) + 1, Date.now());
  present = { ...draft, revision, writer };
  remember(latest, isUnfinished ? id : null);
  isUnkept = !remember(`draft ${id}`, present);
  const status = await send(present, isUnfinished);
  if (present.revision !== revision) return;
  if (status === WRITTEN_BY_ANOTHER) {
    id = newKey();
    showId();
    return store(draft, isUnfinished);
  }
  isUnkept &&= status !== STORED;
  if (isUnkept) tell(t("draft-too-large"));
}

/** @param {Draft} draft */
export function keepDraft(draft) {
  const contentOf = (/** @type {Draft | null} */ own) => JSON.stringify({ ...own, revision: undefined, writer: undefined });
  const next = { ...draft, basis, doneAs: undefined };
  // A look at a draft must not take it from the tab that works on it.
  if (present?.writer === writer || contentOf(next) !== contentOf(present)) void store(next, true);
}

export function dropDraft() {
  return store({}, false);
}

/** An automation or a backfill has not used the sheet of the form's other tab, which therefore stays to be launched. */
export function finishDraft() {
  const hasUnusedSheet = setup.mode !== "launch" && present?.sheet?.rows?.some(({ cells }) => cells.some(Boolean));
  return store({ ...(hasUnusedSheet ? present : {}), doneAs: setup.mode }, false);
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
