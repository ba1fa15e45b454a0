//! The index files of `output {}`, which name results by their absolute paths. Nothing marks them as such.

use regex::{Captures, Regex};

use crate::model::{limits, location};

const MOST_BYTES: u64 = 16 * limits::MIB as u64;

pub fn may_be(path: &str, size: u64) -> bool {
    size <= MOST_BYTES && matches!(location::extension(path).as_str(), "csv" | "tsv" | "json" | "yaml" | "yml")
}

/// The text with new folders wherever it has `earlier`, which matches a folder with its last slash. `folder_of` is given the
/// rest of each path. `None` if nothing changes.
pub fn mended(content: &[u8], earlier: &Regex, folder_of: impl Fn(&str) -> String) -> Option<String> {
    let text = str::from_utf8(content).ok()?;
    let mended = earlier.replace_all(text, |found: &Captures<'_>| {
        let inner = text[found.get_match().end()..].split(['"', '\'', ',', '\t', '\r', '\n']).next();
        folder_of(inner.unwrap_or_default()) + "/"
    });
    (mended != text).then(|| mended.into_owned())
}
