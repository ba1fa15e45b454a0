// What the user has entered is never changed or lost.

import assert from "node:assert/strict";
import { test } from "node:test";

import { FORM, sent, Site, button, cell, choice, drop, field, link, state, verdict } from "./site.js";

/** A form that a project has filled, with a column of notes and a second version. */
async function filledForm(site) {
  site.configure((config) => {
    config["read-stats"].samplesheet_schema_overrides = { items: { properties: { note: { type: "string" } } } };
    config["read-stats"].versions.push({ name: "2.0.0" });
  });
  site.withSamples();
  const page = await site.open();
  await page.goto(`${FORM}?project=outbreak`);
  for (const name of ["isolate-a", "isolate-b"]) await field(page, name).check();
  await page.locator("#count", { hasText: "2" }).waitFor();
  await verdict(page, "Ready to launch");
  return page;
}

async function launched(page) {
  await button(page, "Launch").click();
  await state(page, "completed");
  return sent(page, "runs");
}

const notes = (page) => page.getByLabel(/^note, row/).evaluateAll((all) => all.map((input) => input.value).filter(Boolean));

// Playwright turns the back/forward cache off.
test("after Back, the launch has what was chosen and no switch that was not", async (t) => {
  const page = await filledForm(new Site(t));
  await field(page, "min_length").fill("7");
  await link(page, "Runs").click();
  await page.getByText("No runs here").waitFor();
  await page.goBack();
  await verdict(page, "Ready to launch");
  assert.ok(await field(page, "isolate-b").isChecked());
  const { params, rows, update_samples } = await launched(page);
  assert.deepEqual([params, rows.map(({ sample_name: name }) => name), update_samples], [{ min_length: "7" }, ["isolate-a", "isolate-b"], true]);
});

test("a draft survives a reload, a change of version and a new visit, and is gone once it is launched", async (t) => {
  const page = await filledForm(new Site(t));
  await cell(page, "note", 2).fill("hazy plate");
  await page.getByRole("switch").check();
  await field(page, "Run name").fill("Week 51");
  await page.reload();
  await link(page, "2.0.0").click();
  await page.locator("[aria-current]", { hasText: "2.0.0" }).waitFor();
  await page.goto("/pipelines/read-stats/versions/2.0.0");
  await page.getByText("the draft that you left unfinished").waitFor();
  const { version, name, params, rows } = await launched(page);
  assert.deepEqual([version, name, params, rows[1].note], ["2.0.0", "Week 51", { skip_report: true }, "hazy plate"]);
  await page.goto(FORM);
  await verdict(page, "Still needed: samples");
});

test("an unticked sample leaves the sheet, and filling it in again brings back its typed cells", async (t) => {
  const page = await filledForm(new Site(t));
  await cell(page, "note", 2).fill("of b");
  await field(page, "isolate-b").uncheck();
  await page.locator("#count", { hasText: "1" }).waitFor();
  assert.deepEqual(await notes(page), []);
  await page.getByLabel("Select all that match").check();
  await page.locator("#count", { hasText: "3" }).waitFor();
  assert.deepEqual([await cell(page, "sample", 2).inputValue(), await cell(page, "note", 2).inputValue(), await notes(page)], ["isolate-b", "of b", ["of b"]]);
  await page.getByLabel("Select all that match").uncheck();
  await verdict(page, "Still needed: samples");
});

test("a sample that is unticked while the sheet is being filled stays out of it", async (t) => {
  const page = await filledForm(new Site(t));
  let answer;
  const unticked = new Promise((resolve) => (answer = resolve));
  await page.route("**/validate?include=table", (route) => unticked.then(() => route.continue()));
  await field(page, "isolate-c").check();
  await field(page, "isolate-b").uncheck();
  await page.locator("#count", { hasText: "1" }).waitFor();
  answer();
  await page.locator("#count", { hasText: "2" }).waitFor();
  assert.equal(await cell(page, "sample", 2).inputValue(), "isolate-c");
});

