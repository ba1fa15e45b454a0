// Automations, which are made and edited in the launch form.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Site, addCondition, button, choice, field, link, toNextPage, verdict } from "./site.js";

async function newAutomation(site, contextOptions) {
  site.withSamples();
  const page = await site.open(contextOptions);
  await page.goto("/automations");
  await site.tabTo(link(page, "New automation"), "Enter");
  await site.tabTo(link(page, "Read statistics"), "Enter");
  await verdict(page, "Still needed: project");
  await site.tabTo(choice(page, "Project"), "ArrowDown");
  await verdict(page, "Ready to save");
  return page;
}

test("a weekly schedule is picked in the user's time zone, and edited in the same form", async (t) => {
  const site = new Site(t);
  const page = await newAutomation(site, { timezoneId: "America/Winnipeg" });
  await site.tabTo(choice(page, "Launch"), "ArrowDown", "Tab", "ArrowDown", "Tab", "ArrowDown");
  await page.getByText(/^Next: Tue.* 06:00/).waitFor();
  await addCondition(page, "province", "is", "MB");
  await field(page, "min_length").fill("-5");
  await verdict(page, "1 problem");
  await site.visit(page.url(), "automation-form");
  await field(page, "min_length").fill("5");
  await site.tabTo(button(page, "Save automation"), "Enter");
  await page.locator("h1", { hasText: "read-stats · Every Tuesday at 06:00 (America/Winnipeg)" }).waitFor();
  assert.match(site.questions[0], /for one sample:\s+The estimated cost is \$0\.07/);
  assert.match(site.questions[0], /of the 2 samples that match today\. The estimated cost is \$0\.09/);
  await site.visit(page.url(), "automation-schedule");

  await link(page, "Edit").click();
  await verdict(page, "Ready to save");
  assert.deepEqual([await choice(page, "Day of the week").inputValue(), await field(page, "min_length").inputValue()], ["2", "5"]);
  await choice(page, "How often").selectOption("monthly");
  await field(page, "Time of day").fill("22:30");
  await field(page, "min_length").fill("");
  await button(page, "Save automation").click();
  await page.locator("h1", { hasText: "On day 1 of each month at 22:30" }).waitFor();
  const [{ trigger, params, conditions }] = (await site.api("automations")).items;
  assert.deepEqual([trigger.cron, params, conditions], ["30 22 1 * *", {}, ["province=MB"]]);
});

test("an automation is paused, and resumed after its price is shown", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("automations", "add", "read-stats", "--project", "outbreak", "--name", "new reads", "--on-files");
  const page = await site.open();
  await page.goto("/automations");
  await link(page, "new reads").click();
  await toNextPage(page, () => site.tabTo(button(page, "Pause"), "Enter"));
  await page.getByText("paused by operator").first().waitFor();
  await site.visit("/automations", "automations");
  await site.visit("/operator/waiting", "operator-waiting-automation");
  await link(page, "new reads").click();
  await site.tabTo(button(page, "Resume"), "Enter");
  await button(page, "Pause").waitFor();
  assert.match(site.questions[0], /\$0\.07/);
});

test("an automation's page gives its conditions in words, in the reader's language", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const conditions = ["reads>=2", '"date of birth" MISSING', "province not in <b>,ON", "province~M"];
  const filter = conditions.flatMap((condition) => ["--where", condition]);
  const { id } = site.run("automations", "add", "read-stats", "--project", "outbreak", "--on-files", "--allow", "condition", ...filter);
  const page = await site.open();
  const shown = (label) => page.locator(`dt:text-is("${label}") + dd div`).allInnerTexts();
  await site.visit(`/automations/${id}`, "automation-conditions");
  assert.deepEqual(await shown("Only where"), ["reads is at least 2", "date of birth is empty", "province is none of <b>,ON", "province contains M"]);
  await page.goto("/language/fr");
  await page.goto(`/automations/${id}`);
  assert.deepEqual(await shown("Seulement si"), ["reads vaut au moins 2", "date of birth est vide", "province n’est pas parmi <b>,ON", "province contient M"]);
});

test("a watch on a full folder asks what to do with its files, and its history follows it", async (t) => {
  const site = new Site(t);
  const page = await newAutomation(site);
  await choice(page, "Launch").selectOption("folder");
  await field(page, "Folder on the server").fill(site.reads(""));
  await page.getByLabel("Seconds that files").fill("0.2");
  await addCondition(page, "province", "is", "MB");
  await page.getByText(/already holds 3 complete sets.*\$0\.21.*conditions may leave some out/).waitFor();
  await site.inspect("automation-folder");
  await choice(page, "Files that are there already").selectOption("launch");
  await button(page, "Save automation").click();
  await link(page, "read-stats on isolate-b").waitFor();
  await page.getByText("does not match the filter").waitFor();
  await site.visit(page.url(), "automation-history");
});

test("a draft does not undo what a colleague has changed in the automation meanwhile", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const { id } = site.run("automations", "add", "read-stats", "--project", "outbreak", "--on-files");
  const page = await site.open();
  await page.goto(`/automations/${id}`);
  await link(page, "Edit").click();
  await page.getByRole("switch").check();
  await verdict(page, "Ready to save");
  site.run("automations", "edit", id, "--param", "min_length=9");
  await page.reload();
  await page.getByText("has been changed since you began").waitFor();
  assert.equal(await field(page, "min_length").inputValue(), "9");
});
