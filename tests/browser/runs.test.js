// Runs and their results.

import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";

import { button, field, link, repo, Site, state, toNextPage } from "./site.js";

test("runs are followed live, filtered and canceled", async (t) => {
  const site = new Site(t);
  const probe = { url: path.join(repo, "tests/fixtures/pipelines/probe"), name: "Probe", description: "Runs a script.", versions: [{ name: "1" }] };
  site.configure((config) => void (config.probe = { ...probe, engine: { name: "script", workflow: "probe.sh" }, settings: { status_check_interval: 0.3, max_runtime: 120 } }));
  const page = await site.open();
  const launch = (name, ...inputs) => site.run("launch", "--detach", "--name", name, ...inputs).id;
  const slow = ["probe", "--input", site.write("s.csv", "sample\na\n"), "--param", `script=${site.write("slow.sh", "sleep 100")}`];
  const first = launch("Slow one", ...slow);
  launch("Slow two", ...slow);
  launch("Damaged reads", "read-stats", "--allow=bad-reads", "--input", site.write("f.csv", `sample,fastq_1\nx,${site.write("x.fq", "not FASTQ\n")}\n`));
  await page.goto(`/runs/${first}`);
  await state(page, "running");
  await site.visit(page.url(), "run-running");

  await page.goto("/runs");
  await page.locator(".badge", { hasText: "failed" }).waitFor();
  await site.tabTo(page.getByLabel("Select Slow two"), "Space");
  await site.tabTo(page.getByLabel("Select Slow one"), "Space");
  await page.waitForResponse((response) => response.url().endsWith("/runs"));
  await site.inspect("runs");
  await site.tabTo(button(page, "Cancel selected"), "Enter");
  await page.locator(".badge", { hasText: "canceled" }).nth(1).waitFor();
  await site.visit("/runs?state=canceled&limit=1", "runs-filtered");
  await link(page, "Next page").click();
  await link(page, "Slow one").waitFor();
});

test("a failed run leads with its cause, and is retried only after its price is accepted", async (t) => {
  const site = new Site(t);
  const sheet = site.write("f.csv", `sample,fastq_1\nx,${site.write("x.fq", "not FASTQ\n")}\n`);
  const failed = site.run("launch", "--detach", "read-stats", "--allow=bad-reads", "--input", sheet).id;
  const page = await site.open();
  await page.goto(`/runs/${failed}`);
  await state(page, "failed");
  await site.visit(`/runs/${failed}`, "run-failed");
  assert.match(await page.locator(".notice").first().textContent(), /pipeline failed.*must begin with @/s);
  site.answer = false;
  await Promise.all([page.waitForEvent("dialog"), site.tabTo(button(page, "Retry"), "Enter")]);
  await page.locator("#retry[aria-busy=false]").waitFor();
  assert.match(site.questions[0], /The estimated cost is \$0\.07/);
  assert.equal((await site.api("runs")).items.length, 1);
  site.answer = true;
  await page.keyboard.press("Enter");
  await link(page, "an earlier run").waitFor();
});

test("a Nextflow run shows its tasks and the one that failed, and is resumed by keyboard", async (t) => {
  const site = new Site(t);
  site.useNextflow();
  const page = await site.open();
  page.setDefaultTimeout(120_000);
  const late = site.write("late.fastq", "not FASTQ\n");
  const sheet = site.write("s.csv", `sample,fastq_1\nlate,${late}\n`);
  await page.goto(`/runs/${site.run("launch", "--detach", "read-qc", "--allow=bad-reads", "--input", sheet, "--param", "min_reads=1").id}`);
  await state(page, "failed");
  assert.match(await page.locator(".notice").first().textContent(), /\(late\)/);
  await site.visit(page.url(), "run-failed-task");
  const address = page.url();
  await site.visit(await page.locator("#failed-tasks a").getAttribute("href"), "failed-tasks");
  assert.match(await page.locator("#tasks tbody").innerText(), /^COUNT\s+late\s+failed/);
  await page.goto(`${address}/tasks?search=count+(LATE`);
  assert.equal(await page.locator("#tasks tbody tr").count(), 1);
  await page.locator("#tasks tbody a").click();
  await page.locator("#log", { hasText: /FASTQ|@/ }).waitFor();
  await site.visit(page.url(), "task-log");
  await page.goto(address);

  site.write("late.fastq", "@read\nACGT\n+\nIIII\n");
  await site.tabTo(button(page, "Resume"), "Enter");
  await state(page, "completed");
  await link(page, "Open report.html").waitFor();
  await page.getByRole("progressbar", { name: "REPORT" }).waitFor();
  await site.visit(page.url(), "run-resumed");
});

