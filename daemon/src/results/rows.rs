//! Reads one stage's readings out of the journal, in flat memory however dense they are.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use jiff::Timestamp;
use lempung_journal::Flags;
use lempung_soil::holes::HoleFinder;
use lempung_soil::quantity::Duration;
use sha2::{Digest, Sha256};

use super::contact;
use super::incidents::Inspection;
use crate::Result;
use crate::model::SAME_MOMENT;
use crate::model::{Channel, Corrections, Run, ZERO_LOOKBACK, after, elapsed, interpolate};
use crate::store::Archive;

/// Up to this many readings of a channel in a stage are used just as they are; more are averaged in bins.
const MOST_UNBINNED: usize = 5000;
/// A bin is no wider than the time elapsed over this, which keeps the first seconds of a load step whole,
const BINS_PER_ELAPSED: f64 = 300.0;
/// and no wider than the stage's length over this.
const BINS_PER_STAGE: f64 = 3000.0;

/// A channel that says nothing for this many of its usual intervals has dropped out.
const DROPPED_OUT: f64 = 10.0;
/// A backlog with no times of its own arrives in an instant, so it is averaged by count instead.
const BACKLOG_BIN: u64 = 10;

/// One channel through one stage, as (minutes elapsed, value in base units) in order of time.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace(pub Vec<[f64; 2]>);

impl Trace {
    /// Its values at the times when `lead` was read. None is made up where this channel had dropped out, or further
    /// beyond its ends than one of its usual intervals.
    pub fn values_along(&self, lead: &Self) -> Vec<Option<f64>> {
        let mut intervals: Vec<f64> = self.0.array_windows().map(|[[a, _], [b, _]]| b - a).collect();
        intervals.sort_by(f64::total_cmp);
        let usual = intervals.get(intervals.len() / 2).copied().unwrap_or_default() + SAME_MOMENT.to_minutes();
        let value_at = |&[minutes, _]: &[f64; 2]| {
            let next = self.0.partition_point(|&[time, _]| time < minutes);
            let around = [next.checked_sub(1).and_then(|before| self.0.get(before)), self.0.get(next)];
            match around {
                [Some(&before), Some(&after)] if after[0] - before[0] <= usual * DROPPED_OUT => {
                    interpolate(&[before, after], minutes)
                }
                _ => around
                    .into_iter()
                    .flatten()
                    .rfind(|[time, _]| (time - minutes).abs() <= usual)
                    .map(|&[_, value]| value),
            }
        };
        lead.0.iter().map(value_at).collect()
    }
}

/// All that is kept of one channel's readings in one stage.
#[derive(Clone)]
pub(super) struct ChannelRead {
    pub trace: Trace,
    pub count: u64,
    /// The SHA-256 of each one's time and raw number.
    pub digest: [u8; 32],
    pub inspection: Inspection,
    /// The times in which a logged channel sent nothing.
    pub holes: Vec<(Timestamp, Timestamp)>,
}

/// Where to find a stage's readings.
#[derive(Clone, PartialEq)]
pub(super) struct StageRows {
    /// From the stage's start to its end, or to now if it is still running.
    pub times: RangeInclusive<Timestamp>,
    pub is_over: bool,
    /// The earliest time at which a reading can stand for the stage's start.
    zero_from: Timestamp,
    corrections: Corrections,
}

impl StageRows {
    pub fn of(run: &Run, index: usize, now: Timestamp) -> Option<Self> {
        let window = run.window(index)?;
        let (began, end) = (*window.start(), *window.end());
        let zero_from = after(began, -ZERO_LOOKBACK).max(run.mounted?);
        Some(Self {
            times: began..=if end == Timestamp::MAX { now.max(began) } else { end },
            is_over: end != Timestamp::MAX,
            zero_from,
            corrections: run.corrections.clone(),
        })
    }

    /// Moves the start back to where the ram met the specimen, but not before `earliest`, if `load` was rising by then.
    pub fn start_at_contact(&mut self, archive: &Archive, load: &Channel, earliest: Timestamp) -> Result<()> {
        let (began, end) = (*self.times.start(), *self.times.end());
        let mut loads = Vec::new();
        for measurement in
            archive.measurements([load], self.zero_from.max(earliest)..=after(began, contact::LOOK_AHEAD).min(end))
        {
            let measurement = measurement?;
            loads.extend(
                measurement
                    .base_value()
                    .filter(|_| self.corrections.admits(&measurement))
                    .map(|value| (measurement.time, value)),
            );
        }
        loads.sort_by_key(|&(time, _)| time);
        self.times = contact::before(&loads, began).unwrap_or(began)..=end;
        Ok(())
    }

    /// The times of all the readings that [`Self::read`] looks at.
    pub fn span(&self) -> RangeInclusive<Timestamp> {
        self.zero_from..=after(*self.times.end(), SAME_MOMENT)
    }

