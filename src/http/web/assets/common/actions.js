// Buttons and forms that call the API. `data-api` has a method and a path, and `data-then` says what follows.

import { call, describe, pageOf } from "./api.js";
import { leave, onClick, one, report, whileBusy } from "./dom.js";
import { refresh } from "./live.js";
import { asNumber, language } from "./words.js";

/**
 * As people write an amount: `$1,200.50`, or `1 200,50 $`. What stays unclear is left for the server to refuse.
 * @param {string} text
 */
function dollars(text) {
  const bare = text.replace(/[$\s]/g, "");
  if (/^\d+,\d{1,2}$/.test(bare)) return bare.replace(",", ".");
  if (language === "en" && /^\d{1,3}(,\d{3})+(\.\d+)?$/.test(bare)) return bare.replaceAll(",", "");
  return bare || text;
}

/** @param {string} text With commas between. */
export function list(text) {
  return text.split(",").map((item) => item.trim()).filter(Boolean);
}

/**
 * Undefined to leave it out.
 * @param {HTMLInputElement} control
 * @returns {unknown}
 */
function valueOf(control) {
  const text = control.value.trim();
  const { as, nullable, optional } = control.dataset;
  if (optional !== undefined && text === "") return undefined;
  if (as === "text") return text;
  if (as === "list") return list(text);
  if (as === "addresses") return { emails: list(text) };
  if (as === "lines") return text.split("\n").map((line) => line.trim()).filter(Boolean);
  if (control.type === "checkbox") return control.checked;
  if (text === "") return nullable === undefined ? undefined : null;
  if (as === "dollars") return dollars(text);
  if (as === "gigabytes") return asNumber(text, 1e9);
  return ["decimal", "numeric"].includes(control.inputMode) ? asNumber(text) : text;
}

/**
 * @param {HTMLElement} source
 * @returns {Record<string, unknown>}
 */
export function contentOf(source) {
  const json = JSON.parse(source.dataset.json ?? "{}");
  for (const element of source.querySelectorAll("[name]:enabled")) {
    const control = /** @type {HTMLInputElement} */ (element);
    const { keyFrom } = control.dataset;
    json[control.name] = keyFrom ? { [one(`#${keyFrom}`, HTMLInputElement).value]: valueOf(control) } : valueOf(control);
  }
  return json;
}

/** @param {HTMLElement} source */
async function act(source) {
  const { api = "", confirm: question, then } = source.dataset;
  if (question && !confirm(question)) return;
  const json = contentOf(source);
  const [method = "", template = ""] = api.split(" ");
  const path = template.replace(/\{(\w+)\}/, (_, name) => {
    const step = encodeURIComponent(String(json[name]));
    delete json[name];
    return step;
  });
  const { ok, body, errors } = await call(method, path, { json });
  if (!ok) return report(source, "bad", errors.map(describe));
  source.ariaBusy = String(then !== "refresh");
  if (then === "refresh") await refresh("[data-refresh]");
  else if (then === "tell") source.dispatchEvent(new CustomEvent("answered", { bubbles: true, detail: body }));
  else await leave(then === "created" ? pageOf(body) : then);
}

export function listenForActions() {
  onClick("button[data-api]", (source) => whileBusy(source, () => act(source)));
  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (!(form instanceof HTMLFormElement && "api" in form.dataset)) return;
    event.preventDefault();
    void whileBusy(form, () => act(form));
  });
}
