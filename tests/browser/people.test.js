// The operator's pages, and what each role sees.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";

import { button, field, FORM, link, Site, toNextPage } from "./site.js";

test("the pages of a new installation are sound while they are empty", async (t) => {
  const site = new Site(t);
  await site.open();
  for (const name of ["runs", "projects", "automations", "automations/new", "usage", "operator/waiting", "operator/users"]) await site.visit(`/${name}`, `${name.replace("/", "-")}-empty`);
});

test("operators see findings, and a bad edit after a sync", async (t) => {
  const site = new Site(t);
  site.configure((config) => void (config["read-stats"].settings.max_sample = 3));
  const { token } = site.tokenFor("operator", "operator");
  const page = await site.open();
  await site.visit("/operator", "sign-in");
  await site.tabTo(page.getByLabel("Token"));
  await page.keyboard.type(`${token}\n`);
  await page.getByText("did you mean max_samples").waitFor();
  await site.visit("/operator", "operator");
  site.write("config/pipelines/pipelines.json", "{ oops");
  await site.tabTo(button(page, "Sync now"), "Enter");
  await page.locator("[data-problems]", { hasText: "pipelines.json:1" }).waitFor();
  await site.visit("/operator/read-stats/versions/1.0.0", "operator-version");
  await page.getByText("Read statistics for our lab").waitFor();
  await site.tabTo(button(page, "Sign out"), "Enter");
  await page.getByLabel("Token").waitFor();
});

test("the first operator, a member and their tokens are made in the browser", async (t) => {
  const site = new Site(t);
  const page = await site.open();
  const addUser = async (name) => {
    await field(page, "New user's name").fill(name);
    await button(page, "Add user").click();
    const token = await page.locator("#new-token").inputValue();
    await site.inspect("new-token");
    await toNextPage(page, () => button(page, "Close").click());
    return token;
  };
  await page.goto("/operator/users");
  await site.signIn(await addUser("operator"), "/operator/users");
  const headers = { authorization: `Bearer ${await addUser("member")}` };
  const statusOfMember = async () => (await fetch(`${site.url}/api/v1/runs`, { headers })).status;
  assert.equal(await statusOfMember(), 200);
  await site.visit("/operator/users", "operator-users");
  await toNextPage(page, () => page.getByRole("row", { name: /^member.*Revoke/ }).getByRole("button").click());
  assert.equal(await statusOfMember(), 401);
});

test("a shared link outlasts a mistyped token, and one that is not hers says who is signed in", async (t) => {
  const site = new Site(t);
  site.expected = /status of 40[134]/;
  site.withSamples();
  const { token } = site.tokenFor("colleague", "member");
  const page = await site.open();
  await page.goto("/projects/outbreak?q=cattle");
  await field(page, "Token").fill(token.slice(1));
  await toNextPage(page, () => page.keyboard.press("Enter"));
  await site.inspect("sign-in-refused");
  await field(page, "Token").fill(token);
  await toNextPage(page, () => page.keyboard.press("Enter"));
  assert.equal(page.url(), `${site.url}/projects/outbreak?q=cattle`);
  for (const [address, name] of [[page.url(), "not-found"], ["/operator", "not-allowed"]]) {
    await site.visit(address, name);
    assert.match(await page.textContent("header"), /Runs.*colleagueSign out/);
  }
});

test("an operator sees which run waits, and why", async (t) => {
  const site = new Site(t);
  site.withSamples();
  site.run("projects", "edit", "outbreak", "--max-active-runs", "0");
  site.run("launch", "read-stats", "--project", "outbreak", "--name", "Held back", "--detach");
  const page = await site.open();
  await site.visit("/operator/waiting", "operator-waiting");
  assert.match(await page.getByRole("row", { name: /^Held back/ }).textContent(), /waiting to start.*place/);
});

test("an operator sees a new release, adds it, and sees what differs and how long runs have taken", async (t) => {
  const site = new Site(t);
  const folder = path.join(site.root, "examples/read-stats");
  const git = (...words) => execFileSync("git", ["-c", "user.name=lab", "-c", "user.email=lab@example.org", ...words], { cwd: folder, stdio: "pipe" });
  const release = (name) => [["add", "."], ["commit", "-m", name], ["tag", name]].forEach((words) => git(...words));
  git("init");
  release("1.0.0");
  const schema = path.join(folder, "nextflow_schema.json");
  fs.writeFileSync(schema, fs.readFileSync(schema, "utf8").replaceAll("min_length", "least_length"));
  release("1.1.0");
  site.configure((config) => ({ "read-stats": { ...config["read-stats"], url: `file://${folder}` } }));
  site.withSamples();
  site.run("projects", "edit", "outbreak", "--budget", "none");
  for (const condition of ["province=MB", "province=ON", "host present"]) site.run("launch", "read-stats", "--project", "outbreak", "--where", condition);
  const page = await site.open();
  await site.visit("/operator/updates", "operator-updates");
  await button(page, "Add 1.1.0").click();
  await page.locator("#diff").getByText("least_length").first().waitFor();
  assert.equal(await page.locator(".plot circle").count(), 3);
  await site.visit(page.url(), "operator-calibration");
});

test("viewers read in their own language, and cannot launch", async (t) => {
  const site = new Site(t);
  site.configure((config) => void config["nf-core/demo"].versions.push({ name: "9.9" }, { name: "0.1", executable: false }));
  site.expected = /status of (401|503)/;
  const { token } = site.tokenFor("viewer", "viewer");
  const page = await site.open({ locale: "fr-CA" });
  await site.signIn(token);
  await link(page, "Statistiques de lectures").waitFor();
  assert.match(await page.textContent("main"), /Indisponible \(9\.9\).*ni étiquette, ni branche, ni commit/);
  assert.doesNotMatch(await page.textContent("main"), /\b0\.1\b/);
  await site.inspect("catalogue-viewer");
  await page.goto(FORM);
  await page.getByText("Comptage").first().waitFor();
  assert.ok(await button(page, "Lancer").isDisabled());
  assert.equal((await page.goto("/pipelines/nf-core%2Fdemo/versions/9.9")).status(), 503);
  await site.inspect("error-page");
  await link(page, "English").click();
  await page.getByText("Not available just now").waitFor();
});
