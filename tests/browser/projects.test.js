// Projects: getting reads and metadata in, and the table of samples.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";

import { addCondition, button, cell, choice, download, downloaded, drop, dropFolder, field, FORM, link, Site, state, THROTTLING, toNextPage, verdict } from "./site.js";

const names = (page) => page.locator("#samples tbody th").allTextContents();

test("a folder on the server is browsed, and its import is shown before it is done", async (t) => {
  const site = new Site(t);
  site.options.env.PIPEYARD_DATA_ROOT = site.reads("");
  const page = await site.open();
  await page.goto("/projects");
  await site.tabTo(page.getByPlaceholder("New project's name"));
  await page.keyboard.type("outbreak\n");
  await page.getByText("No samples here").waitFor();
  await site.visit(page.url(), "project-empty");
  await site.tabTo(button(page, "Import a folder that is on the server"), "Enter");
  await site.tabTo(page.getByRole("button", { name: /reads\/$/ }), "Enter");
  await button(page, "isolate-c.fastq").waitFor();
  await site.inspect("browse");
  await site.tabTo(button(page, "Choose this folder"), "Enter");
  await page.getByText("This would add 3 samples").waitFor();
  await site.inspect("import-preview");
  assert.equal((await site.api("projects/outbreak")).sample_count, 0);
  await page.keyboard.press("Enter");
  await page.getByText("3 added").waitFor();
  assert.deepEqual(await names(page), ["isolate-a", "isolate-b", "isolate-c"]);
});

test("an upload goes on where it was after the server is killed, and half of it makes no sample", THROTTLING, async (t) => {
  const site = new Site(t);
  site.expected = /ERR_|status of 409/;
  site.run("projects", "create", "outbreak");
  const reads = site.write("run42/big.fastq", `@read\n${"ACGT".repeat(30)}\n+\n${"I".repeat(120)}\n`.repeat(40_000));
  const page = await site.open();
  await page.goto("/projects/outbreak");
  const network = await page.context().newCDPSession(page);
  const throttle = (uploadThroughput) => network.send("Network.emulateNetworkConditions", { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput });
  await network.send("Network.enable");
  await throttle(300_000);
  await page.setInputFiles("#drop-folder", path.dirname(reads));
  await page.getByText(/Uploading 1 file: [1-9][\d.]*\s[kM]B of 10\sMB/).waitFor();
  await site.inspect("uploading");
  await site.killServer();
  await page.getByText("The upload broke off").waitFor();
  assert.deepEqual(site.run("samples", "list", "outbreak").items, []);

  await throttle(-1);
  const resumed = page.waitForRequest((request) => request.method() === "PATCH", { timeout: 60_000 });
  await site.startServer();
  assert.ok(Number((await resumed).headers()["upload-offset"]) > 0);
  await button(page, "Import").click();
  await page.getByText("1 added").waitFor();
  assert.ok(fs.readFileSync(site.run("samples", "show", "outbreak", "big").files[0].location).equals(fs.readFileSync(reads)));
});

test("reads that are dropped on the launch form go into its project and fill the sheet, within the quota", async (t) => {
  const site = new Site(t);
  site.expected = /status of 413/;
  site.run("projects", "create", "outbreak", "--upload-quota", "1kB");
  const page = await site.open();
  await page.goto(FORM);
  const pair = [site.reads("isolate-a_R1.fastq.gz"), site.reads("isolate-a_R2.fastq.gz")];
  await drop(page, pair);
  await page.getByText("Choose the project that the reads belong to").waitFor();
  await choice(page, "Project").selectOption("outbreak");
  await drop(page, pair);
  await page.getByText("left of its quota").waitFor();
  assert.ok(await page.locator("#notes").isHidden(), "the advice to choose a project has been followed");
  await site.inspect("upload-refused");
  site.run("projects", "edit", "outbreak", "--upload-quota", "none");
  await button(page, "Continue the upload").click();
  await verdict(page, "Ready to launch");
  assert.match(await cell(page, "fastq_2", 1).inputValue(), /uploads\/.*isolate-a_R2/);
});

test("the table is filtered, sorted and given columns, and what is ticked goes into the launch form", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await site.visit("/projects/outbreak", "project");
  await field(page, "Select isolate-a").check();
  await addCondition(page, "host", "is one of", "human, swine");
  await page.getByText("2 of 3 samples").waitFor();
  for (const order of ["ascending", "descending"]) {
    await link(page, "province").click();
    await page.locator(`[aria-sort=${order}]`).waitFor();
  }
  assert.deepEqual(await names(page), ["isolate-c", "isolate-b"]);
  await page.getByText("Choose the columns").click();
  await field(page, "host").uncheck();
  await button(page, "Show").click();
  await link(page, "host").waitFor({ state: "detached" });
  await field(page, "Select isolate-c").check();
  await page.getByText("2 selected (1 not shown here)").waitFor();
  assert.deepEqual((await downloaded(page, () => link(page, "Export CSV").click())).match(/isolate-\w/g), ["isolate-c", "isolate-a"]);
  await site.visit(page.url(), "project-filtered");

  await link(page, "Launch a pipeline").click();
  await link(page, "Read statistics").click();
  await verdict(page, "Ready to launch");
  assert.deepEqual([await cell(page, "sample", 1).inputValue(), await cell(page, "sample", 2).inputValue(), await page.textContent("#count")], ["isolate-a", "isolate-c", "2"]);
});

