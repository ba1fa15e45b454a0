// Cells as text: from a spreadsheet, and as CSV.

/**
 * @param {string} text
 * @param {string} separator
 */
function split(text, separator) {
  /** @type {string[][]} */
  const rows = [[]];
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${separator}\\n]*))(${separator}|\\n|$)`, "g");
  for (const [, quoted, plain, end] of text.replace(/\r\n?/g, "\n").replace(/\n$/, "").matchAll(cell)) {
    rows.at(-1)?.push((quoted?.replaceAll('""', '"') ?? plain ?? "").trim());
    if (end === "") break;
    if (end === "\n") rows.push([]);
  }
  return rows;
}

/**
 * Cells as a spreadsheet copies them, with tabs between. Rows of CSV count too, if they are alike and fit the grid.
 * @param {string} text
 * @param {number} room How many columns there are from the cell on.
 * @param {boolean} isAtStart Anywhere but in the first column, a single line with commas is one value.
 */
export function parsePasted(text, room, isAtStart) {
  const lines = split(text, "\t");
  const areNumbers = lines.every(([cell = ""]) => /^-?\d+,\d+$/.test(cell));
  if (text.includes("\t") || areNumbers || (lines.length === 1 && !isAtStart)) return lines;
  const fits = (/** @type {string[][]} */ rows) => rows.every(({ length }) => length === rows[0]?.length && length > 1 && length <= room);
  return [split(text, ";"), split(text, ",")].find(fits) ?? lines;
}

/**
 * Every cell is quoted. A list whose one column has no name gets no header.
 * @param {string[][]} table
 */
export function asCsv(table) {
  const rows = table.slice(table[0]?.join("") === "" ? 1 : 0);
  return rows.map((cells) => `${cells.map((cell) => `"${cell.replaceAll('"', '""').replaceAll("\n", " ")}"`).join(",")}\n`).join("");
}
