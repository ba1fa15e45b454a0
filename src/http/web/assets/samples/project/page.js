// A project's page.

import { call, describe } from "../../common/api.js";
import { download, make, onClick, onFiles, one, report, whileBusy } from "../../common/dom.js";
import { browse } from "../../common/files.js";
import { fetchPart, refresh } from "../../common/live.js";
import { t } from "../../common/words.js";
import { acceptFiles } from "../drop.js";
import { watchEdits } from "../edits.js";
import { Filter } from "../filter.js";
import { drawReport } from "../report.js";
import { upload } from "../upload.js";
import { listenToCells, prepareCells, showOthersEdit } from "./cells.js";
import { prepareCustody } from "./custody.js";
import { offerDownload } from "./download.js";
import { previewImport, setMetadataApart } from "./imports.js";
import { Selection } from "./selection.js";

/** The API takes no more by name. */
const MOST_TICKED = 1000;

const { id = "", link = "" } = one("#project", HTMLElement).dataset;
const selection = new Selection(id, drawChart);
let charts = 0;

async function drawChart() {
  const field = document.querySelector("#chart-field");
  if (!(field instanceof HTMLSelectElement)) return;
  const turn = ++charts;
  const address = new URL(location.href);
  address.hash = field.value ? `chart=${encodeURIComponent(field.value)}` : "";
  history.replaceState(null, "", address);
  const samples = selection.ids();
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify({ field: field.value, samples }) };
  // Samples that are ticked count, even those that the present filter hides.
  const chart = field.value ? await fetchPart(`/projects/${id}/chart${samples.length > 0 ? "" : location.search}`, request) : make("div");
  if (turn === charts) one("#chart", HTMLElement).replaceChildren(...chart.childNodes);
}

/** @param {HTMLFormElement} form */
function prepareFilter(form) {
  const host = one("#conditions", HTMLElement);
  const filter = new Filter(host, { settled: () => form.requestSubmit() });
  filter.offer(JSON.parse(host.dataset.fields ?? "[]"));
  filter.load(JSON.parse(host.dataset.conditions ?? "[]"));
  const boxes = [...form.querySelectorAll("[name=column]")].map((box) => /** @type {HTMLInputElement} */ (box));
  form.addEventListener("formdata", ({ formData }) => {
    for (const condition of filter.conditions()) formData.append("where", condition);
    // Until the user chooses, new fields come into view by themselves.
    const hasChosen = new URLSearchParams(location.search).has("column") || boxes.some((box) => box.checked !== box.defaultChecked);
    if (!hasChosen) formData.delete("column");
  });
}

function prepareTable() {
  const form = document.querySelector("#filter");
  if (form instanceof HTMLFormElement) prepareFilter(form);
  const chartField = document.querySelector("#chart-field");
  if (chartField instanceof HTMLSelectElement) {
    chartField.addEventListener("change", drawChart);
    chartField.value = new URLSearchParams(location.hash.slice(1)).get("chart") ?? "";
    if (chartField.value) void drawChart();
  }
  prepareCells();
  selection.show();
}

/** @param {File | string} source */
async function offerImport(source) {
  const imported = await previewImport(link, source);
  if (!imported) return;
  await refresh("[data-refresh]");
  one("#imported", HTMLElement).replaceChildren(make("div", { className: "stack tight" }, ...drawReport(imported)));
}

function prepareIntake() {
  acceptFiles(async (dropped, sheets) => {
    const { data, metadata, remarks } = setMetadataApart(dropped);
    const offerSheets = async () => {
      for (const sheet of [...sheets, ...metadata]) await offerImport(sheet);
    };
    if (data.length > 0) await upload(id, data, { remarks, imported: () => refresh("[data-refresh]").then(offerSheets) });
    else await offerSheets();
  });
  onFiles(document.querySelector("#metadata"), offerImport);
  onClick("#import-folder", async () => {
    const path = await browse({ takesFolders: true });
    if (path) await offerImport(path);
  });
}

/**
 * Null, and a message, if the ticked samples cannot be asked for as they are.
 * @param {HTMLElement} source
 */
async function tickedPairs(source) {
  const gone = await selection.dropGone();
  const ids = selection.ids();
  if (gone === 0 && ids.length <= MOST_TICKED) return ids.map((sample) => ["sample", sample]);
  report(source, "warn", [gone > 0 ? t("samples-gone", { count: gone }) : t("too-many-ticked", { most: MOST_TICKED })]);
  return null;
}

/** @param {string} wanted */
function pairsInAddress(wanted) {
  return [...new URLSearchParams(location.search)].filter(([name]) => name === wanted);
}

/** @param {HTMLElement} source Its address is that of the export of all that match. */
async function exportSamples(source) {
  const ticked = await tickedPairs(source);
  if (!ticked) return;
  const format = source.dataset.export || "csv";
  const query = new URLSearchParams([...ticked, ...pairsInAddress("sort"), ...pairsInAddress("column"), ["format", format]]);
  const { body, errors } = await call("GET", ticked.length > 0 ? `${link}/export?${query}` : (source.getAttribute("href") ?? ""), { isFile: true });
  if (errors.length > 0) report(source, "bad", errors.map(describe));
  else download(`samples.${format}`, body);
}

onClick("#download", async (source) => {
  const ticked = await tickedPairs(source);
  if (!ticked) return;
  const shown = pairsInAddress("q");
  const conditions = JSON.parse(document.getElementById("conditions")?.dataset.conditions ?? "[]");
  offerDownload(link, new URLSearchParams(ticked.length > 0 ? ticked : [...shown, ...conditions.map((/** @type {string} */ each) => ["where", each])]));
});
onClick("[data-export]", (source, event) => {
  event.preventDefault();
  void whileBusy(source, () => exportSamples(source));
});
document.addEventListener("redrawn", prepareTable);
addEventListener("pageshow", () => selection.show());
prepareTable();
listenToCells(drawChart);
watchEdits(showOthersEdit);
if (document.querySelector("#drop")) prepareIntake();
if (document.querySelector("#custody")) prepareCustody(link, selection);
