//! Records a gap when a channel speaks again after a silence that nothing else explains.

use std::collections::{BTreeMap, HashMap};

use lempung_journal::{Change, Flags, Reading, SeriesId};
use lempung_soil::holes::{ONE_MOMENT, SIDE, pace_around};
use lempung_soil::quantity::Duration;

use super::routes::Routes;
use crate::Result;
use crate::model::{Gap, GapCause, SIGNAL, SILENT_AFTER, Stamp, elapsed};
use crate::store::{Records, subject};

#[derive(Default)]
pub(super) struct Silences(HashMap<SeriesId, Pace>);

/// How one channel has been sending.
#[derive(Default)]
struct Pace {
    /// Its last reading, and the first of that moment.
    last: Option<(Stamp, Stamp)>,
    /// The last few, oldest first.
    intervals: Vec<Duration>,
    doubtful: Option<Doubtful>,
}

/// A long interval that the next few will show to be a silence, or else the first of a slower pace.
struct Doubtful {
    ends: [Stamp; 2],
    before: Vec<Duration>,
    after: Vec<Duration>,
}

impl Doubtful {
    fn is_silence(&self) -> bool {
        pace_around(&self.before, elapsed(self.ends[0].at, self.ends[1].at), &self.after).is_some()
    }
}

impl Silences {
    /// A gap of another cause has been recorded for the time since this series' last reading.
    pub fn explain(&mut self, series: SeriesId) {
        self.0.entry(series).or_default().last = None;
    }

    /// Takes the readings of one frame, which are those of `change` from `first` on, and adds the gaps that they end.
    pub fn record(&mut self, source: &str, first: usize, routes: &Routes, change: &mut Change) -> Result<()> {
        let mut gaps: BTreeMap<_, Gap> = BTreeMap::new();
        for (series, reading) in change.readings.iter().skip(first) {
            let target = || routes.channel_of(*series).filter(|(_, channel)| channel.name != SIGNAL);
            let silent_after = || routes.silent_after(&target()?.0);
            for [from, to] in self.0.entry(*series).or_default().take(reading, silent_after).into_iter().flatten() {
                let Some((rig, channel)) = target() else { continue };
                let new = || Gap { source: source.to_owned(), ..Gap::new(from, to, GapCause::Silent) };
                gaps.entry((rig, from.at)).or_insert_with(new).channels.push(channel.name.clone());
            }
        }
        gaps.into_iter().try_for_each(|((rig, _), gap)| change.event(subject::gaps(rig), gap.to.at, &gap))
    }
}

impl Pace {
    /// The silences that this reading shows: an earlier one that was in doubt, and the one that it ends itself.
    fn take(&mut self, reading: &Reading, silent_after: impl Fn() -> Option<Duration>) -> [Option<[Stamp; 2]>; 2] {
        let now = Stamp { at: reading.time, era: reading.era };
        // A backlog arrives late, but whole.
        let Some((last, moment)) = self.last.filter(|_| !reading.flags.has(Flags::TIME_UNCERTAIN)) else {
            self.last = Some((now, now));
            return [None; 2];
        };
        let interval = elapsed(moment.at, now.at);
        if interval < ONE_MOMENT {
            self.last = Some((if now.at > last.at { now } else { last }, moment));
            return [None; 2];
        }
        self.doubtful.iter_mut().for_each(|doubtful| doubtful.after.push(interval));
        let confirmed = self.doubtful.take_if(|doubtful| doubtful.is_silence());
        self.doubtful.take_if(|doubtful| doubtful.after.len() >= SIDE);
        let (silence, mut is_certain) = (elapsed(last.at, now.at), false);
        // Dense readings are spared the rest.
        if silence > ONE_MOMENT * 2.0 {
            let new = Doubtful { ends: [last, now], before: self.intervals.clone(), after: Vec::new() };
            is_certain =
                silence >= SILENT_AFTER && new.is_silence() || silent_after().is_some_and(|limit| silence >= limit);
            let is_longest = |earlier: &Doubtful| silence > elapsed(earlier.ends[0].at, earlier.ends[1].at);
            if !is_certain
                && (new.is_silence() || self.intervals.len() < SIDE)
                && self.doubtful.as_ref().is_none_or(is_longest)
            {
                self.doubtful = Some(new);
            }
        }
        if self.intervals.len() == SIDE {
            self.intervals.remove(0);
        }
        self.intervals.push(interval);
        self.last = Some((now, now));
        [confirmed.map(|doubtful| doubtful.ends), is_certain.then_some([last, now])]
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;

    use super::*;

    fn silences(seconds: impl IntoIterator<Item = i64>, silent_after: Option<f64>) -> Vec<[i64; 2]> {
        let mut pace = Pace::default();
        let take = |second| {
            let time = Timestamp::from_second(second).unwrap();
            let reading =
                Reading { time, received: time, device_time: None, raw: 0.0, era: 0, flags: Flags::default() };
            pace.take(&reading, || silent_after.map(Duration::seconds))
        };
        seconds.into_iter().flat_map(take).flatten().map(|ends| ends.map(|end| end.at.as_second())).collect()
    }

    #[test]
    fn each_silence_is_told_once_and_a_slower_pace_is_none() {
        assert_eq!(silences((0..=20).chain(59..=250).chain(294..=300), None), [[20, 59], [250, 294]]);
        assert_eq!(silences((0..=20).chain([20_000]), None), [[20, 20_000]]);
        assert_eq!(silences((0..60).chain((1..20).map(|minute| minute * 60)), None), [[0; 2]; 0]);
        assert_eq!(silences([0].into_iter().chain(100..110), None), [[0, 100]]);
        assert_eq!(silences([0, 1, 5, 6], Some(3.0)), [[1, 5]]);
    }
}
