// A question shows the whole consequence, and small things behave as people expect.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";

import { button, cell, choice, downloaded, drop, dropFolder, field, FORM, link, Site, state, toNextPage, verdict } from "./site.js";

const names = (site) => site.run("samples", "list", "outbreak", "--sort", "@name").items.map(({ name }) => name);
const reads = (molecule, end, count = 2) => Array.from({ length: count }, (_, read) => `@M1:7:FC1:1:1101:${molecule}:${read} ${end}:N:0:1\nACGT\n+\nIIII\n`).join("");

test("a dropped folder is previewed and can be discarded, and its metadata is offered once it is in", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  for (const end of [1, 2]) site.write(`delivery/K1_R${end}.fastq`, reads(1, end));
  site.write("delivery/metadata.csv", "sample,host\nK1,swine\n");
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await drop(page, [`${site.root}/delivery`]);
  await page.getByText("This would add 1 sample").waitFor();
  await site.inspect("folder-preview");
  await button(page, "Discard the upload").click();
  await page.getByText("No sample has changed").waitFor();
  assert.deepEqual([names(site), (await site.api("projects/outbreak/uploads")).items], [[], []]);

  await dropFolder(page, `${site.root}/delivery`);
  await page.getByText("host: swine").waitFor();
  await button(page.locator("dialog"), "Import").click();
  await page.locator("td[data-field=host]", { hasText: "swine" }).waitFor();
});

test("a changed name in an exported table is offered as a rename", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await page.goto("/projects/outbreak");
  const exported = await downloaded(page, () => link(page, "Export CSV").click());
  await drop(page, [site.write("edited.csv", exported.replace("isolate-b", "Québec-7"))]);
  await page.getByLabel("isolate-b → Québec-7").check();
  await page.getByText("renamed from isolate-b").waitFor();
  await site.inspect("rename-offer");
  await button(page, "Import").click();
  await link(page, "Québec-7").waitFor();
  assert.deepEqual(names(site), ["isolate-a", "isolate-c", "Québec-7"]);
});

test("a sample's page takes a lone mate, and replaces it", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  site.write("in/K1_R1.fastq", reads(1, 1));
  site.run("samples", "import", "outbreak", `${site.root}/in`);
  const mate = () => site.run("samples", "show", "outbreak", "K1").files.find(({ location }) => location.endsWith("R1.fastq")).mate;
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await drop(page, [site.write("late/K1_R2.fastq", reads(1, 2, 1))]);
  await page.getByText("on that sample's page").waitFor();

  await page.goto("/projects/outbreak/samples/K1");
  await drop(page, [`${site.root}/late/K1_R2.fastq`]);
  await toNextPage(page, () => button(page, "Import").click());
  assert.equal(fs.readFileSync(mate(), "utf8"), reads(1, 2, 1));

  await field(page, "Replace K1_R2.fastq").setInputFiles(site.write("wrong/K1_R2.fastq", reads(9, 2)));
  await page.getByText("would be of no use").first().waitFor();
  await button(page, "Discard the upload").click();
  await field(page, "Replace K1_R2.fastq").setInputFiles(site.write("right/resent.fastq", reads(1, 2)));
  await page.getByText("in the place of K1_R2.fastq").waitFor();
  await site.inspect("replace-file");
  await toNextPage(page, () => button(page, "Import").click());
  assert.equal(fs.readFileSync(mate(), "utf8"), reads(1, 2));
});

