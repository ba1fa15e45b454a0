// The launch form.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import path from "node:path";
import { test } from "node:test";

import { button, cell, choice, CLIPBOARD, downloaded, drop, field, FORM, link, paste, repo, sent, Site, state, toNextPage, verdict } from "./site.js";

test("by keyboard alone: launch read-stats, see it complete, download a result, and launch it again", async (t) => {
  const site = new Site(t);
  const page = await site.open();
  await site.visit("/", "catalogue");
  await site.tabTo(page.getByPlaceholder("Search pipelines"));
  await page.keyboard.type("gc content");
  assert.equal(await page.locator(".pipeline:visible").count(), 1);
  await site.tabTo(link(page, "Read statistics"), "Enter");
  await verdict(page, "Still needed: samples");
  await site.inspect("form-empty");

  await site.tabTo(cell(page, "sample", 1));
  await page.keyboard.type("isolate-c");
  await page.keyboard.press("ArrowRight");
  await page.keyboard.press("ArrowRight");
  await page.keyboard.type(site.reads("isolate-c.fastq"));
  await site.tabTo(page.getByLabel("min_length", { exact: true }), "5", "Enter");
  await site.tabTo(page.getByRole("switch"), "Space");
  await verdict(page, "Ready to launch");
  assert.deepEqual([await page.textContent("#cost"), await page.textContent("#limit")], ["$0.07", "20 min"]);
  assert.equal((await site.api("runs")).items.length, 0, "Enter in a field launches nothing");
  await site.tabTo(button(page, "Launch"), "Enter");
  await state(page, "completed");
  assert.deepEqual((await sent(page, "runs")).params, { min_length: "5", skip_report: true });
  assert.deepEqual(site.questions, ["Launch Read statistics on 1 sample?\n\nThe estimated cost is $0.07."]);
  assert.match(await downloaded(page, () => site.tabTo(link(page, "Download summary.csv"), "Enter")), /^isolate-c,12,1841,/m);
  await site.tabTo(link(page, "Edit and launch again"), "Enter");
  await verdict(page, "Ready to launch");
  assert.deepEqual([await cell(page, "sample", 1).inputValue(), await page.getByLabel("min_length", { exact: true }).inputValue()], ["isolate-c", "5"]);
  await button(page, "Launch").dblclick();
  await state(page, "completed");
  assert.equal((await site.api("runs")).items.length, 2);
});

test("a bad sheet is corrected in the grid, and a refusal loses nothing", async (t) => {
  const site = new Site(t);
  const page = await site.open(CLIPBOARD);
  await page.goto(FORM);
  const [a1, a2, b1, c] = ["isolate-a_R1.fastq.gz", "isolate-a_R2.fastq.gz", "isolate-b_R1.fastq.gz", "isolate-c.fastq"].map((name) => site.reads(name));
  await page.setInputFiles("#upload", site.write("bad.csv", `\ufeffRun 42\r\nSample;fastq_1;fastq_2\r\nisolate-a;${a1};${a2}\r\n\r\nisolate b;${b1};\r\nisolate-c;/data/run42/c.fastq;\r\n`));
  await page.getByLabel("min_length", { exact: true }).fill("-1");
  await verdict(page, "3 problems");
  await button(page, "Launch").click();
  await page.locator("#verdict:focus").waitFor();
  assert.deepEqual(await page.locator("[aria-invalid=true]").evaluateAll((all) => all.map((each) => each.value)), ["isolate b", "/data/run42/c.fastq", "-1"]);

  await page.getByRole("button", { name: /row 2, sample/ }).click();
  assert.match(await page.textContent("#grid .fault"), /without spaces/);
  await site.inspect("form-problems");
  await page.keyboard.type("isolate-b");
  await page.getByRole("button", { name: /row 3, fastq_1/ }).click();
  await paste(page, c);
  await page.getByLabel("min_length", { exact: true }).fill("");
  await verdict(page, "Ready to launch");

  await button(page, "Copy as a command").click();
  await page.getByText("Copied to the clipboard").waitFor();
  await site.inspect("form-command");
  const command = await page.evaluate(() => navigator.clipboard.readText());
  const env = { PATH: `${path.resolve(repo, process.env.CARGO_TARGET_DIR ?? "target", "debug")}:${process.env.PATH}` };
  assert.match(execFileSync("sh", ["-c", command], { env, encoding: "utf8" }), /isolate-b: reads=25/);
  await page.keyboard.press("Escape");
  await page.setInputFiles("#upload", site.write("broken.csv", 'sample,fastq_1\n"open'));
  await page.getByText("never closed").waitFor();
  assert.equal(await cell(page, "sample", 2).inputValue(), "isolate-b");
});

