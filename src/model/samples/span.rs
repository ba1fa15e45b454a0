//! The values that a condition names, as ranges of ranks.

use std::ops::Range;
use std::sync::LazyLock;

use chrono::NaiveDate;
use regex::Regex;

use super::{field, rank};
use crate::model::text;

/// The first and the last of the numbers that may be days.
const COMPACT_DAYS: (&str, &str) = ("19000101", "20991231");
/// The rank of a day is this long, and that of a time longer.
const DAY_CHARS: usize = 11;

static YEAR: LazyLock<Regex> = LazyLock::new(|| text::pattern(r"^(19|20)[0-9]{2}$"));

/// Some values that are next to each other in the order of `rank`.
#[derive(Debug, Clone, PartialEq)]
pub struct Span {
    pub ranks: Range<String>,
    /// Where `007` must not find `7`, the one spelling that counts.
    pub spelling: Option<String>,
    /// Whether it is made of whole days, so that an instant counts by `rank::by_day`.
    pub is_by_day: bool,
}

impl Span {
    fn between(start: &str, end: &str) -> Self {
        Self { ranks: start.to_owned()..end.to_owned(), spelling: None, is_by_day: false }
    }

    pub(super) fn of_rank(rank: &str) -> Self {
        Self::between(rank, &rank::after(rank))
    }

    /// Every value but a blank one.
    pub fn of_all() -> Self {
        Self::between(&rank::numbers().start, &rank::texts().end)
    }

    pub(super) fn spelt(key: &str, value: &str) -> Self {
        let term = field::term(value);
        let rank = rank::of(key, &term);
        Self { spelling: (!rank::texts().contains(&rank)).then_some(term), ..Self::of_rank(&rank) }
    }

    pub(super) fn holds(&self, term: &str, rank: &String) -> bool {
        let is_within =
            if self.is_by_day { self.ranks.contains(&rank::by_day(rank)) } else { self.ranks.contains(rank) };
        is_within && self.spelling.as_ref().is_none_or(|spelling| spelling == term)
    }

    /// The ranks on both sides of its ends that it may or may not hold.
    pub(super) fn fringes(&self) -> impl Iterator<Item = Range<String>> {
        let edges = [&self.ranks.start, &self.ranks.end].into_iter().filter(|_| self.is_by_day);
        edges.filter_map(|edge| rank::times_near(edge)).flatten()
    }

    /// A day stands for all its times, and a month or a year for all its days. An instant is the same in any zone.
    fn of_period(rank: &str) -> Self {
        let start = rank.split('Z').next().unwrap_or(rank);
        Self { is_by_day: start.len() <= DAY_CHARS, ..Self::between(start, &format!("{start}~")) }
    }

    fn equal_to(key: &str, value: &str) -> Vec<Self> {
        let rank = rank::of(key, &field::term(value));
        if rank::dates().contains(&rank) {
            return vec![Self::of_period(&rank)];
        }
        let mut spans = vec![Self::of_rank(&rank)];
        if YEAR.is_match(value) {
            spans.push(Self::of_period(&rank::of_date(value)));
        } else if value.len() == COMPACT_DAYS.0.len()
            && Self::of_compact_days().ranks.contains(&rank)
            && let Ok(day) = NaiveDate::parse_from_str(value, "%Y%m%d")
        {
            spans.push(Self::of_period(&rank::of_date(&day.to_string())));
        }
        spans
    }

    fn of_numbers(first: &str, last: &str) -> Self {
        Self::between(&rank::of("", first), &rank::after(&rank::of("", last)))
    }

    pub(super) fn of_compact_days() -> Self {
        Self::of_numbers(COMPACT_DAYS.0, COMPACT_DAYS.1)
    }

    /// The numbers that spell the day `value`, or the days of that month, without dashes.
    fn of_compact_spelling(value: &str) -> Option<Self> {
        let rank = rank::of("", &field::term(value));
        let digits = rank.strip_prefix(&rank::dates().start)?.replace('-', "");
        let span = match digits.len() {
            6 => Self::of_numbers(&format!("{digits}01"), &format!("{digits}31")),
            8 => Self::of_numbers(&digits, &digits),
            _ => return None,
        };
        Self::of_compact_days().ranks.contains(&span.ranks.start).then_some(span)
    }

    /// What lies on the side of `value` that `operator` names.
    pub(super) fn compared_with(key: &str, value: &str, operator: &str) -> Vec<Self> {
        let mut spans: Vec<_> = Self::equal_to(key, value).iter().map(|equal| equal.beyond(operator)).collect();
        if field::holds_addresses(key) && field::is_address(value) {
            spans[0] = spans[0].within(rank::texts_beginning_with_digits());
        }
        spans.extend(
            Self::of_compact_spelling(value)
                .map(|compact| compact.beyond(operator).within(Self::of_compact_days().ranks)),
        );
        spans
    }

    fn within(&self, Range { start, end }: Range<String>) -> Self {
        Self::between(&start.max(self.ranks.start.clone()), &end.min(self.ranks.end.clone()))
    }

    /// In quotes, or with a zero in front, a value is to be matched letter for letter.
    pub(super) fn matching(key: &str, value: &str, is_quoted: bool) -> Vec<Self> {
        let is_padded = value.len() > 1 && value.starts_with('0') && value.bytes().all(|byte| byte.is_ascii_digit());
        if is_quoted || is_padded {
            return vec![Self::spelt(key, value)];
        }
        Self::equal_to(key, value).into_iter().chain(Self::of_compact_spelling(value)).collect()
    }

    /// The values of the same kind on one side of this span.
    fn beyond(&self, operator: &str) -> Self {
        let Range { start, end } = &self.ranks;
        let kind = start.chars().next().unwrap_or_default();
        let first = kind.to_string();
        let past_last = char::from(kind as u8 + 1).to_string();
        let side = match operator {
            "<" => Self::between(&first, start),
            "<=" => Self::between(&first, end),
            ">" => Self::between(end, &past_last),
            _ => Self::between(start, &past_last),
        };
        Self { is_by_day: self.is_by_day, ..side }
    }
}

/// The same ranks as ranges that are apart and in order.
pub(super) fn united(ranges: impl Iterator<Item = Range<String>>) -> Vec<Range<String>> {
    let mut ranges: Vec<_> = ranges.collect();
    ranges.sort_by(|a, b| a.start.cmp(&b.start));
    let mut united: Vec<Range<String>> = Vec::new();
    for range in ranges {
        match united.last_mut() {
            Some(last) if range.start <= last.end => last.end = range.end.max(last.end.clone()),
            _ => united.push(range),
        }
    }
    united
}
