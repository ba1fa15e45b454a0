//! Names within a ZIP that unpack on any system, each to a place of its own.

use std::collections::HashMap;
use std::{collections::HashSet, sync::LazyLock};

use regex::Regex;
use unicode_normalization::UnicodeNormalization;

use crate::model::text;

const NAME_BYTES: usize = 200;

static DEVICE_ON_WINDOWS: LazyLock<Regex> =
    LazyLock::new(|| text::pattern(r"(?i)^(con|prn|aux|nul|com[1-9]|lpt[1-9])(\.|$)"));

/// One file's or folder's name. A long one keeps its end, which says what kind of file it is.
fn portable(name: &str) -> String {
    let plain = text::one_line(name).replace(['/', '\\', ':', '*', '?', '"', '<', '>', '|'], "_");
    let end = plain[plain.ceil_char_boundary(plain.len().saturating_sub(NAME_BYTES))..].trim_end_matches(['.', ' ']);
    if end.is_empty() || DEVICE_ON_WINDOWS.is_match(end) { format!("_{end}") } else { end.to_owned() }
}

/// Those taken so far. Some file systems do not tell the case of a letter, or how its accent is encoded.
#[derive(Default)]
pub struct Names {
    taken: HashSet<String>,
    /// By its first choice, how many choices a name has used up.
    tried: HashMap<String, usize>,
}

impl Names {
    /// A folder for `name` in `parent`, with `/` at its end.
    pub fn folder(&mut self, parent: &str, name: &str) -> String {
        let name = portable(name);
        self.first_free(
            |count| if count == 0 { format!("{parent}{name}") } else { format!("{parent}{name} ({})", count + 1) },
        ) + "/"
    }

    /// A file keeps its name. Where that is taken, it goes into a folder for earlier ones.
    pub fn file(&mut self, folder: &str, name: &str) -> String {
        let name = portable(name);
        let name = if name.to_lowercase().starts_with("earlier-") { format!("_{name}") } else { name };
        self.first_free(
            |count| if count == 0 { format!("{folder}{name}") } else { format!("{folder}earlier-{count}/{name}") },
        )
    }

    fn first_free(&mut self, candidate: impl Fn(usize) -> String) -> String {
        let folded = |count| candidate(count).to_lowercase().nfc().collect::<String>();
        let tried = self.tried.entry(folded(0)).or_default();
        while !self.taken.insert(folded(*tried)) {
            *tried += 1;
        }
        candidate(*tried)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_leads_elsewhere_or_meets_another() {
        let mut names = Names::default();
        let folders = ["S1", "s1", "..", "../x", "a\\b", "c:"].map(|name| names.folder("files/", name));
        assert_eq!(folders, ["files/S1/", "files/s1 (2)/", "files/_/", "files/.._x/", "files/a_b/", "files/c_/"]);
        let folders = ["CON", "control", "\u{e9}", "e\u{301}"].map(|name| names.folder("", name));
        assert_eq!(folders, ["_CON/", "control/", "\u{e9}/", "e\u{301} (2)/"]);
        let files = ["a.fa", "A.fa", "a.fa", "earlier-1"].map(|name| names.file("S1/", name));
        assert_eq!(files, ["S1/a.fa", "S1/earlier-1/A.fa", "S1/earlier-2/a.fa", "S1/_earlier-1"]);
        assert_eq!(names.file("", &format!("{}.fa", "é".repeat(300))).len(), NAME_BYTES - 1);
    }
}
