//! A spreadsheet cell as the text that its author saw, wherever that loses nothing.

use std::sync::LazyLock;

use calamine::{DataRef, ExcelDateTime, NumberFormat};
use regex::Regex;

use crate::model::text;

static FORMAT_PART: LazyLock<Regex> = LazyLock::new(|| text::pattern(r#"\[[^\]]*\]|"[^"]*"|\\.|."#));

pub fn as_shown(value: &DataRef<'_>, format: Option<&NumberFormat>) -> String {
    let code = format.and_then(|format| format.format_code.split(';').next()).unwrap_or_default();
    match value {
        DataRef::Empty => String::new(),
        DataRef::Error(error) => error.to_string(),
        DataRef::SharedString(text) => text::trim(text).to_owned(),
        DataRef::String(text) | DataRef::DurationIso(text) => text::trim(text).to_owned(),
        DataRef::DateTimeIso(text) => text.trim_end_matches("T00:00:00").to_owned(),
        DataRef::Bool(flag) => flag.to_string().to_uppercase(),
        DataRef::Int(whole) => number(*whole as f64, code),
        DataRef::Float(float) => number(*float, code),
        DataRef::DateTime(time) => date_time(time, code),
    }
}

fn number(value: f64, code: &str) -> String {
    // Spreadsheets show 15 digits; the rest is binary noise.
    let plain = |value: f64| format!("{value:.14e}").parse::<f64>().unwrap_or(value).to_string();
    if code.ends_with('%') {
        return format!("{}%", plain(value * 100.0));
    }
    let shown = if value.fract() == 0.0 { format!("{value:.0}") } else { plain(value) };
    if let Some(id) = spelled_id(&shown, code) {
        return id;
    }
    // `000` keeps an id's leading zeros, and `0.00` its trailing ones.
    let (whole, fraction) = code.split_once('.').unwrap_or((code, ""));
    if whole.is_empty() || code.len() > 30 || !whole.bytes().chain(fraction.bytes()).all(|byte| byte == b'0') {
        return shown;
    }
    let padded = format!("{value:0width$.places$}", width = code.len(), places = fraction.len());
    if padded.parse::<f64>().ok() == shown.parse().ok() { padded } else { shown }
}

/// A whole number under a format such as `"S"000` or `00\-0000`, which makes an id of it. Text that
/// only follows the digits is a unit, and is left out.
fn spelled_id(digits: &str, code: &str) -> Option<String> {
    let parts: Vec<_> = FORMAT_PART.find_iter(code).map(|part| part.as_str()).collect();
    let is_text = |part: &&str| part.starts_with(['"', '\\', '-']);
    let first_place = parts.iter().position(|part| *part == "0")?;
    let last_place = parts.iter().rposition(|part| *part == "0")?;
    let applies = digits.bytes().all(|byte| byte.is_ascii_digit())
        && parts[..last_place].iter().any(is_text)
        && parts.iter().all(|part| *part == "0" || is_text(part));
    let places = parts.iter().filter(|part| **part == "0").count();
    let mut rest = &*format!("{digits:0>places$}");
    let spell = |(at, part): (usize, &&str)| {
        if *part != "0" {
            return part.trim_start_matches('\\').trim_matches('"').to_owned();
        }
        // The first place takes the digits that have none of their own.
        let (taken, left) = rest.split_at(if at == first_place { rest.len() + 1 - places } else { 1 });
        rest = left;
        taken.to_owned()
    };
    applies.then(|| parts.iter().enumerate().map(spell).collect())
}

/// In ISO 8601's spelling, since the order of a format's day and month would be lost in text.
fn date_time(time: &ExcelDateTime, code: &str) -> String {
    if time.is_duration() || time.as_f64() < 1.0 {
        let seconds = (time.as_f64() * 86_400.0).round() as i64;
        return format!("{:02}:{:02}:{:02}", seconds / 3_600, seconds % 3_600 / 60, seconds % 60);
    }
    let (year, month, day, hour, minute, second, _) = time.to_ymd_hms_milli();
    let shows = |letter: char| FORMAT_PART.find_iter(code).any(|part| part.as_str().to_lowercase().starts_with(letter));
    let is_a_month = day == 1 && shows('y') && shows('m') && !shows('d');
    let date = if is_a_month { format!("{year:04}-{month:02}") } else { format!("{year:04}-{month:02}-{day:02}") };
    if (hour, minute, second) == (0, 0, 0) { date } else { format!("{date} {hour:02}:{minute:02}:{second:02}") }
}
