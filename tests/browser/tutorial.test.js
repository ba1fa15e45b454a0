// docs/tutorial.md, step by step. With PICTURES set, this takes its pictures into that folder.

import assert from "node:assert/strict";
import { test } from "node:test";

import { addCondition, button, drop, dropFolder, field, link, Site, state, verdict } from "./site.js";

test("a member with only a browser gets from reads to a shared report, on real Nextflow", async (t) => {
  const site = new Site(t);
  site.expected = /status of (401|404)/;
  site.useNextflow();
  site.configure(({ "read-stats": stats, "read-qc": qc }) => ({ "read-stats": stats, "read-qc": qc }));
  const [member, colleague] = [site.tokenFor("member", "member"), site.tokenFor("colleague", "viewer")];
  const workbook = site.workbook("isolates.xlsx", [["sample", "province", "host", "ct"], ["isolate-a", "MB", "cattle", 18.5], ["isolate-b", "MB", "human", 31], ["isolate-c", "ON", "human", 22.1]]);
  const page = await site.open({ viewport: { width: 1100, height: 720 } });
  page.setDefaultTimeout(120_000);
  const picture = async (name) => {
    await page.evaluate(() => scrollTo(0, 0));
    await site.inspect(`tutorial-${name}`);
    if (process.env.PICTURES) await page.screenshot({ path: `${process.env.PICTURES}/${name}.png` });
  };

  await site.signIn(member.token, "/projects");
  await page.getByPlaceholder("New project's name").fill("Outbreak 7");
  await button(page, "Create").click();
  await page.getByText("No samples here").waitFor();
  await dropFolder(page, site.reads(""));
  await page.getByText("3 added").waitFor();
  await picture("uploaded");

  await drop(page, [workbook]);
  await page.getByText("province: ON").waitFor();
  await picture("import");
  await button(page, "Import").click();
  await page.getByText("3 changed").waitFor();

  await addCondition(page, "province", "is", "MB");
  await page.getByText("2 of 3 samples").waitFor();
  await picture("filter");

  await link(page, "Launch a pipeline").click();
  await link(page, "Read QC with Nextflow").click();
  await verdict(page, "Ready to launch");
  await field(page, "min_reads").fill("60");
  await field(page, "Run name").fill("Manitoba isolates");
  await page.setViewportSize({ width: 1100, height: 1400 });
  await picture("form");
  await page.setViewportSize({ width: 1100, height: 720 });
  await button(page, "Launch").click();
  await state(page, "failed");
  assert.match(site.questions[0], /on 2 samples\?\s+The estimated cost is \$0\.09/);
  assert.match(await page.locator(".notice").first().textContent(), /CHECK \(isolate-b\) failed.*isolate-b has 50 reads, and min_reads is 60.*Resume/s);
  await picture("failed");

  await link(page, "Change parameters and resume").click();
  await verdict(page, "Ready to launch");
  await field(page, "min_reads").fill("40");
  await button(page, "Resume").click();
  await state(page, "completed");
  assert.match(site.questions[1], /Resume this run.*\$0\.09/s);
  await page.getByText(/\d reused/).first().waitFor();
  await picture("results");
  const [report] = await Promise.all([page.waitForEvent("popup"), link(page, "Open report.html").click()]);
  assert.match(await report.getByRole("row", { name: /^isolate-b/ }).innerText(), /isolate-b\s+50\s/);
  assert.equal(await report.getByText("isolate-c").count(), 0);

  await button(page, "Share").click();
  const address = await page.locator("#share-link").inputValue();
  const asColleague = { headers: { authorization: `Bearer ${colleague.token}` } };
  assert.equal((await fetch(address, asColleague)).status, 404);
  await field(page, "Add a colleague to the project").fill("colleague");
  await button(page, "Add").click();
  await button(page, "Remove colleague").waitFor();
  await picture("share");
  await button(page, "Close").click();
  await button(page, "Sign out").click();
  await button(page, "Sign in with a token").waitFor();
  await site.signIn(colleague.token, address);
  await link(page, "Open report.html").waitFor();
});
