// A run's page: running it again, its logs, and sharing it.

import { call, describe, newKey, pageOf } from "../common/api.js";
import { all, copy, leave, make, onClick, one, report, said, whileBusy } from "../common/dom.js";
import { askToSpend, chainsInWords } from "../common/prices.js";
import { t } from "../common/words.js";
import { listenToResults } from "./results.js";

const WARNINGS_ASKED_WITH = 3;

const link = one("#run", HTMLElement).dataset.link;
const logs = one("#logs", HTMLDetailsElement);
/** If an answer is lost, trying again gives the same run. */
const keys = { retry: newKey(), resume: newKey() };

/**
 * @param {HTMLElement} source
 * @param {"retry" | "resume"} way
 */
async function runAgain(source, way) {
  const quote = await call("POST", `${link}/quote`, { json: way === "resume" ? { resume: {} } : {} });
  if (!quote.ok) return report(source, "bad", quote.errors.map(describe));
  const question = way === "resume" ? t("resume-question") : t("retry-question");
  const { estimate, chained_cost: chained, warnings } = quote.body;
  if (!askToSpend(question, estimate.cost, [...chainsInWords(estimate.cost, chained), ...warnings.slice(0, WARNINGS_ASKED_WITH).map(describe)])) return;
  const { ok, body, errors } = await call("POST", `${link}/${way}`, { json: {}, key: keys[way] });
  if (ok) await leave(pageOf(body));
  report(source, "bad", errors.map(describe));
}

async function loadLogs() {
  if (!logs.open) return;
  const { body, errors } = await call("GET", logs.dataset.logs ?? "");
  const notes = [...(body.note ? [body.note] : []), ...errors.map(describe)];
  /** @type {HTMLElement[]} */
  const parts = notes.map((note) => make("p", { className: "muted" }, ...said(note)));
  const named = { stdout: body.stdout, stderr: body.stderr, ".nextflow.log": body.nextflow_log };
  for (const [name, content] of Object.entries(named)) {
    if (content) parts.push(make("p", { className: "muted" }, name), make("pre", { tabIndex: 0 }, content));
  }
  if (parts.length === 0) parts.push(make("p", { className: "muted" }, t("no-logs")));
  one("div", HTMLElement, logs).replaceChildren(...parts);
  for (const log of all("pre", HTMLElement, logs)) log.scrollTop = log.scrollHeight;
}

onClick("#retry", (source) => whileBusy(source, () => runAgain(source, "retry")));
onClick("#resume", (source) => whileBusy(source, () => runAgain(source, "resume")));
onClick("#share", () => {
  one("#share-link", HTMLInputElement).value = location.origin + location.pathname;
  one("#sharing", HTMLDialogElement).showModal();
});
onClick("#copy-link", async () => {
  const address = one("#share-link", HTMLInputElement);
  address.select();
  one("#copied", HTMLElement).textContent = await copy(address.value);
});
logs.addEventListener("toggle", loadLogs);
// A run that has just ended has the rest of its logs to show.
document.addEventListener("redrawn", () => document.querySelector("[data-live]") ?? loadLogs());
listenToResults();