    /// The last reading at or before the start stands at time zero.
    pub fn read(&self, archive: &Archive, channel: &Channel) -> Result<ChannelRead> {
        let (mut count, mut hasher, mut inspection) = (0, Sha256::new(), Inspection::new());
        let (began, end) = (*self.times.start(), *self.times.end());
        let mut bins = Bins::new(elapsed(began, end));
        let (mut backlog_count, first_moment) = (0, after(began, SAME_MOMENT));
        let mut holes = HoleFinder::default();
        holes.push(Duration::ZERO);
        let mut zero: Option<(Timestamp, f64)> = None;
        for measurement in archive.measurements([channel], self.span()) {
            let measurement = measurement?;
            let is_in_stage = measurement.time > first_moment;
            // A reading that has been struck out still shows that the instrument was sending.
            if is_in_stage && !measurement.reading.flags.has(Flags::TYPED) {
                holes.push(elapsed(began, measurement.time));
            }
            if !self.corrections.admits(&measurement) {
                continue;
            }
            if is_in_stage {
                count += 1;
                hasher.update(
                    [measurement.time.as_microsecond().to_le_bytes(), measurement.reading.raw.to_le_bytes()]
                        .as_flattened(),
                );
                inspection.inspect(&measurement);
            }
            match measurement.base_value() {
                Some(value) if is_in_stage => {
                    let is_backlog = measurement.reading.flags.has(Flags::TIME_UNCERTAIN);
                    backlog_count += u64::from(is_backlog);
                    bins.push(elapsed(began, measurement.time).to_minutes(), value, backlog_count / BACKLOG_BIN);
                }
                Some(value) if zero.is_none_or(|(time, _)| time <= measurement.time) => {
                    zero = Some((measurement.time, value))
                }
                _ => {}
            }
        }
        let trace = Trace(zero.map(|(_, value)| [0.0, value]).into_iter().chain(bins.finish()).collect());
        if self.is_over {
            holes.push(elapsed(began, end));
        }
        let holes = holes.finish().into_iter().map(|hole| (after(began, hole.from), after(began, hole.to)));
        // A backlog arrives late, but whole, and has a finding of its own.
        let holes = holes.filter(|(_, to)| !inspection.is_time_uncertain_at(*to)).collect();
        Ok(ChannelRead { trace, count, digest: hasher.finalize().into(), inspection, holes })
    }
}

struct Bins {
    /// The elapsed minutes at which bins stop widening.
    widest_from: f64,
    unbinned: Option<Vec<[f64; 2]>>,
    /// The sums of times and of values in each bin, and their count.
    sums: BTreeMap<(i64, u64), [f64; 3]>,
    /// The last reading's bin, which is nearly always the next one's too, and is kept out of `sums` meanwhile.
    open: Option<((i64, u64), [f64; 3])>,
}

impl Bins {
    fn new(length: Duration) -> Self {
        let widest_from = length.to_minutes() * BINS_PER_ELAPSED / BINS_PER_STAGE;
        Self { widest_from, unbinned: Some(Vec::new()), sums: BTreeMap::new(), open: None }
    }

    fn push(&mut self, minutes: f64, value: f64, group: u64) {
        self.unbinned.take_if(|points| points.len() == MOST_UNBINNED);
        if let Some(points) = &mut self.unbinned {
            points.push([minutes, value]);
        }
        let ratio = minutes / self.widest_from;
        let position = if ratio < 1.0 { ratio.ln() } else { ratio - 1.0 };
        let key = ((position * BINS_PER_ELAPSED).floor() as i64, group);
        if let Some((left, sums)) = self.open.take_if(|(open, _)| *open != key) {
            self.sums.insert(left, sums);
        }
        let (_, [times, values, count]) =
            self.open.get_or_insert_with(|| (key, self.sums.remove(&key).unwrap_or_default()));
        (*times, *values, *count) = (*times + minutes, *values + value, *count + 1.0);
    }

    fn finish(mut self) -> Vec<[f64; 2]> {
        self.sums.extend(self.open);
        let means = || self.sums.values().map(|[times, values, count]| [times / count, values / count]).collect();
        let mut points: Vec<_> = self.unbinned.unwrap_or_else(means);
        points.sort_by(|[a, _], [b, _]| a.total_cmp(b));
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dense_day_is_thinned_without_bending_its_curve_or_its_first_seconds() {
        let mut bins = Bins::new(Duration::hours(24.0));
        (1..=864_000).map(|tenth| f64::from(tenth) / 600.0).for_each(|minutes| bins.push(minutes, minutes.sqrt(), 0));
        let points = bins.finish();
        assert!(points.len() < 5000, "{}", points.len());
        assert!(points.iter().all(|[minutes, value]| (value / minutes.sqrt() - 1.0).abs() < 1e-6));
        assert_eq!(points.iter().filter(|[minutes, _]| *minutes <= 0.25).count(), 150);
    }

    #[test]
    fn a_channel_is_not_made_up_where_it_dropped_out_or_had_ended() {
        let load = Trace([0.0, 1.0, 2.0, 3.0, 30.0, 31.0].map(|minutes| [minutes, minutes * 10.0]).to_vec());
        let lead = Trace([1.5, 15.0, 30.0, 31.5, 33.0].map(|minutes| [minutes, 0.0]).to_vec());
        assert_eq!(load.values_along(&lead), [Some(15.0), None, Some(300.0), Some(310.0), None]);
    }
}
