// A real server in a scratch folder, and a page of headless Chromium on it.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";

import axe from "axe-core";
import { chromium } from "playwright-core";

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

export function startBrowser() {
  const onPath = process.env.PATH.split(":").map((folder) => path.join(folder, "chromium"));
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? onPath.find(fs.existsSync),
    args: ["--disable-quic", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
  });
}

export const verdict = (page, words) => page.locator("#verdict", { hasText: words }).waitFor();

export async function downloaded(page, act) {
  const [download] = await Promise.all([page.waitForEvent("download"), act()]);
  return fs.readFileSync(await download.path(), "utf8");
}

export class Site {
  root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "lab-")));
  /** Console errors, exceptions, and requests to other hosts. */
  complaints = [];

  constructor(browser, t) {
    this.browser = browser;
    this.t = t;
    this.options = { cwd: this.root, env: { PATH: process.env.PATH, PIPEYARD_GITHUB_API_URL: service("GITHUB"), ...LOCAL_GIT } };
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

  /** Starts the server, and gives a page on it. */
  async open(contextOptions = {}) {
    const server = spawn(binary, ["serve", "--listen", "127.0.0.1:0"], this.options);
    this.url = await new Promise((resolve, reject) => {
      createInterface(server.stderr).on("line", (line) => line.includes("listening on") && resolve(line.split(" ").at(-1)));
      server.on("exit", () => reject(new Error("the server stopped")));
    });
    const context = await this.browser.newContext({ baseURL: this.url, viewport: { width: 1280, height: 800 }, ...contextOptions });
    this.t.after(async () => {
      await context.close();
      server.kill("SIGKILL");
      fs.rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
    });
    const page = (this.page = await context.newPage());
    // Chromium logs every refusal, and tests provoke those on purpose.
    const isFault = (message) => message.type() === "error" && !/status of (401|422)/.test(message.text());
    page.on("console", (message) => isFault(message) && this.complaints.push(`${page.url()}: ${message.text()}`));
    page.on("pageerror", (error) => this.complaints.push(`${page.url()}: ${error}`));
    page.on("request", (request) => request.url().includes(this.url) || this.complaints.push(`asked for ${request.url()}`));
    page.on("dialog", (dialog) => dialog.accept());
    return page;
  }

  async api(address) {
    return (await this.page.request.get(`/api/v1/${address}`)).json();
  }

  /** Presses Tab until `target` has the focus, then each of `keys`. */
  async tabTo(target, ...keys) {
    const handle = await target.elementHandle();
    for (let presses = 0; !(await handle.evaluate((element) => element === document.activeElement)); presses++) {
      assert.ok(presses < 120, `Tab never reaches ${target}`);
      await this.page.keyboard.press("Tab");
    }
    for (const key of keys) await this.page.keyboard.press(key);
  }

  /** Fails on complaints and on serious accessibility faults, in light and dark. With SCREENSHOTS set, saves both there. */
  async inspect(name) {
    await this.page.evaluate(axe.source);
    for (const colorScheme of ["dark", "light"]) {
      await this.page.emulateMedia({ colorScheme });
      if (process.env.SCREENSHOTS) await this.page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${colorScheme}.png`, fullPage: true });
      const { violations } = await this.page.evaluate(() => globalThis.axe.run({ resultTypes: ["violations"], preload: false }));
      const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
      assert.deepEqual(serious.map(({ id, nodes }) => `${name}, ${colorScheme}: ${id}: ${nodes[0].html} ${nodes[0].failureSummary}`), []);
    }
    assert.ok(await this.page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${name} is wider than the window`);
    assert.deepEqual(this.complaints, []);
  }

  async visit(address, name) {
    await this.page.goto(address);
    await this.page.waitForLoadState("networkidle");
    await this.inspect(name);
  }
}
