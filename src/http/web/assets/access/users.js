// Shows a new token, which the server gives only once.

import { button, copy, make, showDialog } from "../common/dom.js";
import { t } from "../common/words.js";

/** @param {{ token: string, user?: string, name?: string }} made A token, or a user with one. */
function showToken({ token, user, name }) {
  const secret = make("input", { id: "new-token", value: token, readOnly: true });
  const outcome = make("p", { className: "muted", role: "status" });
  const copyIt = async () => {
    secret.select();
    outcome.textContent = await copy(token);
  };
  const advice = make("p", {}, t("token-once"));
  const row = make("div", { className: "row" }, make("label", { className: "grow" }, t("token"), secret), button(t("copy"), copyIt));
  const dialog = showDialog(t("token-of", { name: user ?? name ?? "" }), advice, row, outcome);
  dialog.addEventListener("close", () => location.reload());
}

document.addEventListener("answered", (event) => event instanceof CustomEvent && showToken(event.detail));
