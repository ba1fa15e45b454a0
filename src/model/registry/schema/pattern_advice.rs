//! What to do about a text that does not match a pattern. Few of our users read regular expressions.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock, Mutex, PoisonError},
};

use regex_syntax::hir::literal::{ExtractKind, Extractor};

use super::{Pattern, Property};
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
fn wanted_endings(value: &str, endings: &[String]) -> Option<String> {
    if endings.is_empty() || endings.iter().any(|ending| value.ends_with(ending)) {
        return None;
    }
    Some(endings.iter().map(|ending| text::quoted(ending)).collect::<Vec<_>>().join(", "))
}

fn describe(c: char) -> String {
    match c {
        ' ' => "the space".to_owned(),
        '\t' => "the tab".to_owned(),
        '\n' => "the line break".to_owned(),
        '\u{a0}' | '\u{202f}' => "the no-break space".to_owned(),
        _ if c.is_ascii_graphic() || c.is_alphanumeric() => format!("the `{c}`"),
        _ => format!("the character U+{:04X}", u32::from(c)),
    }
}

/// The first character without which the text would match, and where it stands.
fn stray_character(value: &str, pattern: &Pattern) -> Option<String> {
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
    let place = if before.is_empty() { "at its start".to_owned() } else { format!("after {}", text::quoted(&before)) };
    Some(format!("{} {place}", describe(stray)))
}

fn example(property: &Property, pattern: &Pattern) -> Option<String> {
    let candidates = [property.keyword("default"), &property.keyword("examples")[0], property.keyword("example")];
    let mut texts = candidates.into_iter().map(document::plain);
    texts.find(|text| !text.is_empty() && pattern.matches(text)).map(|text| text::quoted(&text))
}

/// `None` if the property's patterns are not known.
pub fn advice(value: &str, property: &Property) -> Option<String> {
    let written = property.patterns.first()?;
    let Compiled { pattern, endings } = &*compiled(property)?;
    let shown = text::quoted(value);
    let stray = if value.len() <= LONGEST_EXAMINED { stray_character(value, pattern) } else { None };
    if let Some(words) = property.error_message() {
        let words = text::trim(&words).trim_end_matches('.');
        let hint = stray.map(|stray| format!("; remove or replace {stray}")).unwrap_or_default();
        return Some(format!("{words}. Found {shown}{hint}"));
    }
    let action = if let Some(stray) = stray {
        format!("in {shown}, remove or replace {stray}")
    } else if let Some(endings) = wanted_endings(value, endings) {
        format!("in place of {shown}, give a file with one of these endings: {endings}")
    } else if let Some(example) = example(property, pattern) {
        format!("write it like {example}, not {shown}")
    } else {
        format!("change {shown}, which does not have the form that the pipeline takes")
    };
    Some(format!("{action} (the pattern is `{written}`)"))
}

/// The message for a path that would have matched as the user wrote it, had we not put a folder in front.
pub fn blame_folder(written: &str, completed: &str, property: &Property) -> Option<String> {
    let pattern = &compiled(property)?.pattern;
    if written == completed || !pattern.matches(written) || pattern.matches(completed) {
        return None;
    }
    let cause = stray_character(completed, pattern).map(|stray| format!(" for {stray}")).unwrap_or_default();
    // With `..`, the folder that is at fault may be one that the file does not lie in.
    let direct = location::inside(completed.trim_start_matches('/'));
    let action = if direct.is_some_and(|direct| pattern.matches(&format!("/{direct}"))) {
        "give the file's full path, without `..`"
    } else {
        "move the file to a folder with a plainer name, or link to it from one"
    };
    Some(format!(
        "{action}: {} is fine, but pipeyard puts its folder in front, and the pipeline refuses {}{cause}",
        text::quoted(written),
        text::quoted(completed)
    ))
}
