//! Text from people: matching names in it, and showing it safely.

pub use std::borrow::Cow;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use regex::Regex;
use sha2::{Digest, Sha256};
use unicode_normalization::UnicodeNormalization;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Compiles a pattern that stands in our own code. One from outside must not come here, since a bad one panics.
pub fn pattern(source: &str) -> Regex {
    Regex::new(source).expect("the pattern is valid")
}

/// Trims white space, and the invisible characters that come along with pasted text.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{2060}'))
}

/// In Unicode's composed form. A Mac's files have `é` as two characters, and a workbook has it as one.
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || unicode_normalization::is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

/// Without case and accents, for searching. It is stored, so it changes only with a migration.
pub fn folded(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::with_capacity(text.len());
    for letter in text.nfkd().flat_map(char::to_lowercase) {
        // These have no decomposition.
        match letter {
            '\u{300}'..='\u{36f}' => {}
            'ß' => folded.push_str("ss"),
            'æ' => folded.push_str("ae"),
            'œ' => folded.push_str("oe"),
            'ø' => folded.push('o'),
            'ł' => folded.push('l'),
            'đ' => folded.push('d'),
            'ı' => folded.push('i'),
            'ς' => folded.push('σ'),
            '’' => folded.push('\''),
            other => folded.push(other),
        }
    }
    folded
}

/// The same, unless a database's `lower` gives that anyway.
pub fn folded_unless_ascii(text: &str) -> Option<String> {
    (!text.is_ascii()).then(|| folded(text))
}

/// Whether `part` stands in `text`, whatever their case and accents.
pub fn has_part(text: &str, part: &str) -> bool {
    folded(text).contains(&folded(part))
}

/// The known name that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let fold = |text: &str| -> String {
        text.chars().filter(|c| c.is_alphanumeric()).take(80).flat_map(char::to_lowercase).collect()
    };
    let name = fold(name);
    let mut best = None;
    for candidate in known {
        let folded = fold(candidate);
        let mut likeness = strsim::normalized_damerau_levenshtein(&name, &folded);
        if name.len().min(folded.len()) >= 4 && (folded.contains(&name) || name.contains(&folded)) {
            likeness = 0.5 + likeness / 2.0;
        }
        if likeness >= 0.5 && best.is_none_or(|(_, most)| likeness > most) {
            best = Some((candidate, likeness));
        }
    }
    best.map(|(candidate, _)| candidate)
}

/// Whether two names differ only as a slip would make them: in case, in what parts their words, or in one letter of a word.
pub fn is_slip_for(written: &str, meant: &str) -> bool {
    /// Shorter words differ by one letter as a rule, as the codes of provinces and `Flu A` and `Flu B` do.
    const LETTERS_FOR_A_SLIP: usize = 4;
    let words = |text: &str| -> Vec<_> { text.split(|c: char| !c.is_alphanumeric()).map(str::to_lowercase).collect() };
    let (written, meant) = (words(written), words(meant));
    let mut differing = written.iter().zip(&meant).filter(|(one, other)| one != other);
    let is_mistyped = |(one, other): (&String, &String)| {
        one.chars().count() >= LETTERS_FOR_A_SLIP
            && one.chars().filter(char::is_ascii_digit).eq(other.chars().filter(char::is_ascii_digit))
            && strsim::damerau_levenshtein(one, other) == 1
    };
    written.concat() == meant.concat()
        || (written.len() == meant.len() && differing.next().is_some_and(is_mistyped) && differing.next().is_none())
}

/// At most `most` characters, ending in an ellipsis where it was cut.
pub fn shorten(text: &str, most: usize) -> Cow<'_, str> {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// As much of a commit as people need.
pub fn short_commit(commit: &str) -> &str {
    commit.get(..10).unwrap_or(commit)
}

/// A value for a message: on one line, and of bounded length.
pub fn excerpt(text: &str) -> String {
    one_line(&shorten(text, 200)).into_owned()
}

pub fn quoted(text: &str) -> String {
    format!("`{}`", excerpt(text))
}

/// Text that cannot steer a terminal. Line breaks and tabs stay.
pub fn printable(text: &str) -> Cow<'_, str> {
    escape_where(text, |c| is_steering(c) && !matches!(c, '\n' | '\t'))
}

/// Text that cannot steer a terminal or begin a new line.
pub fn one_line(text: &str) -> Cow<'_, str> {
    escape_where(text, is_steering)
}

fn is_steering(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape_where(text: &str, unsafe_char: impl Fn(char) -> bool) -> Cow<'_, str> {
    if !text.chars().any(&unsafe_char) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len() + 8);
    for c in text.chars() {
        if unsafe_char(c) { escaped.extend(c.escape_default()) } else { escaped.push(c) }
    }
    escaped.into()
}

/// One segment of a URL's path, or one value in its query.
pub fn url_segment(text: &str) -> String {
    utf8_percent_encode(text, RESERVED).to_string()
}

/// A relative path inside a URL: its slashes stay.
pub fn url_path(path: &str) -> String {
    path.split('/').map(url_segment).collect::<Vec<_>>().join("/")
}

/// SHA-256 over parts, in hexadecimal. Lengths are hashed too, so that parts cannot run together.
pub fn digest(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.as_ref().len() as u64).to_le_bytes());
        hasher.update(part);
    }
    hex::encode(hasher.finalize())
}

/// `1 sample`, `2 samples`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The line, from 1, on which byte `offset` stands.
pub fn line_at(text: impl AsRef<[u8]>, offset: usize) -> usize {
    1 + text.as_ref().iter().take(offset).filter(|&&byte| byte == b'\n').count()
}
