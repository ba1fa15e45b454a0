//! Named time zones for chrono, with jiff's rules, which follow IANA's releases. They are built in, so that all nodes agree.

use chrono::{FixedOffset, MappedLocalTime, NaiveDate, NaiveDateTime, NaiveTime, Offset, TimeZone, Utc};
use jiff::Timestamp;
use jiff::tz::{self, AmbiguousOffset, TimeZoneDatabase};

#[derive(Debug, Clone)]
pub struct Zone(tz::TimeZone);

#[derive(Debug, Clone)]
pub struct ZoneOffset {
    zone: Zone,
    fixed: FixedOffset,
}

impl Zone {
    pub const UTC: Self = Self(tz::TimeZone::UTC);

    pub fn named(name: &str) -> Option<Self> {
        let zone = TimeZoneDatabase::bundled().get(name).ok()?;
        if zone.is_unknown() { None } else { Some(Self(zone)) }
    }

    pub fn names() -> Vec<String> {
        TimeZoneDatabase::bundled().available().map(|name| name.to_string()).collect()
    }

    fn with_offset(&self, offset: tz::Offset) -> ZoneOffset {
        ZoneOffset { zone: self.clone(), fixed: FixedOffset::east_opt(offset.seconds()).unwrap_or(Utc.fix()) }
    }
}

/// jiff's years end at 9999, long before chrono's.
fn nearest_timestamp(time: &NaiveDateTime) -> Timestamp {
    let second = time.and_utc().timestamp();
    Timestamp::from_second(second).unwrap_or(if second < 0 { Timestamp::MIN } else { Timestamp::MAX })
}

impl Offset for ZoneOffset {
    fn fix(&self) -> FixedOffset {
        self.fixed
    }
}

impl TimeZone for Zone {
    type Offset = ZoneOffset;

    fn from_offset(offset: &ZoneOffset) -> Self {
        offset.zone.clone()
    }

    fn offset_from_local_datetime(&self, local: &NaiveDateTime) -> MappedLocalTime<ZoneOffset> {
        let on_the_wall = tz::Offset::UTC.to_datetime(nearest_timestamp(local));
        match self.0.to_ambiguous_timestamp(on_the_wall).offset() {
            AmbiguousOffset::Unambiguous { offset } => MappedLocalTime::Single(self.with_offset(offset)),
            AmbiguousOffset::Fold { before, after } => {
                MappedLocalTime::Ambiguous(self.with_offset(before), self.with_offset(after))
            }
            AmbiguousOffset::Gap { .. } => MappedLocalTime::None,
        }
    }

    fn offset_from_utc_datetime(&self, utc: &NaiveDateTime) -> ZoneOffset {
        self.with_offset(self.0.to_offset(nearest_timestamp(utc)))
    }

    fn offset_from_local_date(&self, local: &NaiveDate) -> MappedLocalTime<ZoneOffset> {
        self.offset_from_local_datetime(&local.and_time(NaiveTime::MIN))
    }

    fn offset_from_utc_date(&self, utc: &NaiveDate) -> ZoneOffset {
        self.offset_from_utc_datetime(&utc.and_time(NaiveTime::MIN))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zones_have_their_present_rules() {
        // Western Canada stopped turning its clocks back in 2026.
        for (name, offset) in [
            ("America/Winnipeg", "-05:00"),
            ("Canada/Central", "-05:00"),
            ("America/Edmonton", "-06:00"),
            ("America/Vancouver", "-07:00"),
            ("America/Chicago", "-06:00"),
            ("UTC", "+00:00"),
        ] {
            let time = Zone::named(name).unwrap().with_ymd_and_hms(2027, 1, 5, 6, 0, 0).unwrap();
            assert_eq!(time.to_rfc3339(), format!("2027-01-05T06:00:00{offset}"), "{name}");
        }
        assert!(Zone::named("Etc/Unknown").is_none());
    }
}
