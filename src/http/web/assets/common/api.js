// Calls to the HTTP API, with its messages in the pages' words.

import { send } from "./session.js";
import { placed, t } from "./words.js";

/**
 * @typedef {object} Problem
 * @property {string} rule
 * @property {string} message
 * @property {string} [param]
 * @property {number} [row]
 * @property {number} [line]
 * @property {string} [column]
 * @property {number} [omitted]
 * @property {number[]} [omitted_rows]
 * @property {Record<string, unknown>} [args]
 * @property {boolean} [allowable] Whether `allow` can let its rule pass.
 */

/**
 * @typedef {object} Answer
 * @property {boolean} ok
 * @property {any} body
 * @property {Problem[]} errors Why it failed, if it did.
 */

export const API = "/api/v1";

/** With these, the API words its messages for the pages. */
export const FROM_A_PAGE = { "Pipeyard-Page": "true", "Accept-Language": document.documentElement.lang };

/**
 * @param {{ json?: unknown, files?: Record<string, File>, key?: string, isFile?: boolean }} content
 * @returns {RequestInit}
 */
function requestOf({ json, files = {}, key }) {
  // Only the routes of uploads look at the version of tus.
  const headers = new Headers({ "Tus-Resumable": "1.0.0", ...FROM_A_PAGE });
  if (key) headers.set("Idempotency-Key", key);
  if (Object.keys(files).length > 0) {
    const parts = new FormData();
    parts.append("request", JSON.stringify(json ?? {}));
    for (const [name, file] of Object.entries(files)) parts.append(name, file);
    return { headers, body: parts };
  }
  if (json === undefined) return { headers };
  headers.set("Content-Type", "application/json");
  return { headers, body: JSON.stringify(json) };
}

/**
 * Never throws: a failure of any kind comes back as problems to show. It asks for a reason or a yes that is needed.
 * @param {string} method
 * @param {string} path
 * @param {{ json?: unknown, files?: Record<string, File>, key?: string, isFile?: boolean }} [content]
 * @returns {Promise<Answer>}
 */
export async function call(method, path, content = {}) {
  const answer = await callOnce(method, path, content);
  const warning = answer.errors.find(({ rule }) => rule === "confirm");
  if (warning && confirm(describe(warning))) return callOnce(method, `${path}?yes=true`, content);
  const reason = answer.errors.some(({ rule }) => rule === "reason") && prompt(t("reason-question"));
  if (!reason) return answer;
  if (method === "DELETE") return callOnce(method, `${path}?reason=${encodeURIComponent(reason)}`, content);
  return callOnce(method, path, { ...content, json: { ...Object(content.json), reason } });
}

/**
 * @param {string} method
 * @param {string} path
 * @param {{ json?: unknown, files?: Record<string, File>, key?: string, isFile?: boolean }} content
 * @returns {Promise<Answer>}
 */
async function callOnce(method, path, content) {
  try {
    const response = await send(path, { method, ...requestOf(content) });
    if (response.status === 401) return { ok: false, body: {}, errors: [{ rule: "session", message: t("session-ended") }] };
    if (response.ok && content.isFile) return { ok: true, body: await response.blob(), errors: [] };
    const body = response.status === 204 ? {} : await response.json();
    if (!response.ok && !body.errors?.length) body.errors = [{ rule: body.code, message: body.detail }];
    return { ok: response.ok, body, errors: response.ok ? [] : body.errors };
  } catch {
    return { ok: false, body: {}, errors: [{ rule: "network", message: t("unreachable") }] };
  }
}

/**
 * Those of the ids that the project still has. All of them if the server cannot say.
 * @param {string} project
 * @param {string[]} ids
 * @returns {Promise<string[]>}
 */
export async function presentSamples(project, ids) {
  const answer = ids.length > 0 ? await call("POST", `/forms/present/${project}`, { json: { samples: ids } }) : null;
  return answer?.ok ? answer.body : ids;
}

/** A key that makes a repeated request the same launch. */
export function newKey() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

/**
 * The page that shows an API resource.
 * @param {{ links: { self: string } }} resource
 */
export function pageOf(resource) {
  return resource.links.self.slice(API.length);
}

/** @param {Problem} problem */
export function describe({ param, row, line, column, message }) {
  const position = line ? t("at-line", { line: String(line) }) : row && t("at-row", { row: String(row) });
  const place = [position, column].filter(Boolean).join(", ") || param;
  return place ? placed(place, message) : message;
}
