//! Crontab schedules as a picker offers them, and triggers in words.

use crate::http::web::parts::words::{self, t};
use crate::service::automation::spec::Trigger;

/// A schedule that the picker can show.
pub struct Simple {
    /// `daily`, `weekly` or `monthly`.
    pub frequency: &'static str,
    /// `06:00`.
    pub time: String,
    /// Of the week, from 0 for Sunday, or of the month.
    pub day: u8,
}

impl Simple {
    pub fn of(cron: &str) -> Option<Self> {
        let written = match cron.trim() {
            "@daily" | "@midnight" => "0 0 * * *",
            "@weekly" => "0 0 * * 0",
            "@monthly" => "0 0 1 * *",
            other => other,
        };
        let [minute, hour, of_month, "*", of_week] = written.split_whitespace().collect::<Vec<_>>()[..] else {
            return None;
        };
        let (frequency, day) = match (of_month, of_week) {
            ("*", "*") => ("daily", 1),
            ("*", day) => ("weekly", day.parse::<u8>().ok()? % 7),
            (day, "*") => ("monthly", day.parse().ok().filter(|day| *day <= LAST_SURE_DAY)?),
            _ => return None,
        };
        Some(Self {
            frequency,
            day,
            time: format!("{:02}:{:02}", hour.parse::<u8>().ok()?, minute.parse::<u8>().ok()?),
        })
    }
}

/// Every month has it.
pub const LAST_SURE_DAY: u8 = 28;

fn schedule_in_words(cron: &str, zone: &str) -> String {
    match Simple::of(cron) {
        Some(Simple { frequency: "daily", time, .. }) => t!("when-daily", time = time, zone = zone),
        Some(Simple { frequency: "weekly", time, day }) => {
            t!("when-weekly", day = words::name_of("weekday", &day.to_string()), time = time, zone = zone)
        }
        Some(Simple { time, day, .. }) => t!("when-monthly", day = day, time = time, zone = zone),
        None => t!("when-crontab", cron = cron, zone = zone),
    }
}

pub fn in_words(trigger: &Trigger) -> String {
    match trigger {
        Trigger::Files => t!("when-files"),
        Trigger::Folder { path, marker: Some(marker), .. } => t!("when-marker", marker = marker, path = path),
        Trigger::Folder { path, .. } => t!("when-folder", path = path),
        Trigger::Schedule { cron, timezone, .. } => schedule_in_words(cron, timezone),
        Trigger::After { pipeline } => t!("when-after", pipeline = pipeline),
    }
}
