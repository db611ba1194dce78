//! Which rigs, channels and times an export covers.

use std::ops::RangeInclusive;

use jiff::civil::{Date, DateTime, Time};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use super::sheet::SheetReadings;
use super::{Format, Records, Selection};
use crate::Error;
use crate::model::{ALWAYS, Channel, Refusal, Test, TestId, shifted};
use crate::results::reading_times;
use crate::store::Archive;

pub(crate) struct Scope {
    /// Rig by rig, in order of time. Those of one rig do not overlap.
    pub spans: Vec<Span>,
    pub times: RangeInclusive<Timestamp>,
    pub rig: Option<String>,
    pub test: Option<Test>,
    /// Those of the test's readings that no rig has.
    pub sheet: SheetReadings,
}

/// Some channels of one rig for some time.
pub(crate) struct Span {
    pub rig: String,
    pub channels: Vec<Channel>,
    pub times: RangeInclusive<Timestamp>,
}

impl Scope {
    /// Every reading of a rig that can go into the sheet of `test`.
    pub fn of_test(archive: &Archive, test: Test) -> crate::Result<Self> {
        let mut runs: Vec<_> = test.runs.iter().filter_map(|run| Some((&run.plan.rig, reading_times(run)?))).collect();
        runs.sort_by_key(|(rig, times)| (*rig, *times.start()));
        let mut spans: Vec<Span> = Vec::new();
        for (rig, times) in runs {
            match spans.last_mut().filter(|last| last.rig == *rig && last.times.contains(times.start())) {
                Some(last) => last.times = *last.times.start()..=*last.times.end().max(times.end()),
                None => spans.push(Span { rig: rig.clone(), channels: archive.channels(rig)?, times }),
            }
        }
        Ok(Self { spans, times: ALWAYS, rig: None, test: Some(test), sheet: SheetReadings::default() })
    }

    /// Adds the readings that were typed into the test's sheet, or uploaded with it.
    pub fn with_sheet(self) -> crate::Result<Self> {
        Ok(Self { sheet: self.test.as_ref().map(SheetReadings::of).transpose()?.unwrap_or_default(), ..self })
    }

    pub(super) fn selected(archive: &Archive, selection: &Selection, zone: &TimeZone) -> Result<Self, Refusal> {
        let times = period(selection.from.as_deref(), selection.to.as_deref(), zone)?;
        let rigs = archive.channels_by_rig(selection.rig.as_deref()).map_err(|error| match error {
            Error::UnknownRig { .. } => Refusal::invalid("rig", error.to_string()),
            other => other.into(),
        })?;
        let mut scope = match selection.test {
            Some(id) => {
                let test = archive.test(TestId(id))?.ok_or_else(|| Refusal::NotFound(format!("test {id}")))?;
                Self::of_test(archive, test)?
            }
            None => {
                let spans = rigs.into_iter().map(|(rig, channels)| Span { rig, channels, times: ALWAYS }).collect();
                Self { spans, times: ALWAYS, rig: None, test: None, sheet: SheetReadings::default() }
            }
        };
        if selection.records == Records::Readings {
            scope = scope.with_sheet()?;
        }
        scope.spans.retain(|span| selection.rig.as_ref().is_none_or(|rig| *rig == span.rig));
        selection.channel.as_deref().map(|name| scope.keep_channel(name)).transpose()?;
        if selection.rig.is_some() || times != ALWAYS || selection.format == Format::LineProtocol {
            scope.sheet = SheetReadings::default();
        }
        for span in &mut scope.spans {
            span.times = *span.times.start().max(times.start())..=*span.times.end().min(times.end());
        }
        scope.spans.retain(|span| !span.times.is_empty());
        Ok(Self { times, rig: selection.rig.clone(), ..scope })
    }

    fn keep_channel(&mut self, name: &str) -> Result<(), Refusal> {
        let channels = self.spans.iter().flat_map(|span| &span.channels);
        let known: std::collections::BTreeSet<_> =
            channels.map(|channel| channel.name.as_str()).chain(self.sheet.keys()).collect();
        if !known.contains(name) {
            let known = Vec::from_iter(known).join(", ");
            return Err(Refusal::invalid("channel", format!("there is no channel \"{name}\"; there are: {known}")));
        }
        self.spans.iter_mut().for_each(|span| span.channels.retain(|channel| channel.name == name));
        self.sheet.keep(|key| key == name);
        Ok(())
    }
}

/// The times between two days or times as people write them, both included to their ends. They are in `zone` unless they have an offset.
pub fn parse_period(from: Option<&str>, to: Option<&str>, zone: &TimeZone) -> crate::Result<RangeInclusive<Timestamp>> {
    Ok(period(from, to, zone)?)
}

fn period(from: Option<&str>, to: Option<&str>, zone: &TimeZone) -> Result<RangeInclusive<Timestamp>, Refusal> {
    let read = |field: &str, text: &str, on_a_day: Time| {
        let local = || match text.contains([' ', 'T', 't']) {
            true => text.parse::<DateTime>(),
            false => text.parse().map(|day: Date| day.to_datetime(on_a_day)),
        };
        let mend = format!("\"{text}\" is no time; write it like 2026-08-17 or \"2026-08-17 14:30\"");
        text.parse().or_else(|_| zone.to_timestamp(local()?)).map_err(|_| Refusal::invalid(field, mend))
    };
    let from = from.map_or(Ok(Timestamp::MIN), |text| read("from", text, Time::MIN))?;
    let to = to.map_or(Ok(Timestamp::MAX), |text| read("to", text, Time::MAX).map(|to| shifted(to, rest_of(text))))?;
    if from <= to { Ok(from..=to) } else { Err(Refusal::invalid("from", "it is later than `to`; swap them")) }
}

/// From the start to the end of a time that is written to the hour or the minute. One with seconds is exact.
fn rest_of(text: &str) -> SignedDuration {
    let clock = text.split_once([' ', 'T', 't']).map_or("", |(_, clock)| clock);
    let digits = clock.chars().take_while(|c| c.is_ascii_digit() || *c == ':').filter(char::is_ascii_digit).count();
    match digits {
        2 => SignedDuration::from_hours(1) - SignedDuration::from_nanos(1),
        4 => SignedDuration::from_mins(1) - SignedDuration::from_nanos(1),
        _ => SignedDuration::ZERO,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_includes_all_of_its_last_day_hour_or_minute() {
        let zone = jiff::tz::offset(7).to_time_zone();
        for (to, end) in [
            ("2026-08-17", "2026-08-17T16:59:59.999999999Z"),
            ("2026-08-17 08", "2026-08-17T01:59:59.999999999Z"),
            ("2026-08-17 08:32", "2026-08-17T01:32:59.999999999Z"),
            ("2026-08-17T01:32Z", "2026-08-17T01:32:59.999999999Z"),
            ("2026-08-17T09:32+08:00", "2026-08-17T01:32:59.999999999Z"),
            ("2026-08-17T01:32:00Z", "2026-08-17T01:32:00Z"),
        ] {
            assert_eq!(period(None, Some(to), &zone).unwrap().end().to_string(), end, "{to}");
        }
    }
}
