// What the form is for: how each use is checked, asked about and carried out. The server judges; nothing is judged here.

import { list } from "../../common/actions.js";
import { API, call, pageOf } from "../../common/api.js";
import { make, notice, one } from "../../common/dom.js";
import { askToLaunch, askToSpend, chainsInWords, launchedNow, leftBehind, priceInWords } from "../../common/prices.js";
import { asNumber, t } from "../../common/words.js";
import { allowed } from "./allowed.js";
import { asText } from "./params.js";
import { references, showReferenceCounts } from "./references.js";
import { isTicked, setup, textOf, version } from "./setup.js";
import { trigger } from "./trigger.js";

/** @typedef {import("../../common/api.js").Answer} Answer */
/** @typedef {import("./summary.js").Verdict} Verdict */

/**
 * @typedef {object} Parts
 * @property {import("./params.js").Params} params
 * @property {import("./sheets.js").OtherSheets} sheets
 * @property {import("./choices.js").Choices | null} choices
 * @property {import("./samplesheet.js").Samplesheet | null} samplesheet
 */

/**
 * A verdict, with what follows from it. `send` sends just what was checked.
 * @typedef {Verdict & { ask?: () => boolean, send?: (key: string) => Promise<Answer>, next?: (body: any) => string }} Checked
 */

function emails() {
  return list(textOf("email") ?? "");
}

/** @returns {Checked} */
function lackingProject() {
  return { errors: [{ rule: "required", param: t("project").toLowerCase(), message: t("choose-project") }] };
}

/**
 * @param {{ sample_count?: number, estimate?: { cost: string | null, max_runtime: number | null }, typical_runtime?: number | null }} report
 */
function figuresOf({ sample_count: count, estimate, typical_runtime: typical }) {
  return { count, cost: estimate?.cost, limit: estimate?.max_runtime, typical };
}

/** @param {{ warnings: unknown[], estimate: { cost: string | null }, chained_cost: string | null }} report */
function remarksOn({ warnings, estimate, chained_cost: chained }) {
  return [...chainsInWords(estimate.cost, chained), ...(warnings.length > 0 ? [t("warning-count", { count: warnings.length })] : [])];
}

/** @param {Parts} parts */
export function launchContent({ params, sheets, choices, samplesheet }) {
  const project = textOf("project");
  const rows = samplesheet?.rows();
  const sampleCount = textOf("sample-count");
  // The rows are filled already. The run keeps these for when it is launched again.
  const filling = project && samplesheet?.grid.rows.sampleIds().size ? choices?.filling() : undefined;
  const json = {
    ...version,
    name: textOf("name"),
    labels: list(textOf("labels") ?? ""),
    preset: textOf("preset"),
    params: params.values(),
    // With no rows at all, a project would stand for every one of its samples.
    rows: rows?.length || setup.sheet?.required || project ? rows : undefined,
    project,
    columns: filling?.columns ?? {},
    reads: filling?.reads,
    update_samples: Boolean(project) && isTicked("update-samples"),
    references: references(),
    review: isTicked("review"),
    sample_count: sampleCount && asNumber(sampleCount),
    notify: { emails: emails() },
    allow: allowed.ticked(),
  };
  return { json, files: sheets.files() };
}

/**
 * @param {Parts} parts
 * @returns {Promise<Checked>}
 */
async function launch(parts) {
  const content = launchContent(parts);
  const { ok, body, errors } = await call("POST", `${API}/runs/validate`, content);
  showReferenceCounts(ok ? body.references : null);
  if (!ok) return { errors };
  [...body.errors, ...body.warnings].forEach((problem, position) => (problem.omitted_rows = body.omitted_rows?.[position]));
  const count = body.sample_count;
  const isPriced = count > 0 || !setup.sheet || body.valid;
  const question = count > 0 ? t("launch-question", { name: setup.name, count }) : t("launch-bare-question", { name: setup.name });
  return {
    ...figuresOf(isPriced ? body : { sample_count: count }),
    errors: body.errors,
    warnings: body.warnings,
    ask: () => askToSpend(question, body.estimate.cost, remarksOn(body)),
    send: (key) => call("POST", `${API}/runs`, { ...content, key }),
  };
}

