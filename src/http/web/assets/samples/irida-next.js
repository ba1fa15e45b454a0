// Importing IRIDA Next's exports and line lists.

import { contentOf } from "../common/actions.js";
import { describe } from "../common/api.js";
import { notice, one } from "../common/dom.js";
import { withPreview } from "../common/preview.js";
import { t } from "../common/words.js";

/** @typedef {{ listed: number, held: number, added: number }} Tally */
/** @typedef {{ name: string, samples: Tally, files: Tally, values_set: number }} Project */

/** @param {Project} project */
function line({ name, samples, files, values_set: values }) {
  const ofSamples = { samples: samples.held, listedSamples: samples.listed, newSamples: samples.added };
  return t("irida-project", { name, ...ofSamples, files: files.held, listedFiles: files.listed, newFiles: files.added, values });
}

/** @param {{ is_complete: boolean, projects: Project[], warnings: Parameters<typeof describe>[0][] }} report */
function draw({ is_complete: isComplete, projects, warnings }) {
  const counts = notice(isComplete ? "" : "bad", [...projects.map(line), isComplete ? t("irida-complete") : t("irida-incomplete")]);
  const isOpen = projects.some(({ samples, files, values_set: values }) => samples.added + files.added + values > 0);
  return { parts: [counts, notice("warn", warnings.map(describe))], isOpen };
}

const form = one("#irida-next form", HTMLFormElement);
withPreview(form, { request: () => ({ path: form.dataset.link ?? "", json: contentOf(form) }), draw });
