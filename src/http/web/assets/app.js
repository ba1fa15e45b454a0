// What every page has: buttons and forms that call the API, live regions, search and local times.

import { API, call, conditions, describe, newKey, pageOf } from "./api.js";
import { all, count, debounced, make, one, said } from "./dom.js";

const LIVE_EVERY = 2000;

/** @param {ParentNode} root */
function localiseTimes(root) {
  for (const time of all("time", HTMLTimeElement, root)) {
    time.textContent = new Date(time.dateTime).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
  }
}

/**
 * Draws the matching regions again from the server, keeping the focus and what is ticked.
 * @param {string} selector
 */
async function refresh(selector) {
  const response = await fetch(location.href).catch(() => null);
  if (!response?.ok) return;
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  localiseTimes(fresh);
  for (const old of all(selector, HTMLElement)) {
    const region = fresh.getElementById(old.id);
    const selection = getSelection();
    const selecting = selection && !selection.isCollapsed && selection.containsNode(old, true);
    if (!region || selecting || region.outerHTML === old.outerHTML) continue;
    const focusable = (/** @type {Element} */ root) => all("a, button, input, [tabindex]", HTMLElement, root);
    const focused = focusable(old).findIndex((element) => element === document.activeElement);
    const focusedId = document.activeElement?.id ?? "";
    const ticked = all(":checked", HTMLInputElement, old).map((box) => box.id);
    const scrolled = all(".scroll", HTMLElement, old).map((table) => table.scrollLeft);
    old.replaceWith(region);
    all(".scroll", HTMLElement, region).forEach((table, index) => (table.scrollLeft = scrolled[index] ?? 0));
    for (const box of all("input:enabled", HTMLInputElement, region)) box.checked = ticked.includes(box.id);
    if (focused >= 0) (document.getElementById(focusedId) ?? focusable(region)[focused])?.focus({ preventScroll: true });
  }
}

async function stayLive() {
  if (!document.querySelector("[data-live]")) return;
  if (!document.hidden) {
    await refresh("[data-live]");
    // A run that has just ended has logs to show.
    if (!document.querySelector("[data-live]")) all("[data-logs][open]", HTMLElement).forEach(loadLogs);
  }
  setTimeout(stayLive, LIVE_EVERY);
}

/**
 * @param {Element} source The form or button that acted.
 * @param {string} tone
 * @param {string[]} lines
 */
function report(source, tone, lines) {
  const place = source.querySelector("[data-problems]") ?? one("main > [data-problems]", HTMLElement);
  place.replaceChildren(make("ul", { className: `notice ${tone}` }, ...lines.map((line) => make("li", {}, ...said(line)))));
  place.scrollIntoView({ block: "nearest" });
}

/** @type {Record<string, (text: string) => unknown>} */
const READERS = {
  list: (text) => text.split(",").map((item) => item.trim()),
  conditions,
  json: (text) => JSON.parse(text),
};

/**
 * A control's value; undefined to leave it out.
 * @param {HTMLInputElement} control
 * @returns {unknown}
 */
function valueOf(control) {
  const { as = "", keyFrom, nullable } = control.dataset;
  if (control.type === "checkbox") return control.checked;
  if (control.type === "radio" && !control.checked) return undefined;
  const text = control.value.trim();
  if (text === "" && nullable === undefined) return undefined;
  const value = text === "" ? null : control.type === "number" ? Number(text) : (READERS[as]?.(text) ?? text);
  return keyFrom ? { [one(`#${keyFrom}`, HTMLInputElement).value]: value } : value;
}

/**
 * A form as a request. A name such as `a.b` nests.
 * @param {HTMLElement} source
 */
function contentOf(source) {
  /** @type {Record<string, any>} */
  const json = {};
  /** @type {Record<string, File>} */
  const files = {};
  for (const element of source.querySelectorAll("[name]:enabled")) {
    const control = /** @type {HTMLInputElement} */ (element);
    const [outer = "", inner] = control.name.split(".");
    try {
      const value = control.type === "file" ? undefined : valueOf(control);
      if (control.files?.[0]) files[outer] = control.files[0];
      if (value !== undefined) json[outer] = inner ? { ...json[outer], [inner]: value } : value;
    } catch (cause) {
      throw new Error(`${control.name}: ${cause instanceof Error ? cause.message : cause}`, { cause });
    }
  }
  return { json, files };
}

/** @param {{ added: string[], changed: string[], unchanged: number, skipped: { item: string, reason: string }[], warnings: import("./api.js").Problem[] }} outcome */
function importLines({ added, changed, unchanged, skipped, warnings }) {
  const summary = `${added.length} added, ${changed.length} changed, ${unchanged} unchanged, ${skipped.length} skipped.`;
  const named = added.length > 0 ? [`New: ${added.join(", ")}.`] : [];
  return [summary, ...named, ...skipped.slice(0, 20).map(({ item, reason }) => `${item}: ${reason}`), ...warnings.map(describe)];
}

/**
 * Stops a form that would add a watch to a full folder, until its user has said what to do with those files.
 * @param {HTMLElement} form
 * @param {ReturnType<typeof contentOf>} content
 */
async function asksAboutExistingFiles(form, content) {
  const choice = form.querySelector("[name=existing]:enabled");
  if (!(choice instanceof HTMLSelectElement) || choice.value !== "") return false;
  const { ok, body, errors } = await call("POST", `${API}/automations/check`, content);
  if (!ok) {
    report(form, "bad", errors.map(describe));
    return true;
  }
  const { launches, cost } = body.existing;
  if (launches === 0) return false;
  const price = cost === null ? "at no set price" : `for $${cost} in all`;
  report(form, "warn", [
    `The folder already holds ${count(launches, "complete set")} of files, each of which makes a launch, ${price}.`,
    "Choose whether to launch or skip them, then save again.",
  ]);
  choice.focus();
  return true;
}

