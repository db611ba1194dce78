//! Gathers, for a live test's sheet, the gauges that were used and what went wrong while they were read.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use lempung_journal::Flags;
use lempung_soil::common::incident::{self, Incident};
use lempung_soil::common::{EQUIPMENT, INCIDENTS, equipment};
use lempung_soil::form::Key;
use lempung_soil::quantity::Duration;
use lempung_soil::sheet::{Record, Value};

use crate::Result;
use crate::model::elapsed;
use crate::model::{Cause, Channel, Gauge, Measurement, Run, Test};
use crate::store::Archive;

/// Readings are on their way for less than this, unless they have waited at a broker.
const CLOCKS_AGREE_WITHIN: SignedDuration = SignedDuration::from_secs(5);

/// A link that comes and goes all night would otherwise fill a report.
const GAPS_TOLD_ONE_BY_ONE: usize = 10;

type Span = (Timestamp, Timestamp);

pub(super) struct Incidents<'z> {
    zone: &'z TimeZone,
    found: Vec<(Incident, String, Span)>,
    /// For each stage with too many to list: its rig, their span, their count and their length together.
    many_gaps: Vec<(String, Span, usize, Duration)>,
    /// Rig, channel, certificate and the last day of its validity.
    equipment: BTreeSet<(String, String, Option<String>, Option<String>)>,
}

/// What was seen in one channel's measurements.
#[derive(Clone)]
pub(super) struct Inspection {
    gauges: Vec<Gauge>,
    spans: [(Incident, Option<Span>); 3],
    /// Of the readings with a device's own time: the least difference from their time of arrival, and their span.
    device_clock: Option<(SignedDuration, Span)>,
}

impl Inspection {
    pub fn new() -> Self {
        let kinds = [Incident::OutOfRange, Incident::CalibrationExpired, Incident::TimeUncertain];
        Self { gauges: Vec::new(), spans: kinds.map(|kind| (kind, None)), device_clock: None }
    }

    pub fn is_time_uncertain_at(&self, time: Timestamp) -> bool {
        let spans = self.spans.iter().filter(|(kind, _)| *kind == Incident::TimeUncertain);
        spans.filter_map(|(_, span)| *span).any(|(from, to)| (from..=to).contains(&time))
    }

    pub fn inspect(&mut self, measurement: &Measurement) {
        let Some(gauge) = measurement.gauge() else { return };
        if self.gauges.last().is_none_or(|last| last.since != gauge.since) {
            self.gauges.push(gauge.clone());
        }
        if measurement.reading.flags.has(Flags::DEVICE_CLOCK) {
            let (offset, now) = (
                measurement.reading.received.duration_since(measurement.time).abs(),
                (measurement.time, measurement.time),
            );
            self.device_clock = Some(
                self.device_clock.map_or((offset, now), |(least, span)| (least.min(offset), joined(Some(span), now))),
            );
        }
        let faults = [
            !gauge.covers(measurement.reading.raw),
            gauge.is_lapsed(measurement.time),
            measurement.reading.flags.has(Flags::TIME_UNCERTAIN),
        ];
        for ((_, span), _) in self.spans.iter_mut().zip(faults).filter(|(_, is_at_fault)| *is_at_fault) {
            *span = Some(joined(*span, (measurement.time, measurement.time)));
        }
    }
}

impl<'z> Incidents<'z> {
    pub fn new(zone: &'z TimeZone) -> Self {
        Self { zone, found: Vec::new(), many_gaps: Vec::new(), equipment: BTreeSet::new() }
    }

    /// A device's clock matters only if the stage `is_timed_by_hand`, and so by the host's.
    pub fn add_inspection(&mut self, rig: &str, channel: &Channel, inspection: &Inspection, is_timed_by_hand: bool) {
        let Inspection { gauges, spans, device_clock } = inspection;
        let off = device_clock.filter(|(offset, _)| is_timed_by_hand && *offset > CLOCKS_AGREE_WITHIN);
        let spans = spans.iter().copied().chain([(Incident::DeviceClockOff, off.map(|(_, span)| span))]);
        for gauge in gauges {
            let valid_until = gauge.calibration.as_ref().and_then(|calibration| calibration.valid_until);
            let certificate = gauge.certificate().map(str::to_owned);
            self.equipment.insert((
                rig.to_owned(),
                channel.name.clone(),
                certificate,
                valid_until.map(|day| day.to_string()),
            ));
        }
        for (kind, span) in spans.filter_map(|(kind, span)| Some((kind, span?))) {
            let is_of_the_clock = matches!(kind, Incident::TimeUncertain | Incident::DeviceClockOff);
            let subject = if is_of_the_clock { rig.to_owned() } else { format!("{rig} {}", channel.name) };
            // One finding for each subject and fault, however many stages it lasts.
            match self.found.iter_mut().find(|(known, about, _)| *known == kind && *about == subject) {
                Some((_, _, known)) => *known = joined(Some(*known), span),
                None => self.found.push((kind, subject, span)),
            }
        }
    }

