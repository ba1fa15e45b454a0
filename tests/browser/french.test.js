// The dialogs and passing states of the pages in French, whose longer words must fit too. `Site.visit` sees the rest.

import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";

import { FORM, Site, button, drop, field, link, repo, state, verdict, THROTTLING } from "./site.js";

const FRENCH = { locale: "fr-CA" };

function messages(language) {
  const source = fs.readFileSync(path.join(repo, `src/locales/${language}/pages.ftl`), "utf8");
  return new Map([...source.matchAll(/^([\w-]+) = (.+)$/gm)].map(([, key, text]) => [key, text]));
}

const [english, french] = ["en", "fr"].map(messages);

/** The French for an English message that has no variables. */
function fr(text) {
  const [key] = [...english].find(([, said]) => said === text) ?? [];
  if (!key) throw new Error(`no message says "${text}"`);
  return french.get(key);
}

test("the form in French, from empty to its results", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open(FRENCH);
  await page.goto(`${FORM}?project=outbreak`, { waitUntil: "networkidle" });
  await site.inspect("french-form-empty");
  await field(page, "isolate-a").check();
  await page.locator("#fill").click();
  await verdict(page, "Prêt");
  await site.inspect("french-form-project");

  await field(page, "fastq_1, rangée 1").click();
  await button(page, fr("Choose a file…")).click();
  await page.locator("dialog", { hasText: "isolate-a_R2" }).waitFor();
  await site.inspect("french-form-cell-files");
  await page.keyboard.press("Escape");
  await button(page, fr("Copy as a command")).click();
  await page.locator("dialog pre").waitFor();
  await site.inspect("french-form-command");
  await page.keyboard.press("Escape");

  await page.locator("#submit").click();
  await state(page, fr("completed"));
  for (const summary of await page.locator("main details:not([open]) > summary:visible").elementHandles()) await summary.click();
  await site.inspect("french-run-completed");
  await link(page, "summary.csv").first().click();
  await page.locator("dialog table").waitFor();
  await site.inspect("french-run-table");
  await page.keyboard.press("Escape");
  await button(page, fr("Share")).click();
  await site.inspect("french-share");
  await page.goto("/runs");
  await site.inspect("french-runs");
  await page.goto("/projects/outbreak");
  await page.locator("#chart-field").selectOption("reads");
  await page.locator("main svg").first().waitFor();
  await site.inspect("french-project-chart");
  await button(page, fr("Download files")).click();
  await page.locator("dialog", { hasText: "3 échantillons" }).waitFor();
  await site.inspect("french-download");
});

test("getting reads in, in French", THROTTLING, async (t) => {
  const site = new Site(t);
  site.expected = /status of 413/;
  site.options.env.PIPEYARD_DATA_ROOT = site.reads("");
  site.run("projects", "create", "outbreak", "--upload-quota", "11MB");
  const page = await site.open(FRENCH);
  await page.goto("/projects/outbreak");
  await button(page, fr("Import a folder that is on the server")).click();
  await page.getByRole("button", { name: /reads\/$/ }).click();
  await button(page, "isolate-c.fastq").waitFor();
  await site.inspect("french-browse");
  await button(page, fr("Choose this folder")).click();
  await page.locator("dialog", { hasText: "3 échantillons" }).waitFor();
  await site.inspect("french-import-preview");
  await page.keyboard.press("Escape");

  const reads = (count) => `@read\n${"ACGT".repeat(30)}\n+\n${"I".repeat(120)}\n`.repeat(count);
  await drop(page, [site.write("too-large.fastq", reads(60_000))]);
  await page.getByText(/demande 15\sMo.*quota de 11\sMo/).waitFor();
  await site.inspect("french-upload-refused");
  await page.reload();
  const network = await page.context().newCDPSession(page);
  await network.send("Network.enable");
  await network.send("Network.emulateNetworkConditions", { offline: false, latency: 0, downloadThroughput: -1, uploadThroughput: 100_000 });
  await drop(page, [site.write("large.fastq", reads(40_000))]);
  await page.getByText(/[1-9][\d,]*\s[kM]o sur 10\sMo/).waitFor();
  await site.inspect("french-uploading");
});

test("in French, a comma in a number is its decimal point, and one in a list stays", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  site.run("samples", "import", "outbreak", site.write("meta.csv", "sample,ct,antigen\na,18.5,O4\nb,22,9\n"));
  const page = await site.open(FRENCH);
  await page.goto("/projects/outbreak");
  for (const [name, text] of [["ct", "35,5"], ["antigen", "4,12"]]) {
    const value = page.locator(`td[data-field=${name}]`).last();
    await value.click();
    await page.keyboard.type(`${text}\n`);
    await value.and(page.locator(".saved")).waitFor();
  }
  assert.deepEqual(site.run("samples", "show", "outbreak", "b").metadata, { antigen: "4,12", ct: "35.5" });
  await page.locator("#conditions input").first().fill("ct");
  await page.locator("#conditions select").selectOption(">");
  await page.locator("#conditions input").last().fill("22,5");
  await page.keyboard.press("Enter");
  await page.getByText(/^1 des 2 échantillons/).waitFor();
});

test("a watch, a new token and a session's end in French", async (t) => {
  const site = new Site(t);
  site.run("projects", "create", "outbreak");
  const { id, token } = site.tokenFor("operator-a", "operator");
  const other = site.run("tokens", "create", "operator-a");
  const page = await site.open(FRENCH);
  await site.signIn(token, `${FORM}?mode=automation&project=outbreak`);
  await page.locator("#trigger").selectOption("folder");
  await page.locator("#folder").fill(site.reads(""));
  await page.getByText(/contient déjà/).waitFor();
  await site.inspect("french-automation-folder");

  site.run("tokens", "revoke", id);
  await page.locator("#submit").click();
  await field(page, fr("Token")).fill("wrong");
  await page.keyboard.press("Enter");
  await page.locator("dialog", { hasText: "accepté" }).waitFor();
  await site.inspect("french-session-ended");

  await site.signIn(other.token, "/operator/users");
  await field(page, fr("New user's name")).fill("member-a");
  await button(page, fr("Add user")).click();
  await page.locator("#new-token").waitFor();
  await site.inspect("french-new-token");
});
