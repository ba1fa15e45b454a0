// Moving in from IRIDA Next, roles, fields, and samples that change.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import path from "node:path";
import { test } from "node:test";

import { button, choice, drop, field, link, Site, toNextPage } from "./site.js";

const names = (site, project) => site.run("samples", "list", project, "--sort", "@name").items.map(({ name }) => name);

async function previewAndGo(page, before = async () => {}) {
  await button(page, "Show what would happen").click();
  await button(page, "Go ahead").waitFor();
  await before();
  await button(page, "Go ahead").click();
  await button(page, "Go ahead").waitFor({ state: "detached" });
}

test("an export from IRIDA Next is previewed and imported", async (t) => {
  const site = new Site(t);
  execFileSync("examples/irida-next/make-export", ["march", "3"], { cwd: site.root });
  const page = await site.open();
  await site.visit("/projects", "projects");
  await page.getByText("Import from IRIDA Next").click();
  await page.getByLabel("Exports of samples").fill(path.join(site.root, "march"));
  await field(page, "Line lists").fill(path.join(site.root, "march.csv"));
  await previewAndGo(page, async () => {
    await page.getByText("Listeria: samples: 3 of 3").waitFor();
    await site.inspect("irida-preview");
    assert.deepEqual(site.run("projects", "list").items, []);
  });
  await link(page, "Listeria").waitFor();
  await site.visit("/projects/Listeria/samples/INXT_SAM_AAAAAAAAA1", "sample-with-puid");
  await page.getByText("INXT_SAM_AAAAAAAAA1").first().waitFor();
});

test("samples are merged, moved and erased after a preview", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("projects", "create", "archive");
  const page = await site.open();
  await page.goto("/projects/outbreak");
  await page.locator("#custody summary").click();
  await page.getByLabel("Names, with commas").fill("isolate-b");
  await page.getByLabel("The sample that stays").fill("isolate-a");
  await previewAndGo(page, async () => {
    await page.getByRole("radio", { name: "isolate-b: human" }).check();
    await site.inspect("merge");
  });
  assert.equal(site.run("samples", "show", "outbreak", "isolate-a").metadata.host, "human");
  assert.equal(await page.locator("#samples tbody tr").count(), 2);

  // A sample that comes to meet the condition after the preview was not shown, so nothing moves until she has seen what would.
  await page.goto("/projects/outbreak?where=province%3DON");
  await page.locator("#custody summary").click();
  await choice(page, "Action").selectOption("move");
  await previewAndGo(page, async () => {
    site.run("samples", "add", "outbreak", "late", "--set", "province=ON");
    await button(page, "Go ahead").click();
    await page.locator("#custody").getByText("isolate-c, late").waitFor();
    site.run("samples", "edit", "outbreak", "late", "--set", "province=MB");
    await button(page, "Go ahead").click();
    await page.locator("#custody").getByText("isolate-c, late").waitFor({ state: "detached" });
    await button(page, "Go ahead").waitFor();
  });
  assert.deepEqual([names(site, "outbreak"), names(site, "archive")], [["isolate-a", "late"], ["isolate-c"]]);

  site.run("samples", "edit", "outbreak", "late", "--set", "province=ON");
  await choice(page, "Action").selectOption("withdraw");
  await page.getByLabel("Also erase").check();
  await page.locator("#custody").getByLabel("Reason").fill("consent");
  await previewAndGo(page, () => page.getByText("These remain:").waitFor());
  assert.deepEqual(names(site, "outbreak"), ["isolate-a"]);
  await site.visit("/projects/outbreak/history", "history-of-custody");
  assert.match(await page.locator("main").innerText(), /erased[^]*moved[^]*merged/);
});

test("a field gets a type after a look at what does not fit, and a view is saved", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const page = await site.open();
  await site.visit("/projects/outbreak/fields?field=host", "fields");
  await page.getByLabel("For a choice").fill("human\nfood");
  await choice(page, "Type").selectOption("choice");
  await toNextPage(page, () => button(page, "Save").click());
  assert.match(site.questions.join(), /isolate-a.*cattle/s);
  await page.getByText("choice (human, food)").waitFor();

  await page.goto("/projects/outbreak?where=province%3DMB&column=host");
  await page.getByPlaceholder("Name of this view").fill("Manitoba");
  await toNextPage(page, () => button(page, "Save the view").click());
  await site.visit("/projects/outbreak", "views");
  await toNextPage(page, () => link(page, "Manitoba").click());
  assert.equal(await page.locator("#samples tbody tr").count(), 2);
  assert.doesNotMatch(await page.locator("#samples thead").innerText(), /province/);
});

test("an owner gives roles, and each role's pages have only what it may use", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("users", "add", "ops", "--role", "operator");
  const [lead, epi, miseq] = ["lead", "epi", "miseq"].map((name) => site.tokenFor(name, "member").token);
  site.run("projects", "add-member", "outbreak", "lead", "--role", "owner");
  const page = await site.open();
  await site.signIn(lead, "/projects/outbreak/settings");
  for (const [user, role, fields] of [["epi", "line-list", "province"], ["miseq", "uploader", ""]]) {
    await page.locator("#colleague").fill(user);
    await choice(page, "Role").selectOption(role);
    await page.getByLabel("Fields of their line list").fill(fields);
    await page.locator("#people").getByRole("button", { name: "Add" }).click();
    await page.locator("#people li", { hasText: user }).waitFor();
  }
  await site.inspect("roles");

  await page.context().clearCookies();
  await site.signIn(epi);
  for (const [address, name] of [["", "table"], ["/samples/isolate-a", "sample"], ["/history", "history"], ["/fields", "fields"]]) {
    await site.visit(`/projects/outbreak${address}`, `line-list-${name}`);
    const text = await page.locator("main").innerText();
    assert.match(text, /province/);
    assert.doesNotMatch(text, /host|cattle|fastq/);
    for (const address of await page.locator("main a[href^='/']").evaluateAll((links) => links.map(({ href }) => href))) {
      assert.equal((await page.request.get(address)).status(), 200, address);
    }
  }

  await page.context().clearCookies();
  await site.signIn(miseq);
  await site.visit("/projects/outbreak", "uploader");
  await drop(page, [site.write("new/N1.fastq", "@r\nACGT\n+\nIIII\n")]);
  await page.locator("#uploads", { hasText: "N1.fastq" }).waitFor();
  assert.doesNotMatch(await page.locator("main").innerText(), /isolate/);
});
