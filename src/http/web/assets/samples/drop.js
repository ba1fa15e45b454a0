// Takes the files and folders that are dropped on the page, or chosen.

import { call, describe } from "../common/api.js";
import { notice, onFiles, one } from "../common/dom.js";
import { t } from "../common/words.js";

/** @typedef {{ path: string, file: File }} Dropped */

/**
 * @param {FileSystemEntry} entry
 * @param {Dropped[]} found
 */
async function gather(entry, found) {
  if (entry.isFile) {
    /** @type {File} */
    const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
    found.push({ path: entry.fullPath.slice(1), file });
    return;
  }
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  // A folder gives its entries a hundred at a time.
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const some = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (some.length === 0) return;
    for (const inner of some) await gather(inner, found);
  }
}

/** @param {DataTransfer} transfer */
async function filesOf(transfer) {
  // The items are gone after the first wait.
  const items = [...transfer.items].filter(({ kind }) => kind === "file").map((item) => ({ entry: item.webkitGetAsEntry(), file: item.getAsFile() }));
  /** @type {Dropped[]} */
  const found = [];
  for (const { entry, file } of items) {
    if (entry?.isDirectory) await gather(entry, found);
    else if (file) found.push({ path: file.name, file });
  }
  return found;
}

/** @param {(data: Dropped[], sheets: File[]) => unknown} take */
export function acceptFiles(take) {
  const zone = one("#drop", HTMLElement);
  const sort = async (/** @type {Dropped[]} */ all) => {
    const loose = all.map(({ path }) => path).filter((path) => !path.includes("/"));
    const { ok, body, errors } = await call("POST", "/forms/drop", { json: { loose, has_folders: loose.length < all.length } });
    if (!ok) return zone.append(notice("bad", errors.map(describe)));
    const isSheet = (/** @type {Dropped} */ { path }) => body.sheets.includes(path);
    take(all.filter((each) => !isSheet(each)), all.filter(isSheet).map(({ file }) => file));
  };
  for (const input of zone.querySelectorAll("[type=file]")) {
    onFiles(input, (_, files) => sort(files.map((file) => ({ path: file.webkitRelativePath || file.name, file }))));
  }
  // All of the page takes a drop, since a browser would otherwise leave it to show the file.
  document.addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.add("over");
  });
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", async (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    zone.classList.remove("over");
    zone.scrollIntoView({ block: "nearest" });
    const found = await filesOf(event.dataTransfer).catch(() => null);
    if (found) sort(found);
    else zone.append(notice("bad", [t("drop-unreadable")]));
  });
}
