//! The language of `--where`: one condition on one metadata field.

use std::{borrow::Cow, fmt, ops::Range, sync::LazyLock};

use indexmap::IndexMap;
use regex::{Captures, Regex};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use crate::model::input_problem::{Problem, Rule};
use crate::model::message::{Message, msg};
use crate::model::samples::lineage::{DISPUTED, SEQUENCING_RUN, STALE, UPDATED};
use crate::model::samples::rank;
use crate::model::samples::span::{Span, united};
use crate::model::{samples::field, text};

pub const MOST_CONDITIONS: usize = 20;
const MOST_CHOICES: usize = 200;

static WITH_SIGN: LazyLock<Regex> = LazyLock::new(|| {
    text::pattern(r#"(?s)^(?<field>"[^"]+"|[^=<>~]+?)\s*(?<operator>!=|<=|>=|=|<|>|~)\s*(?<value>.*)$"#)
});
static WITH_WORD: LazyLock<Regex> = LazyLock::new(|| {
    text::pattern(
        r#"(?is)^(?<field>"[^"]+"|.+?)\s+(?:(?<operator>missing|present)|(?:(?<under>under)|(?<not>not\s+)?in)\s+(?<value>.+))$"#,
    )
});
static CHOICE: LazyLock<Regex> = LazyLock::new(|| text::pattern(r#"\s*"[^"]*"|[^,]+"#));

#[derive(Debug, Clone, PartialEq)]
pub struct Condition {
    pub field: String,
    pub test: Test,
    /// The values of `=`, `!=` or `in`, as they are written.
    pub values: Vec<String>,
    written: String,
    /// Whether its field holds addresses, whatever that is called.
    is_on_addresses: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Test {
    /// The value lies in one of these.
    Among(Vec<Span>),
    /// There is a value, and it lies in none of these.
    Outside(Vec<Span>),
    /// The value holds this text, whatever its case and accents.
    Contains(String),
    /// The value is this address, or goes on from it with a dot.
    Under(String),
    Missing,
}

pub fn unquoted(text: &str) -> &str {
    text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
}

fn matching(key: &str, written: &str) -> Vec<Span> {
    Span::matching(key, unquoted(written), unquoted(written) != written)
}

/// Where a field does not say that it holds addresses, those with up to two parts have the ranks of numbers.
fn ranks_under(address: &str) -> Vec<Range<String>> {
    let last_below = format!("{address}.{}", char::MAX);
    let numbers = rank::number(address).map(|number| {
        rank::of_number(number)..rank::after(&rank::of_number(if address.contains('.') {
            number
        } else {
            number + 1.0
        }))
    });
    numbers.into_iter().chain([rank::of_text(address)..rank::of_text(&last_below)]).collect()
}

/// A sign comes before a word, unless it stands in a list, as in `ct in >40,<10`.
fn split(written: &str) -> Option<Captures<'_>> {
    let with_word = WITH_WORD.captures(written);
    let Some(with_sign) = WITH_SIGN.captures(written) else { return with_word };
    let is_word_first = |parts: &Captures<'_>| {
        (parts["field"].starts_with('"') && parts["field"].ends_with('"') && parts["field"] != with_sign["field"])
            || with_sign["field"].ends_with(" in")
    };
    with_word.filter(is_word_first).or(Some(with_sign))
}

/// A condition as it is written, before its value is read.
pub struct Parts {
    /// With its quotes, if it has any.
    pub field: String,
    /// A sign, or `in`, `not in`, `under`, `missing` or `present`.
    pub operator: String,
    pub value: String,
}

impl Parts {
    pub fn of(written: &str) -> Option<Self> {
        let found = split(text::trim(written))?;
        let operator = match found.name("operator") {
            Some(operator) => operator.as_str().to_lowercase(),
            None if found.name("under").is_some() => "under".to_owned(),
            None if found.name("not").is_some() => "not in".to_owned(),
            None => "in".to_owned(),
        };
        let value = found.name("value").map_or("", |value| value.as_str());
        Some(Self { field: text::trim(&found["field"]).to_owned(), operator, value: value.to_owned() })
    }

    /// A form holds a condition as the JSON list of its field, operator and value, and so needs none of the grammar.
    pub fn for_a_form(written: &str) -> String {
        Self::of(written).map_or_else(
            || written.to_owned(),
            |parts| json!([unquoted(&parts.field), parts.operator, parts.value]).to_string(),
        )
    }
}

/// A form's condition as one would type it. Any other text stays as it is.
pub fn spelled_out(given: &str) -> Cow<'_, str> {
    let Ok((field, operator, value)) = serde_json::from_str::<(String, String, String)>(given) else {
        return given.into();
    };
    let quoted_if =
        |is_needed: bool, text: String| if is_needed && !text.contains('"') { format!("\"{text}\"") } else { text };
    let field = quoted_if(field.contains(|c: char| c.is_whitespace() || "=!<>~;".contains(c)), field);
    if operator.starts_with(char::is_alphabetic) {
        return format!("{field} {operator} {value}").trim_end().to_owned().into();
    }
    // In an address, a bare semicolon parts two conditions.
    let value = quoted_if(value.contains(';') || value.starts_with(['=', '<', '>']), value);
    format!("{field}{operator}{value}").into()
}

/// What a value that no sample has may have been meant to say.
pub fn hint_for(value: &str) -> Option<Message> {
    let lower = value.to_lowercase();
    if value.starts_with(['=', '<', '>']) {
        Some(msg!("hint-signs"))
    } else if value.starts_with(['\'', '‘', '“', '(', '[']) {
        Some(msg!("hint-no-brackets"))
    } else if value.contains(';') || lower.contains(" and ") {
        Some(msg!("hint-one-condition"))
    } else if !value.starts_with('"') && (value.contains([',', '|']) || lower.contains(" or ")) {
        Some(msg!("hint-several-values"))
    } else {
        None
    }
}

impl Condition {
    pub fn parse(given: &str) -> Result<Self, Problem> {
        Self::read(given, false)
    }

    /// The same for a field whose type is `address`.
    pub fn on_addresses(&self) -> Self {
        Self::read(&self.written, true)
            .ok()
            .map_or_else(|| self.clone(), |read| Self { field: self.field.clone(), ..read })
    }

    fn read(given: &str, is_on_addresses: bool) -> Result<Self, Problem> {
        let written = &*spelled_out(text::trim(given));
        let fault = |expected| Problem::new(Rule::Condition, msg!("expected-but-found", expected, value = written));
        let parts = Parts::of(written).ok_or_else(|| fault(msg!("condition-forms")))?;
        let (field, operator, value) = (parts.field.as_str(), parts.operator.as_str(), parts.value.as_str());
        let values: Vec<_> = match operator {
            "=" | "!=" => vec![value],
            "in" | "not in" => CHOICE.find_iter(value).map(|choice| text::trim(choice.as_str())).collect(),
            _ => Vec::new(),
        };
        let key = unquoted(field);
        let ranked_as = if is_on_addresses { field::OF_ADDRESSES } else { key };
        let spans = || values.iter().flat_map(|value| matching(ranked_as, value)).collect();
        let test = match operator {
            "missing" | "present" | "in" | "not in" if field.ends_with(" is") || field.ends_with(" not") => {
                return Err(fault(msg!("condition-forms")));
            }
            "missing" => Test::Missing,
            "present" => Test::Among(vec![Span::of_all()]),
            "in" | "not in" if values.is_empty() || values.len() > MOST_CHOICES => {
                return Err(fault(msg!("condition-choices", most = MOST_CHOICES)));
            }
            _ if key == UPDATED => Test::Among(Vec::new()),
            "!=" | "not in" => Test::Outside(spans()),
            "=" | "in" => Test::Among(spans()),
            _ if unquoted(value).is_empty() => return Err(fault(msg!("condition-value", operator))),
            "~" => Test::Contains(unquoted(value).to_owned()),
            "under" if value.chars().count() >= field::TERM_CHARS => return Err(fault(msg!("condition-forms"))),
            "under" => Test::Under(unquoted(value).trim_end_matches('.').to_owned()),
            _ if value.starts_with(['<', '>', '=']) => return Err(fault(msg!("condition-forms"))),
            _ if rank::is_miswritten_quantity(value) && !(field::holds_addresses(key) && field::is_address(value)) => {
                return Err(fault(msg!("condition-quantity")));
            }
            _ => Test::Among(Span::compared_with(ranked_as, unquoted(value), operator)),
        };
        let values = values.into_iter().map(str::to_owned).collect();
        let condition = Self { field: key.to_owned(), test, values, written: written.to_owned(), is_on_addresses };
        if [STALE, DISPUTED].contains(&key) && !matches!(operator, "missing" | "present") {
            return Err(fault(msg!("condition-on-doubts", field = condition.field)));
        }
        Ok(condition)
    }

    /// Whether it asks about the sample itself, and not about its metadata.
    pub fn is_on_sample(&self) -> bool {
        [STALE, DISPUTED, SEQUENCING_RUN, UPDATED].contains(&self.field.as_str())
    }

    /// That the field has one of these values. No sign or quote in them means anything, and `1.10` is not `1.1`.
    pub fn among(field: &str, values: Vec<String>) -> Result<Self, Problem> {
        if values.len() > MOST_CHOICES {
            return Err(Problem::new(Rule::Condition, msg!("too-many-choices", most = MOST_CHOICES)));
        }
        let spans = values.iter().map(|value| Span::spelt(field, value)).collect();
        let written = format!("{field} in {}", values.join(","));
        Ok(Self { field: field.to_owned(), test: Test::Among(spans), values, written, is_on_addresses: false })
    }

    /// For `<` or `>` with a number or a date, the ranks of values that begin with a digit and yet cannot be compared.
    pub fn incomparable_ranks(&self) -> Vec<Range<String>> {
        let Test::Among(spans) = &self.test else { return Vec::new() };
        let compares = |kind: char| spans.iter().any(|span| span.ranks.start.starts_with(kind));
        if !self.values.is_empty() || spans[..] == [Span::of_all()] || compares('3') {
            return Vec::new();
        }
        let numbers = rank::numbers();
        let compares_numbers =
            spans.iter().any(|span| span.ranks.start == numbers.start || span.ranks.end == numbers.end);
        let mut others = match (compares_numbers, Span::of_compact_days().ranks) {
            (true, _) => Vec::new(),
            (false, days) if compares('1') => vec![numbers.start..days.start, days.end..numbers.end],
            (false, _) => vec![numbers],
        };
        if !compares('2') {
            others.push(rank::dates());
        }
        others.push(rank::texts_beginning_with_digits());
        others
    }

    /// Whether it holds for a sample whose field has this value, or that lacks the field.
    pub fn holds(&self, value: Option<&str>) -> bool {
        let Some(value) = value else { return self.test == Test::Missing };
        let term = &field::term(value);
        let rank = rank::of(if self.is_on_addresses { field::OF_ADDRESSES } else { &self.field }, term);
        let is_among = |spans: &[Span]| spans.iter().any(|span| span.holds(term, &rank));
        match &self.test {
            Test::Among(spans) => is_among(spans),
            Test::Outside(spans) => rank != rank::BLANK && !is_among(spans),
            Test::Contains(part) => text::has_part(value, part),
            Test::Under(address) => {
                term.strip_prefix(address).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
            }
            Test::Missing => rank == rank::BLANK,
        }
    }

    /// Ranges of ranks, apart and in order, outside of which it never holds. `None` if ranks do not narrow it down.
    pub fn ranks(&self) -> Option<Vec<Range<String>>> {
        match &self.test {
            Test::Among(spans) => {
                Some(united(spans.iter().flat_map(|span| span.fringes().chain([span.ranks.clone()]))))
            }
            Test::Outside(spans) => {
                let Range { mut start, end } = Span::of_all().ranks;
                let mut gaps = Vec::new();
                for excluded in
                    united(spans.iter().filter(|span| span.spelling.is_none()).map(|span| span.ranks.clone()))
                {
                    gaps.push(start.clone()..excluded.start);
                    start = start.max(excluded.end);
                }
                gaps.push(start..end);
                Some(united(gaps.into_iter().filter(|gap| !gap.is_empty()).chain(spans.iter().flat_map(Span::fringes))))
            }
            Test::Under(address) if field::is_address(address) => Some(ranks_under(address)),
            Test::Under(_) | Test::Contains(_) | Test::Missing => None,
        }
    }

    pub fn has_one_rank(&self) -> bool {
        matches!(&self.test, Test::Among(spans) if spans.len() == 1 && spans[0].ranks == Span::of_rank(&spans[0].ranks.start).ranks)
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.written)
    }
}

