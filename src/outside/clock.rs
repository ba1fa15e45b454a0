//! Time as it is stored: milliseconds since the Unix epoch.

use std::time::{Duration, Instant};
use std::{ops::Range, sync::LazyLock};

use chrono::{DateTime, Datelike, Days, Months, NaiveDate, NaiveDateTime, TimeZone, Utc};

use crate::model::message::{Message, msg};

pub type Millis = i64;

pub const SECOND: Millis = 1_000;
pub const DAY: Millis = 86_400 * SECOND;
/// How far the clocks of two nodes may differ before the later time counts as one that has yet to come.
pub const SKEW: Millis = 5 * SECOND;

pub fn now() -> Millis {
    Utc::now().timestamp_millis()
}

/// Time on a clock that nobody can set, for waits that are not stored. It starts at some moment in this process.
pub fn steady() -> Millis {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    millis(START.elapsed())
}

/// Tells whether the clock has been set back since it was made.
#[derive(Clone, Copy)]
pub struct Reading {
    lead: Millis,
}

impl Reading {
    pub fn take() -> Self {
        Self { lead: now() - steady() }
    }

    pub fn is_outdated(self) -> bool {
        Self::take().lead < self.lead - SECOND
    }
}

pub fn millis(duration: Duration) -> Millis {
    Millis::try_from(duration.as_millis()).unwrap_or(Millis::MAX)
}

/// A span of time; negative spans are empty.
pub fn duration(span: Millis) -> Duration {
    Duration::from_millis(span.max(0).unsigned_abs())
}

pub fn datetime(at: Millis) -> DateTime<Utc> {
    DateTime::from_timestamp_millis(at).unwrap_or_default()
}

/// The calendar month in UTC, as `2026-12`.
pub fn month(at: Millis) -> String {
    let time = datetime(at);
    format!("{:04}-{:02}", time.year(), time.month())
}

/// The time that a month, a day, a moment or an age such as `30d` stands for. `zone` is that of a time without an offset.
pub fn period(written: &str, zone: &impl TimeZone) -> Result<Range<Millis>, Message> {
    let moment = |at: Millis| at..at + 1;
    // A change to summer time may skip the very moment, as it does midnight in some zones.
    let in_zone = |time: NaiveDateTime| {
        let local = zone.from_local_datetime(&time).earliest();
        local.unwrap_or_else(|| zone.from_utc_datetime(&time)).timestamp_millis()
    };
    let between = |start: NaiveDate, end: Option<NaiveDate>| Some(in_zone(start.into())..in_zone(end?.into()));
    let age = |unit: char, length: Millis| {
        Some(moment(now() - Millis::from(written.strip_suffix(unit)?.parse::<u16>().ok()?) * length))
    };
    let local = |format| {
        NaiveDateTime::parse_from_str(&written.replace(' ', "T"), format).ok().map(|time| moment(in_zone(time)))
    };
    let day =
        |day: &str| NaiveDate::parse_from_str(day, "%Y-%m-%d").ok().filter(|day| (1970..=9999).contains(&day.year()));
    DateTime::parse_from_rfc3339(written)
        .ok()
        .map(|time| moment(time.timestamp_millis()))
        .or_else(|| local("%Y-%m-%dT%H:%M:%S").or_else(|| local("%Y-%m-%dT%H:%M")))
        .or_else(|| day(written).and_then(|day| between(day, day.checked_add_days(Days::new(1)))))
        .or_else(|| {
            day(&format!("{written}-01")).and_then(|first| between(first, first.checked_add_months(Months::new(1))))
        })
        .or_else(|| age('d', DAY).or_else(|| age('h', 3_600 * SECOND)))
        .ok_or_else(|| msg!("bad-time"))
}

/// The wait that a reply's `Retry-After` asks for, which is in seconds or a date.
pub fn retry_after(headers: &http::HeaderMap) -> Option<Millis> {
    let header = headers.get(http::header::RETRY_AFTER)?.to_str().ok()?.trim();
    match header.parse::<u32>() {
        Ok(seconds) => Some(Millis::from(seconds) * SECOND),
        Err(_) => Some((DateTime::parse_from_rfc2822(header).ok()?.timestamp_millis() - now()).max(0)),
    }
}