test("a value is filled down to the last row, and Undo takes that back", async (t) => {
  const page = await filledForm(new Site(t));
  await cell(page, "note", 2).fill("own");
  await cell(page, "note", 1).fill("plate 4");
  await page.keyboard.press("Control+d");
  assert.deepEqual(await notes(page), ["plate 4", "plate 4"]);
  await button(page, "Undo").click();
  assert.deepEqual(await notes(page), ["plate 4", "own"]);
});

test("when the session has ended, the form offers to sign in and goes on", async (t) => {
  const site = new Site(t);
  const first = site.tokenFor("operator", "operator");
  const page = await site.open();
  await site.signIn(first.token, FORM);
  await cell(page, "sample", 1).fill("c");
  await cell(page, "fastq_1", 1).fill(site.reads("isolate-c.fastq"));
  await verdict(page, "Ready to launch");
  site.run("tokens", "revoke", first.id);
  await button(page, "Launch").click();
  await field(page, "Token").fill("wrong");
  await page.keyboard.press("Enter");
  await page.getByText("That token was not accepted").waitFor();
  await site.inspect("session-ended");
  await field(page, "Token").fill(site.run("tokens", "create", "operator").token);
  await page.keyboard.press("Enter");
  await state(page, "completed");
});

test("a launch whose answer is lost is not made twice, even after a reload", async (t) => {
  const site = new Site(t);
  const page = await filledForm(site);
  await page.evaluate(() => {
    const { fetch } = globalThis;
    globalThis.fetch = (address, request) => fetch(address, request).then((answer) => (address.endsWith("/runs") ? Promise.reject(new TypeError()) : answer));
  });
  await button(page, "Launch").click();
  await page.getByText("The server cannot be reached").waitFor();
  await page.reload();
  await launched(page);
  assert.equal((await site.api("runs")).items.length, 1);
});

test("Undo takes back one cell's typing at a time, and Redo brings it again", async (t) => {
  const page = await filledForm(new Site(t));
  await cell(page, "note", 1).fill("first");
  await cell(page, "note", 2).fill("second");
  await button(page, "Undo").click();
  assert.deepEqual(await notes(page), ["first"]);
  await button(page, "Redo").click();
  assert.deepEqual(await notes(page), ["first", "second"]);
  await button(page, "Undo").click();
  await cell(page, "note", 2).fill("other");
  assert.ok(await button(page, "Redo").isDisabled());
});

test("a removed row stays away when the sheet is filled again by itself", async (t) => {
  const page = await filledForm(new Site(t));
  await button(page, "Remove row 1").click();
  await page.getByText("Choose the metadata field").click();
  await page.locator("select[name=note]").selectOption("host");
  await page.waitForFunction(() => document.querySelector("[aria-label='note, row 1']").value === "human");
  assert.deepEqual([await cell(page, "sample", 1).inputValue(), await cell(page, "sample", 2).inputValue()], ["isolate-b", ""]);
});

test("another project's sample of the same name never gets the first one's reads", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "other");
  site.run("samples", "add", "other", "isolate-a", "--file", site.write("own.fastq", "@r\nACGT\n+\nIIII\n"));
  const page = await filledForm(site);
  await cell(page, "note", 1).fill("typed");
  await choice(page, "Project").selectOption({ label: "other" });
  await page.getByText("come back if you choose it again: 2").waitFor();
  await verdict(page, "Still needed: samples");
  await field(page, "isolate-a").check();
  await verdict(page, "Ready to launch");
  assert.match(await cell(page, "fastq_1", 1).inputValue(), /own.fastq$/);
  await choice(page, "Project").selectOption({ label: "outbreak" });
  await page.locator("#count", { hasText: "2" }).waitFor();
  assert.deepEqual((await launched(page)).rows.map(({ note }) => note), ["typed", ""]);
});

