//! The index files of `output {}`, which name results by their absolute paths. Nothing marks them as such.

use std::borrow::Cow;

use regex::{NoExpand, Regex};

use crate::model::{limits, location};

const MOST_BYTES: u64 = 16 * limits::MIB as u64;

pub fn may_be(path: &str, size: u64) -> bool {
    size <= MOST_BYTES && matches!(location::extension(path).as_str(), "csv" | "tsv" | "json" | "yaml" | "yml")
}

/// The text with `folder` wherever it has `earlier`, which matches a folder with its last slash. `None` if it has none.
pub fn mended(content: &[u8], earlier: &Regex, folder: &str) -> Option<String> {
    let text = str::from_utf8(content).ok()?;
    match earlier.replace_all(text, NoExpand(&format!("{folder}/"))) {
        Cow::Owned(mended) if mended != text => Some(mended),
        _ => None,
    }
}