/** The run's own parameters as the form shows them. @type {Record<string, unknown>} */
let beforeResume = {};

/** @param {Record<string, unknown>} values */
export function resumeFrom(values) {
  beforeResume = values;
}

/**
 * @param {Parts} parts
 * @returns {Promise<Checked>}
 */
async function resume({ params }) {
  const link = `${API}/runs/${setup.subject}`;
  const preset = textOf("preset");
  if (!preset && setup.start.preset) return { errors: [{ rule: "preset", message: t("resume-keeps-preset") }] };
  const isNewPreset = Boolean(preset) && preset !== setup.start.preset;
  const shown = params.shownValues();
  const differs = (/** @type {string} */ name) => asText(shown[name]) !== asText(beforeResume[name]);
  // A new preset is laid over the run, so what the user has typed must be laid over that in turn.
  const names = [...Object.keys({ ...beforeResume, ...shown }).filter(differs), ...(isNewPreset ? Object.keys(params.values()) : [])];
  // Null takes a parameter back to its default.
  const json = { params: Object.fromEntries(names.map((name) => [name, shown[name] ?? null])), preset: isNewPreset ? preset : undefined, allow: allowed.ticked() };
  const { ok, body, errors } = await call("POST", `${link}/quote`, { json: { resume: json } });
  if (!ok) return { errors };
  return {
    ...figuresOf(body),
    errors: [],
    warnings: body.warnings,
    ask: () => askToSpend(t("resume-question"), body.estimate.cost, remarksOn(body)),
    send: (key) => call("POST", `${link}/resume`, { json, key }),
  };
}

/**
 * What an automation and a backfill share.
 * @param {Parts} parts
 */
function standingOrder({ params, choices }) {
  const comparing = { references: references(), review: isTicked("review") };
  return { ...comparing, version: setup.version, preset: textOf("preset") ?? null, params: params.values(), where: choices?.saved().conditions, allow: allowed.ticked(), ...choices?.filling() };
}

/** @param {{ sample_count: number, cost: string | null, chained_cost: string | null }} matching */
function scheduleInWords({ sample_count: count, cost, chained_cost: chained }) {
  const takes = isTicked("every-sample")
    ? t("schedule-takes-all", { count })
    : t("schedule-takes-new", { count });
  return count > 0 ? [takes, priceInWords(cost), ...chainsInWords(cost, chained)].join(" ") : takes;
}

/**
 * @param {Parts} parts
 * @returns {Promise<Checked>}
 */
async function automation(parts) {
  const project = textOf("project");
  if (!project) return lackingProject();
  if (textOf("trigger") === "schedule" && textOf("frequency") !== "crontab" && !textOf("time")) {
    return { errors: [{ rule: "required", param: t("time-of-day").toLowerCase(), message: t("fill-in") }] };
  }
  const shared = { ...standingOrder(parts), name: textOf("automation-name"), trigger: trigger(), update_samples: isTicked("update-samples") };
  const gathers = asNumber(textOf("gather") ?? "0", 60);
  const existing = shared.trigger.type === "folder" && !setup.subject ? textOf("existing") : undefined;
  const json = { ...shared, project, pipeline: setup.pipeline, existing, gather_seconds: gathers || undefined, notify: { emails: emails() } };
  const { ok, body, errors } = await call("POST", `${API}/automations/check`, { json });
  showReferenceCounts(ok ? body.references : null);
  if (!ok) return { errors };
  const cost = body.cost_of_one;
  const question = t("save-automation-question");
  const remarks = [...chainsInWords(cost, body.chained_cost_of_one), ...(body.matching ? [scheduleInWords(body.matching)] : [])];
  if (setup.subject) {
    const change = { ...shared, gather_seconds: gathers, emails: emails(), replace: true };
    return { errors: [], cost, ask: () => askToSpend(question, cost, remarks), send: () => call("PATCH", `${API}/automations/${setup.subject}`, { json: change }) };
  }
  const proviso = parts.choices?.saved().conditions.length ? ` ${t("backlog-filtered")}` : "";
  const backlog = body.existing?.launches > 0 && `${t("backlog", { count: body.existing.launches })} ${priceInWords(body.existing.cost)}${proviso}`;
  if (backlog && !existing) return { cost, errors: [{ rule: "existing", message: `${backlog} ${t("choose-existing")}` }] };
  if (backlog && existing === "launch") remarks.push(backlog, ...chainsInWords(body.existing.cost, body.existing.chained_cost));
  return { errors: [], cost, ask: () => askToSpend(question, cost, remarks), send: () => call("POST", `${API}/automations`, { json }) };
}

