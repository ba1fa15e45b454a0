// What becomes of an upload that has come whole: it is imported at once, or after a preview.

import { call, describe } from "../common/api.js";
import { button, make, notice, whileBusy } from "../common/dom.js";
import { t } from "../common/words.js";
import { drawReport, patternToRetry } from "./report.js";

/**
 * @typedef {object} Arrived
 * @property {string} address That of its import.
 * @property {{ expires_at: string | null, links: { self: string } }[]} files
 * @property {string[]} remarks
 */

/**
 * @typedef {object} Purpose
 * @property {(samples: string[]) => unknown} imported Gets the ids of the samples that the files belong to.
 * @property {string[]} [remarks] For its preview.
 * @property {{ sample: string, replaces?: string }} [destination] For files that go to one sample.
 */

export class Decision {
  #panel;
  #arrived;
  #purpose;
  #isPreviewed;

  /**
   * @param {HTMLElement} panel
   * @param {Arrived} arrived
   * @param {Purpose} purpose
   * @param {boolean} isPreviewed
   */
  constructor(panel, arrived, purpose, isPreviewed) {
    this.#panel = panel;
    this.#arrived = arrived;
    this.#purpose = purpose;
    this.#isPreviewed = isPreviewed;
  }

  /** @param {string} [pattern] */
  begin(pattern) {
    return this.#ask({ ...this.#purpose.destination, pattern: pattern || undefined }, this.#isPreviewed);
  }

  /**
   * @param {object} request
   * @param {boolean} isDryRun
   * @param {string} [expect] The digest of the preview that she has agreed to.
   * @returns {Promise<unknown>}
   */
  async #ask(request, isDryRun, expect) {
    const { ok, body, errors } = await call("POST", this.#arrived.address, { json: { ...request, dry_run: isDryRun, expect } });
    if (errors[0]?.rule === "changed-meanwhile") {
      await this.#ask(request, true);
      return this.#panel.prepend(notice("bad", errors.map(describe)));
    }
    const isInDoubt = !this.#purpose.destination && (ok ? body.skipped.length > 0 : true);
    const doubt = isInDoubt ? patternToRetry((pattern) => this.begin(pattern)) : "";
    this.#panel.role = ok ? "status" : "alert";
    if (!ok) return this.#panel.replaceChildren(notice("bad", errors.map(describe)), doubt, this.#choice(t("try-again"), () => this.#ask(request, isDryRun, expect)));
    this.#panel.replaceChildren(...drawReport(body), notice("", this.#arrived.remarks), doubt);
    if (!isDryRun) return this.#purpose.imported(body.samples);
    return this.#panel.append(notice("", this.#purpose.remarks ?? []), this.#choice(t("import"), () => this.#ask(request, false, body.digest)));
  }

  /**
   * @param {string} label
   * @param {() => Promise<unknown>} goOn
   */
  #choice(label, goOn) {
    const actions = make("div", { className: "actions" });
    actions.append(button(label, () => whileBusy(actions, goOn), { className: "primary" }), button(t("discard-upload"), () => whileBusy(actions, () => this.#discard())));
    return actions;
  }

  async #discard() {
    for (const { links } of this.#arrived.files.filter(({ expires_at: end }) => end)) {
      const { ok, body, errors } = await call("DELETE", links.self);
      // A file that a sample had before stays with it.
      if (!ok && ![404, 409].includes(body.status)) return this.#panel.prepend(notice("bad", errors.map(describe)));
    }
    this.#panel.replaceChildren(notice("", [t("upload-discarded")]));
    this.#panel.classList.add("discarded");
  }
}
