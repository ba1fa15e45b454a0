// Whatever she does in the launch form, what is sent is what the page shows.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { CLIPBOARD, FORM, Site, button, cell, choice, field, paste, sent, state } from "./site.js";

const NAMES = ["S1", "S2", "S3", "S4"];
const STEPS = 30;

/** Gives whole numbers below its argument. */
function seeded(seed) {
  return (below) => Math.floor(((seed = (seed * 48271) % 2147483647) / 2147483647) * below);
}

function shownIn(page) {
  return page.evaluate(() => {
    const valuesOf = (row) => Object.fromEntries([...row.querySelectorAll("input")].map((input) => [input.ariaLabel.split(",")[0], input.value]));
    const rows = [...document.querySelectorAll("#grid tbody tr:not(.spacer)")].map(valuesOf);
    const ticked = [...document.querySelectorAll("#sample-list :checked")].map((box) => box.parentElement.textContent);
    return { project: document.querySelector("#project").selectedOptions[0].text, rows, ticked };
  });
}

for (const seed of [11, 2024]) {
  test(`random steps with the seed ${seed}`, async (t) => {
    const site = new Site(t);
    site.configure((config) => void (config["read-stats"].samplesheet_schema_overrides = { items: { properties: { note: { type: "string" } } } }));
    const samples = new Map();
    for (const project of ["x", "y"]) {
      site.run("projects", "create", project);
      for (const name of NAMES) {
        const file = site.write(`${project}/${name}.fastq`, `@${project}${name}\nACGT\n+\nIIII\n`);
        samples.set(site.run("samples", "add", project, name, "--file", file).id, { project, name, file });
      }
    }
    const page = await site.open(CLIPBOARD);
    const open = new Set();
    let lastActive;
    page.on("request", (request) => open.add(request));
    const close = (request) => open.delete(request) && (lastActive = Date.now());
    page.on("requestfinished", close).on("requestfailed", close).on("framenavigated", () => open.clear());

    const assertSentIsShown = async (request, steps) => {
      const { project, rows, ticked } = await shownIn(page);
      const filled = (row) => Object.fromEntries(Object.entries(row).filter(([, value]) => value));
      const named = request.rows.map((row) => filled({ ...row, sample: samples.get(row.sample)?.name ?? row.sample }));
      assert.deepEqual(named, rows.map(filled).filter((row) => Object.keys(row).length > 0), steps);
      const chosen = request.rows.filter(({ sample }) => samples.has(sample));
      assert.deepEqual(chosen.map(({ sample }) => samples.get(sample).name).sort(), ticked, steps);
      for (const row of chosen) assert.deepEqual([samples.get(row.sample).project, samples.get(row.sample).file], [project, row.fastq_1], steps);
    };

    const random = seeded(seed);
    const ifEnabled = async (control) => (await control.isEnabled()) && control.click();
    const tick = () => field(page, NAMES[random(NAMES.length)]).click();
    const acts = {
      tick,
      again: tick,
      twice: () => tick().then(tick),
      all: () => page.locator("#all-samples").click(),
      fill: () => page.locator("#fill").click(),
      edit: () => cell(page, "note", 1 + random(2)).fill(`n${random(99)}`),
      paste: () => cell(page, "note", 1).focus().then(() => paste(page, `p${random(99)}\nq${random(99)}`)),
      remove: () => button(page, "Remove row 1").click(),
      undo: () => ifEnabled(button(page, "Undo")),
      redo: () => ifEnabled(button(page, "Redo")),
      reload: () => page.reload(),
      project: () => choice(page, "Project").selectOption({ label: "xy"[random(2)] }),
    };
    await page.goto(`${FORM}?project=x`);
    const steps = [];
    while (steps.length < STEPS) {
      steps.push(Object.keys(acts)[random(Object.keys(acts).length)]);
      await acts[steps.at(-1)]();
      // The form checks a quarter of a second after its last change.
      for (lastActive = Date.now(); open.size > 0 || Date.now() - lastActive < 600; ) await sleep(50);
      await assertSentIsShown(await sent(page, "runs/validate"), steps.join(" "));
    }

    await button(page, "Clear").click();
    await field(page, "S2").check();
    await button(page, "Launch").click();
    await state(page, "completed");
    assert.deepEqual((await sent(page, "runs")).rows.map(({ sample }) => samples.get(sample).name), ["S2"]);
  });
}
