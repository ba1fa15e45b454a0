// A sample's page: setting one field, and adding or replacing files.

import { describe } from "../common/api.js";
import { all, leave, onFiles, one, report, whileBusy } from "../common/dom.js";
import { refresh } from "../common/live.js";
import { acceptFiles } from "./drop.js";
import { watchEdits } from "./edits.js";
import { upload } from "./upload.js";
import { saveValue } from "./values.js";

const form = one("#set-field", HTMLFormElement);
/** What the page shows, by each field's name in lower case. @type {Map<string, string>} */
const seen = new Map(JSON.parse(form.dataset.values ?? "[]"));

async function save() {
  const field = one("#field-key", HTMLInputElement).value.trim();
  const key = field.toLowerCase();
  const { errors, value } = await saveValue(form.dataset.link ?? "", field, one("#field-value", HTMLInputElement).value, seen.get(key) ?? "");
  if (errors.length === 0) await leave();
  seen.set(key, value);
  report(form, "bad", errors.map(describe));
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  void whileBusy(form, save);
});

/**
 * @param {import("./drop.js").Dropped[]} dropped
 * @param {string} [replaces]
 */
function give(dropped, replaces) {
  const { project = "", sample = "" } = one("#files", HTMLElement).dataset;
  return upload(project, dropped, { destination: { sample, replaces }, imported: () => leave() });
}

const asDropped = (/** @type {File} */ file) => ({ path: file.name, file });
acceptFiles((data, sheets) => give([...data, ...sheets.map(asDropped)]));
for (const input of all("[data-replaces]", HTMLInputElement)) onFiles(input, (file) => give([asDropped(file)], input.dataset.replaces));
watchEdits(({ link, field, value }) => {
  if (link !== form.dataset.link) return;
  seen.set(field.toLowerCase(), value);
  void refresh("#metadata");
});
