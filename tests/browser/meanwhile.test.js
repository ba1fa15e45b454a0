// What happens between the drawing of a page and her next step is neither hidden nor overwritten.

import assert from "node:assert/strict";
import { test } from "node:test";

import { button, cell, drop, edit, field, FORM, link, sent, Site, state, toNextPage, verdict } from "./site.js";

const metadata = (site, name) => site.run("samples", "show", "outbreak", name).metadata;
const reads = (cell, end) => `@M1:7:${cell}:1:1101:1:1 ${end}:N:0:1\nACGT\n+\nIIII\n`;

test("the run's value is taken only if it is still the one that she sees", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const launch = (...words) => site.run("launch", "read-stats", "--project", "outbreak", "--update-samples", ...words);
  launch();
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "reads=1");
  launch();
  const page = await site.open();
  await page.goto("/projects/outbreak/samples/isolate-a");
  launch("--param", "min_length=100000");
  await button(page, "Take the run's value").click();
  await page.getByText("would now become “0”").waitFor();
  assert.equal(String(metadata(site, "isolate-a").reads), "1");
});

test("an import that would no longer do what its preview showed is previewed again", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await drop(page, [site.write("late.csv", "sample,serovar\nisolate-a,Typhi\n")]);
  await page.getByText("serovar: Typhi").waitFor();
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "serovar=Enteritidis");
  await button(page, "Import").click();
  await page.getByText("changed since the preview").waitFor();
  await page.getByText("Enteritidis → Typhi").waitFor();
  assert.equal(metadata(site, "isolate-a").serovar, "Enteritidis");
  await button(page, "Import").click();
  await page.locator("td[data-field=serovar]", { hasText: "Typhi" }).waitFor();
});

test("a folder's preview says whose reads it supersedes, and the launch form offers its metadata", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  for (const end of [1, 2]) site.write(`again/K1_R${end}.fastq`, reads("FC2", end));
  for (const end of [1, 2]) site.write(`first/K1_R${end}.fastq`, reads("FC1", end));
  site.write("again/metadata.csv", "sample,host\nK1,swine\n");
  const page = await site.open();
  await page.goto(`${FORM}?project=outbreak`);
  await drop(page, [`${site.root}/again`]);
  await page.getByText("is offered for import afterwards").waitFor();
  site.run("samples", "import", "outbreak", `${site.root}/first`);
  await button(page, "Import").click();
  await page.getByText("would give way to these").waitFor();
  await page.getByText("newer than K1_R1.fastq").waitFor();
  await button(page, "Import").click();
  await button(page.locator("dialog"), "Import").click();
  await verdict(page, "Ready to launch");
  assert.equal(metadata(site, "K1").host, "swine");
});

test("two tabs on one draft each keep their own work", async (t) => {
  const site = new Site(t);
  site.expected = /status of (412|422)/;
  site.withSamples();
  const first = await site.open();
  const isKept = (page) => page.waitForResponse("**/forms/drafts/*");
  await first.goto(`${FORM}?project=outbreak`);
  await field(first, "isolate-a").check();
  await verdict(first, "Ready to launch");
  await Promise.all([isKept(first), first.getByLabel("Run name").fill("Mine")]);
  const second = await first.context().newPage();
  await second.goto(FORM);
  await field(second, "isolate-a").uncheck();
  await field(second, "isolate-b").check();
  await verdict(second, "Ready to launch");
  await Promise.all([isKept(second), second.getByLabel("Run name").fill("Another")]);
  for (const [page, name] of [[first, "isolate-a"], [second, "isolate-b"]]) {
    await page.bringToFront();
    await page.reload();
    await verdict(page, "Ready to launch");
    assert.equal(await cell(page, "sample", 1).inputValue(), name);
  }
  await first.getByText("Another tab has since changed").waitFor();
  const shared = new URL(first.url()).searchParams.get("draft");
  await Promise.all([first.waitForURL((address) => address.searchParams.get("draft") !== shared), first.getByLabel("Run name").fill("Still mine")]);
  await second.reload();
  await verdict(second, "Ready to launch");
  assert.equal(await second.getByLabel("Run name").inputValue(), "Another");
});

