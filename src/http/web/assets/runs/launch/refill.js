// Joins the rows that a project has filled with what the sheet holds already. Nothing that the user has entered is lost.

/** @typedef {import("./rows.js").Row} Row */
/** @typedef {import("./rows.js").Sample} Sample */
/** @typedef {import("./rows.js").Saved} Saved */
/** @typedef {{ table: string[][], samples: Sample[] }} Filled What a project has filled. */

/**
 * Gives, for each row, which row of which sample that is. A row may name its sample by key or by name.
 * @param {Row[]} rows
 * @param {Sample[]} samples
 * @param {number} keyColumn
 */
function findOrigins(rows, samples, keyColumn) {
  const ids = new Map(samples.map(({ name, id }) => [name, id]));
  for (const { key, id } of samples) ids.set(key, id);
  const counts = new Map();
  return rows.map(({ cells }) => {
    const id = ids.get(cells[keyColumn]?.trim() ?? "");
    counts.set(id, (counts.get(id) ?? 0) + 1);
    return id && `${id} ${counts.get(id)}`;
  });
}

/** @param {string} [origin] */
export function sampleOfOrigin(origin) {
  return origin?.split(" ")[0];
}

/**
 * @param {string[]} header
 * @param {import("./setup.js").Column[]} columns
 */
function pathColumns(header, columns) {
  return header.map((name) => columns.some((column) => column.name === name && column.is_path));
}

/**
 * The filled rows with their origins, under a header that also has the sheet's columns.
 * @param {Saved} before
 * @param {Filled} filled
 */
function arrange(before, { table: [filledHeader = [], ...table], samples }) {
  const header = [...new Set([...(before.header ?? []), ...filledHeader])];
  const widened = (/** @type {Row} */ row) => ({ ...row, cells: header.map((_, column) => row.cells[column] ?? "") });
  const positions = header.map((name) => filledHeader.indexOf(name));
  /** @type {Row[]} */
  const fresh = table.map((cells) => ({ cells: positions.map((position) => cells[position] ?? "") }));
  const keys = new Set(samples.map(({ key }) => key));
  const keyColumn = header.findIndex((_, column) => fresh.some(({ cells }) => keys.has(cells[column] ?? "")));
  const originsOf = (/** @type {Row[]} */ rows) => findOrigins(rows, samples, keyColumn);
  const origins = originsOf(fresh);
  for (const [index, row] of fresh.entries()) row.origin = origins[index];
  return { header, widened, fresh, originsOf };
}

/**
 * Makes an earlier run's rows the project's again, and changes no cell. One that differs from what the project gives now counts as typed.
 * @param {Saved} before
 * @param {Filled} filled
 * @returns {Saved}
 */
export function adopt(before, filled) {
  const { header, widened, fresh, originsOf } = arrange(before, filled);
  const rows = (before.rows ?? []).map(widened);
  const origins = originsOf(rows);
  const twins = new Map(fresh.map((row) => [row.origin, row]));
  const inSheet = new Set(origins);
  const withoutTwin = [...origins, ...twins.keys()].filter((origin) => !twins.has(origin) || !inSheet.has(origin));
  const withOtherRows = new Set(withoutTwin.map(sampleOfOrigin));
  rows.forEach((row, index) => {
    const twin = twins.get(origins[index]);
    if (!twin?.origin || withOtherRows.has(sampleOfOrigin(twin.origin))) return;
    const typed = header.filter((_, column) => row.cells[column] !== twin.cells[column]);
    Object.assign(row, { origin: twin.origin, typed: typed.length > 0 ? typed : undefined });
  });
  return { ...before, header, rows };
}

/**
 * The names of the samples that have rows in the sheet, but not the files that the project has just given them.
 * @param {Saved} sheet
 * @param {Filled} filled
 * @param {import("./setup.js").Column[]} columns
 */
export function keepingOtherFiles(sheet, filled, columns) {
  const { header, fresh, originsOf } = arrange(sheet, filled);
  const isPath = pathColumns(header, columns);
  const rows = sheet.rows ?? [];
  const present = new Set(originsOf(rows).map(sampleOfOrigin));
  const paths = new Set(rows.flatMap(({ cells }) => cells.filter((_, column) => isPath[column])));
  const unused = fresh.filter(({ cells }) => cells.some((cell, column) => cell && isPath[column] && !paths.has(cell)));
  const ids = new Set(unused.map(({ origin }) => sampleOfOrigin(origin)));
  return filled.samples.filter(({ id }) => ids.has(id) && present.has(id)).map(({ name }) => name);
}

/**
 * The user's own rows, typed or uploaded, stay as they are, and only their gaps are filled.
 * The rows of an earlier fill are replaced, but for their typed cells.
 * @param {Saved} before
 * @param {Filled} filled
 * @param {import("./setup.js").Column[]} columns
 * @returns {Saved}
 */
export function refill(before, filled, columns) {
  const { header, widened, fresh, originsOf } = arrange(before, filled);
  const isPath = pathColumns(header, columns);
  const old = [...(before.rows ?? []), ...(before.aside ?? [])].filter(({ cells }) => cells.some(Boolean)).map(widened);
  const unused = new Map(fresh.map((row, index) => [row.origin ?? String(index), row]));

  const own = old.filter(({ origin }) => !origin);
  const origins = originsOf(own);
  const withOwnFiles = new Set(origins.filter((_, index) => own[index]?.cells.some((cell, column) => cell && isPath[column])).map(sampleOfOrigin));
  withOwnFiles.delete(undefined);
  own.forEach((row, index) => {
    const origin = origins[index] ?? "";
    const takesFiles = !withOwnFiles.has(sampleOfOrigin(origin));
    row.cells = row.cells.map((cell, column) => cell || ((takesFiles || !isPath[column]) && unused.get(origin)?.cells[column]) || "");
    unused.delete(origin);
  });

  const aside = [];
  for (const { cells, typed = [], origin } of old.filter((row) => row.origin && row.typed)) {
    const row = unused.get(origin ?? "");
    // Mates belong together, so one typed path keeps all of the row's.
    const keepsPaths = header.some((name, column) => isPath[column] && typed.includes(name));
    const isKept = header.map((name, column) => typed.includes(name) || (keepsPaths && isPath[column]));
    if (row) Object.assign(row, { typed, cells: row.cells.map((cell, column) => (isKept[column] ? cells[column] : cell)) });
    else aside.push({ cells, typed, origin });
  }
  const removed = new Set(before.removed);
  const added = [...unused.values()].filter(({ origin }) => !removed.has(origin ?? "") && !withOwnFiles.has(sampleOfOrigin(origin)));
  return { header, rows: [...own, ...added], aside, removed: before.removed, samples: [...(before.samples ?? []), ...filled.samples] };
}
