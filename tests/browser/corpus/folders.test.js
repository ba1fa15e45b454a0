// The corpus's layouts of folders, dropped on a project's page.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import zlib from "node:zlib";

import { dropFolder, service, Site } from "../site.js";

/** Mates have the same ids. BAM is an empty header, since MinKNOW's names say that it holds reads. */
function contentOf(path) {
  if (path.endsWith(".bam")) return zlib.gzipSync(Buffer.concat([Buffer.from("BAM\x01"), Buffer.alloc(8)]));
  const id = path.replace("_R2", "_R1").replace("_2.f", "_1.f");
  const text = /\.f(ast)?q/.test(path) ? `@molecule-${id}-x\nACGT\n+\nIIII\n` : `>${path}\nACGT\n`;
  return path.endsWith(".gz") ? zlib.gzipSync(text) : text;
}

test("each layout of the corpus gives its samples through a drop", async (t) => {
  const site = new Site(t);
  const page = await site.open();
  const cases = fs.readFileSync(`${service("SHARED")}/cases/folders.tsv`, "utf8").trim().split("\n").slice(1);
  for (const [name, samples, leftOut] of cases.map((line) => line.split("\t"))) {
    const expected = Object.fromEntries(samples.split(" ").map((each) => each.split("=")).map(([sample, paths]) => [sample, paths.split(",").sort()]));
    for (const path of [...Object.values(expected).flat(), ...leftOut.split(" ").filter(Boolean)]) site.write(`${name}/incoming/${path}`, contentOf(path));
    site.run("projects", "create", name);
    await page.goto(`/projects/${name}`);
    await dropFolder(page, `${site.root}/${name}/incoming`);
    await page.getByText(`${Object.keys(expected).length} added`).waitFor();
    const held = site.run("samples", "list", name).items.map((sample) => [sample.name, sample.files.map(({ location }) => location.split("/incoming/").pop()).sort()]);
    assert.deepEqual(Object.fromEntries(held), expected, name);
  }
});
