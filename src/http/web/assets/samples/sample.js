// A sample's page: setting one field.

import { describe } from "../common/api.js";
import { leave, one, report, whileBusy } from "../common/dom.js";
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
