//! Sends part of the journal again. It only reads the journal, so it works beside a running daemon.

use std::ops::RangeInclusive;

use jiff::Timestamp;

use super::client::{Client, Failure, MOST_LINES};
use super::{RESULTS_PER_BATCH, lines};
use crate::config::Config;
use crate::services::backoff::Backoff;
use crate::store::{Archive, subject};
use crate::{Error, Result};

/// With the pauses between them, these outlast a short restart of the server.
const ATTEMPTS: u32 = 6;

/// What a backfill sent.
#[derive(Debug, Default)]
pub struct Backfilled {
    pub readings: u64,
    pub result_points: u64,
    /// The server's first reason for leaving out points, if it left out any.
    pub left_out: Option<String>,
}

struct Sending<'a> {
    client: Client<'a>,
    lines: Vec<String>,
    sent: Backfilled,
}

/// Sends the readings measured and the results worked out within `times`, of one rig or all, by today's calibrations.
pub fn backfill(config: &Config, rig: Option<&str>, times: RangeInclusive<Timestamp>) -> Result<Backfilled> {
    let missing = || config.error("influxdb", "it is missing; add an [influxdb] table with url, org and bucket");
    let client = Client::new(config.influxdb.as_ref().ok_or_else(missing)?, &|| false)?;
    let mut sending = Sending { client, lines: Vec::new(), sent: Backfilled::default() };
    let archive = Archive::open(&config.store)?;
    for (rig, channels) in archive.channels_by_rig(rig)? {
        for channel in &channels {
            for measurement in archive.measurements([channel], times.clone()) {
                sending.sent.readings += 1;
                sending.add(lines::reading(&config.site, &rig, &measurement?))?;
            }
        }
    }
    let mut after = 0;
    while let events @ [.., (last, _)] =
        archive.journal.events_after(after, subject::RESULTS, RESULTS_PER_BATCH)?.as_slice()
    {
        after = *last;
        for (id, event) in events.iter().filter(|(_, event)| times.contains(&event.at)) {
            for line in lines::results(&archive, &config.site, rig, *id, event)? {
                sending.sent.result_points += 1;
                sending.add(line)?;
            }
        }
    }
    sending.flush()?;
    Ok(sending.sent)
}

impl Sending<'_> {
    fn add(&mut self, line: String) -> Result<()> {
        self.lines.push(line);
        if self.lines.len() < MOST_LINES { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        let mut backoff = Backoff::default();
        let loss = loop {
            match self.client.write(&self.lines) {
                Ok(loss) => break loss,
                Err(Failure::Unavailable(_)) if backoff.failures + 1 < ATTEMPTS => backoff.failed(),
                Err(Failure::Unavailable(reason) | Failure::Refused(reason)) => {
                    return Err(Error::Mirror(format!(
                        "{reason}; check the server and [influxdb], then run this again"
                    )));
                }
            }
            std::thread::sleep(backoff.remaining());
        };
        self.lines.clear();
        self.sent.left_out = self.sent.left_out.take().or(loss.map(|loss| loss.reason));
        Ok(())
    }
}
