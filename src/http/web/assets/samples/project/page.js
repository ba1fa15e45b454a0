// A project's page.

import { all, make, onClick, onFiles, one } from "../../common/dom.js";
import { browse } from "../../common/files.js";
import { fetchPart, refresh } from "../../common/live.js";
import { acceptFiles } from "../drop.js";
import { Filter } from "../filter.js";
import { upload } from "../upload.js";
import { listenToCells, prepareCells } from "./cells.js";
import { prepareCustody } from "./custody.js";
import { offerDownload } from "./download.js";
import { previewImport } from "./imports.js";
import { Selection } from "./selection.js";

const { id = "", link = "" } = one("#project", HTMLElement).dataset;
const selection = new Selection(id, drawChart);
let charts = 0;

async function drawChart() {
  const field = document.querySelector("#chart-field");
  if (!(field instanceof HTMLSelectElement)) return;
  const turn = ++charts;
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
  document.querySelector("#chart-field")?.addEventListener("change", drawChart);
  prepareCells();
  selection.show();
}

function prepareIntake() {
  acceptFiles(async (data, sheets) => {
    if (data.length > 0) await upload(id, data, () => refresh("[data-refresh]"));
    for (const sheet of sheets) await previewImport(link, sheet);
  });
  onFiles(document.querySelector("#metadata"), (sheet) => previewImport(link, sheet));
  onClick("#import-folder", async () => {
    const path = await browse({ takesFolders: true });
    if (path) await previewImport(link, path);
  });
}

function tickedPairs() {
  return selection.ids().map((sample) => ["sample", sample]);
}

/** @param {string} wanted */
function pairsInAddress(wanted) {
  return [...new URLSearchParams(location.search)].filter(([name]) => name === wanted);
}

onClick("#download", () => {
  const ticked = tickedPairs();
  const shown = pairsInAddress("q");
  const conditions = JSON.parse(document.getElementById("conditions")?.dataset.conditions ?? "[]");
  offerDownload(link, new URLSearchParams(ticked.length > 0 ? ticked : [...shown, ...conditions.map((/** @type {string} */ each) => ["where", each])]));
});
for (const exporting of all("[data-export]", HTMLAnchorElement)) {
  const exportOfMatching = exporting.href;
  exporting.addEventListener("click", () => {
    const ticked = tickedPairs();
    const layout = [...pairsInAddress("sort"), ...pairsInAddress("column"), ["format", exporting.dataset.export || "csv"]];
    exporting.href = ticked.length > 0 ? `${link}/export?${new URLSearchParams([...ticked, ...layout])}` : exportOfMatching;
  });
}
document.addEventListener("redrawn", prepareTable);
addEventListener("pageshow", () => selection.show());
prepareTable();
listenToCells(drawChart);
if (document.querySelector("#drop")) prepareIntake();
if (document.querySelector("#custody")) prepareCustody(link, selection);
