// Sends files to a project by tus, and imports them when all have come.

import { API, call, describe } from "../common/api.js";
import { button, make, notice, one } from "../common/dom.js";
import { size, t } from "../common/words.js";
import { Decision } from "./decision.js";

/** @typedef {import("./drop.js").Dropped} Dropped */
/** @typedef {{ path: string, size: number, received: number, expires_at: string | null, links: { self: string } }} Wanted */
/** @typedef {import("./decision.js").Purpose} Purpose */

const AT_ONCE = 3;
/** Small enough for a proxy that limits bodies, and large enough that the pauses between parts cost nothing. */
const PART_BYTES = 64 * 2 ** 20;
/** Between tries that bring nothing. They never end, since a connection may be away for a night. */
const PAUSE_SECONDS = [0, 1, 2, 4, 8, 15];
/** As a rule these come from a proxy, and no further try would fare better. */
const LASTING_REFUSALS = [400, 403, 405, 412, 413, 415, 501, 507];

/** A browser digests only what it holds in memory. */
const DIGESTED_BYTES = 8 * 2 ** 20;
/** A file that is dropped again is another object, and may have other content. @type {WeakMap<File, { digest?: string, version?: string }>} */
const contents = new WeakMap();

/**
 * What tells a file from any other of its name, size and time. Over plain HTTP a browser makes no digests, and each drop
 * then counts as new.
 * @param {File} file
 * @param {AbortSignal} signal
 */
