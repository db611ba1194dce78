//! A rig's channel, and its readings with the gauge that was in force.

use std::sync::Arc;

use jiff::Timestamp;
use lempung_journal::{Reading, SeriesId};

use super::gauge::{Gauge, History};
use super::plan::column_of;

/// A series with what is needed to make sense of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Channel {
    pub name: String,
    /// The sheet column that it fills.
    pub column: String,
    pub series: SeriesId,
    pub history: History,
}

/// A reading of a channel, which can be calibrated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measurement<'a> {
    pub channel: &'a Channel,
    /// Its number within its series.
    pub number: u64,
    /// When it was measured, corrected for steps of the host's clock.
    pub time: Timestamp,
    pub reading: Reading,
}

/// A reading that has been numbered, and is stored with the next commit at the latest.
pub(crate) struct Arrival {
    pub rig: Arc<str>,
    pub channel: Arc<Channel>,
    pub number: u64,
    pub time: Timestamp,
    pub raw: f64,
}

impl Channel {
    pub fn new(name: &str, series: SeriesId, history: History) -> Self {
        Self { name: name.to_owned(), column: column_of(name), series, history }
    }

    /// The value in its column's base unit, if the gauge can vouch for it. A rig's messages have no gauge.
    pub fn base_value(&self, time: Timestamp, raw: f64) -> Option<f64> {
        self.history.at(time).map_or(Some(raw), |gauge| gauge.base_value(raw))
    }
}

impl<'a> Measurement<'a> {
    pub fn gauge(&self) -> Option<&'a Gauge> {
        self.channel.history.at(self.time)
    }

    /// The calibrated value, in its gauge's unit.
    pub fn value(&self) -> f64 {
        self.gauge().map_or(self.reading.raw, |gauge| gauge.value(self.reading.raw))
    }

    pub fn base_value(&self) -> Option<f64> {
        self.channel.base_value(self.time, self.reading.raw)
    }
}