/** @param {import("../../common/prices.js").Launches & { samples: { name: string, message: string }[], up_to_date: number, under_way: number }} plan */
function showStale(plan) {
  const MOST_NAMED = 50;
  const named = plan.samples.slice(0, MOST_NAMED);
  const counts = { stale: plan.sample_count, current: plan.up_to_date, running: plan.under_way };
  const tally = t("backfill-tally", counts);
  const rows = named.map(({ name, message }) => make("tr", {}, make("th", { scope: "row" }, name), make("td", { className: "wrap own-line" }, message.replaceAll("`", ""))));
  const table = make("div", { className: "scroll short", role: "region", ariaLabel: tally, tabIndex: 0, hidden: rows.length === 0 }, make("table", {}, make("tbody", {}, ...rows)));
  const rest = plan.sample_count > MOST_NAMED ? make("p", { className: "muted" }, t("first-shown", { count: MOST_NAMED })) : "";
  one("#stale", HTMLElement).replaceChildren(make("strong", {}, tally), table, rest, notice("warn", leftBehind(plan)));
}

/** @param {{ version: string, samples: { version: string | null }[] }} plan */
function versionsInWords({ version, samples }) {
  const old = [...new Set(samples.flatMap((sample) => sample.version || []))];
  return old.length > 0 ? t("backfill-replaces", { old: old.join(", "), new: version }) : t("backfill-gives", { new: version });
}

/**
 * @param {Parts} parts
 * @returns {Promise<Checked>}
 */
async function backfill(parts) {
  const project = textOf("project");
  if (!project) return lackingProject();
  const link = `${API}/projects/${project}/backfill`;
  const json = { ...standingOrder(parts), pipeline: setup.pipeline, go_back: false, retry_failed: isTicked("retry-failed"), notify: { emails: emails() } };
  const { ok, body, errors } = await call("POST", link, { json: { ...json, dry_run: true } });
  if (!ok) {
    one("#stale", HTMLElement).replaceChildren();
    return { errors };
  }
  showStale(body);
  return {
    ...launchedNow(body),
    errors: body.batches.length > 0 ? [] : [{ rule: "required", message: t("nothing-to-launch") }],
    warnings: body.warnings,
    ask: () => askToLaunch(body, [versionsInWords(body)]),
    send: async () => {
      const answer = await call("POST", link, { json: { ...json, max_cost: body.cost } });
      if (!answer.ok || answer.body.runs.length > 0) return answer;
      return { ok: false, body: {}, errors: leftBehind(answer.body).map((message) => ({ rule: "postponed", message })) };
    },
    next: ({ runs }) => (runs.length === 1 ? `/runs/${runs[0]}` : `/runs?project=${project}`),
  };
}

/** Checks the form as it stands. */
export const check = { launch, resume, automation, backfill }[setup.mode];

/**
 * The page to go to when it has been carried out.
 * @param {Checked} checked
 * @param {any} body
 */
export function pageAfter(checked, body) {
  return (checked.next ?? pageOf)(body);
}
