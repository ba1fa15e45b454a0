//! What to do about a text that does not match a pattern. Few of our users read regular expressions.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock, Mutex, PoisonError},
};

use super::{Pattern, Property};
use crate::model::{document, text};

const MOST_SUSPECTS: usize = 6;
const LONGEST_EXAMINED: usize = 2_000;
const MOST_KEPT: usize = 256;

/// A sheet may break one pattern a million times, so each is compiled once.
fn compiled(property: &Property) -> Option<Arc<Pattern>> {
    static KEPT: LazyLock<Mutex<HashMap<Vec<String>, Arc<Pattern>>>> = LazyLock::new(Mutex::default);
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(pattern) = kept.get(&property.patterns) {
        return Some(pattern.clone());
    }
    if kept.len() >= MOST_KEPT {
        kept.clear();
    }
    let pattern = Arc::new(Pattern::of(property).ok()?);
    kept.insert(property.patterns.clone(), pattern.clone());
    Some(pattern)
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
    let pattern = compiled(property)?;
    let shown = text::quoted(value);
    let stray = if value.len() <= LONGEST_EXAMINED { stray_character(value, &pattern) } else { None };
    if let Some(words) = property.error_message() {
        let words = text::trim(&words).trim_end_matches('.');
        let hint = stray.map(|stray| format!("; remove or replace {stray}")).unwrap_or_default();
        return Some(format!("{words}. Found {shown}{hint}"));
    }
    let action = match (stray, example(property, &pattern)) {
        (Some(stray), _) => format!("in {shown}, remove or replace {stray}"),
        (None, Some(example)) => format!("write it like {example}, not {shown}"),
        (None, None) => format!("change {shown}, which does not have the form that the pipeline takes"),
    };
    Some(format!("{action} (the pattern is `{written}`)"))
}

/// The message for a path that would have matched as the user wrote it, had we not put a folder in front.
pub fn blame_folder(written: &str, completed: &str, property: &Property) -> Option<String> {
    let pattern = compiled(property)?;
    if written == completed || !pattern.matches(written) || pattern.matches(completed) {
        return None;
    }
    let cause = stray_character(completed, &pattern).map(|stray| format!(" for {stray}")).unwrap_or_default();
    Some(format!(
        "move the file to a folder with a plainer name, or link to it from one: {} is fine, but pipeyard puts its folder in \
         front, and the pipeline refuses {}{cause}",
        text::quoted(written),
        text::quoted(completed)
    ))
}
