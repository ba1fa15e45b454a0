// A real server in a scratch folder, and a page of a headless browser on it.
// TEST_BROWSER=firefox takes Firefox for Chromium, and TEST_DATABASE a PostgreSQL server for SQLite.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { after, before } from "node:test";
import { setTimeout } from "node:timers/promises";

import axe from "axe-core";
import { chromium, firefox } from "playwright-core";

import { flaws } from "./flaws.js";

export const repo = path.resolve(import.meta.dirname, "../..");
const binary = path.resolve(repo, process.env.CARGO_TARGET_DIR ?? "target", "debug/pipeyard");

const LOCAL_GIT = {
  GIT_ALLOW_PROTOCOL: "file",
  GIT_CONFIG_COUNT: "1",
  GIT_CONFIG_KEY_0: "url.file:///nonexistent/.insteadOf",
  GIT_CONFIG_VALUE_0: "https://",
};

export function service(name) {
  return process.env[`TEST_${name}`] ?? assert.fail(`TEST_${name} is not set; run this under scripts/with-services`);
}

const isFirefox = process.env.TEST_BROWSER === "firefox";
const downloadsPath = fs.mkdtempSync(path.join(os.tmpdir(), "downloads-"));
let browser;
before(async () => (browser = await startBrowser()));
after(async () => {
  await browser.close();
  fs.rmSync(downloadsPath, { recursive: true, force: true });
});

function onPath(program) {
  return process.env.PATH.split(":").map((folder) => path.join(folder, program)).find(fs.existsSync);
}

