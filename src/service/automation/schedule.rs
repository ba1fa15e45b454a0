//! Crontab's rules, on top of a crate that has rules of its own.

use std::{collections::BTreeSet, ops::RangeInclusive};

use chrono::{DateTime, NaiveDateTime, TimeDelta, TimeZone, Utc};

use crate::model::input_problem::{Problem, Rule};
use crate::model::{automation::zone::Zone, message::msg, text};

const WEEKDAYS: [&str; 7] = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];

pub struct Schedule {
    /// Two when both day fields are restricted, since crontab then fires on either.
    alternatives: Vec<cron::Schedule>,
    zone: Zone,
}

impl Schedule {
    pub fn parse(expression: &str, zone: &str) -> Result<Self, Problem> {
        let zone = Zone::named(zone).ok_or_else(|| {
            Problem::new(Rule::Timezone, msg!("bad-time-zone", zone).did_you_mean(zone_meant_by(zone).as_deref()))
        })?;
        let fault = |message| Problem::new(Rule::Cron, message);
        let spelled_out = match expression.trim() {
            "@hourly" => "0 * * * *",
            "@daily" | "@midnight" => "0 0 * * *",
            "@weekly" => "0 0 * * 0",
            "@monthly" => "0 0 1 * *",
            "@yearly" | "@annually" => "0 0 1 1 *",
            other => other,
        };
        let [minute, hour, day, month, weekday] = spelled_out.split_whitespace().collect::<Vec<_>>()[..] else {
            return Err(fault(msg!("cron-fields", expression)));
        };
        let either_day = !day.starts_with('*') && !weekday.starts_with('*');
        let minute = &*without_long_steps(minute, 0..=59);
        let hour = &*without_long_steps(hour, 0..=23);
        let day = &*without_long_steps(day, 1..=31);
        let month = &*without_long_steps(month, 1..=12);
        let weekdays = weekdays(weekday).unwrap_or_default();
        let fields = [minute, hour, day, month, &weekdays];
        let compile = |fields: [&str; 5]| format!("0 {}", fields.join(" ")).parse::<cron::Schedule>().ok();
        let names =
            [msg!("cron-minute"), msg!("cron-hour"), msg!("cron-day"), msg!("cron-month"), msg!("cron-weekday")];
        for (position, field) in fields.into_iter().enumerate() {
            let alone = std::array::from_fn(|at| if at == position { field } else { "*" });
            if field.is_empty() || field.len() > 200 || field.contains('?') || compile(alone).is_none() {
                return Err(fault(msg!("cron-bad-field", expression, field = names[position])));
            }
        }
        let alternatives = if either_day {
            vec![[minute, hour, day, month, "*"], [minute, hour, "*", month, &weekdays]]
        } else {
            vec![fields]
        };
        let schedule = Self { alternatives: alternatives.into_iter().filter_map(compile).collect(), zone };
        if schedule.next_after(DateTime::UNIX_EPOCH).is_none() {
            Err(fault(msg!("cron-never", expression)))
        } else {
            Ok(schedule)
        }
    }

    /// A time in the spring gap moves to the gap's end; a repeated autumn time fires once.
    pub fn next_after(&self, after: DateTime<Utc>) -> Option<DateTime<Zone>> {
        let mut local = after.with_timezone(&self.zone).naive_local();
        loop {
            // The crate steps through wall-clock time if it is told that this is UTC.
            local = self
                .alternatives
                .iter()
                .filter_map(|schedule| schedule.after(&local.and_utc()).next())
                .min()?
                .naive_utc();
            let time = self.first_instant_from(local)?;
            if time > after {
                return Some(time);
            }
        }
    }

    fn first_instant_from(&self, local: NaiveDateTime) -> Option<DateTime<Zone>> {
        (0..=48 * 60)
            .find_map(|minutes| self.zone.from_local_datetime(&(local + TimeDelta::minutes(minutes))).earliest())
    }

    /// The next times as RFC 3339, in the schedule's zone.
    pub fn upcoming(&self, from: DateTime<Utc>, count: usize) -> Vec<String> {
        std::iter::successors(self.next_after(from), |time| self.next_after(time.to_utc()))
            .take(count)
            .map(|time| time.to_rfc3339())
            .collect()
    }
}

/// People often give only the city.
fn zone_meant_by(written: &str) -> Option<String> {
    let city = |name: &str| name.rsplit('/').next().unwrap_or(name).to_owned();
    let names = Zone::names();
    if written.contains('/') {
        return text::nearest(written, names.iter().map(String::as_str)).map(str::to_owned);
    }
    let cities: Vec<_> = names.iter().map(|name| city(name)).collect();
    let near = text::nearest(written, cities.iter().map(String::as_str))?;
    names.into_iter().find(|name| city(name) == near)
}

