import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import path from "node:path";
import { after, before, test } from "node:test";

import { Site, downloaded, repo, service, startBrowser, verdict } from "./site.js";

const FORM = "/pipelines/read-stats/versions/1.0.0";
const CLIPBOARD = { permissions: ["clipboard-read", "clipboard-write"] };

let browser;
before(async () => (browser = await startBrowser()));
after(() => browser.close());

const button = (page, name) => page.getByRole("button", { name, exact: true });
const link = (page, name) => page.getByRole("link", { name, exact: true });
const cell = (page, column, row) => page.getByLabel(`${column}, row ${row}`, { exact: true });
const state = (page, word) => page.locator("h1 .badge", { hasText: word }).waitFor();

async function paste(page, text) {
  await page.evaluate((content) => navigator.clipboard.writeText(content), text);
  await page.keyboard.press("ControlOrMeta+v");
}

function tokenFor(site, role) {
  site.run("users", "add", role, "--role", role);
  return site.run("tokens", "create", role).token;
}

function withSamples(site) {
  site.run("projects", "create", "outbreak", "--budget", "2");
  site.run("samples", "import", "outbreak", site.reads(""));
  site.run("samples", "import", "outbreak", site.write("meta.csv", "sample,province,host\nisolate-a,MB,cattle\nisolate-b,MB,human\nisolate-c,ON,human\n"));
}

test("by keyboard alone: launch read-stats, see it complete, download a result, and launch it again", async (t) => {
  const site = new Site(browser, t);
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
  const [request] = await Promise.all([page.waitForRequest("**/api/v1/runs"), site.tabTo(button(page, "Launch"), "Enter")]);
  assert.deepEqual(request.postDataJSON().params, { min_length: "5", skip_report: true });

  await state(page, "completed");
  assert.match(await downloaded(page, () => site.tabTo(link(page, "summary.csv"), "Enter")), /^isolate-c,12,1841,/m);
  await site.tabTo(link(page, "Edit and launch again"), "Enter");
  await verdict(page, "Ready to launch");
  assert.deepEqual([await cell(page, "sample", 1).inputValue(), await page.getByLabel("min_length", { exact: true }).inputValue()], ["isolate-c", "5"]);
  await button(page, "Launch").dblclick();
  await state(page, "completed");
  assert.equal((await site.api("runs")).items.length, 2);
  assert.deepEqual(site.complaints, []);
});

test("a bad sheet is corrected in the grid, and a refusal loses nothing", async (t) => {
  const site = new Site(browser, t);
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
  assert.match(await page.textContent("#cell-fault"), /without spaces/);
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
  const site = new Site(browser, t);
  const page = await site.open(CLIPBOARD);
  await page.goto(FORM);
  const rows = Array.from({ length: 10_000 }, (_, index) => `${index === 8_999 ? "bad name" : `s${index}`}\t\t${site.reads("isolate-c.fastq")}`);
  await cell(page, "sample", 1).focus();
  await paste(page, rows.join("\r\n"));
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
  await page.locator("#count", { hasText: /^1$/ }).waitFor();
  assert.equal(await cell(page, "sample", 1).inputValue(), "only");
});

test("the pages of a new installation are sound while they are empty", async (t) => {
  const site = new Site(browser, t);
  await site.open();
  for (const name of ["runs", "projects", "automations", "automations/new", "usage"]) await site.visit(`/${name}`, `${name.replace("/", "-")}-empty`);
});

test("a project is created, filled with samples and given a budget", async (t) => {
  const site = new Site(browser, t);
  const page = await site.open();
  await page.goto("/projects");
  await site.tabTo(page.getByPlaceholder("New project's name"));
  await page.keyboard.type("outbreak\n");
  await page.getByText("No samples here").waitFor();
  await site.inspect("project-empty");
  await site.tabTo(page.getByLabel("A folder of reads"));
  await page.keyboard.type(`${site.reads("")}\n`);
  await page.getByText("3 added").waitFor();
  await page.setInputFiles("[name=input]", site.write("meta.csv", "sample,province,host\nisolate-a,MB,cattle\nisolate-b,MB,human\nisolate-c,ON,human\n"));
  await site.tabTo(button(page, "Import sheet"), "Enter");
  await page.getByText("3 changed").waitFor();
  await page.getByLabel("Monthly budget").fill("0.50");
  await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
  const project = await site.api("projects/outbreak");
  assert.deepEqual([project.sample_count, project.monthly_budget], [3, "0.50"]);
});

