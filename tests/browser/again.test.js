// The form that launches an earlier run again.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";

import { button, cell, drop, dropFolder, field, FORM, link, Site, state, verdict } from "./site.js";

const ONE_READ = "@again\nACGT\n+\nIIII\n";

function withHostColumn(site) {
  site.configure((config) => void (config["read-stats"].samplesheet_schema_overrides = { items: { properties: { host: { type: "string" } } } }));
  site.withSamples();
}

async function again(site, id) {
  const page = site.page ?? (await site.open());
  await page.goto(`${FORM}?from=${id}`);
  await verdict(page, "Ready to launch");
  return page;
}

const count = (page, samples) => page.locator("#count", { hasText: String(samples) }).waitFor();

test("a sample that is added gets the constant that the others got", async (t) => {
  const site = new Site(t);
  withHostColumn(site);
  const { id } = site.run("launch", "read-stats", "--project", "outbreak", "--sample", "isolate-a", "--set", "host=withheld");
  const page = await again(site, site.run("runs", "retry", id).id);
  await field(page, "isolate-c").check();
  await page.locator("#fill").click();
  await count(page, 2);
  assert.deepEqual([await cell(page, "host", 1).inputValue(), await cell(page, "host", 2).inputValue()], ["withheld", "withheld"]);
});

test("its samples are ticked and can be unticked, and a value that has changed since stays as the run had it", async (t) => {
  const site = new Site(t);
  withHostColumn(site);
  const { id } = site.run("launch", "read-stats", "--project", "outbreak");
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "host=bison");
  const page = await again(site, id);
  await field(page, "isolate-b").uncheck();
  await count(page, 2);
  await button(page, "Clear the selection").click();
  await verdict(page, "Still needed: samples");
  await field(page, "isolate-a").check();
  await page.locator("#fill").click();
  await count(page, 1);
  assert.equal(await cell(page, "host", 1).inputValue(), "cattle");
});

test("reads that are dropped on it take the place of the run's, and those that came before it was opened are offered", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const { id } = site.run("launch", "read-stats", "--project", "outbreak", "--sample", "isolate-c");
  const page = await again(site, id);
  await drop(page, [site.write("new/isolate-c.fastq", ONE_READ)]);
  await page.locator("#notes", { hasText: "sequenced again" }).waitFor();
  assert.equal(fs.readFileSync(await cell(page, "fastq_1", 1).inputValue(), "utf8"), ONE_READ);

  await again(site, id);
  await page.locator("#fill").click();
  await page.locator("#notes", { hasText: "isolate-c keeps the files that the sheet had" }).waitFor();
  assert.doesNotMatch(await page.textContent("#notes"), /left out/);
  assert.equal(await cell(page, "fastq_1", 1).inputValue(), site.reads("isolate-c.fastq"));
  await site.inspect("form-again");
  await button(page, "Remove row 1").click();
  await field(page, "isolate-c").check();
  await page.locator("#notes", { hasText: "sequenced again" }).waitFor();
  assert.equal(fs.readFileSync(await cell(page, "fastq_1", 1).inputValue(), "utf8"), ONE_READ);
});

test("a member launches reads from a folder with a space on a pipeline that forbids one, and launches them again", async (t) => {
  const site = new Site(t);
  site.expected = /status of 401/;
  site.configure((config) => void (config["read-stats"].samplesheet_schema_overrides = { items: { properties: { fastq_1: { pattern: "^\\S+\\.fastq$" } } } }));
  const { token } = site.tokenFor("member", "member");
  site.run("projects", "create", "outbreak");
  site.run("projects", "add-member", "outbreak", "member");
  site.write("run 42/x.fastq", ONE_READ);
  const page = await site.open();
  await site.signIn(token, `${FORM}?project=outbreak`);
  await verdict(page, "Still needed");
  await dropFolder(page, `${site.root}/run 42`);
  const launch = async () => {
    await verdict(page, "Ready to launch");
    await button(page, "Launch").click();
    await state(page, "completed");
    assert.match(await page.getByRole("row", { name: /^x / }).first().innerText(), /^x\s+1\s+4\s/);
  };
  await launch();
  await link(page, "Edit and launch again").click();
  await launch();
  await page.locator("summary", { hasText: "Samplesheet" }).click();
  assert.equal(await page.getByRole("region", { name: "Samplesheet" }).locator("td").first().textContent(), "x", "the name, and not the id");
});
