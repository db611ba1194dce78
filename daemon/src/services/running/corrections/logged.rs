//! Strikes out an instrument's readings, and finds the value that a rig then shows.

use jiff::Timestamp;
use lempung_journal::{Flags, Reading};

use crate::model::{Channel, Event, Logged, Refusal, Run, ZERO_LOOKBACK, after, required};
use crate::results::{reading_times, standing};
use crate::store::{Archive, legible};

/// Every reading of the run is compared with each of them.
const MOST_STRUCK: usize = 1000;

/// One of a run's logged readings, as a request names it.
pub(crate) struct Named<'a> {
    pub number: usize,
    pub run: &'a Run,
    pub channel: &'a str,
    pub at: Timestamp,
}

impl Named<'_> {
    /// None, if it has been struck out already.
    pub fn strike(&self, archive: &Archive, reason: String) -> Result<Option<Event>, Refusal> {
        let (reading, struck) = (self.find(archive)?, &self.run.corrections.struck);
        if struck.contains(&reading) {
            return Ok(None);
        }
        if struck.len() >= MOST_STRUCK {
            return Err(Refusal::Conflict(format!("a run has at most {MOST_STRUCK} logged readings struck out")));
        }
        Ok(Some(Event::LoggedStruck { run: self.number, reading, reason: required("reason", reason)? }))
    }

    /// None, if it stands.
    pub fn restore(&self, archive: &Archive, reason: String) -> Result<Option<Event>, Refusal> {
        let (reading, reason) = (self.find(archive)?, required("reason", reason)?);
        let is_struck = self.run.corrections.struck.contains(&reading);
        Ok(is_struck.then_some(Event::LoggedRestored { run: self.number, reading, reason }))
    }

    fn find(&self, archive: &Archive) -> Result<Logged, Refusal> {
        let channels = archive.channels(&self.run.plan.rig)?;
        let is_of_the_run = reading_times(self.run).is_some_and(|times| times.contains(&self.at));
        let named = channels.iter().filter(|channel| is_of_the_run && channel.name == self.channel);
        let found = archive.measurements(named, self.at..=self.at).collect::<crate::Result<Vec<_>>>()?;
        let logged = found.iter().find(|measurement| !measurement.reading.flags.has(Flags::TYPED));
        let missing =
            || Refusal::invalid("at", format!("the run has no logged reading of {} at that time", self.channel));
        logged.map(Logged::of).ok_or_else(missing)
    }
}

/// The newest of a channel's readings that stands. `last_sent` is the time of its instrument's last, if it has one.
pub(crate) fn last_standing(
    archive: &Archive,
    run: &Run,
    channel: &Channel,
    last_sent: Option<Timestamp>,
) -> crate::Result<Option<Reading>> {
    // A dense day is not read through for the sake of its last value, unless nothing stands near its end.
    for from in [last_sent.map(|time| after(time, -ZERO_LOOKBACK)), run.mounted].into_iter().flatten() {
        let mut found = legible(standing(archive, &run.corrections, &[channel], from..=Timestamp::MAX)?);
        if let Some(last) = found.try_fold(None, |_, measurement| measurement.map(Some))? {
            return Ok(Some(last.reading));
        }
    }
    Ok(None)
}