test("the form fills a file column and older reads when asked to", async (t) => {
  const site = new Site(browser, t);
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
  await page.locator("#fill").click();
  await page.locator("#notes").getByText("has been sequenced again").waitFor({ state: "detached" });
  assert.match(await cell(page, "fastq_1", 2).inputValue(), /isolate-b_R1/);
  assert.match(await cell(page, "report", 1).inputValue(), /samplesheet\.csv$/);
});

test("a project's samples fill the sheet, and get the results back", async (t) => {
  const site = new Site(browser, t);
  site.configure((config) => void (config["read-stats"].samplesheet_schema_overrides = { items: { properties: { metadata_1: { type: "string" } } } }));
  withSamples(site);
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await link(page, "Launch a pipeline").click();
  await link(page, "Read statistics").click();
  await site.tabTo(page.getByLabel("Where", { exact: true }));
  await page.keyboard.type("province=MB");
  await page.getByLabel("isolate-c").waitFor({ state: "detached" });
  await site.tabTo(page.getByLabel("Select all that match"), "Space");
  await site.tabTo(page.getByText("Choose the metadata field"), "Enter");
  await site.tabTo(page.locator("select[name=metadata_1]"), "h");
  await site.tabTo(page.locator("#fill"), "Enter");
  await verdict(page, "Ready to launch");
  assert.deepEqual([await cell(page, "metadata_1", 1).inputValue(), await page.textContent("#count")], ["cattle", "2"]);
  await page.getByLabel("Run name").fill("Manitoba isolates, week 51");
  await site.inspect("form-project");
  await button(page, "Launch").click();
  await state(page, "completed");
  for (const part of ["Parameters", "Samplesheet", "Logs"]) await page.locator("summary", { hasText: part }).click();
  await page.getByText("isolate-a: reading").waitFor();
  await site.inspect("run-completed");
  await link(page, "outbreak").click();
  await page.getByText("Limits and members").waitFor();
  await site.inspect("project");
  assert.match(await downloaded(page, () => link(page, "Export CSV").click()), /isolate-a,6960,53.28,cattle/);
});

test("a report opens in an origin of its own", async (t) => {
  const site = new Site(browser, t);
  const run = site.run("launch", "read-stats", "--input", "examples/read-stats/samplesheet.csv");
  const page = await site.open();
  await page.goto(`/runs/${run.id}`);
  const [report] = await Promise.all([page.waitForEvent("popup"), link(page, "View report.html").click()]);
  await report.getByText("Read statistics for our lab").waitFor();
  assert.equal(await report.evaluate(() => origin), "null", "a report has an origin of its own");
});

test("a sample's page edits a field, and shows who wrote each", async (t) => {
  const site = new Site(browser, t);
  withSamples(site);
  site.run("launch", "read-stats", "--project", "outbreak", "--where", "province=MB", "--update-samples");
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await link(page, "isolate-a").click();
  await page.getByLabel("Field", { exact: true }).fill("host");
  await Promise.all([page.waitForEvent("load"), page.getByLabel("Value", { exact: true }).fill("bison").then(() => page.keyboard.press("Enter"))]);
  assert.match(await page.getByRole("row", { name: /^host/ }).textContent(), /bisoncattle/);
  assert.equal(await page.getByRole("row", { name: /^reads/ }).getByRole("link").count(), 1);
  await site.inspect("sample");
});

test("the usage page charts the cost against the budget", async (t) => {
  const site = new Site(browser, t);
  withSamples(site);
  site.run("launch", "read-stats", "--project", "outbreak", "--where", "province=MB", "--update-samples");
  const page = await site.open();
  await site.visit("/usage", "usage");
  assert.match(await page.getByRole("img", { name: /Estimated cost/ }).textContent(), /\$0\.09.*Budget \$2\.00/);
});

