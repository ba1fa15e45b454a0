// A form that first shows what it would do. What is then sent is what was shown, whatever she has changed since.
// If the server finds that it would now do something else, she is shown that.

import { call, describe } from "./api.js";
import { button, make, notice, one, whileBusy } from "./dom.js";
import { refresh } from "./live.js";
import { t } from "./words.js";

/**
 * @typedef {object} Steps
 * @property {() => { path: string, json: Record<string, unknown> } | string} request Or why there can be none.
 * @property {(body: any, json: Record<string, unknown>) => { parts: Node[], isOpen: boolean }} draw The parts may add to `json`. It is open if there is something to do.
 * @property {() => void} [done]
 */

/**
 * @param {HTMLFormElement} form
 * @param {Steps} steps
 */
export function withPreview(form, { request, draw, done }) {
  const place = one("[data-preview]", HTMLElement, form);
  let turn = 0;
  const forget = () => {
    turn++;
    place.replaceChildren();
  };

  /**
   * @param {string} path
   * @param {Record<string, unknown>} json
   */
  async function carryOut(path, json) {
    const { ok, body, errors } = await call("POST", path, { json });
    if (errors[0]?.rule === "changed-meanwhile") await show();
    if (!ok) return place.prepend(notice("bad", errors.map(describe)));
    done?.();
    await refresh("[data-refresh]");
    place.replaceChildren(...draw(body, json).parts);
  }

  async function show() {
    // The last preview may hold controls, which are none of the form's.
    forget();
    const [asked, own] = [request(), turn];
    if (typeof asked === "string") return place.replaceChildren(notice("bad", [asked]));
    const { ok, body, errors } = await call("POST", asked.path, { json: { ...asked.json, dry_run: true } });
    if (own !== turn) return;
    if (!ok) return place.replaceChildren(notice("bad", errors.map(describe)));
    const { parts, isOpen } = draw(body, asked.json);
    const go = button(t("go-ahead"), () => whileBusy(go, () => carryOut(asked.path, { ...asked.json, expect: body.digest })), { className: "primary" });
    place.replaceChildren(...parts, ...(isOpen ? [make("div", { className: "actions" }, go)] : []));
  }

  form.addEventListener("input", ({ target }) => target instanceof Node && !place.contains(target) && forget());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    void whileBusy(form, show);
  });
}
