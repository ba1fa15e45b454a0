// Calls to the HTTP API.

/**
 * @typedef {object} Problem
 * @property {string} rule
 * @property {string} message
 * @property {string} [param]
 * @property {number} [row]
 * @property {number} [line]
 * @property {string} [column]
 * @property {number} [omitted]
 */

/**
 * @typedef {object} Answer
 * @property {boolean} ok
 * @property {any} body
 * @property {Problem[]} errors Why it failed, if it did.
 */

export const API = "/api/v1";

/**
 * Never throws: a failure of any kind comes back as problems to show.
 * @param {string} method
 * @param {string} path
 * @param {{ json?: unknown, files?: Record<string, File>, key?: string }} [content]
 * @returns {Promise<Answer>}
 */
export async function call(method, path, { json, files = {}, key } = {}) {
  /** @type {Record<string, string>} */
  const headers = key ? { "Idempotency-Key": key } : {};
  /** @type {string | FormData | undefined} */
  let body = json === undefined ? undefined : JSON.stringify(json);
  if (Object.keys(files).length > 0) {
    const parts = new FormData();
    parts.append("request", body ?? "{}");
    for (const [name, file] of Object.entries(files)) parts.append(name, file);
    body = parts;
  } else if (body) {
    headers["Content-Type"] = "application/json";
  }
  try {
    const response = await fetch(path, { method, headers, body });
    const reply = response.status === 204 ? {} : await response.json();
    const errors = reply.errors?.length ? reply.errors : [{ rule: reply.code, message: reply.detail }];
    return { ok: response.ok, body: reply, errors: response.ok ? [] : errors };
  } catch {
    const message = "The server cannot be reached. Nothing here is lost; try again.";
    return { ok: false, body: {}, errors: [{ rule: "network", message }] };
  }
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
  const position = line ? `line ${line}` : row && `row ${row}`;
  const place = [position, column].filter(Boolean).join(", ") || param;
  return place ? `${place}: ${message}` : message;
}

/**
 * The conditions in a box, which has semicolons between them.
 * @param {string} text
 */
export function conditions(text) {
  return text
    .split(";")
    .map((condition) => condition.trim())
    .filter(Boolean);
}