test("a schedule is set up, paused and resumed by keyboard", async (t) => {
  const site = new Site(browser, t);
  withSamples(site);
  const page = await site.open({ timezoneId: "America/Winnipeg" });
  await page.goto("/automations");
  await site.tabTo(link(page, "New automation"), "Enter");
  await site.tabTo(page.getByLabel("When a sample gains"), "ArrowDown", "ArrowDown");
  await page.getByText(/^Next: .* 06:00/).waitFor();
  await site.tabTo(page.getByLabel("Parameters, as JSON"));
  await page.keyboard.type('{"min_lenght": 5}');
  await site.tabTo(button(page, "Save automation"), "Enter");
  await page.getByText("did you mean min_length").waitFor();
  await site.inspect("automation-refused");
  await page.getByLabel("Parameters, as JSON").fill('{"min_length": 5}');
  await site.tabTo(button(page, "Save automation"), "Enter");
  await page.getByText("Next times").waitFor();
  await site.inspect("automation-schedule");
  await site.tabTo(button(page, "Pause"), "Enter");
  await page.getByText("paused by operator").first().waitFor();
  await site.visit("/automations", "automations");
  await page.getByRole("link", { name: /at 0 6/ }).click();
  await site.tabTo(button(page, "Resume"), "Enter");
  await button(page, "Pause").waitFor();
});

test("a watched folder is set up by keyboard, and its history follows it", async (t) => {
  const site = new Site(browser, t);
  withSamples(site);
  const page = await site.open();
  await page.goto("/automations/new");
  await site.tabTo(page.getByLabel("When a sample gains"), "ArrowDown", "Tab");
  await page.keyboard.type(site.reads(""));
  await page.getByLabel("Seconds that files").fill("0.2");
  await page.getByLabel("Only samples where").fill("province=MB");
  await page.keyboard.press("Enter");
  await page.getByText(/already holds \d complete sets/).waitFor();
  await page.keyboard.press("ArrowDown");
  await site.tabTo(button(page, "Save automation"), "Enter");
  await link(page, "read-stats on isolate-b").waitFor();
  await page.getByText("does not match the filter").waitFor();
  await site.inspect("automation-history");
});

test("runs are followed live, filtered and canceled", async (t) => {
  const site = new Site(browser, t);
  const probe = { url: path.join(repo, "tests/fixtures/pipelines/probe"), name: "Probe", description: "Runs a script.", versions: [{ name: "1" }] };
  site.configure((config) => void (config.probe = { ...probe, engine: { name: "script", workflow: "probe.sh" }, settings: { status_check_interval: 0.3, max_runtime: 120 } }));
  const page = await site.open();
  const launch = (name, ...inputs) => site.run("launch", "--detach", "--name", name, ...inputs).id;
  const slow = ["probe", "--input", site.write("s.csv", "sample\na\n"), "--param", `script=${site.write("slow.sh", "sleep 100")}`];
  const first = launch("Slow one", ...slow);
  launch("Slow two", ...slow);
  launch("Damaged reads", "read-stats", "--input", site.write("f.csv", `sample,fastq_1\nx,${site.write("x.fq", "not FASTQ\n")}\n`));
  await page.goto(`/runs/${first}`);
  await state(page, "running");
  await site.inspect("run-running");

  await page.goto("/runs");
  await page.locator(".badge", { hasText: "error" }).waitFor();
  await site.tabTo(page.getByLabel("Select Slow two"), "Space");
  await site.tabTo(page.getByLabel("Select Slow one"), "Space");
  await page.waitForResponse((response) => response.url().endsWith("/runs"));
  await site.inspect("runs");
  await site.tabTo(button(page, "Cancel selected"), "Enter");
  await page.locator(".badge", { hasText: "canceled" }).nth(1).waitFor();
  await page.goto("/runs?state=canceled&limit=1");
  await link(page, "Next page").click();
  await link(page, "Slow one").waitFor();
});

