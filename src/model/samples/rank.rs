//! The order of values: numbers by size, then dates by time, then all other text as a dictionary has it.
//!
//! A rank is a text whose byte order is that order, so that one index serves equality, ranges and sorting on both
//! databases. Its first character tells the kind. Ranks are stored, so their spelling changes only with a migration.

use std::ops::Range;
use std::sync::LazyLock;

use base64::alphabet::Alphabet;
use base64::engine::{Engine, GeneralPurpose, general_purpose::NO_PAD};
use chrono::{Days, Months, NaiveDate};
use icu_collator::preferences::CollationNumericOrdering;
use icu_collator::{CollatorBorrowed, CollatorPreferences};
use regex::Regex;

use super::dates::Date;
use super::field;
use crate::model::text;

/// The rank of an empty value, which comes before all others.
pub const BLANK: &str = "0";
/// An instant's rank ends in `Z` and the day that was written. This many characters come before that day.
pub const INSTANT_CHARS: usize = 21;
/// A float holds this many digits exactly. A longer whole number is an identifier.
const EXACT_DIGITS: usize = 15;
/// Texts that are alike for this long are put in the order of their bytes.
const SORT_KEY_BYTES: usize = 450;

static NUMBER: LazyLock<Regex> =
    LazyLock::new(|| text::pattern(r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?$"));
static COLLATOR: LazyLock<CollatorBorrowed<'static>> = LazyLock::new(|| {
    let mut preferences = CollatorPreferences::default();
    preferences.numeric_ordering = Some(CollationNumericOrdering::True);
    CollatorBorrowed::try_new(preferences, Default::default()).expect("the root collation is compiled in")
});
/// Its characters are in their own byte order, so it keeps that of a sort key.
static ORDERED_BASE64: LazyLock<GeneralPurpose> = LazyLock::new(|| {
    let alphabet = Alphabet::new("-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz");
    GeneralPurpose::new(&alphabet.expect("it has 64 different characters"), NO_PAD)
});

/// The rank of `term` as a value of the field `key`.
pub fn of(key: &str, term: &str) -> String {
    const SECONDS: &str = "%Y-%m-%dT%H:%M:%S";
    let term = text::trim(term);
    if term.is_empty() {
        return BLANK.to_owned();
    }
    if let Some(number) = number(term).filter(|_| !(field::is_address(term) && field::holds_addresses(key))) {
        return of_number(number);
    }
    match Date::of(term) {
        Some(Date::Period(period)) => of_date(&period),
        Some(Date::Local(time)) => of_date(&time.format(SECONDS).to_string()),
        Some(Date::Instant(time)) => of_date(&format!("{}Z{}", time.to_utc().format(SECONDS), time.date_naive())),
        None => of_text(term),
    }
}

pub fn of_number(number: f64) -> String {
    // Negative floats sort backwards by their bits, and after the positive ones.
    let bits = (number + 0.0).to_bits();
    format!("1{:016x}", if number < 0.0 { !bits } else { bits | 1 << 63 })
}

/// `date` may be the start of one, such as a year.
pub fn of_date(date: &str) -> String {
    format!("2{date}")
}

/// It ends in the text itself, so that only equal texts have one rank.
pub fn of_text(text: &str) -> String {
    let mut key = Vec::with_capacity(text.len() + 16);
    let Ok(()) = COLLATOR.write_sort_key_to(text, &mut key);
    key.truncate(SORT_KEY_BYTES);
    format!("3{} {}", ORDERED_BASE64.encode(key), text::composed(text))
}

/// A percentage counts as the number before its sign.
pub fn number(term: &str) -> Option<f64> {
    let term = term.strip_suffix('%').map_or(term, str::trim_end);
    let is_identifier = term.len() > EXACT_DIGITS && term.bytes().all(|byte| byte.is_ascii_digit());
    if is_identifier || !NUMBER.is_match(term) {
        return None;
    }
    term.parse::<f64>().ok().filter(|number| number.is_finite())
}

/// Whether `value` begins as a number or a date does, as `30k` and `01/11/2026` do, and is neither.
pub fn is_miswritten_quantity(value: &str) -> bool {
    value.starts_with(|c: char| c.is_ascii_digit()) && number(value).is_none() && Date::of(value).is_none()
}

/// The first rank that comes after `rank`.
pub fn after(rank: &str) -> String {
    format!("{rank}\u{1}")
}

pub fn numbers() -> Range<String> {
    "1".to_owned().."2".to_owned()
}

pub fn dates() -> Range<String> {
    "2".to_owned().."3".to_owned()
}

/// The ranks of all that is neither a number nor a date.
pub fn texts() -> Range<String> {
    "3".to_owned().."4".to_owned()
}

pub fn texts_beginning_with_digits() -> Range<String> {
    of_text("0")..of_text("a")
}

/// For an instant, the rank of the day that was written, whatever day that was in UTC.
pub fn by_day(rank: &str) -> String {
    match rank.split_at_checked(INSTANT_CHARS).filter(|_| rank.starts_with('2')) {
        Some((_, day)) if !day.is_empty() => of_date(day),
        _ => rank.to_owned(),
    }
}

/// The times that `by_day` may put on the other side of `edge`, which begins a period or, with `~`, ends one.
pub fn times_near(edge: &str) -> Option<[Range<String>; 2]> {
    let period = edge.strip_prefix('2')?.trim_end_matches('~');
    let start = NaiveDate::parse_from_str(format!("{period}-01-01").get(..10)?, "%Y-%m-%d").ok()?;
    let day = match (edge.ends_with('~'), period.len()) {
        (false, _) => start,
        (true, 4) => start.checked_add_months(Months::new(12))?,
        (true, 7) => start.checked_add_months(Months::new(1))?,
        (true, _) => start.checked_add_days(Days::new(1))?,
    };
    Some([day.pred_opt()?, day].map(|day| of_date(&format!("{day}T"))..of_date(&format!("{day}~"))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_in_order(key: &str, values: &str) {
        let values: Vec<_> = values.split('|').collect();
        for pair in values.windows(2) {
            assert!(of(key, pair[0]) < of(key, pair[1]), "{pair:?}");
        }
    }

    #[test]
    fn numbers_come_before_dates_and_those_before_text() {
        assert_in_order(
            "f",
            "|-1e3|-2|-0.5|0|1e-30|0.5|07|9|9.5%|10|30000|2025-XX-XX|2025-12|2025-12-31|2026/1/2|2026-01-02 08:00",
        );
        assert_in_order(
            "f",
            "2026-01-03T01:00+09:00|2026-01-02T20:00:00Z|2026-01-02T23:30:00-06:00|2026-03-XX|2-Mar-2026|Apr-2026",
        );
        assert_in_order(
            "f",
            "April 3, 2026|1.1.2|1.10.1|2026-13-01|12345678901234567|cote|Cote|côte|Île|inf|S1|S2|S10|yukon|Zenon",
        );
        assert_in_order("gas.address", "1|1.1|1.1.2|1.2|1.10|2|10|NA");
    }

    #[test]
    fn spellings_of_one_value_have_one_rank() {
        for (a, b) in [("30", "30.0"), ("-0", "0"), ("3e4", " 30000"), ("2026/1/2", "2026-01-02"), ("é", "e\u{301}")] {
            assert_eq!(of("f", a), of("f", b), "{a}");
        }
    }

    #[test]
    fn stored_ranks_are_still_spelt_alike() {
        assert_eq!(of_text("Île S10-ß 東"), "3Do3n03wF2-JDIow3yYK9-JLDF6-6-Sn1rBIVokN Île S10-ß 東");
    }
}
