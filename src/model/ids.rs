//! Ids as people type them: whole, or any beginning or end that only one has.

use crate::model::message::{Message, msg};
use crate::model::{error::Error, text};

/// `part` as it would stand in an id. `None` if no id can begin or end so.
pub fn as_part(part: &str) -> Option<String> {
    let part = text::trim(part).to_ascii_lowercase();
    (!part.is_empty() && part.chars().all(|c| c.is_ascii_hexdigit() || c == '-')).then_some(part)
}

/// The one of `matches`, which are ids of things called `noun`.
pub fn the_only(part: &str, mut matches: Vec<String>, if_none: Message) -> Result<String, Error> {
    if let [one, other, ..] = &matches[..] {
        return Err(Error::Conflict(msg!("ambiguous-id", part, one, other)));
    }
    matches.pop().ok_or(Error::NotFound(if_none))
}