test("a failed run leads with its cause, and can be retried", async (t) => {
  const site = new Site(browser, t);
  const sheet = site.write("f.csv", `sample,fastq_1\nx,${site.write("x.fq", "not FASTQ\n")}\n`);
  const failed = site.run("launch", "--detach", "read-stats", "--input", sheet).id;
  const page = await site.open();
  await page.goto(`/runs/${failed}`);
  await state(page, "error");
  await site.visit(`/runs/${failed}`, "run-failed");
  assert.match(await page.locator(".notice").first().textContent(), /pipeline failed.*must begin with @/s);
  await site.tabTo(button(page, "Retry"), "Enter");
  await link(page, "an earlier run").waitFor();
});

test("a Nextflow run shows its tasks and the one that failed, and is resumed by keyboard", async (t) => {
  const site = new Site(browser, t);
  Object.assign(site.options.env, { PATH: `${service("NEXTFLOW")}:${process.env.PATH}`, NXF_HOME: path.join(site.root, "nextflow") });
  const page = await site.open();
  page.setDefaultTimeout(120_000);
  const late = site.write("late.fastq", "not FASTQ\n");
  const sheet = site.write("s.csv", `sample,fastq_1\nlate,${late}\n`);
  await page.goto(`/runs/${site.run("launch", "--detach", "read-qc", "--input", sheet, "--param", "min_reads=1").id}`);
  await state(page, "error");
  assert.match(await page.locator(".notice").first().textContent(), /\(late\)/);
  await site.inspect("run-failed-task");

  site.write("late.fastq", "@read\nACGT\n+\nIIII\n");
  await site.tabTo(button(page, "Resume"), "Enter");
  await state(page, "completed");
  await link(page, "report.html").first().waitFor();
  await page.getByRole("progressbar", { name: "REPORT" }).waitFor();
  await site.inspect("run-resumed");
});

test("operators see findings, and a bad edit after a sync", async (t) => {
  const site = new Site(browser, t);
  site.configure((config) => void (config["read-stats"].settings.max_sample = 3));
  const token = tokenFor(site, "operator");
  const page = await site.open();
  await site.visit("/operator", "sign-in");
  await site.tabTo(page.getByLabel("Token"));
  await page.keyboard.type(`${token}\n`);
  await page.getByText("did you mean max_samples").waitFor();
  await site.inspect("operator");
  site.write("config/pipelines/pipelines.json", "{ oops");
  await site.tabTo(button(page, "Sync now"), "Enter");
  await page.locator("[data-problems]", { hasText: "pipelines.json:1" }).waitFor();
  await site.visit("/operator/read-stats/versions/1.0.0", "operator-version");
  await page.getByText("Read statistics for our lab").waitFor();
  await site.tabTo(button(page, "Sign out"), "Enter");
  await page.getByLabel("Token").waitFor();
});

test("viewers read in their own language, and cannot launch", async (t) => {
  const site = new Site(browser, t);
  site.configure((config) => void config["nf-core/demo"].versions.push({ name: "9.9" }, { name: "0.1", executable: false }));
  const token = tokenFor(site, "viewer");
  const page = await site.open({ locale: "fr-CA" });
  await page.goto("/");
  await page.getByLabel("Token").fill(token);
  await page.keyboard.press("Enter");
  await link(page, "Statistiques de lectures").waitFor();
  assert.match(await page.textContent("main"), /Unavailable \(9\.9\).*no tag, branch or commit/);
  assert.doesNotMatch(await page.textContent("main"), /\b0\.1\b/);
  await site.inspect("catalogue-viewer");
  await page.goto(FORM);
  await page.getByText("Comptage").first().waitFor();
  assert.ok(await button(page, "Launch").isDisabled());
  assert.equal((await page.goto("/pipelines/nf-core%2Fdemo/versions/9.9")).status(), 503);
  site.complaints = site.complaints.filter((complaint) => !complaint.includes("503"));
  await site.inspect("error-page");
});