test("a sample that is ticked before the page's script has come stays ticked", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  const script = new Promise((resolve) => void page.route("**/project/selection.js", resolve));
  await page.goto("/projects/outbreak", { waitUntil: "commit" });
  await field(page, "Select isolate-b").press("Space");
  await (await script).continue();
  await page.getByText("1 selected").waitFor();
});

test("a chart shows the outlier, until its value is corrected in place by keyboard", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  const rows = Array.from({ length: 14 }, (_, index) => `s${index},${index === 1 ? 4 : 60 + ((index * 7) % 11)},<b>${index}\n`);
  site.run("samples", "import", "outbreak", site.write("meta.csv", `sample,coverage,note\n${rows.join("")}`));
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await page.locator("#chart-field").selectOption("coverage");
  await link(page, "s1: 4").waitFor();
  await site.inspect("project-chart");
  await site.tabTo(page.locator("td[data-field]").first(), "ArrowDown", "Enter");
  await page.keyboard.type("64\n");
  await page.getByText("No sample stands out").waitFor();
  for (const key of ["ArrowRight", "Enter", "x", "Escape"]) await page.keyboard.press(key);
  assert.deepEqual(site.run("samples", "show", "outbreak", "s1").metadata, { coverage: "64", note: "<b>1" });
});

test("a budget is given as people write it, and a wrong one is refused in plain words", async (t) => {
  const site = new Site(t);
  site.expected = /status of 4/;
  site.withSamples();
  const page = await site.open();
  await site.visit("/projects/outbreak/settings", "project-settings");
  await page.getByLabel("Monthly budget").fill("eighty");
  await page.keyboard.press("Enter");
  assert.equal(await page.locator(".notice").textContent(), "eighty is not an amount in dollars, such as 250 or 18.50");
  await page.getByLabel("Upload quota").fill("1.5");
  await page.getByLabel("Monthly budget").fill("$1,080");
  await toNextPage(page, () => page.keyboard.press("Enter"));
  const project = await site.api("projects/outbreak");
  assert.deepEqual([project.monthly_budget, project.upload_quota], ["1080.00", 1.5e9]);
});

test("a sample's page edits a field, and shows who wrote each", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("launch", "read-stats", "--project", "outbreak", "--where", "province=MB", "--update-samples");
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await link(page, "isolate-a").click();
  await page.getByLabel("Field", { exact: true }).fill("host");
  await page.getByLabel("Value", { exact: true }).fill("bison");
  await toNextPage(page, () => page.keyboard.press("Enter"));
  assert.match(await page.getByRole("row", { name: /^host/ }).textContent(), /bisoncattle/);
  assert.equal(await page.getByRole("row", { name: /^reads/ }).locator("a[href*='/runs/']").count(), 1);
  await site.visit(page.url(), "sample");
});

test("a wrong file is taken off a sample, and stays on the disk", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await page.goto("/projects/outbreak/samples/isolate-a");
  await toNextPage(page, () => button(page, "Remove isolate-a_R2.fastq.gz").click());
  const files = site.run("samples", "show", "outbreak", "isolate-a").files;
  assert.deepEqual(files.map(({ location, mate }) => [location, mate]), [[site.reads("isolate-a_R1.fastq.gz"), null]]);
  assert.ok(fs.existsSync(site.reads("isolate-a_R2.fastq.gz")));
});

test("the files of the samples that match are downloaded, once their number is shown", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await page.goto("/projects/outbreak?where=province%3DMB");
  await button(page, "Download files").click();
  await page.getByText("4 files of 2 samples").waitFor();
  await page.keyboard.type("*_R1*");
  await page.getByText("2 files of 2 samples").waitFor();
  await site.inspect("download");
  const zip = await download(page, () => link(page, "Download").click());
  const listing = execFileSync("python3", ["-m", "zipfile", "--list", zip], { encoding: "utf8" });
  assert.deepEqual(listing.match(/^files\/\S+/gm), ["files/isolate-a/isolate-a_R1.fastq.gz", "files/isolate-b/isolate-b_R1.fastq.gz"]);
});