/// Crontab takes a step such as `*/60`, which passes the field's end at once and leaves only its start. The crate does not.
fn without_long_steps(field: &str, values: RangeInclusive<u32>) -> String {
    let mut parts = Vec::new();
    for part in field.split(',') {
        parts.push(match part.split_once('/') {
            Some((range, step)) if step.parse().is_ok_and(|step: u32| step > *values.end()) => match range {
                "*" => values.start().to_string(),
                _ => range.split('-').next().unwrap_or(range).to_owned(),
            },
            _ => part.to_owned(),
        });
    }
    parts.join(",")
}

/// Crontab's weekdays (0 or 7 is Sunday) as a list in the crate's numbers (1 is Sunday).
fn weekdays(field: &str) -> Option<String> {
    let number = |word: &str| {
        WEEKDAYS
            .iter()
            .position(|name| word.eq_ignore_ascii_case(name))
            .or_else(|| word.parse().ok().filter(|day| *day <= 7))
    };
    let mut days = BTreeSet::new();
    for part in field.split(',') {
        let (range, step) = part.split_once('/').map_or((part, None), |(range, step)| (range, Some(step)));
        let (first, last) = match range.split_once('-') {
            _ if range == "*" => (0, 6),
            Some((first, last)) if last.eq_ignore_ascii_case("sun") && number(first)? > 0 => (number(first)?, 7),
            Some((first, last)) => (number(first)?, number(last)?),
            None => (number(range)?, if step.is_some() { 7 } else { number(range)? }),
        };
        let step = step.map_or(Some(1), |step| step.parse().ok()).filter(|step| *step > 0 && first <= last)?;
        days.extend((first..=last).step_by(step).map(|day| (day % 7 + 1).to_string()));
    }
    Some(Vec::from_iter(days).join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_city_or_a_slip_suggests_its_zone() {
        for (written, zone) in [("Montréal", "America/Montreal"), ("America/Winipeg", "America/Winnipeg")] {
            assert_eq!(zone_meant_by(written).as_deref(), Some(zone));
        }
    }

    #[test]
    fn times_follow_crontab() {
        // 1 January 2027 is a Friday. Chicago's clocks change on 14 March and 7 November.
        for (expression, from, expected) in [
            ("@daily", "2027-01-01T12:00:00Z", ["2027-01-02T00:00:00-06:00", "2027-01-03T00:00:00-06:00"]),
            ("*/60 * * * *", "2027-01-01T12:00:00Z", ["2027-01-01T07:00:00-06:00", "2027-01-01T08:00:00-06:00"]),
            ("0 */24 * * *", "2027-01-01T12:00:00Z", ["2027-01-02T00:00:00-06:00", "2027-01-03T00:00:00-06:00"]),
            (
                "5-50/90 6 */40 */13 *",
                "2027-01-01T00:00:00Z",
                ["2027-01-01T06:05:00-06:00", "2028-01-01T06:05:00-06:00"],
            ),
            ("0 6 * * 0", "2027-01-01T12:00:00Z", ["2027-01-03T06:00:00-06:00", "2027-01-10T06:00:00-06:00"]),
            ("0 6 * * 7", "2027-01-01T12:00:00Z", ["2027-01-03T06:00:00-06:00", "2027-01-10T06:00:00-06:00"]),
            ("0 6 * * sat-sun", "2027-01-01T12:00:00Z", ["2027-01-02T06:00:00-06:00", "2027-01-03T06:00:00-06:00"]),
            ("0 6 5 * mon", "2027-01-01T12:00:00Z", ["2027-01-04T06:00:00-06:00", "2027-01-05T06:00:00-06:00"]),
            ("30 2 * * *", "2027-03-14T00:00:00Z", ["2027-03-14T03:00:00-05:00", "2027-03-15T02:30:00-05:00"]),
            ("30 1 * * *", "2027-11-07T00:00:00Z", ["2027-11-07T01:30:00-05:00", "2027-11-08T01:30:00-06:00"]),
        ] {
            let schedule = Schedule::parse(expression, "America/Chicago").unwrap();
            assert_eq!(schedule.upcoming(from.parse().unwrap(), 2), expected, "{expression}");
        }
    }

    #[test]
    fn a_refusal_names_the_field() {
        for (expression, cause) in [
            ("0 6 * *", "does not have five fields"),
            ("60 6 * * *", "has a bad minute"),
            ("0 6 * * 8", "has a bad day of the week"),
            ("0 6 30 2 *", "names a day that never comes"),
        ] {
            let message = Schedule::parse(expression, "UTC").err().unwrap().message;
            assert!(message.to_string().contains(cause), "{expression}: {message}");
        }
    }
}
