// Downloading the chosen samples' files, once the user has seen how much that is.

import { call, describe } from "../../common/api.js";
import { debounced, make, notice, showDialog } from "../../common/dom.js";
import { size, t } from "../../common/words.js";

/** @param {{ sample_count: number, file_count: number, bytes: number, listed_only: number, missing: number }} summary */
function inWords({ sample_count: samples, file_count: files, bytes, listed_only: listed, missing }) {
  const lines = [t("download-holds", { files, samples, size: size(bytes) })];
  if (listed > 0) lines.push(t("download-listed", { count: listed }));
  if (missing > 0) lines.push(t("download-missing", { count: missing }));
  return lines;
}

/**
 * @param {string} link The project's.
 * @param {URLSearchParams} samples The query that chooses them.
 */
export function offerDownload(link, samples) {
  const globs = make("input", { type: "text", placeholder: "*.fasta *.gff", spellcheck: false, autofocus: true });
  const outcome = make("div", { role: "status" });
  const start = make("a", { className: "button primary", download: "samples.zip", hidden: true }, t("download"));
  const queryNow = () => new URLSearchParams([...samples, ...globs.value.split(/[\s,]+/).map((glob) => ["files", glob])]).toString();
  const summarise = async () => {
    const query = queryNow();
    const { ok, body, errors } = await call("GET", `${link}/download/summary?${query}`);
    if (query !== queryNow()) return;
    outcome.replaceChildren(ok ? notice("", [...inWords(body), ...body.warnings.map(describe)]) : notice("bad", errors.map(describe)));
    start.href = `${link}/download?${query}`;
    start.hidden = !ok;
  };
  globs.addEventListener("input", () => (start.hidden = true));
  globs.addEventListener("input", debounced(summarise));
  const label = make("label", {}, t("only-files"), globs);
  showDialog(t("download-files"), label, outcome, make("div", { className: "actions" }, start));
  void summarise();
}