    /// Adds what the journal's events say of one stage, and the `holes` that were seen in its readings.
    pub fn add_stage(
        &mut self,
        archive: &Archive,
        run: &Run,
        index: usize,
        times: &RangeInclusive<Timestamp>,
        channels: &[&Channel],
        holes: Vec<Span>,
    ) -> Result<()> {
        let rig = &run.plan.rig;
        let mut add = |kind, span| self.found.push((kind, rig.clone(), span));
        let (mut gaps, mut reopened) = (holes, None);
        for gap in archive.gaps(rig, times)? {
            if channels.iter().any(|channel| gap.channels.contains(&channel.name)) {
                let span = (gap.from.at.max(*times.start()), gap.to.at.min(*times.end()));
                gaps.push(span);
                reopened =
                    (gap.may_have_reset && times.contains(&gap.to.at)).then(|| joined(reopened, span)).or(reopened);
            }
        }
        let gaps = merged(gaps);
        match gaps
            .iter()
            .copied()
            .reduce(|all, gap| joined(Some(all), gap))
            .filter(|_| gaps.len() > GAPS_TOLD_ONE_BY_ONE)
        {
            Some(all) => {
                let length = gaps.iter().fold(Duration::ZERO, |sum, (from, to)| sum + elapsed(*from, *to));
                self.many_gaps.push((rig.clone(), all, gaps.len(), length));
            }
            None => gaps.into_iter().for_each(|span| add(Incident::Gap, span)),
        }
        reopened.into_iter().for_each(|span| add(Incident::PortReopened, span));
        archive.clock_steps().filter(|at| times.contains(at)).for_each(|at| add(Incident::ClockStepped, (at, at)));
        let began = run.stages.get(index).map(|stage| stage.began);
        let unconfirmed = began.filter(|began| began.cause == Cause::Noticed).map(|began| began.at);
        for at in unconfirmed.into_iter().chain(run.stray_loads.iter().copied().filter(|at| times.contains(at))) {
            add(Incident::UnannouncedLoad, (at, at));
        }
        Ok(())
    }

    pub fn write(mut self, test: &Test, root: &mut Record) {
        self.found.extend(test.aborted.iter().map(|(at, reason)| (Incident::Aborted, reason.clone(), (*at, *at))));
        let local = |time| self.zone.to_datetime(time).strftime("%Y-%m-%d %H:%M:%S").to_string();
        let entry = |(kind, subject, (from, to)): (Incident, String, Span)| {
            let entry = Record::default().with(incident::KIND, kind).with(incident::SUBJECT, subject);
            entry.with(incident::FROM, local(from)).with(incident::TO, local(to))
        };
        let many_gaps = self.many_gaps.into_iter().map(|(rig, span, count, length)| {
            entry((Incident::Gap, rig, span)).with(incident::COUNT, count as f64).with(incident::DURATION, length)
        });
        append(root, INCIDENTS, self.found.into_iter().map(entry).chain(many_gaps));
        let gauges = self.equipment.into_iter().map(|(rig, channel, certificate, valid_until)| {
            let texts = [
                (equipment::RIG, Some(rig)),
                (equipment::CHANNEL, Some(channel)),
                (equipment::CERTIFICATE, certificate),
                (equipment::VALID_UNTIL, valid_until),
            ];
            let given = texts.into_iter().filter_map(|(key, text)| Some((key, text?)));
            given.fold(Record::default(), |entry, (key, text)| entry.with(key, text))
        });
        append(root, EQUIPMENT, gauges);
    }
}

fn joined(known: Option<Span>, (from, to): Span) -> Span {
    known.map_or((from, to), |(earliest, latest)| (earliest.min(from), latest.max(to)))
}

/// In order of time, with those that overlap made one.
fn merged(mut spans: Vec<Span>) -> Vec<Span> {
    spans.sort();
    spans.dedup_by(|next, kept| {
        let overlaps = next.0 < kept.1 || next == kept;
        kept.1 = if overlaps { kept.1.max(next.1) } else { kept.1 };
        overlaps
    });
    spans
}

fn append(root: &mut Record, key: Key<Vec<Record>>, more: impl Iterator<Item = Record>) {
    let all: Vec<Record> = root.groups(key).iter().cloned().chain(more).collect();
    if !all.is_empty() {
        root.insert(key.field.key, Value::Groups(all));
    }
}
