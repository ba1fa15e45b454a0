// Tells her when someone replaces a value that she has just set.

import { API, FROM_A_PAGE } from "../common/api.js";
import { notice } from "../common/dom.js";
import { recall, remember } from "../common/session.js";
import { t } from "../common/words.js";

/** @typedef {{ link: string, field: string, value: string, at: number }} Edit `link` is the sample's. */

const MOST_WATCHED = 10;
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
 * Null if it is still her own, or the server cannot say.
 * @param {Edit} edit
 */
async function laterChange({ link, field }) {
  const [project, sample = ""] = link.slice(API.length).split("/samples/");
  const address = `${API}${project}/history?${new URLSearchParams({ sample, field, limit: "1" })}`;
  const page = await fetch(address, { headers: FROM_A_PAGE }).then((response) => response.json()).catch(() => null);
  const last = page?.items?.[0];
  return last?.applied && last.actor.name !== document.body.dataset.user ? last : null;
}

/** @param {(edit: Edit) => void} show Gets the other's value. */
export function watchEdits(show) {
  setTimeout(async () => {
    for (const edit of document.hidden ? [] : recent()) {
      const change = await laterChange(edit);
      const value = String(change?.new ?? "");
      if (!change || value === edit.value) continue;
      remember("edits", others(edit));
      document.querySelector("main")?.prepend(notice("warn", [t("edit-overtaken", { name: change.actor.name, field: edit.field, sample: change.name, value })]));
      show({ ...edit, value });
    }
    watchEdits(show);
  }, LOOK_EVERY);
}
