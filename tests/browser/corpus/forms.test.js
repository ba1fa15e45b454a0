// The forms of real pipelines.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";

import { Site, button, downloaded, field, service, verdict } from "../site.js";

function withCorpus(site) {
  site.configure(() => JSON.parse(fs.readFileSync(`${service("SHARED")}/corpus/pipelines.json`)));
}

test("the forms of all 54 corpus versions draw without a console error", async (t) => {
  const site = new Site(t);
  withCorpus(site);
  const page = await site.open();
  const versions = site.run("pipelines").items;
  assert.equal(versions.length, 54);
  for (const { links } of versions) {
    await page.goto(links.self.replace("/api/v1", ""));
    await verdict(page, /Still needed|Ready to launch/);
  }
  await site.visit("/", "catalogue-corpus");
});

test("the parameters of a large corpus form are searched, imported and exported", async (t) => {
  const site = new Site(t);
  withCorpus(site);
  const page = await site.open();
  await site.visit("/pipelines/nf-core%2Fsarek/versions/3.10.0", "form-sarek");
  await page.getByPlaceholder("Search parameters").fill("aligner");
  await page.getByLabel("aligner", { exact: true }).selectOption("dragmap");
  await site.inspect("form-sarek-search");
  await page.getByPlaceholder("Search parameters").fill("");
  await page.setInputFiles("#import", site.write("p.yaml", "wes: true\nsplit_fastq: 0\nno_such: 1\n"));
  await page.getByText("Not imported: line 3").waitFor();
  await page.getByLabel("Changed only").check();
  assert.deepEqual(await page.locator(".field:visible").evaluateAll((all) => all.map((each) => each.dataset.param)), ["split_fastq", "wes", "aligner"]);
  assert.deepEqual(JSON.parse(await downloaded(page, () => page.click("#export"))), { split_fastq: 0, wes: true, aligner: "dragmap" });
});

test("the nested parameters of a corpus form are filled in on a tablet", async (t) => {
  const site = new Site(t);
  withCorpus(site);
  const page = await site.open();
  await page.setViewportSize({ width: 820, height: 1100 });
  await page.goto("/pipelines/nf-core%2Fsopa/versions/dev");
  await page.locator("[data-param='read.technology'] input").fill("xenium");
  await page.locator("[data-param='segmentation.cellpose'] textarea").fill('{"diameter": 30}');
  assert.deepEqual(JSON.parse(await downloaded(page, () => page.click("#export"))), { read: { technology: "xenium" }, segmentation: { cellpose: { diameter: 30 } } });
  await site.inspect("form-sopa-tablet");
});

test("taxprofiler's databases are edited in a grid of their own, which a reload keeps and the launch sends", async (t) => {
  const site = new Site(t);
  withCorpus(site);
  const page = await site.open();
  await page.goto(site.run("pipelines").items.find(({ id }) => id === "nf-core/taxprofiler").links.self.replace("/api/v1", ""));
  const databases = page.locator("[data-param=databases]");
  await databases.locator("[type=file]").setInputFiles(site.write("db.csv", `tool,db_name,db_params,db_path\nkraken,one,,${site.reads("")}\n`));
  await page.locator("#problems", { hasText: "row 1, tool" }).waitFor();
  await site.inspect("form-second-sheet");
  await field(page, "databases: tool, row 1").fill("kraken2");
  await page.reload();
  await verdict(page, /^Still needed: samples$/);
  assert.equal(await field(page, "databases: tool, row 1").inputValue(), "kraken2");
  await button(page, "Copy as a command").click();
  assert.match(await page.textContent("dialog pre"), /"kraken2","one".*--param 'databases=databases.csv'/s);
});
