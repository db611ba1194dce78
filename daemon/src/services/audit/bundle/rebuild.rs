//! Turns a bundle back into a journal, so that the daemon's own code can read it.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use jiff::Timestamp;
use lempung_journal::{Change, Flags, Reading, Writer};
use serde::Deserialize;

use super::{CALIBRATIONS, CHANNELS, EVENTS, GAPS, Logged, READINGS};
use crate::results::files::{Files, bytes_of, parse};
use crate::store::Records;
use crate::{Error, Result};

const READINGS_PER_COMMIT: usize = 100_000;
/// Keeps a row with no end from filling memory.
const LONGEST_ROW_BYTES: u64 = 1 << 20;

/// The columns that the journal stores. The others are worked out from these.
#[derive(Deserialize)]
struct Row {
    rig: String,
    channel: String,
    raw: f64,
    received: Option<Timestamp>,
    device_time: Option<Timestamp>,
    flags: String,
    recorded: Option<Timestamp>,
    era: Option<u32>,
}

/// Fills a new journal in `directory`, and returns how many readings it has.
pub(super) fn journal(directory: &Path, files: &Files, readings: impl Read) -> Result<u64> {
    let mut writer = Writer::open(directory)?;
    let mut series = HashMap::new();
    for (rig, channel) in parse::<Vec<(String, String)>>(files, CHANNELS)? {
        let id = writer.series(&rig, &channel)?;
        series.insert((rig, channel), id);
    }
    let mut change = Change::default();
    for name in [EVENTS, CALIBRATIONS, GAPS] {
        for logged in serde_json::Deserializer::from_slice(bytes_of(files, name)?).into_iter() {
            let Logged { at, subject, body, .. } =
                logged.map_err(|cause| Error::Refused(format!("{name}: {cause}")))?;
            change.event(subject, at, &body)?;
        }
    }
    let mut rows = csv::Reader::from_reader(readings.take(LONGEST_ROW_BYTES)).into_deserialize();
    while let Some(row) = rows.next() {
        rows.reader_mut().get_mut().set_limit(LONGEST_ROW_BYTES);
        let Row { rig, channel, raw, received, device_time, flags, recorded, era } =
            row.map_err(|cause| Error::Refused(format!("{READINGS}: {cause}")))?;
        // A sheet's own readings have no times. They follow from the test's events, and are checked against those.
        let (Some(received), Some(recorded), Some(era)) = (received, recorded, era) else { continue };
        let unlisted = || Error::Refused(format!("{READINGS} has a channel that is not in {CHANNELS}"));
        let reading =
            Reading { time: recorded, received, device_time, raw, era, flags: Flags::named(flags.split(' ')) };
        change.readings.push((*series.get(&(rig, channel)).ok_or_else(unlisted)?, reading));
        if change.readings.len() == READINGS_PER_COMMIT {
            writer.replay(&std::mem::take(&mut change))?;
            writer.seal()?;
        }
    }
    writer.replay(&change)?;
    writer.seal()?;
    Ok(writer.reading_count())
}