test("a run is found by its name, sample, label and day, and compared with another", async (t) => {
  const site = new Site(t);
  site.withSamples();
  const launch = (name, ...more) => site.run("launch", "read-stats", "--project", "outbreak", "--name", name, ...more);
  launch("November, all reads", "--label", "cluster-7");
  launch("November, long reads", "--param", "min_length=150", "--where", "province=MB");
  launch("Another", "--sample", "isolate-a");
  const page = await site.open({ timezoneId: "Pacific/Kiritimati" });
  const search = async (values) => {
    await page.goto("/runs");
    await page.getByText("More filters").click();
    for (const [label, value] of Object.entries(values)) await field(page, label).fill(value);
    await toNextPage(page, () => button(page, "Search").click());
    return page.locator("a[id^=run-]").allTextContents();
  };
  const today = new Date().toLocaleDateString("en-CA", { timeZone: "Pacific/Kiritimati" });
  assert.deepEqual(await search({ Sample: "isolate-c" }), ["November, all reads"]);
  assert.deepEqual(await search({ Label: "cluster-7", To: today }), ["November, all reads"]);
  assert.deepEqual(await search({ To: "2020-01-01" }), []);
  assert.deepEqual(await search({ Name: "novem" }), ["November, long reads", "November, all reads"]);

  for (const box of await page.getByLabel(/^Select/).all()) await box.check();
  await button(page, "Compare two").click();
  await page.getByRole("row", { name: /^min_length .* 150$/ }).waitFor();
  assert.match(await page.getByRole("row", { name: /^isolate-a reads/ }).textContent(), /reads\d+\d+$/);
  const [{ created_at: launched }] = (await site.api("runs?search=long")).items;
  const clock = new Date(launched).toLocaleTimeString("en-US", { timeZone: "Pacific/Kiritimati" });
  assert.match(await page.locator("[name=with] :checked").textContent(), new RegExp(`^November, long reads.*${clock.split(/\s/)[0]}`));
  await site.visit(page.url(), "compare");
});

