//! Which night is due. Nights go by their dates, so an hour that comes twice or never cannot repeat or skip one.

use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;

/// The last day whose time `at` has come by `now`.
pub(super) fn last_due(zone: &TimeZone, at: Time, now: Timestamp) -> Date {
    let today = zone.to_datetime(now).date();
    let has_come = zone.to_timestamp(today.to_datetime(at)).is_ok_and(|due| due <= now);
    if has_come { today } else { today.yesterday().unwrap_or(today) }
}

#[cfg(test)]
mod tests {
    use jiff::SignedDuration;

    use super::*;

    /// The moments, to the minute, at which the due night changes in the three days from `start`.
    fn changes(zone: &str, at: &str, start: &str) -> Vec<String> {
        let (zone, at, start) =
            (TimeZone::get(zone).unwrap(), at.parse().unwrap(), start.parse::<Timestamp>().unwrap());
        let times: Vec<_> = (0..3 * 24 * 60).map(|minute| start + SignedDuration::from_mins(minute)).collect();
        let changed = times.windows(2).filter(|pair| last_due(&zone, at, pair[0]) != last_due(&zone, at, pair[1]));
        changed.map(|pair| format!("{} {}", last_due(&zone, at, pair[1]).day(), pair[1].strftime("%dT%R"))).collect()
    }

    #[test]
    fn a_night_is_due_at_the_local_time() {
        assert_eq!(
            changes("Asia/Jakarta", "02:00", "2026-08-16T00:00Z"),
            ["17 16T19:00", "18 17T19:00", "19 18T19:00"]
        );
    }

    /// In Berlin, 02:30 does not exist on 29 March 2026, and comes twice on 25 October.
    #[test]
    fn summer_time_neither_skips_nor_repeats_a_night() {
        let berlin = |start| changes("Europe/Berlin", "02:30", start);
        assert_eq!(berlin("2026-03-28T00:00Z"), ["28 28T01:30", "29 29T01:30", "30 30T00:30"]);
        assert_eq!(berlin("2026-10-24T00:00Z"), ["24 24T00:30", "25 25T00:30", "26 26T01:30"]);
    }
}