async function contentOf(file, signal) {
  if (!isSecureContext) return { version: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  let digest = new ArrayBuffer(0);
  for (let start = 0; start < file.size; start += DIGESTED_BYTES) {
    signal.throwIfAborted();
    digest = await crypto.subtle.digest("SHA-256", await new Blob([digest, file.slice(start, start + DIGESTED_BYTES)]).arrayBuffer());
  }
  return { digest: new Uint32Array(digest).join("-") };
}

class Transfer {
  #bar = make("progress", { ariaLabel: t("upload-progress") });
  #state = make("span", { className: "grow" });
  #stop = button(t("stop-upload"), () => this.#stopping.abort(), { className: "small" });
  #panel = make("div", { className: "stack tight" }, make("div", { className: "row between" }, this.#state, this.#stop), this.#bar);
  #stopping = new AbortController();
  /** The bytes that have come, by path. @type {Map<string, number>} */
  #received = new Map();
  #refusal = 0;
  #total = 0;
  #receivedInAll = 0;
  #address;
  #files;
  #purpose;
  /** Loose files say by their names what they are. A folder, or a change to one sample, she sees first. */
  #isPreviewed;
  #startAnew;

  /**
   * @param {string} project
   * @param {Dropped[]} dropped
   * @param {Purpose} purpose
   */
  constructor(project, dropped, purpose) {
    this.#address = `${API}/projects/${project}/uploads`;
    this.#files = new Map(dropped.map(({ path, file }) => [path, file]));
    this.#purpose = purpose;
    this.#isPreviewed = Boolean(purpose.destination) || dropped.some(({ path }) => path.includes("/"));
    this.#startAnew = () => upload(project, dropped, purpose);
    document.querySelector("#drop .discarded")?.remove();
    one("#drop", HTMLElement).append(this.#panel);
  }

  /**
   * @param {string} path
   * @param {number} bytes
   */
  #count(path, bytes) {
    this.#receivedInAll += bytes - (this.#received.get(path) ?? 0);
    this.#received.set(path, bytes);
    this.#bar.max = this.#total || 1;
    this.#bar.value = this.#receivedInAll;
    const amounts = { count: this.#received.size, done: size(this.#receivedInAll), total: size(this.#total) };
    this.#state.textContent = t("uploading", amounts);
  }

  /**
   * Resolves to whether the file has come whole.
   * @param {Wanted} wanted
   * @returns {Promise<boolean>}
   */
  #send({ path, links }) {
    const { Upload } = Reflect.get(globalThis, "tus");
    const { signal } = this.#stopping;
    return new Promise((resolve) => {
      const end = (/** @type {boolean} */ isWhole) => {
        signal.removeEventListener("abort", stop);
        resolve(isWhole);
      };
      const stop = () => sender.abort().finally(() => end(false));
      const sender = new Upload(this.#files.get(path), {
        uploadUrl: new URL(links.self, location.href).href,
        chunkSize: PART_BYTES,
        retryDelays: null,
        storeFingerprintForResuming: false,
        onProgress: (/** @type {number} */ bytes) => this.#count(path, bytes),
        onSuccess: () => end(true),
        onError: (/** @type {{ originalResponse?: { getStatus(): number } | null }} */ { originalResponse }) => {
          const status = originalResponse?.getStatus() ?? 0;
          if (LASTING_REFUSALS.includes(status)) this.#refusal = status;
          end(false);
        },
      });
      signal.addEventListener("abort", stop);
      sender.start();
    });
  }

  /** @param {Wanted[]} files */
  async #sendAll(files) {
    const queue = files.filter(({ received, size: bytes }) => received < bytes);
    let isWhole = true;
    const work = async () => {
      for (let next = queue.pop(); next && isWhole && !this.#stopping.signal.aborted; next = queue.pop()) {
        if (!(await this.#send(next))) isWhole = false;
      }
    };
    await Promise.all(Array.from({ length: AT_ONCE }, work));
    return isWhole && !this.#stopping.signal.aborted;
  }

  /** A browser refuses to read a file that has changed since it was chosen. */
  async #unreadablePath() {
    for (const [path, bytes] of this.#received) {
      const file = this.#files.get(path);
      if (file && bytes < file.size && !(await file.slice(0, 1).arrayBuffer().catch(() => null))) return path;
    }
    return null;
  }

  /** @param {string[]} lines Why it has stopped. */
  #halt(lines) {
    const goOn = () => {
      this.#panel.remove();
      void this.#startAnew();
    };
    this.#panel.replaceChildren(notice("bad", lines), make("div", { className: "actions" }, button(t("continue-upload"), goOn, { className: "small" })));
    this.#panel.role = "alert";
  }

  /** Undefined if it has been stopped, or a file cannot be read. */
  async #announcement() {
    const files = [];
    for (const [path, file] of this.#files) {
      this.#state.textContent = t("reading-to-upload", { done: files.length, count: this.#files.size });
      const content = contents.get(file) ?? (await contentOf(file, this.#stopping.signal).catch(() => null));
      if (!content) return this.#halt([this.#stopping.signal.aborted ? t("upload-stopped") : t("file-changed", { path })]);
      contents.set(file, content);
      files.push({ path, size: file.size, ...content });
    }
    return { files, awaits_import: this.#isPreviewed };
  }

  /** Each round asks the server what it has, so it also goes on after a restart. */
  async run() {
    const announcement = await this.#announcement();
    if (!announcement) return;
    let mostReceived = -1;
    let vainTries = 0;
    while (!this.#stopping.signal.aborted) {
      const { ok, body, errors } = await call("POST", this.#address, { json: announcement });
      if (!ok && errors[0]?.rule !== "network" && body.status !== 503) return this.#halt(errors.map(describe));
      if (ok) {
        /** @type {Wanted[]} */
        const files = body.files;
        if (files.length === 0) return this.#panel.replaceChildren(notice("warn", [t("nothing-to-upload")]));
        this.#total = files.reduce((sum, file) => sum + file.size, 0);
        for (const { path, received } of files) this.#count(path, received);
        if (this.#receivedInAll > mostReceived) vainTries = 0;
        mostReceived = this.#receivedInAll;
        const remarks = body.left_out > 0 ? [t("left-out", { count: body.left_out })] : [];
        if (await this.#sendAll(files)) {
          this.#state.textContent = t("pairing");
          return new Decision(this.#panel, { address: `${this.#address}/${body.id}/import`, files, remarks }, this.#purpose, this.#isPreviewed).begin();
        }
        if (this.#refusal) return this.#halt([t("upload-refused", { status: String(this.#refusal) })]);
        const path = await this.#unreadablePath();
        if (path) return this.#panel.replaceChildren(notice("bad", [t("file-changed", { path })]));
      }
      if (this.#stopping.signal.aborted) break;
      this.#state.textContent = t("upload-broke-off");
      await new Promise((resolve) => setTimeout(resolve, 1000 * (PAUSE_SECONDS[vainTries++] ?? 30)));
    }
    this.#halt([t("upload-stopped")]);
  }
}

/**
 * Resolves when the upload has ended, well or not. Until then, leaving the page asks first.
 * @param {string} project
 * @param {Dropped[]} dropped
 * @param {Purpose} purpose
 */
export async function upload(project, dropped, purpose) {
  const hold = (/** @type {Event} */ event) => event.preventDefault();
  addEventListener("beforeunload", hold);
  try {
    await import("../vendor/tus.min.js");
    await new Transfer(project, dropped, purpose).run();
  } finally {
    removeEventListener("beforeunload", hold);
  }
}
