//! Dates as people write them.

use std::sync::LazyLock;

use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, NaiveTime};
use regex::Regex;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::model::text::pattern;

static MONTH_OR_YEAR: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?:(?<month>(?:19|20)[0-9]{2}-(?:0[1-9]|1[0-2]))(?:-[Xx?]{2})?|(?<year>(?:19|20)[0-9]{2})(?:-[Xx?]{2}){1,2})$",
    )
});
static WITH_MONTHS_NAME: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^(?:(?<day>[0-9]{1,2})[ -])?(?<month>[A-Za-z]{3,9})(?: (?<late_day>[0-9]{1,2}),)?[ -](?<year>(?:19|20)[0-9]{2})$",
    )
});
static YEAR_LAST: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"^([0-9]{1,2})[/.-]([0-9]{1,2})[/.-]((?:19|20)[0-9]{2})((?: [0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?(?: ?[AaPp][Mm])?)?)$",
    )
});

/// A date whose meaning is certain.
pub enum Date {
    /// A year, a month or a day, in ISO 8601's spelling.
    Period(String),
    Local(NaiveDateTime),
    Instant(DateTime<FixedOffset>),
}

impl Date {
    /// With the day first, `03/04/2026` would be a guess.
    pub fn of(text: &str) -> Option<Self> {
        let is_year =
            |digits: Option<&str>| digits.is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()));
        if is_year(text.get(..4)) && text[4..].starts_with(['-', '/']) {
            Self::with_year_first(text)
        } else if text.len() <= 18 && is_year(text.get(text.len().checked_sub(4)?..)) {
            Self::with_months_name(text)
        } else {
            None
        }
    }

    fn with_year_first(text: &str) -> Option<Self> {
        let iso = text.replace('/', "-").replacen(' ', "T", 1);
        if let Ok(day) = NaiveDate::parse_from_str(&iso, "%Y-%m-%d") {
            return Some(Self::Period(day.to_string()));
        }
        if let Some(found) = MONTH_OR_YEAR.captures(text) {
            return Some(Self::Period(found.name("month").or(found.name("year"))?.as_str().to_owned()));
        }
        let zoned = iso.replace("UTC", "Z");
        ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M"].into_iter().find_map(|format| {
            let instant = || DateTime::parse_from_str(&zoned, &format!("{format}%#z")).ok().map(Self::Instant);
            NaiveDateTime::parse_from_str(&iso, format).ok().map(Self::Local).or_else(instant)
        })
    }

    /// As the archives have them: `03-Apr-2026` and `Apr-2026`.
    fn with_months_name(text: &str) -> Option<Self> {
        let found = WITH_MONTHS_NAME.captures(text)?;
        let day = found.name("day").or(found.name("late_day")).map(|day| day.as_str());
        let spelt = format!("{} {} {}", day.unwrap_or("1"), &found["month"], &found["year"]);
        let date = NaiveDate::parse_from_str(&spelt, "%d %B %Y").ok()?;
        Some(Self::Period(date.format(if day.is_some() { "%F" } else { "%Y-%m" }).to_string()))
    }
}

/// Whether the day or the month comes first in a date such as `03/04/2026`.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    /// Day, month, year
    #[value(alias = "day-first", alias = "DMY")]
    Dmy,
    /// Month, day, year
    #[value(alias = "month-first", alias = "MDY")]
    Mdy,
    /// They are no dates, and stay as they are written
    Text,
}

pub fn has_year_last(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit()) && YEAR_LAST.is_match(text)
}

impl DateOrder {
    /// A date with its year last, in ISO 8601's spelling.
    pub fn read(self, text: &str) -> Option<String> {
        let (_, [first, second, year, time]) = YEAR_LAST.captures(text)?.extract();
        let (day, month) = match self {
            Self::Dmy => (first, second),
            Self::Mdy => (second, first),
            Self::Text => return None,
        };
        let date = NaiveDate::from_ymd_opt(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?)?;
        if time.is_empty() {
            return Some(date.to_string());
        }
        let formats = [" %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"];
        let time = formats.into_iter().find_map(|format| NaiveTime::parse_from_str(time, format).ok())?;
        Some(format!("{date} {time}"))
    }
}
