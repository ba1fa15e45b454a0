// Filling a sheet that has rows already. It needs no browser.

import assert from "node:assert/strict";
import { test } from "node:test";

import { refill } from "../../src/http/web/assets/runs/launch/refill.js";

const COLUMNS = [{ name: "sample" }, { name: "fastq_1", is_path: true }, { name: "fastq_2", is_path: true }, { name: "host" }];
const HEADER = COLUMNS.map(({ name }) => name);
const FILLED = {
  table: [HEADER, ["id-a", "a_1", "a_2", "cattle"], ["id-b", "b_1", "b_2", "human"]],
  samples: ["a", "b"].map((name) => ({ key: `id-${name}`, id: `id-${name}`, name })),
};
const [, A, B] = FILLED.table;

const CASES = [
  ["a row of a sample that the project lacks stays", { rows: [{ cells: ["z", "z_1", "", ""] }] }, [["z", "z_1", "", ""], A, B]],
  ["a row with only a name gets its sample's files", { rows: [{ cells: ["a", "", "", "swine"] }] }, [["a", "a_1", "a_2", "swine"], B]],
  ["a row with its own reads gets no mate", { rows: [{ cells: ["a", "own", "", ""] }] }, [["a", "own", "", "cattle"], B]],
  [
    "a typed path keeps the mate that it had",
    { rows: [{ cells: ["id-a", "own", "old_2", "old"], origin: "id-a 1", typed: ["fastq_1"] }] },
    [["id-a", "own", "old_2", "cattle"], B],
  ],
  ["a removed row stays away", { rows: [], removed: ["id-a 1"] }, [B]],
];

for (const [name, before, expected] of CASES) {
  test(name, () => {
    const { rows } = refill({ header: HEADER, ...before }, FILLED, COLUMNS);
    assert.deepEqual(rows.map(({ cells }) => cells), expected);
  });
}
