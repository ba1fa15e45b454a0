//! What to do about a text that does not match a pattern. Few of our users read regular expressions.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use regex_syntax::hir::literal::{ExtractKind, Extractor};

use super::{Pattern, Property, typed};
use crate::model::message::{Arg, Message, msg};
use crate::model::{document, location, text};

const MOST_SUSPECTS: usize = 6;
const LONGEST_EXAMINED: usize = 2_000;
const MOST_KEPT: usize = 256;
const MOST_ENDINGS: usize = 16;

struct Compiled {
    pattern: Pattern,
    /// Empty unless the pattern asks for one of a few endings of a file's name.
    endings: Vec<String>,
}

/// A sheet may break one pattern a million times, so each is compiled once.
fn compiled(property: &Property) -> Option<Arc<Compiled>> {
    static KEPT: LazyLock<Mutex<HashMap<Vec<String>, Arc<Compiled>>>> = LazyLock::new(Mutex::default);
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = kept.get(&property.patterns) {
        return Some(known.clone());
    }
    if kept.len() >= MOST_KEPT {
        kept.clear();
    }
    let pattern = Pattern::of(property).ok()?;
    let mut endings = endings_in(&property.patterns).unwrap_or_default();
    endings.retain(|ending| pattern.matches(&format!("/folder/name{ending}")));
    let new = Arc::new(Compiled { pattern, endings });
    kept.insert(property.patterns.clone(), new.clone());
    Some(new)
}

/// What the texts that these patterns match end in, from a point on. `None` if some end otherwise.
fn endings_in(patterns: &[String]) -> Option<Vec<String>> {
    let mut endings = Vec::new();
    for pattern in patterns {
        let suffixes = Extractor::new().kind(ExtractKind::Suffix).extract(&regex_syntax::parse(pattern).ok()?);
        // An empty one lets the cell stay empty.
        for suffix in suffixes.literals()?.iter().filter(|suffix| !suffix.is_empty()) {
            let suffix = std::str::from_utf8(suffix.as_bytes()).ok()?;
            endings.push(suffix[suffix.find('.')?..].to_owned());
        }
    }
    endings.sort();
    endings.dedup();
    (endings.len() <= MOST_ENDINGS).then_some(endings)
}

/// The endings to choose from, unless the value has one of them.
fn has_other_ending(value: &str, endings: &[String]) -> bool {
    !endings.is_empty() && !endings.iter().any(|ending| value.ends_with(ending))
}

fn describe(c: char) -> Message {
    match c {
        ' ' => msg!("the-space"),
        '\t' => msg!("the-tab"),
        '\n' => msg!("the-line-break"),
        '\u{a0}' | '\u{202f}' => msg!("the-no-break-space"),
        _ if c.is_ascii_graphic() || c.is_alphanumeric() => msg!("the-character", character = %c),
        _ => msg!("the-code-point", code = format!("{:04X}", u32::from(c))),
    }
}

/// The first character without which the text would match, and where it stands.
fn stray_character(value: &str, pattern: &Pattern) -> Option<Message> {
    let mut suspects: Vec<char> = Vec::new();
    for c in value.chars().filter(|c| !c.is_ascii_alphanumeric()) {
        if !suspects.contains(&c) {
            suspects.push(c);
        }
    }
    // Without its point, a number would match and mean something else.
    if value.parse::<f64>().is_ok() {
        return None;
    }
    // Those that any path has are the least likely.
    suspects.sort_by_key(|c| "/._-".contains(*c));
    suspects.truncate(MOST_SUSPECTS);
    let unusual: Vec<_> = suspects.iter().copied().filter(|c| !"/._-".contains(*c)).collect();
    let alone = suspects.iter().copied().find(|suspect| pattern.matches(&value.replace(*suspect, "")));
    let stray = match alone {
        Some(stray) => stray,
        None if unusual.len() > 1 && pattern.matches(&value.replace(&unusual[..], "")) => unusual[0],
        None => return None,
    };
    let before: Vec<_> = value[..value.find(stray)?].chars().rev().take(12).collect();
    let before: String = before.into_iter().rev().collect();
    let character = describe(stray);
    Some(if before.is_empty() { msg!("at-start", character) } else { msg!("after-text", character, before) })
}

fn example(property: &Property, pattern: &Pattern) -> Option<String> {
    let candidates = [property.keyword("default"), &property.keyword("examples")[0], property.keyword("example")];
    let mut texts = candidates.into_iter().map(document::plain);
    texts.find(|text| !text.is_empty() && pattern.matches(text))
}

/// `None` if the property's patterns are not known.
pub fn advice(value: &str, property: &Property) -> Option<Message> {
    let written = property.patterns.first()?;
    let Compiled { pattern, endings } = &*compiled(property)?;

    let stray = if value.len() <= LONGEST_EXAMINED { stray_character(value, pattern) } else { None };
    if let Some(words) = property.error_message() {
        let words = match written.as_str() {
            typed::DURATION => msg!("give-duration"),
            typed::MEMORY => msg!("give-memory"),
            _ => Message::verbatim(text::trim(&words).trim_end_matches('.')),
        };
        let what = msg!("words-and-value", words, value);
        return Some(match stray {
            Some(stray) => msg!("and-remove", what, stray),
            None => what,
        });
    }
    let action = if let Some(stray) = stray {
        msg!("remove-stray", value, stray)
    } else if has_other_ending(value, endings) {
        msg!("give-ending", value, endings = Arg::names(endings))
    } else if let Some(example) = example(property, pattern) {
        msg!("write-like", example, value)
    } else {
        msg!("change-form", value)
    };
    Some(msg!("with-pattern", action, pattern = %written))
}

/// The message for a path that would have matched as the user wrote it, had we not put a folder in front.
pub fn blame_folder(written: &str, completed: &str, property: &Property) -> Option<Message> {
    let pattern = &compiled(property)?.pattern;
    if written == completed || !pattern.matches(written) || pattern.matches(completed) {
        return None;
    }

    // With `..`, the folder that is at fault may be one that the file does not lie in.
    let direct = location::inside(completed.trim_start_matches('/'));
    let action = if direct.is_some_and(|direct| pattern.matches(&format!("/{direct}"))) {
        msg!("give-full-path")
    } else {
        msg!("move-to-plain-folder")
    };
    let what = msg!("folder-refused", action, written, completed);
    Some(match stray_character(completed, pattern) {
        Some(stray) => msg!("for-stray", what, stray),
        None => what,
    })
}
