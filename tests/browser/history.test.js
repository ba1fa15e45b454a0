// A value's history and trace, stale and disputed values, and a project's changes.

import assert from "node:assert/strict";
import { test } from "node:test";

import { button, link, Site, toNextPage } from "./site.js";

function withResults(t) {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  site.run("samples", "import", "outbreak", site.reads(""));
  site.run("launch", "read-stats", "--project", "outbreak", "--update-samples");
  return site;
}

const valueCell = (page, sample, field) => page.locator("#samples tr", { hasText: sample }).locator(`td[data-field="${field}"]`);
const readsOf = (site, sample) => site.run("samples", "show", "outbreak", sample).metadata.reads;

test("stale and disputed values are marked, and open their trace and their history", async (t) => {
  const site = withResults(t);
  const counted = readsOf(site, "isolate-a");
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "reads=<b>7", "--reason", "counted again");
  site.run("samples", "edit", "outbreak", "isolate-c", "--remove-file", site.reads("isolate-c.fastq"));
  const page = await site.open();
  await site.visit("/projects/outbreak", "marked-values");
  assert.equal(await valueCell(page, "isolate-b", "reads").getByRole("link").count(), 0);
  await toNextPage(page, () => valueCell(page, "isolate-c", "reads").getByRole("link", { name: "stale" }).click());
  await page.getByText("which has since been replaced or taken off").waitFor();
  assert.match(await page.locator(".trace .trace").innerText(), /isolate-c\.fastq[\s\S]*operator · by an import/);
  await site.visit(page.url(), "stale-value");

  await page.goto("/projects/outbreak");
  await toNextPage(page, () => valueCell(page, "isolate-a", "reads").getByRole("link", { name: "disputed" }).click());
  await page.getByText(`A run says “${counted}”`).waitFor();
  assert.match(await page.locator("tr[data-change]").first().innerText(), /<b>7\s+counted again/);
  await site.visit(page.url(), "disputed-value");
  await toNextPage(page, () => button(page, "Take the run's value").click());
  assert.equal(readsOf(site, "isolate-a"), counted);

  await page.locator("tr[data-change]").first().getByRole("button").click();
  await page.getByText("This change will be taken back").waitFor();
  await site.inspect("undo");
  await toNextPage(page, () => page.getByRole("dialog").getByRole("button", { name: "Undo" }).click());
  assert.equal(readsOf(site, "isolate-a"), "<b>7");
  await toNextPage(page, () => link(page, "← isolate-a").click());
  await site.inspect("sample-with-dispute");
});

test("a project's changes are listed, need a reason where it says so, and a whole write-back is undone", async (t) => {
  const site = withResults(t);
  site.expected = /status of 422/;
  const page = await site.open();
  await page.goto("/projects/outbreak/settings");
  await toNextPage(page, () => button(page, "Demand a reason").click());
  site.answer = "a slip of the pen";
  await page.goto("/projects/outbreak");
  await valueCell(page, "isolate-b", "reads").click({ position: { x: 4, y: 4 } });
  await page.keyboard.type("9\n");
  await page.locator("td.saved").waitFor();

  await toNextPage(page, () => link(page, "Changes").click());
  assert.match(await page.locator("tr[data-change]").first().innerText(), /isolate-b · reads[\s\S]*a slip of the pen/);
  await site.visit(page.url(), "changes");
  await toNextPage(page, () => link(page, "by a run").first().click());
  await button(page, "Undo them all").click();
  await page.getByText("This one is left alone").waitFor();
  await toNextPage(page, () => page.getByRole("dialog").getByRole("button", { name: "Undo" }).click());
  assert.deepEqual(site.run("samples", "list", "outbreak").items.map(({ metadata }) => metadata), [{}, { reads: "9" }, {}]);
});