test("a new release leads the backfill, which names both versions, and is made the default", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const first = site.run("launch", "read-stats", "--project", "outbreak", "--update-samples");
  const automation = site.run("automations", "add", "read-stats", "--project", "outbreak", "--cron", "@yearly");
  site.configure((config) => void config["read-stats"].versions.push({ name: "2.0.0", automatable: true }));
  fs.appendFileSync(`${site.root}/examples/read-stats/read-stats.sh`, "# The next release\n");
  const page = await site.open();
  await page.goto(`/automations/${automation.id}`);
  await page.getByText("2.0.0").first().waitFor();
  await page.goto("/projects/outbreak");
  await link(page, "Bring results up to date").click();
  await link(page, "Read statistics").click();
  await page.locator("#stale", { hasText: "came from 1.0.0" }).waitFor();
  site.answer = false;
  await Promise.all([page.waitForEvent("dialog"), page.locator("#submit").click()]);
  assert.match(site.questions.at(-1), /Results from 1\.0\.0 will be replaced by those from 2\.0\.0/);

  site.answer = true;
  await page.goto("/operator/read-stats/versions/2.0.0");
  await toNextPage(page, () => button(page, "Make it the default").click());
  await page.getByText("the default", { exact: true }).waitFor();
  assert.equal(site.run("launch", "read-stats", "--project", "outbreak").version, "2.0.0");

  await page.goto(`/runs/${first.id}`);
  await link(page, "Edit and launch again").click();
  await page.locator("a[data-with-draft]", { hasText: "2.0.0" }).click();
  await verdict(page, "Ready to launch");
  await button(page, "Launch").click();
  await state(page, "completed");
  assert.doesNotMatch(await page.locator("h1").innerText(), /1\.0\.0/);
});

test("Compare preselects the run that one repeats, and times name their zone", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const launch = (name) => site.run("launch", "read-stats", "--project", "outbreak", "--name", name);
  const origin = launch("Origin");
  launch("Between");
  const again = site.run("runs", "retry", origin.id);
  const page = await site.open({ timezoneId: "America/Winnipeg" });
  await page.goto(`/runs/${again.id}`);
  assert.match(await page.locator("time").first().textContent(), /C[SD]T$/);
  await page.goto(`/runs/${again.id}/compare`);
  assert.equal(await page.locator("[name=with]").inputValue(), origin.id);
});

test("the first of two who edit one value is told too", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const { token } = site.tokenFor("ana", "operator");
  const page = await site.open();
  await site.signIn(token, "/projects/outbreak");
  const host = page.locator("td[data-field=host]").first();
  await host.click({ position: { x: 4, y: 4 } });
  await page.keyboard.type("goat\n");
  await page.locator("td.saved").waitFor();
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "host=swine");
  await page.getByText("operator has changed host of isolate-a to “swine”").waitFor();
  assert.equal(await host.innerText(), "swine");
});

test("a click counts although the page moves under it, and rows that a change of project sets aside outlive a reload", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("projects", "create", "other");
  const page = await site.open();
  await page.goto(`${FORM}?project=outbreak`);
  await field(page, "isolate-a").check();
  await verdict(page, "Ready to launch");
  await choice(page, "Project").selectOption("other");
  await page.getByText("come back if you choose it again").waitFor();
  await page.reload();
  await verdict(page, "Still needed");
  await choice(page, "Project").selectOption("outbreak");
  await verdict(page, "Ready to launch");
  assert.equal(await cell(page, "sample", 1).inputValue(), "isolate-a");

  await button(page, "Clear").hover();
  await page.mouse.down();
  await page.locator(".grid").evaluate((grid) => (grid.style.marginBottom = "90px"));
  await page.mouse.up();
  await verdict(page, "Still needed");
});

test("on a phone a sort keeps the table in view, the chart is in the address, and Enter sends a one-line form", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("launch", "read-stats", "--project", "outbreak", "--update-samples");
  const page = await site.open({ viewport: { width: 360, height: 640 } });
  await page.goto("/projects/outbreak");
  await toNextPage(page, () => link(page, "host").click());
  await page.waitForFunction(() => scrollY > 0 && document.querySelector("#samples").getBoundingClientRect().top < innerHeight);
  await page.locator("#chart-field").selectOption("reads");
  await page.locator("#chart svg").first().waitFor();
  await page.reload();
  await page.locator("#chart svg").first().waitFor();
  await toNextPage(page, () => page.getByPlaceholder("Name of this view").pressSequentially("By host\n"));
  await link(page, "By host").waitFor();
});
