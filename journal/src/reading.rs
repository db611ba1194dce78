//! Readings and the series they belong to.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Identifies a [`Series`] within one journal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SeriesId(pub(crate) u32);

/// One channel of one rig.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Series {
    pub id: SeriesId,
    pub rig: String,
    pub channel: String,
}

/// One number from an instrument. Times are kept to the microsecond.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    /// When it was measured. The writer adds microseconds to keep successive readings of a series apart.
    pub time: Timestamp,
    pub received: Timestamp,
    pub device_time: Option<Timestamp>,
    /// Exactly what the instrument sent, before any calibration.
    pub raw: f64,
    /// The setting of the host's clock that stamped it; a new era begins whenever that clock may have stepped.
    pub era: u32,
    pub flags: Flags,
}

/// What is unusual about a reading.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Flags(pub(crate) u16);

impl Flags {
    /// Its time came from the device's own calendar clock.
    pub const DEVICE_CLOCK: Self = Self(1);
    /// It may have been measured well before its time says.
    pub const TIME_UNCERTAIN: Self = Self(2);
    /// It arrived after a reading with a later time.
    pub const LATE: Self = Self(4);
    /// A person read it off a dial.
    pub const TYPED: Self = Self(8);

    const NAMES: [(Self, &str); 4] = [
        (Self::DEVICE_CLOCK, "device-clock"),
        (Self::TIME_UNCERTAIN, "time-uncertain"),
        (Self::LATE, "late"),
        (Self::TYPED, "typed"),
    ];

    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    /// These flags, with `flag` added if `is_set`.
    pub fn with(self, flag: Self, is_set: bool) -> Self {
        if is_set { Self(self.0 | flag.0) } else { self }
    }

    /// The flags among `names`; any other name is passed over.
    pub fn named<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let known = names.filter_map(|name| Self::NAMES.into_iter().find(|(_, known)| *known == name));
        known.fold(Self::default(), |flags, (flag, _)| flags.with(flag, true))
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        Self::NAMES.into_iter().filter(move |(flag, _)| self.has(*flag)).map(|(_, name)| name)
    }
}

/// Consecutively numbered readings of one series.
#[derive(Clone, Debug, PartialEq)]
pub struct Segment<R = Reading> {
    pub series: SeriesId,
    /// The number of the first reading within its series.
    pub first: u64,
    pub readings: Vec<R>,
}

impl<R> Segment<R> {
    /// The number of the reading that follows this segment.
    pub fn end(&self) -> u64 {
        self.first.saturating_add(self.readings.len() as u64)
    }

    /// The part of this segment from reading `number` on.
    pub(crate) fn from(mut self, number: u64) -> Self {
        let skipped = usize::try_from(number.saturating_sub(self.first)).unwrap_or(usize::MAX).min(self.readings.len());
        self.readings.drain(..skipped);
        self.first += skipped as u64;
        self
    }
}

/// A reading as the integers that batches and blocks store. The offsets are usually zero, and then compress to nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Packed {
    pub time: i64,
    pub received_offset: i64,
    pub device_offset: i64,
    pub raw: f64,
    /// The era, the flags and whether there is a device time.
    pub marks: u64,
}

const HAS_DEVICE_TIME: u64 = 1 << 16;

impl From<&Reading> for Packed {
    fn from(reading: &Reading) -> Self {
        let time = reading.time.as_microsecond();
        Self {
            time,
            received_offset: reading.received.as_microsecond() - time,
            device_offset: reading.device_time.map_or(0, |device| device.as_microsecond() - time),
            raw: reading.raw,
            marks: u64::from(reading.era) << 32
                | reading.device_time.map_or(0, |_| HAS_DEVICE_TIME)
                | u64::from(reading.flags.0),
        }
    }
}

impl Packed {
    #[inline]
    pub fn unpack(&self) -> Result<Reading> {
        let time = timestamp(self.time)?;
        let after = |offset: i64| if offset == 0 { Ok(time) } else { timestamp(self.time.saturating_add(offset)) };
        Ok(Reading {
            time,
            received: after(self.received_offset)?,
            device_time: (self.marks & HAS_DEVICE_TIME != 0).then(|| after(self.device_offset)).transpose()?,
            raw: self.raw,
            era: (self.marks >> 32) as u32,
            flags: Flags(self.marks as u16),
        })
    }
}

impl Segment<Packed> {
    pub(crate) fn unpack(&self) -> Result<Segment> {
        let readings = self.readings.iter().map(Packed::unpack).collect::<Result<_>>()?;
        Ok(Segment { series: self.series, first: self.first, readings })
    }

    pub(crate) fn last(&self) -> Option<Result<(u64, Reading)>> {
        Some(self.readings.last()?.unpack().map(|reading| (self.end() - 1, reading)))
    }
}

/// The earliest and the latest time among `readings`, in Unix microseconds.
pub(crate) fn span(readings: &[Packed]) -> [i64; 2] {
    let times = || readings.iter().map(|reading| reading.time);
    [times().min(), times().max()].map(Option::unwrap_or_default)
}

#[inline]
pub(crate) fn timestamp(microseconds: i64) -> Result<Timestamp> {
    Timestamp::from_microsecond(microseconds).map_err(|_| Error::Damaged("a time is out of range".to_owned()))
}