test("a draft that another tab has only looked at is gone once it is launched", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await page.goto(`${FORM}?project=outbreak`);
  await field(page, "isolate-a").check();
  await verdict(page, "Ready to launch");
  await Promise.all([page.waitForResponse("**/forms/drafts/*"), page.getByLabel("Run name").fill("Mine")]);
  const look = async (words) => {
    const other = await page.context().newPage();
    await other.goto(FORM);
    await verdict(other, words);
    await other.close();
  };
  await look("Ready to launch");
  await page.getByLabel("Run name").fill("Mine at last");
  await button(page, "Launch").click();
  await state(page, "completed");
  await look("Still needed");
});

test("a merge is shown again if a value has changed since its preview", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await page.locator("#custody summary").click();
  await page.locator("#custody-action").selectOption("merge");
  await page.locator("#custody [name=samples]").fill("isolate-b");
  await page.locator("#custody [name=into]").fill("isolate-a");
  await button(page, "Show what would happen").click();
  await page.getByLabel("isolate-b: human").check();
  site.run("samples", "edit", "outbreak", "isolate-b", "--set", "host=swine");
  await button(page, "Go ahead").click();
  await page.getByText("changed since the preview").waitFor();
  await page.getByLabel("isolate-b: swine").check();
  await button(page, "Go ahead").click();
  await link(page, "isolate-b").waitFor({ state: "detached" });
  assert.equal(metadata(site, "isolate-a").host, "swine");
});

test("the first of a dozen edits is watched, and the word of its change is in view", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  const names = Array.from({ length: 45 }, (_, row) => `S${row + 10}`);
  site.run("samples", "import", "outbreak", site.write("many.csv", `sample,host\n${names.map((name) => `${name},human\n`).join("")}`));
  const { token } = site.tokenFor("ana", "operator");
  const page = await site.open();
  await site.signIn(token, "/projects/outbreak");
  for (const name of names.slice(-12)) await edit(page, name, "host", "goat");
  await page.locator("td.saved").nth(11).waitFor();
  site.run("samples", "delete", "outbreak", "S50");
  site.run("samples", "edit", "outbreak", "S43", "--set", "host=swine");
  const word = page.getByText("has changed host of S43");
  await word.waitFor();
  const { y } = await word.boundingBox();
  assert.ok(y >= 0 && y < 800, `it is at ${y}`);
});

test("a value that could not be saved is named again when another has been", async (t) => {
  const site = new Site(t);
  site.expected = /ERR_CONNECTION_REFUSED/;
  site.withSamples();
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await site.killServer();
  await edit(page, "isolate-a", "host", "goat");
  await page.getByText("The server cannot be reached").waitFor();
  await site.startServer();
  await edit(page, "isolate-b", "host", "swine");
  await page.getByText("have not been saved: isolate-a: host").waitFor();
});

test("numbers with separators are read in French, and refused where they are in doubt", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "ct=20");
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await edit(page, "isolate-a", "ct", "1,234.5");
  await page.getByText("could be read in two ways").waitFor();
  await page.keyboard.press("Escape");
  await toNextPage(page, () => link(page, "Français").click());
  await edit(page, "isolate-b", "ct", "1 234,5");
  await edit(page, "isolate-c", "ct", ",5");
  await page.locator("td.saved").nth(1).waitFor();
  assert.deepEqual(["a", "b", "c"].map((letter) => String(metadata(site, `isolate-${letter}`).ct)), ["20", "1234.5", "0.5"]);
  await field(page, "Filtrer sur le champ").fill("ct");
  await field(page, "Valeur").fill("0,5");
  await toNextPage(page, () => button(page, "Ajouter la condition").click());
  assert.deepEqual(await page.locator("#samples tbody th a").allInnerTexts(), ["isolate-c"]);
});

test("the first page follows what happens while it is open", async (t) => {
  const site = new Site(t);
  const page = await site.open();
  await page.goto("/");
  site.withSamples();
  await page.getByText("has gained 3 samples").waitFor();
});

test("a value that its control cannot show is also sent, until she chooses another", async (t) => {
  const site = new Site(t);
  const page = await site.open();
  await page.goto(FORM);
  await page.locator("#import").setInputFiles(site.write("params.json", '{"quality_offset": 50}'));
  const line = page.getByText("Also sent: quality_offset = 50");
  await line.waitFor();
  await page.locator("[data-param=quality_offset] select").selectOption({ index: 2 });
  await line.waitFor({ state: "hidden" });
  await page.reload();
  await verdict(page, "Still needed");
  assert.equal(await line.isVisible(), false);
  assert.notEqual((await sent(page, "runs/validate")).params.quality_offset, 50);
});
