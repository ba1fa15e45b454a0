//! Samples' metadata fields: when two names are one field, and how values are put in order.
//!
//! Each value has a rank, so that one index serves equality, ranges and sorting on both databases.

use std::{cmp::Ordering, ops::Range, sync::LazyLock};

use chrono::{DateTime, NaiveDate, NaiveDateTime};
use regex::Regex;

use crate::model::text;

/// PostgreSQL cannot index long text.
pub const TERM_CHARS: usize = 300;
/// A float holds this many digits exactly. A longer whole number is an identifier.
const EXACT_DIGITS: usize = 15;

static NUMBER: LazyLock<Regex> =
    LazyLock::new(|| text::pattern(r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?$"));
static MONTH: LazyLock<Regex> = LazyLock::new(|| text::pattern(r"^(19|20)[0-9]{2}-(0[1-9]|1[0-2])$"));

fn folded_chars(name: &str) -> impl Iterator<Item = char> {
    text::trim(name).chars().flat_map(char::to_lowercase)
}

/// What all spellings of a field's name have in common.
pub fn fold(name: &str) -> String {
    if name.is_ascii() { text::trim(name).to_ascii_lowercase() } else { folded_chars(name).collect() }
}

/// The order of the names' folded forms.
pub fn compare_names(a: &str, b: &str) -> Ordering {
    folded_chars(a).cmp(folded_chars(b))
}

pub fn is_same_name(a: &str, b: &str) -> bool {
    compare_names(a, b).is_eq()
}

/// A value as filters see it: whole if short, else its start and a digest.
pub fn term(value: &str) -> String {
    match text::shorten(value, TERM_CHARS) {
        std::borrow::Cow::Owned(start) => start + &text::digest([value]),
        whole => whole.into_owned(),
    }
}

/// A text whose byte order is the order of the values: numbers by size, then dates by time, then all other text.
/// Its first character tells the kind. Ranks are stored, so their spelling is fixed.
pub fn rank(term: &str) -> String {
    let term = text::trim(term);
    if let Some(number) = number(term) {
        // Negative floats sort backwards by their bits, and after the positive ones.
        let bits = (number + 0.0).to_bits();
        let ordered = if number < 0.0 { !bits } else { bits | 1 << 63 };
        return format!("1{ordered:016x}");
    }
    match date(term) {
        Some(date) => date_rank(&date),
        None if term.is_empty() => BLANK.to_owned(),
        None => format!("3{term}"),
    }
}

/// Whether `value` begins as a number or a date does, as `30k` and `01/11/2026` do, and is neither.
pub fn is_miswritten_quantity(value: &str) -> bool {
    value.starts_with(|c: char| c.is_ascii_digit()) && number(value).is_none() && date(value).is_none()
}

/// The rank of an empty value, which comes before all others.
pub const BLANK: &str = "0";

/// The first rank that comes after `rank`.
pub fn rank_after(rank: &str) -> String {
    format!("{rank}\u{1}")
}

pub fn number_ranks() -> Range<String> {
    "1".to_owned().."2".to_owned()
}

/// The ranks of all that is neither a number nor a date.
pub fn text_ranks() -> Range<String> {
    "3".to_owned().."4".to_owned()
}

/// `date` may be the start of one, such as a year.
pub fn date_rank(date: &str) -> String {
    format!("2{date}")
}

fn number(term: &str) -> Option<f64> {
    let is_identifier = term.len() > EXACT_DIGITS && term.bytes().all(|byte| byte.is_ascii_digit());
    if is_identifier || !NUMBER.is_match(term) {
        return None;
    }
    term.parse::<f64>().ok().filter(|number| number.is_finite())
}

/// A date with its year first, in ISO 8601's spelling. With the day first, `03/04/2026` would be a guess. A time
/// counts as it is written, whatever its zone, so that it stays on its day.
fn date(term: &str) -> Option<String> {
    const SECONDS: &str = "%Y-%m-%dT%H:%M:%S";
    if !term.get(..4)?.bytes().all(|byte| byte.is_ascii_digit()) || !term[4..].starts_with(['-', '/']) {
        return None;
    }
    if MONTH.is_match(term) {
        return Some(term.to_owned());
    }
    let iso = term.replace('/', "-").replacen(' ', "T", 1);
    if let Ok(day) = NaiveDate::parse_from_str(&iso, "%Y-%m-%d") {
        return Some(day.to_string());
    }
    if let Ok(time) = DateTime::parse_from_rfc3339(&iso) {
        return Some(time.naive_local().format(SECONDS).to_string());
    }
    let local = |format| NaiveDateTime::parse_from_str(&iso, format).ok();
    Some(local("%Y-%m-%dT%H:%M:%S%.f").or_else(|| local("%Y-%m-%dT%H:%M"))?.format(SECONDS).to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_put_numbers_then_dates_then_text_in_order() {
        let values = [
            "",
            "-1e3",
            "-2",
            "-0.5",
            "0",
            "1e-30",
            "0.5",
            "07",
            "9",
            "10",
            "30000",
            "2025-12",
            "2025-12-31",
            "2026/1/2",
            "2026-01-02 08:00",
            "2026-01-02T23:30:00-06:00",
            "2026-01-03",
            "2026-01-10",
            "12345678901234567",
            "2026-13-01",
            "NaN",
            "PASS",
            "inf",
        ];
        for pair in values.windows(2) {
            assert!(rank(pair[0]) < rank(pair[1]), "{pair:?}");
        }
    }

    #[test]
    fn spellings_of_one_value_have_one_rank() {
        for (a, b) in [("30", "30.0"), ("-0", "0"), ("3e4", " 30000"), ("2026/1/2", "2026-01-02")] {
            assert_eq!(rank(a), rank(b), "{a}");
        }
    }

    #[test]
    fn names_match_whatever_their_case_or_outer_spaces() {
        assert!(is_same_name("RÉGION\u{a0}", " région"));
        assert!(!is_same_name("qc status", "qc_status"));
    }
}