/// Conditions on metadata, all of which must hold.
#[derive(Debug, Clone, Serialize, Deserialize, ToSchema)]
#[serde(untagged, expecting = "expected a list of conditions, or a map of fields to values")]
pub enum Conditions {
    /// Fields and the values that they must have.
    Equal(IndexMap<String, String>),
    /// Such as `n50>30000`, `province in MB,ON` or `serovar missing`.
    Written(Vec<String>),
}

impl Default for Conditions {
    fn default() -> Self {
        Self::Equal(IndexMap::new())
    }
}

impl Conditions {
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Equal(values) => values.is_empty(),
            Self::Written(conditions) => conditions.is_empty(),
        }
    }

    pub fn parse(&self) -> Result<Vec<Condition>, Problem> {
        match self {
            Self::Equal(values) => {
                let equal = |(field, value): (&String, &String)| Condition {
                    field: field.clone(),
                    test: Test::Among(matching(field, text::trim(value))),
                    values: vec![text::trim(value).to_owned()],
                    written: format!("{field}={value}"),
                    is_on_addresses: false,
                };
                Ok(values.iter().map(equal).collect())
            }
            Self::Written(conditions) if conditions.len() > MOST_CONDITIONS => {
                Err(Problem::new(Rule::Condition, msg!("too-many-conditions", most = MOST_CONDITIONS)))
            }
            Self::Written(conditions) => conditions.iter().map(|written| Condition::parse(written)).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_compared_as_numbers_dates_or_text() {
        let cases: &[(&str, &[&str], &[&str])] = &[
            ("f=PASS", &["PASS"], &["pass", "PASSED", ""]),
            ("f = 30", &["30", "30.0"], &["300"]),
            ("f=007", &["007"], &["7"]),
            ("f=\"1.10\"", &["1.10"], &["1.1"]),
            ("f=a=b", &["a=b"], &["a"]),
            ("f=>5", &[">5"], &["6"]),
            ("f=sample missing", &["sample missing"], &[""]),
            ("f!=PASS", &["FAIL", "3"], &["PASS", ""]),
            ("f>9", &["10", "9.5", "1e3"], &["9", "-10", "NA", "2026-01-01", ""]),
            ("f<=9", &["9", "-10"], &["10", "NA", ""]),
            ("f>2026-01-02", &["2026-01-03", "2026/1/10"], &["2026-01-02 08:00", "2025-12-31", "unknown"]),
            ("f<=2026-01", &["2026-01-31", "2025-06-01"], &["2026-02-01", "7"]),
            ("f>=2026", &["2026-01-01", "2026", "3000"], &["2025-12-31", "2025"]),
            ("f<M", &["A"], &["N", "5"]),
            ("f~ENTER", &["S. enterica"], &["E. coli"]),
            ("f in MB, \"a,b\",3", &["MB", "a,b", "3.0"], &["ON", "a"]),
            ("f not in FAIL,WARN", &["PASS"], &["FAIL", "WARN", ""]),
            ("f in >40,<10", &[">40", "<10"], &["50"]),
            ("f~quebec", &["QUÉBEC", "Que\u{301}bec"], &["Quebe"]),
            ("f>50%", &["50.5%", "51"], &["9.5%"]),
            ("f under 1.1", &["1.1", "1.1.2", "1.1.10.x"], &["1.10", "1.10.2", "1", "11.1", "1.2"]),
            ("f under 1", &["1", "1.10", "1.99999", "1.1.2"], &["10", "2", "01.1"]),
            ("f under BA.2", &["BA.2", "BA.2.75"], &["BA.20"]),
            (
                "f=2026-03",
                &["2026-03-XX", "Mar-2026", "2026-03-31T23:30-06:00", "2026-03-01T01:00+09:00"],
                &["2026-04-01T01:00+09:00"],
            ),
            ("f!=2026-03-31", &["2026-04-01T01:00+09:00"], &["2026-03-31T23:30-06:00"]),
            (
                "f=2026-01-02T12:00Z",
                &["2026-01-02T06:00:00-06:00", "2026-01-02 12:00:00 UTC"],
                &["2026-01-02T12:00:00-06:00"],
            ),
            ("f>2026-01-02T12:00+01:00", &["2026-01-02T08:00-06:00"], &["2026-01-02T19:00+09:00"]),
            ("f present", &["x", "0"], &[""]),
            ("f MISSING", &[""], &["x"]),
        ];
        for (written, matches, others) in cases {
            let condition = Condition::parse(written).unwrap();
            assert_eq!(condition.field, "f", "{written}");
            for value in *matches {
                assert!(condition.holds(Some(value)), "{written} for {value}");
                let is_in_reach =
                    |ranges: Vec<Range<String>>| ranges.iter().any(|ranks| ranks.contains(&rank::of("f", value)));
                assert!(condition.ranks().is_none_or(is_in_reach), "{written} for {value}");
            }
            for value in *others {
                assert!(!condition.holds(Some(value)), "{written} for {value}");
            }
            assert_eq!(condition.holds(None), *written == "f MISSING", "{written}");
        }
    }

    #[test]
    fn a_fields_name_may_hold_spaces_words_and_signs() {
        for (written, field) in [
            ("reads in pairs>3", "reads in pairs"),
            ("\"contigs (>= 1 kb)\"<9", "contigs (>= 1 kb)"),
            ("a b in c", "a b"),
            ("\"Coverage in X\" missing", "Coverage in X"),
            ("\"a>b\" in c", "a>b"),
        ] {
            assert_eq!(Condition::parse(written).unwrap().field, field);
        }
    }

    #[test]
    fn what_is_no_condition_is_refused() {
        for written in [
            "province",
            "=MB",
            "n50>",
            "n50>30,000",
            "qc<>PASS",
            "st in ,",
            "a~",
            "n50>30k",
            "day>2026-11-31",
            "day>01/11/2026",
            "qc is missing",
        ] {
            assert_eq!(Condition::parse(written).unwrap_err().rule, "condition", "{written}");
        }
    }
}
