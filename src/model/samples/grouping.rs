//! The groups that samples form by one field.

use chrono::{Datelike, Days, Months, NaiveDate};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::dates::Date;
use crate::model::text;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Per {
    Week,
    Month,
}

/// The first `level` parts of an address, or all of any value. A shorter address is in no group.
pub fn group_of(value: &str, level: Option<usize>) -> Option<String> {
    let value = Some(text::trim(value)).filter(|value| !value.is_empty())?;
    let Some(level) = level else { return Some(value.to_owned()) };
    let parts: Vec<_> = value.split('.').take(level).collect();
    (parts.len() == level).then(|| parts.join("."))
}

/// The first and the last day that a date may stand for.
pub fn days_of(value: &str) -> Option<[NaiveDate; 2]> {
    let value = text::trim(value);
    let period = match Date::of(value) {
        Some(Date::Local(time)) => return Some([time.date(); 2]),
        Some(Date::Instant(time)) => return Some([time.date_naive(); 2]),
        Some(Date::Period(period)) => period,
        None => return None,
    };
    let (rest, months) = match period.len() {
        4 => ("-01-01", 12),
        7 => ("-01", 1),
        _ => return Some([period.parse().ok()?; 2]),
    };
    let first: NaiveDate = format!("{period}{rest}").parse().ok()?;
    Some([first, first.checked_add_months(Months::new(months))?.pred_opt()?])
}

impl Per {
    /// The first day of the week or month. A date that is less exact than that has none. Weeks begin on Monday.
    pub fn start_of(self, value: &str) -> Option<NaiveDate> {
        let [first, last] = days_of(value)?.map(|day| match self {
            Self::Week => day.checked_sub_days(Days::new(day.weekday().num_days_from_monday().into())),
            Self::Month => day.with_day(1),
        });
        first.filter(|_| first == last)
    }

    /// As in ISO 8601: `2026-W09` or `2026-03`.
    pub fn name_of(self, start: NaiveDate) -> String {
        start
            .format(match self {
                Self::Week => "%G-W%V",
                Self::Month => "%Y-%m",
            })
            .to_string()
    }
}