test("10,000 pasted rows stay a few rows of the page", async (t) => {
  const site = new Site(t);
  const page = await site.open(CLIPBOARD);
  await page.goto(FORM);
  const rows = Array.from({ length: 10_000 }, (_, index) => `${index === 8_999 ? "bad name" : `s${index}`}\t\t${site.reads("isolate-c.fastq")}`);
  await cell(page, "sample", 1).focus();
  await paste(page, rows.join("\r\n"));
  await page.getByRole("checkbox", { name: /shared-file/ }).check();
  await verdict(page, "1 problem");
  assert.deepEqual([await page.textContent("#count"), await page.textContent("#cost")], ["10,000", "$200.05"]);
  await page.getByRole("button", { name: /row 9000/ }).click();
  assert.equal(await page.locator(":focus").inputValue(), "bad name");
  assert.ok((await page.locator("#grid tr").count()) < 40);
  await site.inspect("form-large");
  for (const key of ["ArrowRight", "End", "ArrowRight", "End", "ArrowRight", "ArrowRight", "Enter"]) await page.keyboard.press(key);
  await page.locator("#count", { hasText: "9,999" }).waitFor();
  await cell(page, "sample", 9000).focus();
  await paste(page, `FASTQ_1\tSample\n${site.reads("isolate-c.fastq")}\tonly\n`);
  await button(page, "Replace the sheet").click();
  await page.locator("#count", { hasText: /^1$/ }).waitFor();
  assert.equal(await cell(page, "sample", 1).inputValue(), "only");
});

test("the form fills a file column and older reads when asked to", async (t) => {
  const site = new Site(t);
  const report = { type: "string", format: "file-path", pattern: "\\.csv$" };
  site.configure((config) => void (config["read-stats"].samplesheet_schema_overrides = { items: { properties: { report } } }));
  site.run("projects", "create", "outbreak");
  site.run("samples", "add", "outbreak", "again", "--file", "examples/read-stats/reads/isolate-a_R1.fastq.gz");
  site.run("samples", "edit", "outbreak", "again", "--file", "examples/read-stats/reads/isolate-b_R1.fastq.gz", "--file", "examples/read-stats/samplesheet.csv");
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await link(page, "Launch a pipeline").click();
  await link(page, "Read statistics").click();
  await page.getByLabel("Select all that match").check();
  await page.locator("#fill").click();
  await page.locator("#notes").getByText("has been sequenced again").waitFor();
  assert.equal(await cell(page, "report", 1).inputValue(), "");

  await page.getByText("Choose the metadata field").click();
  await page.locator("select[name=report]").selectOption("@file");
  await page.getByLabel("Use older reads too").check();
  await page.locator("#notes").getByText("has been sequenced again").waitFor({ state: "detached" });
  assert.match(await cell(page, "fastq_1", 2).inputValue(), /isolate-b_R1/);
  assert.match(await cell(page, "report", 1).inputValue(), /samplesheet\.csv$/);
});

