//! Time as it is stored: milliseconds since the Unix epoch.

use std::time::Duration;

use chrono::{DateTime, Datelike, Utc};

pub type Millis = i64;

pub const SECOND: Millis = 1_000;
pub const DAY: Millis = 86_400 * SECOND;

pub fn now() -> Millis {
    Utc::now().timestamp_millis()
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

/// Seconds as people read them: `45 s`, `10 min`, `2 h 5 min`.
pub fn spell_seconds(seconds: i64) -> String {
    let pair = |large: i64, large_unit: &str, small: i64, small_unit: &str| match small {
        0 => format!("{large} {large_unit}"),
        _ => format!("{large} {large_unit} {small} {small_unit}"),
    };
    match seconds {
        ..60 => format!("{seconds} s"),
        60..3_600 => pair(seconds / 60, "min", seconds % 60, "s"),
        3_600..86_400 => pair(seconds / 3_600, "h", seconds % 3_600 / 60, "min"),
        _ => pair(seconds / 86_400, "d", seconds % 86_400 / 3_600, "h"),
    }
}

/// The wait that a reply's `Retry-After` asks for, which is in seconds or a date.
pub fn retry_after(headers: &http::HeaderMap) -> Option<Millis> {
    let header = headers.get(http::header::RETRY_AFTER)?.to_str().ok()?.trim();
    match header.parse::<u32>() {
        Ok(seconds) => Some(Millis::from(seconds) * SECOND),
        Err(_) => Some((DateTime::parse_from_rfc2822(header).ok()?.timestamp_millis() - now()).max(0)),
    }
}
