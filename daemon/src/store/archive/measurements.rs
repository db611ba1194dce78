//! Readings on the corrected timeline, each with the gauge that was in force.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::Peekable;
use std::ops::RangeInclusive;

use jiff::{SignedDuration, Timestamp};
use lempung_journal::Reading;

use super::Archive;
use crate::model::{Channel, Measurement, shifted};
use crate::{Error, Result};

#[derive(PartialEq)]
pub(crate) struct Edition(usize, Vec<Option<u64>>);

impl Archive {
    /// Every channel that a rig has ever had.
    pub fn channels(&self, rig: &str) -> Result<Vec<Channel>> {
        let mut gauges = self.gauges(rig)?;
        let of_rig = self
            .journal
            .series()?
            .into_iter()
            .filter(|series| series.rig == rig && self.visible_of(series.id).is_some());
        Ok(of_rig
            .map(|series| Channel::new(&series.channel, series.id, gauges.remove(&series.channel).unwrap_or_default()))
            .collect())
    }

    /// Puts one reading on the corrected timeline.
    pub fn measurement<'a>(&self, channel: &'a Channel, number: u64, reading: Reading) -> Measurement<'a> {
        Measurement { channel, number, time: shifted(reading.time, self.timeline.correction_of(&reading)), reading }
    }

    /// When a reading arrived, on the corrected timeline.
    pub fn arrival_of(&self, reading: &Reading) -> Timestamp {
        self.timeline.corrected(reading.era, reading.received)
    }

    /// The channels of one rig, which must be in the journal, or of every rig.
    pub fn channels_by_rig(&self, only: Option<&str>) -> Result<BTreeMap<String, Vec<Channel>>> {
        let rigs: BTreeSet<_> = self.journal.series()?.into_iter().map(|series| series.rig).collect();
        if let Some(rig) = only.filter(|rig| !rigs.contains(*rig)) {
            return Err(Error::UnknownRig { rig: rig.to_owned(), known: Vec::from_iter(rigs).join(", ") });
        }
        let wanted = rigs.into_iter().filter(|rig| only.is_none_or(|only| only == rig));
        wanted.map(|rig| self.channels(&rig).map(|channels| (rig, channels))).collect()
    }

    /// Changes whenever a reading joins the measurements of `channel` within `times`, or a step of the clock moves them.
    pub fn edition(&self, channel: &Channel, times: &RangeInclusive<Timestamp>) -> Result<Edition> {
        let last_number = |by: SignedDuration| self.journal.scan(channel.series, recorded(times, by)).last_number();
        let last_numbers = self.timeline.corrections_into(times).into_iter().map(last_number);
        Ok(Edition(self.timeline.steps.len(), last_numbers.collect::<lempung_journal::Result<_>>()?))
    }

    /// The measurements of `channels` within `times`, in order of time except for those that arrived late.
    pub fn measurements<'a>(
        &'a self,
        channels: impl IntoIterator<Item = &'a Channel>,
        times: RangeInclusive<Timestamp>,
    ) -> impl Iterator<Item = Result<Measurement<'a>>> {
        let corrections = self.timeline.corrections_into(&times);
        let mut scans = Vec::new();
        for channel in channels {
            let visible = self.visible_of(channel.series).unwrap_or_default();
            for &by in &corrections {
                let scan = self.journal.scan(channel.series, recorded(&times, by)).filter_map(move |item| match item {
                    Ok((number, reading)) => (number < visible && self.timeline.correction_of(&reading) == by)
                        .then(|| Ok(Measurement { channel, number, time: shifted(reading.time, by), reading })),
                    Err(error) => Some(Err(error.into())),
                });
                scans.push(scan.peekable());
            }
        }
        std::iter::from_fn(move || earliest(&mut scans))
    }
}

/// Leaves out the errors that stand for damaged readings, for a caller that can do without those.
pub(crate) fn legible<T>(measurements: impl Iterator<Item = Result<T>>) -> impl Iterator<Item = Result<T>> {
    measurements.filter(|found| !matches!(found, Err(Error::Journal(lempung_journal::Error::Damaged(_)))))
}

/// The recorded times that a correction `by` brings into `times`.
fn recorded(times: &RangeInclusive<Timestamp>, by: SignedDuration) -> RangeInclusive<Timestamp> {
    shifted(*times.start(), -by)..=shifted(*times.end(), -by)
}

/// Takes the earliest of the scans' next measurements; an error comes before all.
fn earliest<'a>(
    scans: &mut [Peekable<impl Iterator<Item = Result<Measurement<'a>>>>],
) -> Option<Result<Measurement<'a>>> {
    if let [only] = scans {
        return only.next();
    }
    let next_times = scans.iter_mut().filter_map(|scan| Some((scan.peek()?.as_ref().ok().map(|next| next.time), scan)));
    next_times.min_by_key(|(time, _)| *time)?.1.next()
}
