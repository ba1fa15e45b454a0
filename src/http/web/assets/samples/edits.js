// Tells her when someone replaces a value that she has just set.

import { FROM_A_PAGE } from "../common/api.js";
import { button, make } from "../common/dom.js";
import { recall, remember } from "../common/session.js";
import { t } from "../common/words.js";

/** @typedef {{ link: string, field: string, value: string, at: number }} Edit `link` is the sample's. */

/** Their samples' ids must fit in one address. */
const MOST_WATCHED = 100;
const WATCHED_FOR = 15 * 60_000;
const LOOK_EVERY = 5000;

/** @returns {Edit[]} */
function recent() {
  return (recall("edits") ?? []).filter((/** @type {Edit} */ { at }) => Date.now() - at < WATCHED_FOR);
}

/** @param {{ link: string, field: string }} edit */
function others({ link, field }) {
  return recent().filter((each) => each.link !== link || each.field !== field);
}

/**
 * @param {string} link
 * @param {string} field
 * @param {string} value
 */
export function noteEdit(link, field, value) {
  remember("edits", [...others({ link, field }), { link, field, value, at: Date.now() }].slice(-MOST_WATCHED));
}

/**
 * The items of a list. None if the server cannot say, since she has not asked for this.
 * @param {string} address
 * @param {string[][]} query
 * @returns {Promise<any[]>}
 */
async function items(address, query) {
  const answer = fetch(`${address}?${new URLSearchParams(query)}`, { headers: FROM_A_PAGE });
  return (await answer.then((response) => response.json()).catch(() => null))?.items ?? [];
}

/**
 * Those of her edits whose values someone else has replaced since, each with that change.
 * @param {Edit[]} edits
 */
async function overtaken(edits) {
  const partsOf = (/** @type {Edit} */ { link }) => link.split("/samples/");
  const found = [];
  for (const project of new Set(edits.map((edit) => partsOf(edit)[0]))) {
    const own = edits.filter((edit) => partsOf(edit)[0] === project);
    const samples = await items(`${project}/samples`, [...own.map((edit) => ["sample", partsOf(edit)[1] ?? ""]), ["limit", String(MOST_WATCHED)]]);
    for (const edit of own) {
      const sample = samples.find(({ links }) => links.self === edit.link);
      if (!sample || String(sample.metadata[edit.field] ?? "") === edit.value) continue;
      const [change] = await items(`${project}/history`, [["sample", sample.id], ["field", edit.field], ["limit", "1"]]);
      if (change?.applied && change.actor.name !== document.body.dataset.user) found.push({ edit, change });
    }
  }
  return found;
}

/** @param {string} text It stays in view, wherever she is in the page, until she closes it. */
function pin(text) {
  const lines = make("div", { className: "grow" });
  const close = button(t("close"), () => lines.parentElement?.remove(), { className: "small" });
  if (!document.querySelector(".pinned")) document.querySelector("main")?.prepend(make("div", { className: "notice warn pinned row between", role: "status" }, lines, close));
  document.querySelector(".pinned .grow")?.append(make("p", {}, text));
}

/** @param {(edit: Edit) => void} show Gets the other's value. */
export function watchEdits(show) {
  setTimeout(async () => {
    for (const { edit, change } of await overtaken(document.hidden ? [] : recent())) {
      const value = String(change.new ?? "");
      if (value === edit.value) continue;
      remember("edits", others(edit));
      pin(t("edit-overtaken", { name: change.actor.name, field: edit.field, sample: change.name, value }));
      show({ ...edit, value });
    }
    watchEdits(show);
  }, LOOK_EVERY);
}
