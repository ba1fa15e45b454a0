// Shows what a new alert would report today, as its form stands.

import { contentOf } from "../common/actions.js";
import { call, describe } from "../common/api.js";
import { debounced, make, one } from "../common/dom.js";
import { t } from "../common/words.js";

/** @typedef {{ group: string, count: number, newcomers: { name: string }[] }} Finding */

const MOST_NAMES = 20;
const form = one("#new-alert", HTMLFormElement);
let asked = 0;

/** @param {Finding} finding */
function line({ group, count, newcomers }) {
  const names = newcomers.slice(0, MOST_NAMES).map(({ name }) => name).join(", ") + (count > MOST_NAMES ? ", …" : "");
  return make("li", {}, t("placed", { place: `${group} (${count})`, message: names }));
}

async function preview() {
  const turn = ++asked;
  const { ok, body, errors } = await call("POST", "/api/v1/alerts/check", { json: contentOf(form) });
  if (turn !== asked) return;
  const remarks = (ok ? body.warnings ?? [] : errors).map(describe).map((/** @type {string} */ text) => make("p", { className: "muted" }, text));
  const today = ok ? [make("p", {}, t("alert-today", { count: body.today.length })), make("ul", {}, ...body.today.map(line))] : [];
  one("#alert-preview", HTMLElement).replaceChildren(...today, ...remarks);
}

form.addEventListener("input", debounced(preview));
await preview();