test("results are searched, opened and sorted in place, and none of them can act as the user", async (t) => {
  const site = new Site(t);
  site.expected = /Content Security Policy|CORS|ERR_FAILED/;
  const probe = { url: path.join(repo, "tests/fixtures/pipelines/probe"), name: "Probe", description: "Runs a script.", versions: [{ name: "1" }] };
  site.configure((config) => void (config.probe = { ...probe, engine: { name: "script", workflow: "probe.sh" } }));
  const act = "<script>fetch('/api/v1/projects',{method:'POST',body:'{\"name\":\"x\"}'}).finally(()=>document.title='tried')</script>";
  site.write("made/report.html", `<p>Hello</p>${act}`);
  site.write("made/plots/depth.svg", `<svg xmlns="http://www.w3.org/2000/svg" width="200" height="90"><circle cx="45" cy="45" r="40" fill="teal"/>${act}</svg>`);
  site.write("made/typing/mlst.tsv", `sample\tst\na\t19\n${act}\t2\nc\t131\n`);
  const script = site.write("make.sh", `cp -r ${site.root}/made/* .; mkdir many; seq -f many/%04g.txt 450 | xargs touch`);
  const run = site.run("launch", "probe", "--input", site.write("s.csv", "sample\na\n"), "--param", `script=${script}`);
  const page = await site.open();
  await site.visit(`/runs/${run.id}`, "run-results");
  const [report] = await Promise.all([page.waitForEvent("popup"), link(page, "Open report.html").click()]);
  await report.waitForFunction(() => document.title === "tried");
  assert.equal(await report.evaluate(() => origin), "null", "a report has an origin of its own");

  await page.locator("summary", { hasText: "many/" }).click();
  await button(page, "Show more").click();
  await link(page, "0400.txt").waitFor();
  await page.locator("summary", { hasText: "plots/" }).click();
  await link(page, "depth.svg").click();
  await page.waitForFunction(() => document.querySelector("dialog img")?.naturalWidth === 200);
  await page.keyboard.press("Escape");

  await page.getByPlaceholder("Search the files").fill("MLST");
  await link(page, "typing/mlst.tsv").click();
  await link(page, "st").click();
  await page.locator("dialog [aria-sort]").waitFor();
  assert.deepEqual(await page.locator("dialog td:first-child").allTextContents(), [act, "a", "c"]);
  await site.inspect("run-table");
  assert.deepEqual((await site.api("projects")).items, []);
});

test("a report has the stylesheet, images, scripts and pages beside it, and its address opens nothing else", async (t) => {
  const site = new Site(t);
  const probe = { url: path.join(repo, "tests/fixtures/pipelines/probe"), name: "Probe", description: "Runs a script.", versions: [{ name: "1" }] };
  site.configure((config) => void (config.probe = { ...probe, engine: { name: "script", workflow: "probe.sh" } }));
  site.write("made/report.html", '<link rel="stylesheet" href="css/look.css"><img src="plots/a b.svg"><script src="app.js"></script><a href="more/">Detail</a>');
  site.write("made/css/look.css", "a { color: rgb(1, 2, 3) }");
  site.write("made/app.js", "document.title = 'ran'");
  site.write("made/plots/a b.svg", '<svg xmlns="http://www.w3.org/2000/svg" width="200" height="90"/>');
  site.write("made/more/index.html", '<link rel="stylesheet" href="../css/look.css"><a href="../report.html">Back</a>');
  const launch = () => site.run("launch", "probe", "--input", site.write("s.csv", "sample\na\n"), "--param", `script=${site.write("make.sh", `cp -r ${site.root}/made/* .`)}`).id;
  const [run, other] = [launch(), launch()];
  const { token, id } = site.tokenFor("operator", "operator");
  site.run("tokens", "create", "operator");
  const page = await site.open();
  await site.signIn(token, `/runs/${run}`);
  await page.goto(await link(page, "Open report.html").getAttribute("href"));
  const look = () => page.evaluate(() => [origin, document.title, getComputedStyle(document.querySelector("a")).color, document.images[0]?.naturalWidth ?? 0]);
  assert.deepEqual(await look(), ["null", "ran", "rgb(1, 2, 3)", 200]);
  const image = new URL("plots/a b.svg", page.url()).href;
  await toNextPage(page, () => link(page, "Detail").click());
  assert.deepEqual(await look(), ["null", "", "rgb(1, 2, 3)", 0]);

  const status = async (address, headers) => (await fetch(address, { headers })).status;
  const asBearer = { authorization: `Bearer ${image.split("/")[5]}` };
  assert.deepEqual([await status(image), await status(image.replace(run, other)), await status(`${site.url}/api/v1/runs`, asBearer)], [200, 401, 401]);
  assert.equal(await status(image, { "sec-fetch-dest": "document" }), 401);
  assert.match((await fetch(new URL("../app.js", page.url()), { headers: { "sec-fetch-site": "same-origin" } })).headers.get("content-type"), /^text\/plain/);
  site.run("tokens", "revoke", id);
  assert.equal(await status(image), 401);
});