test("a draft outlives its tab, and follows what has changed in the project", async (t) => {
  const site = new Site(t);
  const page = await filledForm(site);
  await cell(page, "note", 1).fill("hazy");
  await page.waitForFunction(() => JSON.stringify(sessionStorage).includes("hazy"));
  await page.waitForLoadState("networkidle");
  await page.goto("/runs");
  await page.evaluate(() => sessionStorage.clear());
  site.run("samples", "edit", "outbreak", "isolate-a", "--patch", '{"name": "renamed"}');
  site.run("samples", "delete", "outbreak", "isolate-b");
  await page.goto(FORM);
  await page.getByText(/brought up to date: isolate-a/).waitFor();
  await page.getByText("have been left out: 1").waitFor();
  await site.inspect("changed-draft");

  site.run("samples", "edit", "outbreak", "renamed", "--patch", '{"name": "again"}');
  await button(page, "Launch").click();
  await page.getByText(/brought up to date: renamed/).waitFor();
  assert.deepEqual((await launched(page)).rows.map(({ sample_name: name, note }) => [name, note]), [["again", "hazy"]]);
});

test("someone else who signs in through the dialog finds nothing of the first user's", async (t) => {
  const site = new Site(t);
  const [first, second] = ["ana", "ben"].map((name) => site.tokenFor(name, "operator"));
  const page = await site.open();
  await site.signIn(first.token, FORM);
  await cell(page, "sample", 1).fill("private");
  await cell(page, "fastq_1", 1).fill(site.reads("isolate-c.fastq"));
  await verdict(page, "Ready to launch");
  site.run("tokens", "revoke", first.id);
  await button(page, "Launch").click();
  await field(page, "Token").fill(second.token);
  await page.keyboard.press("Enter");
  await page.waitForURL("/");
  await page.goto(FORM);
  await verdict(page, "Still needed: samples");
  assert.deepEqual([await cell(page, "sample", 1).inputValue(), (await site.api("runs")).items], ["", []]);
});

test("Back after a launch says that it was launched", async (t) => {
  const page = await filledForm(new Site(t));
  await launched(page);
  await page.goBack();
  await page.getByText("What you entered here has been launched").waitFor();
  await verdict(page, "Still needed: samples");
});

test("saving an automation leaves the sheet of the other tab to be launched, and says that ticks do not count for it", async (t) => {
  const page = await filledForm(new Site(t));
  await cell(page, "note", 1).fill("typed");
  await link(page, "Automate").click();
  await page.getByText("Here only the conditions count").waitFor();
  await verdict(page, "Ready to save");
  await button(page, "Save automation").click();
  await button(page, "Pause").waitFor();
  await page.goBack();
  await page.getByText("has been saved. You find it under Automations").waitFor();
  await page.goBack();
  await verdict(page, "Ready to launch");
  assert.ok(await page.locator("#draft-note").isHidden());
  assert.deepEqual((await launched(page)).rows.map(({ note }) => note), ["typed", ""]);
});

test("a sheet that comes to a filled grid is added, fills its columns or replaces it, as she chooses", async (t) => {
  const site = new Site(t);
  const page = await filledForm(site);
  const other = site.write("other.csv", `sample,fastq_1\nother,${site.reads("isolate-c.fastq")}\n`);
  const steps = [
    [other, "Close", "2", []],
    [site.write("notes.csv", "sample,note\nisolate-b,of b\nnobody,lost\n"), "Fill those columns", "2", ["of b"]],
    [other, "Add its rows", "3", ["of b"]],
    [other, "Replace the sheet", "1", []],
  ];
  for (const [sheet, answer, count, expected] of steps) {
    await drop(page, [sheet]);
    await button(page, answer).click();
    await page.locator("dialog").waitFor({ state: "detached" });
    await page.locator("#count", { hasText: count }).waitFor();
    assert.deepEqual(await notes(page), expected);
  }
});