test("a plate with long names and many fields can be read in the table, the grid and the list of runs", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "Surveillance of enteric bacteria, 2026");
  const [{ id }] = site.run("projects", "list").items;
  const fields = ["Province", "ct", ...Array.from({ length: 28 }, (_, index) => `predicted_identification_${index + 1}`)];
  const name = "LAB-2026-Salmonella-Enteritidis-0001";
  site.run("samples", "add", id, name, "--file", site.reads("isolate-c.fastq"));
  const page = await site.open();
  await page.goto(`/projects/${id}`);
  await drop(page, [site.write("meta.csv", `sample,${fields}\n${name},${fields.map(() => "Salmonella")}\n`)]);
  await button(page, "Import").waitFor();
  await site.inspect("import-preview-wide");
  const list = await page.getByRole("region", { name: "What it would get" }).boundingBox();
  const nameEnd = await page.getByRole("dialog").getByRole("rowheader").evaluate((cell) => {
    const text = document.createRange();
    text.selectNodeContents(cell);
    return text.getBoundingClientRect().bottom;
  });
  assert.ok(nameEnd < list.y + list.height / 3, "the name stands beside the first of its values");
  await button(page, "Import").click();
  await page.getByText("Choose the columns (12 of 30)").waitFor();
  assert.deepEqual((await page.locator("#samples a.sort").allTextContents()).slice(1, 4), ["ct", "predicted_identification_1", "predicted_identification_2"]);
  await site.visit(page.url(), "project-wide");

  await page.goto(`${FORM}?project=${id}`);
  await field(page, name).check();
  await page.locator("#fill").click();
  await verdict(page, "Ready to launch");
  assert.ok(await cell(page, "sample", 1).evaluate((input) => input.scrollWidth <= input.clientWidth), "the whole name shows");
  await field(page, "Run name").fill("Enteritidis cluster 7, third week of December, with the top-up reads");
  await site.inspect("form-long-names");
  await button(page, "Launch").click();
  await state(page, "completed");
  await site.visit(page.url(), "run-long-names");
  await site.visit("/runs", "runs-long-names");
});

test("a project is renamed by whoever made it", async (t) => {
  const site = new Site(t);
  const { token } = site.tokenFor("member", "member");
  const page = await site.open();
  await site.signIn(token, "/projects");
  await page.getByPlaceholder("New project's name").fill("Outbraek");
  await button(page, "Create").click();
  await toNextPage(page, () => link(page, "About, people and limits").click());
  await field(page, "Name").fill("Outbreak");
  await button(page, "Rename").click();
  await page.getByRole("heading", { name: "Outbreak" }).waitFor();
});

test("a project is described, and its samples are found from the list of all projects", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  const save = (name) => toNextPage(page, () => button(page, name).click());
  await page.goto("/projects/outbreak/settings");
  await field(page, "Title").fill("<b>Dairy isolates");
  await page.getByRole("textbox", { name: "Description" }).fill("One.\nTwo.");
  await save("Save the description");
  await field(page, "Outside database").fill("BioProject");
  await field(page, "Accession or URL there").fill("PRJNA77");
  await save("Add the accession");
  const { title, description, accessions } = await site.api("projects/outbreak");
  assert.deepEqual([title, description, accessions], ["<b>Dairy isolates", "One.\nTwo.", { BioProject: "PRJNA77" }]);
  await site.visit(page.url(), "project-described");

  await site.visit("/projects", "projects");
  await page.getByText("<b>Dairy isolates").waitFor();
  await page.getByLabel("Search the samples of all your projects").fill("cattle");
  await save("Search");
  assert.deepEqual(await page.locator("tbody :is(th, td)").allTextContents(), ["isolate-a", "outbreak", "host: cattle · province: MB"]);
  await site.visit(page.url(), "samples-everywhere");
});

test("dropped folders are named as an import names them, and a table's dates are asked about", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  const reads = ["k10/reads0.fastq", "k10/reads1.fastq", "k2/reads0.fastq", "run1/barcode01.fastq", "run2/barcode01.fastq"];
  for (const file of reads) site.write(`delivery/${file}`, `@${file}\nACGT\n+\nIIII\n`);
  for (const file of ["k2/contigs.fasta", "k10/contigs.fasta"]) site.write(`delivery/${file}`, `>${file}\nACGT\n`);
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await dropFolder(page, `${site.root}/delivery`);
  await page.getByText("4 added").waitFor();
  const held = site.run("samples", "list", "outbreak").items.map(({ name, files }) => [name, files.length]);
  assert.deepEqual(Object.fromEntries(held), { barcode01: 1, barcode01_run2: 1, k2: 2, k10: 3 });

  await drop(page, [site.write("days.csv", "sample,day\nk2,05/06/2026\n")]);
  await page.getByRole("radio", { name: /day first/ }).check();
  await site.inspect("import-date-order");
  await button(page, "Import").click();
  await page.getByText("2026-06-05").first().waitFor();
  assert.equal(site.run("samples", "show", "outbreak", "k2").metadata.day, "2026-06-05");
  assert.ok((await downloaded(page, () => link(page, "Export XLSX").click())).startsWith("PK"));
});
