// A page is never stale in silence, and every action ends in its result or in a message.

import assert from "node:assert/strict";
import { test } from "node:test";

import { CLIPBOARD, FORM, Site, button, cell, downloaded, drop, edit, field, link, paste, sent, toNextPage, valueOf, verdict } from "./site.js";

test("a decimal comma is never dropped, and is read by the page's language", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("projects", "fields", "outbreak", "ct", "--type", "number");
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "ct=20");
  const page = await site.open();
  await page.goto(FORM);
  await field(page, "min_length").pressSequentially("2,5");
  await page.locator(".fault", { hasText: "2,5" }).waitFor();
  assert.equal((await sent(page, "runs/validate")).params.min_length, "2,5");
  await page.goto("/projects/outbreak");
  await edit(page, "isolate-a", "ct", "22,5");
  await page.getByText("could be read in two ways").waitFor();

  await page.goto("/language/fr");
  await page.goto("/projects/outbreak/samples/isolate-a");
  await page.locator("#field-key").fill("ct");
  await page.locator("#field-value").fill("22,5");
  await toNextPage(page, () => page.keyboard.press("Enter"));
  assert.equal(site.run("samples", "show", "outbreak", "isolate-a").metadata.ct, "22.5");
});

test("rows with commas are pasted as rows, and every faulty cell is marked", async (t) => {
  const page = await new Site(t).open(CLIPBOARD);
  await page.goto(FORM);
  await cell(page, "sample", 1).focus();
  await paste(page, Array.from({ length: 22 }, (_, row) => `S${row},S${row},/none/${row}.txt`).join("\n"));
  await verdict(page, "problems");
  await page.locator("[aria-label='fastq_1, row 22'].bad").waitFor();
});

test("two people who edit one value are told, and Back shows her corrections", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await page.goto("/projects/outbreak");
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "host=swine");
  await edit(page, "isolate-a", "host", "goat");
  await page.getByText("operator has changed it to “swine”").waitFor();
  await page.keyboard.press("Enter");
  await page.locator("td.saved").waitFor();
  assert.equal(await page.locator("main .notice.bad").count(), 0);
  await toNextPage(page, () => link(page, "Usage").click());
  await page.goBack();
  assert.equal(await valueOf(page, "isolate-a", "host").innerText(), "goat");
});

test("a live page says when it is behind, and its buttons follow its state", async (t) => {
  const site = new Site(t);
  site.expected = /ERR_CONNECTION|ERR_EMPTY/;
  site.withSamples();
  const { id } = site.run("automations", "add", "read-stats", "--project", "outbreak", "--cron", "@yearly");
  const page = await site.open();
  await page.goto(`/automations/${id}`);
  site.run("automations", "pause", id);
  await button(page, "Resume").waitFor();
  await site.killServer();
  await page.getByText("This page shows how things stood at").waitFor();
  await site.startServer();
  await page.locator("#behind").waitFor({ state: "detached" });
});

test("an export ends in a file or a message, also when a ticked sample has been deleted", async (t) => {
  const site = new Site(t);
  site.expected = /status of 400/;
  site.withSamples();
  const page = await site.open();
  await page.goto("/projects/outbreak?where=%40stale%3Dx");
  await link(page, "Export CSV").click();
  await page.locator("[data-problems] .bad").waitFor();
  await page.goto("/projects/outbreak?column=host");
  await page.locator("#pick-page").check();
  site.run("samples", "delete", "outbreak", "isolate-b");
  await link(page, "Export CSV").click();
  await page.getByText("have been left out: 1").waitFor();
  const rows = (await downloaded(page, () => link(page, "Export CSV").click())).trim().split(/\r?\n/);
  assert.deepEqual(rows.map((row) => row.replace(/^[^,]*,/, "")), ["sample_name,host", "isolate-a,cattle", "isolate-c,human"]);
});

test("an import's preview counts its overwrites, shows them first, and pages through all", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await page.goto("/projects/outbreak");
  const rows = Array.from({ length: 300 }, (_, row) => `N${row}x,cattle\n`).join("");
  await drop(page, [site.write("late.csv", `sample,host\n${rows}isolate-c,swine\n`)]);
  await page.getByText("replace or clear: 1.").waitFor();
  assert.match(await page.locator("dialog tbody tr").first().innerText(), /human → swine/);
  await button(page, "Show more").click();
  assert.equal(await page.locator("dialog tbody tr").count(), 301);
});

test("the first page has what needs her, and a run links to those that repeat it", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const first = site.run("launch", "read-stats", "--project", "outbreak", "--update-samples");
  site.run("samples", "edit", "outbreak", "isolate-a", "--set", "reads=1");
  site.run("runs", "retry", first.id);
  site.run("samples", "delete", "outbreak", "isolate-b");
  const page = await site.open();
  await site.visit("/", "first-page");
  assert.match(await page.locator("#needs-me").innerText(), /outbreak has 1 sample with a disputed value/);
  assert.match(await page.locator("#arrivals").innerText(), /outbreak has gained 2 samples/);
  await site.visit(`/runs/${first.id}`, "retried");
  await page.getByText("This run has been retried").waitFor();
  await page.goto("/runs?sample=ISOLATE-B");
  assert.equal(await page.locator("#runs tbody tr").count(), 2);
});
