// Cells as text: from a spreadsheet, and as CSV.

/**
 * Cells as a spreadsheet copies them: tabs between, and quotes around those with a line break.
 * @param {string} text
 */
export function parsePasted(text) {
  /** @type {string[][]} */
  const rows = [[]];
  const cells = text.replace(/\r\n?/g, "\n").replace(/\n$/, "").matchAll(/(?:"((?:[^"]|"")*)"|([^\t\n]*))(\t|\n|$)/g);
  for (const [, quoted, plain, end] of cells) {
    rows.at(-1)?.push((quoted?.replaceAll('""', '"') ?? plain ?? "").trim());
    if (end === "") break;
    if (end === "\n") rows.push([]);
  }
  return rows;
}

/**
 * Every cell is quoted. A list whose one column has no name gets no header.
 * @param {string[][]} table
 */
export function asCsv(table) {
  const rows = table.slice(table[0]?.join("") === "" ? 1 : 0);
  return rows.map((cells) => `${cells.map((cell) => `"${cell.replaceAll('"', '""').replaceAll("\n", " ")}"`).join(",")}\n`).join("");
}
