//! A run's readings as they stand after people's corrections, in order of time.

use std::ops::RangeInclusive;

use jiff::Timestamp;
use lempung_journal::Flags;

use crate::Result;
use crate::model::{Channel, Corrections, Measurement, TestId, unless_damaged};
use crate::store::{Archive, key, legible};

/// As [`Archive::measurements`]. A reading that was typed late is in the journal after later ones, and is put in its place.
pub(crate) fn standing<'a>(
    archive: &'a Archive,
    corrections: &'a Corrections,
    channels: &[&'a Channel],
    times: RangeInclusive<Timestamp>,
) -> Result<impl Iterator<Item = Result<Measurement<'a>>> + use<'a>> {
    let those = |is_typed: bool| {
        let is_wanted =
            move |found: &Measurement| found.reading.flags.has(Flags::TYPED) == is_typed && corrections.admits(found);
        archive
            .measurements(channels.to_vec(), times.clone())
            .filter(move |found| found.as_ref().map_or(true, is_wanted))
    };
    // Damage is told of once, among the logged readings.
    let mut typed: Vec<_> =
        if corrections.typed.0.is_empty() { Vec::new() } else { legible(those(true)).collect::<Result<_>>()? };
    typed.sort_by_key(|measurement| measurement.time);
    let (mut typed, mut logged) = (typed.into_iter().peekable(), those(false).peekable());
    Ok(std::iter::from_fn(move || {
        let is_first = |typed: &Measurement| {
            logged.peek().is_none_or(|next| next.as_ref().is_ok_and(|next| typed.time < next.time))
        };
        typed.next_if(is_first).map(Ok).or_else(|| logged.next())
    }))
}

/// The corrections of all the runs that have been on a rig since some time.
pub(crate) struct RigCorrections(Vec<Corrections>);

impl RigCorrections {
    pub fn since(archive: &Archive, rig: &str, since: Timestamp) -> Result<Self> {
        let mut all = Vec::new();
        for id in archive.notes::<TestId>(&key::tests_on(rig), usize::MAX)? {
            if unless_damaged(archive.summary(id))?
                .flatten()
                .is_none_or(|test| test.ended.is_none_or(|ended| ended >= since))
            {
                let runs = unless_damaged(archive.test(id))?
                    .flatten()
                    .into_iter()
                    .flat_map(|test| test.runs)
                    .filter(|run| run.plan.rig == rig);
                all.extend(runs.map(|run| run.corrections).filter(|corrections| !corrections.is_empty()));
            }
        }
        Ok(Self(all))
    }

    /// A typed reading stands if one run has it, and a logged one unless one has struck it out.
    pub fn admit(&self, measurement: &Measurement) -> bool {
        let admits = |corrections: &Corrections| corrections.admits(measurement);
        if measurement.reading.flags.has(Flags::TYPED) { self.0.iter().any(admits) } else { self.0.iter().all(admits) }
    }
}