test("samples that are picked by keyboard fill the sheet under their names, and get the results back", async (t) => {
  const site = new Site(t);
  site.configure((config) => void (config["read-stats"].samplesheet_schema_overrides = { items: { properties: { metadata_1: { type: "string" } } } }));
  site.withSamples();
  const page = await site.open();
  await page.goto(`${FORM}?project=outbreak`);
  await site.tabTo(field(page, "Where the field"));
  await page.keyboard.type("province");
  await site.tabTo(field(page, "Value"), "M", "B");
  await site.tabTo(page.getByLabel("Select all that match (2)"), "Space");
  await site.tabTo(page.getByText("Choose the metadata field"), "Enter");
  await site.tabTo(page.locator("select[name=metadata_1]"), "h");
  await site.tabTo(page.locator("#fill"), "Enter");
  await verdict(page, "Ready to launch");
  assert.deepEqual([await cell(page, "sample", 1).inputValue(), await cell(page, "metadata_1", 1).inputValue()], ["isolate-a", "cattle"]);
  await page.getByLabel("Run name").fill("Manitoba isolates, week 51");
  await site.inspect("form-project");
  await button(page, "Launch").click();
  await state(page, "completed");
  assert.equal((await sent(page, "runs")).rows[0].sample, site.run("samples", "show", "outbreak", "isolate-a").id);
  for (const part of ["Parameters", "Samplesheet", "Logs"]) await page.locator("summary", { hasText: part }).click();
  await page.getByText("isolate-a: reading").waitFor();
  await site.inspect("run-completed");
  await link(page, "outbreak").click();
  assert.match(await downloaded(page, () => link(page, "Export CSV").click()), /isolate-a,6960,53.28,cattle/);

  const [run] = site.run("runs", "list").items;
  await page.goto(`${FORM}?from=${site.run("runs", "retry", run.id).id}`);
  await field(page, "isolate-c").check();
  await page.locator("#fill").click();
  await page.locator("#count", { hasText: "3" }).waitFor();
  assert.equal(await cell(page, "metadata_1", 3).inputValue(), "human", "a sample that is added gets the run's choice of fields");
});

test("a cell picks among its sample's files, and among the data roots", async (t) => {
  const site = new Site(t);
  site.options.env.PIPEYARD_DATA_ROOT = site.reads("");
  site.withSamples();
  const page = await site.open();
  await page.goto(`${FORM}?project=outbreak`);
  await field(page, "isolate-a").check();
  await page.locator("#fill").click();
  await verdict(page, "Ready to launch");
  await cell(page, "fastq_1", 1).click();
  await button(page, "Choose a file…").click();
  await page.getByText("The files of isolate-a").waitFor();
  await site.inspect("form-cell-files");
  await button(page, "isolate-a_R2.fastq.gz").click();
  await page.locator("#problems", { hasText: "fastq" }).waitFor();
  assert.equal(await cell(page, "fastq_1", 1).inputValue(), site.reads("isolate-a_R2.fastq.gz"));

  await cell(page, "fastq_1", 2).click();
  await button(page, "Choose a file…").click();
  await page.getByRole("button", { name: /reads\/$/ }).click();
  await button(page, "isolate-c.fastq").click();
  // The verdict reads as it did before, so it cannot tell that the file has reached its cell.
  await page.waitForFunction(() => document.querySelector("[aria-label='fastq_1, row 2']").value !== "");
  await verdict(page, "1 problem");
  assert.equal(await cell(page, "fastq_1", 2).inputValue(), site.reads("isolate-c.fastq"));
});

test("a preset is saved and chosen, and a switch that it has turned on can be turned off", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await page.goto(`${FORM}?project=outbreak`);
  await field(page, "min_length").fill("50");
  await page.getByRole("switch").check();
  site.answer = "long reads";
  await button(page, "Save as a preset").click();
  await button(page, "Remove this preset").waitFor();
  await toNextPage(page, () => button(page, "Start over").click());

  await choice(page, "Preset").selectOption("long reads");
  assert.deepEqual([await field(page, "min_length").getAttribute("placeholder"), await page.getByRole("switch").isChecked()], ["50", true]);
  await page.getByRole("switch").uncheck();
  await field(page, "isolate-c").check();
  await page.locator("#fill").click();
  await verdict(page, "Ready to launch");
  await button(page, "Launch").click();
  await state(page, "completed");
  const { preset, params } = await site.api(page.url().replace(/.*\/runs/, "runs"));
  assert.deepEqual([preset, params.min_length, params.skip_report], ["long reads", 50, false]);
});

test("launching again with another preset takes that preset's values, and keeps what was typed", async (t) => {
  const site = new Site(t);
  site.configure((config) => void (config["read-stats"].presets = { long: { params: { min_length: 50 } }, longer: { params: { min_length: 70 } } }));
  const sheet = site.write("s.csv", `sample,fastq_1\nc,${site.reads("isolate-c.fastq")}\n`);
  const { id } = site.run("launch", "read-stats", "--input", sheet, "--preset", "long", "--param", "skip_report=true");
  const page = await site.open();
  await page.goto(`${FORM}?from=${id}`);
  await verdict(page, "Ready to launch");
  await choice(page, "Preset").selectOption("longer");
  await button(page, "Launch").click();
  await state(page, "completed");
  const { params } = await site.api(page.url().replace(/.*\/runs/, "runs"));
  assert.deepEqual([params.min_length, params.skip_report], [70, true]);
});

