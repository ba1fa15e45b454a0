//! Ids as people type them: whole, or any beginning or end that only one has.

use crate::model::{error::Error, text};

/// `part` as it would stand in an id. `None` if no id can begin or end so.
pub fn as_part(part: &str) -> Option<String> {
    let part = text::trim(part).to_ascii_lowercase();
    (!part.is_empty() && part.chars().all(|c| c.is_ascii_hexdigit() || c == '-')).then_some(part)
}

/// The one of `matches`, which are ids of things called `noun`.
pub fn the_only(noun: &str, part: &str, mut matches: Vec<String>) -> Result<String, Error> {
    if let [one, other, ..] = &matches[..] {
        let message =
            format!("{} fits more than one {noun}, such as {one} and {other}; give more of the id", text::quoted(part));
        return Err(Error::Conflict(message));
    }
    matches.pop().ok_or_else(|| Error::NotFound(format!("there is no {noun} {}", text::quoted(part))))
}