/**
 * Carries out an element's `data-api`, then does what its `data-then` says.
 * @param {HTMLElement} source
 */
async function act(source) {
  const { api = "", confirm: question, then } = source.dataset;
  if (source.ariaBusy === "true" || (question && !confirm(question))) return;
  let content;
  try {
    content = contentOf(source);
  } catch (fault) {
    return report(source, "bad", [fault instanceof Error ? fault.message : String(fault)]);
  }
  const [method = "", template = ""] = api.split(" ");
  const path = template.replace(/\{(\w+)\}/, (_, name) => encodeURIComponent(content.json[name]));
  source.ariaBusy = "true";
  if (await asksAboutExistingFiles(source, content)) {
    source.ariaBusy = "false";
    return;
  }
  const answer = await call(method, path, { ...content, key: (source.dataset.key ??= newKey()) });
  if (answer.ok && then !== "report") {
    return then ? location.assign(then === "created" ? pageOf(answer.body) : then) : location.reload();
  }
  source.ariaBusy = "false";
  if (!answer.ok) return report(source, "bad", answer.errors.map(describe));
  await refresh("[data-refresh]");
  report(source, answer.body.skipped.length + answer.body.warnings.length > 0 ? "warn" : "good", importLines(answer.body));
}

/** @param {HTMLElement} button */
async function cancelSelected(button) {
  const links = all("[data-cancel]:checked", HTMLInputElement).map((box) => box.dataset.cancel ?? "");
  if (links.length === 0) return report(button, "warn", ["Tick the runs to cancel first."]);
  if (!confirm(`Cancel ${count(links.length, "run")}?`)) return;
  const answers = await Promise.all(links.map((link) => call("POST", link)));
  const faults = answers.flatMap((answer) => answer.errors.map(describe));
  report(button, faults.length > 0 ? "bad" : "good", [`Canceling ${count(links.length - faults.length, "run")}.`, ...faults]);
  await refresh("[data-live]");
}

/** @param {HTMLElement} panel */
async function loadLogs(panel) {
  const { body, errors } = await call("GET", panel.dataset.logs ?? "");
  const notes = [body.note, ...errors.map(describe)].filter(Boolean).map((note) => make("p", { className: "muted" }, note));
  const names = ["stdout", "stderr", ...(body.nextflow_log ? ["nextflow_log"] : [])];
  const logs = names.flatMap((name) => [
    make("p", { className: "muted" }, body[name] ? name.replace("nextflow_log", ".nextflow.log") : `${name} is empty`),
    ...(body[name] ? [make("pre", { tabIndex: 0 }, body[name])] : []),
  ]);
  one("div", HTMLElement, panel).replaceChildren(...notes, ...logs);
  for (const log of all("pre", HTMLElement, panel)) log.scrollTop = log.scrollHeight;
}

/** @param {HTMLInputElement} search */
function filterCards(search) {
  const words = search.value.toLowerCase().split(/\s+/);
  const cards = all(search.dataset.filter ?? "", HTMLElement);
  for (const card of cards) card.hidden = !words.every((word) => card.textContent?.toLowerCase().includes(word));
  one("[data-filter-empty]", HTMLElement).hidden = cards.some((card) => !card.hidden);
}

function showChosenTrigger() {
  const chosen = one("[name='trigger.type']:checked", HTMLInputElement).value;
  for (const part of all("[data-when]", HTMLFieldSetElement)) part.hidden = part.disabled = part.dataset.when !== chosen;
}

/** @param {HTMLElement} fields */
function previewSchedule(fields) {
  const zone = one("[name='trigger.timezone']", HTMLInputElement, fields);
  zone.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const preview = async () => {
    const query = new URLSearchParams({ cron: one("[name='trigger.cron']", HTMLInputElement).value, timezone: zone.value, count: "3" });
    const { ok, body, errors } = await call("GET", `${API}/automations/preview?${query}`);
    const spell = (/** @type {string} */ time) => time.slice(0, 16).replace("T", " ");
    one("output", HTMLElement, fields).textContent = ok ? `Next: ${body.items.map(spell).join(" · ")}` : errors.map(describe).join(" ");
  };
  fields.addEventListener("input", debounced(preview));
  void preview();
}

document.addEventListener("click", ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  if ("api" in target.dataset) void act(target);
  if ("cancelSelected" in target.dataset) void cancelSelected(target);
});
document.addEventListener("submit", (event) => {
  if (!(event.target instanceof HTMLFormElement && "api" in event.target.dataset)) return;
  event.preventDefault();
  void act(event.target);
});
document.addEventListener("input", ({ target }) => {
  if (!(target instanceof HTMLInputElement)) return;
  if ("filter" in target.dataset) filterCards(target);
  if (target.name === "trigger.type") showChosenTrigger();
});
// A page that comes back from the browser's history still thinks that it is acting.
addEventListener("pageshow", ({ persisted }) => {
  for (const source of persisted ? all("[aria-busy]", HTMLElement) : []) {
    source.ariaBusy = "false";
    delete source.dataset.key;
  }
  if (document.querySelector("[data-when]")) showChosenTrigger();
});
for (const panel of all("[data-logs]", HTMLDetailsElement)) {
  panel.addEventListener("toggle", () => panel.open && loadLogs(panel));
  if (panel.open) void loadLogs(panel);
}
all("[data-preview]", HTMLElement).forEach(previewSchedule);
localiseTimes(document);
setTimeout(stayLive, LIVE_EVERY / 2);
