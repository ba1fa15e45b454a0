// Charts, with the amounts and the names of a real lab, on a desk and on a phone.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Site, service } from "./site.js";

/** The 15th of a month, which no time zone moves into another. */
function monthsAgo(count) {
  const now = new Date();
  return new Date(Date.UTC(now.getUTCFullYear(), now.getUTCMonth() - count, 15));
}

const nameOf = (month) => month.toLocaleDateString("en", { month: "short", year: "numeric", timeZone: "UTC" });

test("the usage page charts each month's cost against the budget", async (t) => {
  const site = new Site(t);
  site.configure((config) => void (config["read-stats"].settings.estimated_cost_formula = "SAMPLE_COUNT * 10250.25"));
  site.withSamples();
  site.run("projects", "edit", "outbreak", "--budget", "none");
  const { env } = site.options;
  const launch = (condition) => site.run("launch", "read-stats", "--project", "outbreak", "--where", condition);
  for (const [count, condition] of [[2, "host present"], [1, "province=ON"]]) {
    const days = Math.round((Date.now() - monthsAgo(count)) / 86_400_000);
    site.options.env = { ...env, LD_PRELOAD: service("FAKETIME"), FAKETIME: `-${days}d`, FAKETIME_DONT_FAKE_MONOTONIC: "1" };
    launch(condition);
  }
  site.options.env = env;
  launch("province=ON");
  site.run("projects", "edit", "outbreak", "--budget", "20500.50");
  const page = await site.open();
  await site.visit("/usage", "usage");

  const chart = page.getByRole("table", { name: "Estimated cost" });
  const costs = ["$10,250.25", "$10,250.25", "$30,750.75", "$0.00"];
  const rows = await chart.locator("tr").allTextContents();
  assert.deepEqual([rows.length, ...rows.slice(0, 4)], [12, ...costs.map((cost, count) => nameOf(monthsAgo(count)) + cost)]);
  const [bar, overBudget, budget] = await Promise.all(["rect", "rect.over", "line"].map((part) => chart.locator(part).first().evaluate((shape) => shape.getBBox().x + shape.getBBox().width)));
  assert.deepEqual([bar, budget].map((end) => Math.round((3 * end) / overBudget)), [1, 2]);
  assert.equal(await chart.locator("rect.over").count(), 1);
  await page.getByText("Budget $20,500.50").waitFor();
});

test("failed wells at a plate's end are named without covering each other, and are in view on a phone", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  const rows = Array.from({ length: 96 }, (_, well) => `2026-SALM-MB-${1000 + well}_Enteritidis_rerun,${well > 92 ? 9e6 + well : 12e9 + (well % 7) * 1e8}\n`);
  site.run("samples", "import", "outbreak", site.write("meta.csv", `sample,bases\n${rows.join("")}`));
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await page.locator("#chart-field").selectOption("bases");
  await page.locator("#chart text", { hasText: "2026-SALM-MB-1093" }).waitFor();
  assert.equal(await page.locator("a.outlier").count(), 3);
  await site.inspect("project-chart-plate");
  await page.setViewportSize({ width: 360, height: 740 });
  const ends = await page.locator("circle.bad").evaluateAll((dots) => dots.map((dot) => dot.getBoundingClientRect().right));
  assert.deepEqual(ends.map((end) => end < 360), [true, true, true]);
});