test("a backfill that passes the budget asks with the price of what it launches, and says what it leaves", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("projects", "edit", "outbreak", "--budget", "0.08");
  const page = await site.open();
  await page.goto(`${FORM}?mode=backfill&project=outbreak`);
  await verdict(page, "Ready to launch");
  assert.deepEqual([await page.textContent("#count"), await page.textContent("#cost")], ["1", "$0.07"]);
  await button(page, "Launch").click();
  await state(page, "completed");
  assert.match(site.questions[0], /^Launch 1 sample in 1 run\?\s+The estimated cost is \$0\.07\.\s+The results will come from 1\.0\.0\.\s+2 more samples are not launched now.*\$0\.11\.$/s);
});

test("a backfill says which samples are behind and at what price, and launches only those", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("launch", "read-stats", "--project", "outbreak", "--sample", "isolate-a", "--update-samples");
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await link(page, "Bring results up to date").click();
  await link(page, "Read statistics").click();
  await page.getByText("To launch: 2. Up to date: 1.").waitFor();
  await site.visit(page.url(), "form-backfill");
  await button(page, "Launch").click();
  await state(page, "completed");
  assert.deepEqual(site.questions, ["Launch 2 samples in 1 run?\n\nThe estimated cost is $0.09.\n\nThe results will come from 1.0.0."]);
  assert.deepEqual(await page.locator("tbody th:visible").allTextContents(), ["isolate-b", "isolate-c"]);
});

test("a problem comes in French, and a refused question launches nothing", async (t) => {
  const site = new Site(t);
  const page = await site.open({ locale: "fr-CA" });
  await page.goto(FORM);
  await field(page, "sample, rangée 1").fill("a");
  await field(page, "fastq_1, rangée 1").fill("/absent.fastq");
  await page.locator("#problems", { hasText: "/absent.fastq n’existe pas" }).waitFor();
  await site.inspect("form-problems-french");
  await field(page, "fastq_1, rangée 1").fill(site.reads("isolate-c.fastq"));
  site.answer = false;
  await Promise.all([page.waitForEvent("dialog"), button(page, "Lancer").click()]);
  await page.locator("#submit[aria-busy=false]").waitFor();
  assert.match(site.questions[0], /Le coût estimé est de 0,07\s\$/);
  assert.deepEqual((await site.api("runs")).items, []);
});

test("a risk stops a launch or an import until its rule is ticked, and the run says who did that", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  const page = await site.open();
  await page.goto(FORM);
  await page.setInputFiles("#upload", site.write("totals.csv", `sample,fastq_1\na,${site.reads("isolate-a_R1.fastq.gz")},stray\nTotal,${site.reads("isolate-c.fastq")}\n`));
  const shifted = page.locator("#notes").getByRole("checkbox", { name: /extra-cells/ });
  await shifted.waitFor();
  assert.equal(await cell(page, "sample", 1).inputValue(), "", "the grid would hide the stray cell");
  await site.inspect("form-held-back");
  await shifted.click();
  await verdict(page, "1 problem");
  const tick = page.getByRole("checkbox", { name: /let the rule summary-row pass/ });
  await tick.check();
  await verdict(page, "Ready to launch");
  await site.inspect("form-allowed");
  await button(page, "Launch").click();
  await state(page, "completed");
  for (const rule of ["extra-cells", "summary-row"]) await page.getByText(`${rule}, by operator`).waitFor();

  await page.goto("/projects/outbreak");
  await drop(page, [site.write("meta.csv", "sample,ct\na,20\nTotal,20\n")]);
  await tick.waitFor();
  assert.equal(await button(page, "Import").count(), 0);
  await site.inspect("import-refused");
  await tick.check();
  await button(page, "Import").click();
  await link(page, "Total").first().waitFor();
  assert.equal((await site.api("projects/outbreak/samples")).items.length, 2);
});
