// Sequencing runs, clusters, alerts and references.

import assert from "node:assert/strict";
import { test } from "node:test";

import { button, link, Site, toNextPage } from "./site.js";

function withSamples(t) {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  site.run("samples", "import", "outbreak", site.reads(""));
  for (const [name, address, day] of [["a", "1.1.1", "05"], ["b", "1.1.2", "20"], ["c", "2.1.1", "20"]]) {
    site.run("samples", "edit", "outbreak", `isolate-${name}`, "--set", `address=${address}`, "--set", `collection_date=2026-03-${day}`);
  }
  return site;
}

test("a table's filter leads to its clusters, their samples and an alert", async (t) => {
  const site = withSamples(t);
  const page = await site.open();
  await site.visit("/projects/outbreak?where=address+under+1", "filtered");
  await toNextPage(page, () => link(page, "Make an alert").click());
  await page.getByLabel("First parts of the address").fill("2");
  await toNextPage(page, () => button(page, "Show").click());
  assert.deepEqual(await page.locator("#clusters h2").allInnerTexts(), ["1.1"]);
  assert.equal(await page.locator(".curve rect").count(), 2);
  await page.getByText("1.1 (2): isolate-a, isolate-b").waitFor();
  await page.locator("[name=min_count]").fill("3");
  await page.getByText("No group has that count today.").waitFor();
  await site.visit(page.url(), "clusters");
  await page.locator("[name=min_count]").fill("3");
  await toNextPage(page, () => link(page, "2 samples").click());
  assert.equal(await page.locator("#samples tbody tr").count(), 2);
  await page.goBack();
  await page.getByLabel("Email its messages to").fill("epi@example.org");
  await toNextPage(page, () => button(page, "Save").click());
  await site.visit(page.url(), "alert");
  const [{ conditions, level, emails }] = site.run("alerts", "list").items;
  assert.deepEqual([conditions, level, emails], [["address under 1"], 2, ["epi@example.org"]]);
});

test("a project's rule holds a sequencing run, which its page releases", async (t) => {
  const site = withSamples(t);
  const page = await site.open();
  await site.visit("/projects/outbreak/settings", "rules");
  await page.getByLabel("Names of controls").fill("NTC*:reads<1000");
  await page.getByLabel("Pipelines that measure").fill("read-stats");
  await toNextPage(page, () => button(page, "Save these rules").click());
  site.run("samples", "import", "outbreak", site.reads(""));
  await site.visit("/surveillance", "surveillance");
  await toNextPage(page, () => page.locator("#sequencing a").first().click());
  assert.match(await page.locator("#why").innerText(), /no control named NTC\*/);
  await site.visit(page.url(), "held-sequencing-run");
  await page.getByLabel("Reason (Release)").fill("It had none");
  await toNextPage(page, () => button(page, "Release").click());
  assert.match(await page.locator("h1").innerText(), /released/i);
});

test("the Automate tab counts references, and saves them", async (t) => {
  const site = withSamples(t);
  const page = await site.open();
  await page.goto("/pipelines/read-stats/versions/1.0.0?mode=automation&project=outbreak");
  await page.locator("#references summary").click();
  await page.locator("#references").getByLabel("outbreak").check();
  await page.locator("#reference-where").fill("address under 1");
  await page.getByText("References today: 2.").waitFor();
  await page.getByLabel("Hold results for a review").check();
  await site.inspect("references");
  await toNextPage(page, () => page.locator("#submit").click());
  const [{ references, review }] = site.run("automations", "list").items;
  assert.deepEqual([references.where, references.projects.length, review], [["address under 1"], 1, true]);
});

test("a reviewer sees old beside new, and approves all but one sample", async (t) => {
  const site = withSamples(t);
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "reads=1");
  const { id } = site.run("launch", "read-stats", "--project", "outbreak", "--update-samples", "--review");
  site.tokenFor("operator", "operator");
  const { token } = site.tokenFor("lead", "member");
  site.run("projects", "add-member", "outbreak", "lead");
  const page = await site.open();
  await site.signIn(token, "/surveillance");
  await toNextPage(page, () => page.locator(`a[href*="${id}"]`).click());
  assert.match(await page.locator("#review tbody").innerText(), /isolate-a\s+reads\s+1\s+\d+/);
  await site.visit(page.url(), "review");
  site.run("samples", "edit", "outbreak", "isolate-b", "--set", "reads=2");
  await page.locator("#approval button").click();
  await page.getByText("has changed since this table was drawn").waitFor();
  await page.reload();
  await page.locator("#approval [name=except]").fill("isolate-c");
  await toNextPage(page, () => page.locator("#approval button").click());
  assert.match(await page.locator("#review h2").innerText(), /approved/i);
  assert.deepEqual(site.run("samples", "list", "outbreak", "--where", "bases present").items.map(({ name }) => name), ["isolate-a", "isolate-b"]);
});