function startBrowser() {
  if (isFirefox) {
    // All but loopback goes to a proxy that is not there.
    const firefoxUserPrefs = { "network.proxy.type": 1, "network.proxy.socks": "127.0.0.1", "network.proxy.socks_port": 9, "network.proxy.socks_remote_dns": true, "network.proxy.failover_direct": false, "network.proxy.allow_bypass": false, "dom.events.testing.asyncClipboard": true };
    return firefox.launch({ channel: "moz-firefox", executablePath: process.env.FIREFOX ?? onPath("firefox-esr"), firefoxUserPrefs, downloadsPath });
  }
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? onPath("chromium"),
    args: ["--disable-quic", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
}

function newDatabase(server) {
  const name = `test_${randomUUID().replaceAll("-", "")}`;
  execFileSync("psql", [`${server}/postgres`, "--quiet", "--command", `CREATE DATABASE ${name}`]);
  return `${server}/${name}`;
}

/** Options for a test that slows the network down, which only Chromium lets a test do. */
export const THROTTLING = { skip: isFirefox && "Firefox cannot be throttled" };

export const FORM = "/pipelines/read-stats/versions/1.0.0";
export const CLIPBOARD = isFirefox ? {} : { permissions: ["clipboard-read", "clipboard-write"] };

export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const link = (page, name) => page.getByRole("link", { name, exact: true });
export const field = (page, name) => page.getByLabel(name, { exact: true });
export const choice = (page, name) => page.getByRole("combobox", { name, exact: true });
export const cell = (page, column, row) => field(page, `${column}, row ${row}`);
export const valueOf = (page, sample, name) => page.locator("tr", { has: link(page, sample) }).locator(`td[data-field=${name}]`);
export const state = (page, word) => page.locator("h1 .badge", { hasText: word }).waitFor();
export const verdict = (page, words) => page.locator("#verdict", { hasText: words }).waitFor();

export async function paste(page, text) {
  await page.evaluate((content) => navigator.clipboard.writeText(content), text);
  await page.keyboard.press("ControlOrMeta+v");
}

/** Sets a value in a project's table. */
export async function edit(page, sample, name, text) {
  await valueOf(page, sample, name).click({ position: { x: 4, y: 4 } });
  await page.keyboard.type(text);
  await page.keyboard.press("Enter");
}

export async function addCondition(page, name, comparison, value) {
  await field(page, "Where the field").fill(name);
  await choice(page, "Comparison").selectOption({ label: comparison });
  if (value) await field(page, "Value").fill(value);
  await button(page, "Add the condition").click();
}

/** Firefox's driver cannot choose a folder, so a script gives the input what the browser would. */
function chooseFolder(page, folder) {
  const paths = fs.readdirSync(folder, { recursive: true }).map((name) => path.join(folder, name)).filter((file) => fs.statSync(file).isFile());
  const files = paths.map((file) => [path.relative(path.dirname(folder), file), fs.readFileSync(file, "latin1")]);
  return page.locator("#drop-folder").evaluate((input, all) => {
    const chosen = new DataTransfer();
    for (const [value, content] of all) {
      const file = new File([Uint8Array.from(content, (byte) => byte.charCodeAt(0))], value.split("/").at(-1));
      chosen.items.add(Object.defineProperty(file, "webkitRelativePath", { value }));
    }
    input.files = chosen.files;
    input.dispatchEvent(new Event("change", { bubbles: true }));
  }, files);
}

/** Drops files, or a folder, on the page, as from a file manager. Firefox lets no test do that, so there they are chosen. */
export async function drop(page, files) {
  await page.waitForLoadState();
  if (isFirefox) return fs.statSync(files[0]).isDirectory() ? chooseFolder(page, files[0]) : page.setInputFiles("#drop-files", files);
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files, dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"]) await session.send("Input.dispatchDragEvent", { type, x: 600, y: 90, data });
}

/** Drops a folder, and agrees to its preview. */
export async function dropFolder(page, folder) {
  await drop(page, [folder]);
  await button(page.locator("#drop"), "Import").click();
}

/** Does `act`, and waits for the page that it leads to. The present page loads first, or its load would be taken for that one's. */
export async function toNextPage(page, act) {
  await page.waitForLoadState();
  await Promise.all([page.waitForEvent("load"), act()]);
}

/** The path of the file that `act` downloads. Firefox's driver tells of no download from a link, so there its folder is watched. */
export async function download(page, act) {
  if (!isFirefox) return (await Promise.all([page.waitForEvent("download"), act()]))[0].path();
  const earlier = fs.readdirSync(downloadsPath);
  await act();
  for (let tries = 0; tries < 200; tries++) {
    const files = fs.readdirSync(downloadsPath).filter((name) => !earlier.includes(name)).map((name) => path.join(downloadsPath, name));
    if (files.length === 1 && !files[0].endsWith(".part") && fs.statSync(files[0], { throwIfNoEntry: false })?.size) return files[0];
    await setTimeout(100);
  }
  return assert.fail("nothing was downloaded");
}

export const downloaded = async (page, act) => fs.readFileSync(await download(page, act), "utf8");

/** Playwright is quicker than any user, and would press a button that has no listener yet. */
function holdClicksUntilScriptsHaveRun() {
  const hold = new CSSStyleSheet();
  hold.replaceSync("* { pointer-events: none !important }");
  document.adoptedStyleSheets = [hold];
  addEventListener("DOMContentLoaded", () => (document.adoptedStyleSheets = []));
}

/** Firefox does not tell its driver what a request holds, so the page keeps the last body that it has sent to each address. */
function keepSentBodies() {
  // A report in its sandbox has no storage.
  if (globalThis.origin === "null") return;
  const { fetch } = globalThis;
  globalThis.fetch = (address, request) => {
    if (typeof request?.body === "string" && request.body.length < 100_000) localStorage.setItem(address, request.body);
    return fetch(address, request);
  };
}

/** The JSON that the page has last sent to this address of the API. */
export const sent = async (page, address) => JSON.parse(await page.evaluate((key) => localStorage.getItem(key), `/api/v1/${address}`));

export class Site {
  root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "lab-")));
  /** Console errors, exceptions, and requests to other hosts. */
  complaints = [];
  /** What the pages have asked, and the answer that they get: yes, no, or a text. */
  questions = [];
  answer = true;
  /** The complaints that a test provokes. Chromium logs every refusal. */
  expected = /status of (401|422)/;

  constructor(t) {
    this.t = t;
    this.options = { cwd: this.root, env: { PATH: process.env.PATH, PIPEYARD_GITHUB_API_URL: service("GITHUB"), ...LOCAL_GIT } };
    if (process.env.TEST_DATABASE) this.options.env.PIPEYARD_DATABASE_URL = newDatabase(process.env.TEST_DATABASE);
    this.run("init");
  }

  run(...words) {
    return JSON.parse(execFileSync(binary, ["--json", ...words], { ...this.options, stdio: "pipe" }));
  }

  write(name, content) {
    const file = path.join(this.root, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(file, content);
    return file;
  }

  configure(change) {
    const file = "config/pipelines/pipelines.json";
    const config = JSON.parse(fs.readFileSync(path.join(this.root, file)));
    this.write(file, JSON.stringify(change(config) ?? config, null, 2));
  }

  reads(name) {
    return path.join(this.root, "examples/read-stats/reads", name);
  }

  tokenFor(name, role) {
    this.run("users", "add", name, "--role", role);
    return this.run("tokens", "create", name);
  }

  withSamples() {
    this.run("projects", "create", "outbreak", "--budget", "2");
    this.run("samples", "import", "outbreak", this.reads(""));
    this.run("samples", "import", "outbreak", this.write("meta.csv", "sample,province,host\nisolate-a,MB,cattle\nisolate-b,MB,human\nisolate-c,ON,human\n"));
  }

  useNextflow() {
    Object.assign(this.options.env, { PATH: `${service("NEXTFLOW")}:${process.env.PATH}`, NXF_HOME: path.join(this.root, "nextflow") });
  }

  /** A workbook of one sheet, with numbers as numbers. */
  workbook(name, rows) {
    const cellOf = (value) => (typeof value === "number" ? `<c><v>${value}</v></c>` : `<c t="inlineStr"><is><t>${value}</t></is></c>`);
    const types = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    const relation = (type, target) => `<Relationships><Relationship Id="r" Type="${types}/${type}" Target="${target}"/></Relationships>`;
    this.write("book/_rels/.rels", relation("officeDocument", "xl/workbook.xml"));
    this.write("book/xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/sheet.xml"));
    this.write("book/xl/workbook.xml", `<workbook xmlns:r="${types}"><sheets><sheet name="Isolates" sheetId="1" r:id="r"/></sheets></workbook>`);
    this.write("book/xl/worksheets/sheet.xml", `<worksheet><sheetData>${rows.map((row) => `<row>${row.map(cellOf).join("")}</row>`).join("")}</sheetData></worksheet>`);
    execFileSync("python3", ["-m", "zipfile", "--create", `../${name}`, "_rels", "xl"], { cwd: path.join(this.root, "book") });
    return path.join(this.root, name);
  }

  /** On the port that it had before, if it has had one. */
  async startServer() {
    const server = (this.server = spawn(binary, ["serve", "--listen", this.url ? new URL(this.url).host : "127.0.0.1:0"], this.options));
    this.url = await new Promise((resolve, reject) => {
      createInterface(server.stderr).on("line", (line) => line.includes("listening on") && resolve(line.split(" ").at(-1)));
      server.on("exit", () => reject(new Error("the server stopped")));
    });
  }

  async killServer() {
    const stopped = once(this.server, "exit");
    if (this.server.kill("SIGKILL")) await stopped;
  }

  async signIn(token, address = "/") {
    await this.page.goto(address);
    await this.page.locator("[name=token]").fill(token);
    await this.page.keyboard.press("Enter");
    await this.page.locator("#sign-out").waitFor();
  }

  /** Starts the server, and gives a page on it. */
  async open(contextOptions = {}) {
    await this.startServer();
    const context = await browser.newContext({ baseURL: this.url, viewport: { width: 1280, height: 800 }, ...contextOptions });
    context.setDefaultTimeout(20_000);
    await context.addInitScript(holdClicksUntilScriptsHaveRun);
    await context.addInitScript(keepSentBodies);
    this.t.after(async () => {
      if (process.env.SCREENSHOTS && !this.t.passed) await this.page.screenshot({ path: `${process.env.SCREENSHOTS}/failed.png`, fullPage: true });
      await context.close();
      await this.killServer();
      fs.rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
      assert.deepEqual(this.complaints, []);
    });
    const page = (this.page = await context.newPage());
    const isFault = (message) => message.type() === "error" && !this.expected.test(message.text());
    page.on("console", (message) => isFault(message) && this.complaints.push(`${page.url()}: ${message.text()}`));
    page.on("pageerror", (error) => this.complaints.push(`${page.url()}: ${error}`));
    page.on("request", (request) => request.url().includes(this.url) || this.complaints.push(`asked for ${request.url()}`));
    page.on("dialog", (dialog) => {
      this.questions.push(dialog.message());
      return this.answer ? dialog.accept(String(this.answer)) : dialog.dismiss();
    });
    return page;
  }

  async api(address) {
    return (await this.page.request.get(`/api/v1/${address}`)).json();
  }

  /** Presses Tab, or Shift+Tab, until `target` has the focus, then each of `keys`. */
  async tabTo(target, ...keys) {
    const handle = await target.elementHandle();
    await this.page.waitForLoadState();
    for (let presses = 0; !(await handle.evaluate((element) => element === document.activeElement)); presses++) {
      assert.ok(presses < 120, `Tab never reaches ${target}`);
      // Past the page's end, Firefox goes on through its own toolbars.
      const isAbove = await handle.evaluate((element) => document.activeElement.compareDocumentPosition(element) === Node.DOCUMENT_POSITION_PRECEDING);
      await this.page.keyboard.press(isAbove ? "Shift+Tab" : "Tab");
    }
    for (const key of keys) await this.page.keyboard.press(key);
  }

  /** With SCREENSHOTS set, saves the page there. For that, Firefox's driver would add a style that the pages forbid. */
  async #look(name) {
    if (process.env.SCREENSHOTS && !isFirefox) await this.page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png`, fullPage: true });
    assert.deepEqual((await this.page.evaluate(flaws)).map((flaw) => `${name}: ${flaw}`), []);
  }

  async #lookOnPhone(name) {
    const usual = this.page.viewportSize();
    await this.page.setViewportSize({ width: 360, height: 740 });
    await this.#look(`${name}-phone`);
    await this.page.setViewportSize(usual);
  }

  /** Fails on complaints and on serious accessibility faults, in light and dark, and on flaws, on a phone too. */
  async inspect(name) {
    await this.#lookOnPhone(name);
    await this.page.evaluate(axe.source);
    for (const colorScheme of ["dark", "light"]) {
      await this.page.emulateMedia({ colorScheme });
      await this.#look(`${name}-${colorScheme}`);
      const { violations } = await this.page.evaluate(() => globalThis.axe.run({ resultTypes: ["violations"], preload: false }));
      const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
      assert.deepEqual(serious.map(({ id, nodes }) => `${name}, ${colorScheme}: ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`), []);
    }
    assert.deepEqual(this.complaints, []);
  }

  /** Inspects a page, after a look at it in French, on a desk and on a phone. */
  async visit(address, name) {
    const { page } = this;
    await page.context().addCookies([{ name: "pipeyard_language", value: "fr", url: this.url }]);
    await page.goto(address, { waitUntil: "networkidle" });
    assert.equal(await page.getAttribute("html", "lang"), "fr");
    await this.#look(`${name}-french`);
    await this.#lookOnPhone(`${name}-french`);
    await page.context().clearCookies({ name: "pipeyard_language" });
    await page.goto(address, { waitUntil: "networkidle" });
    await this.inspect(name);
  }
}
