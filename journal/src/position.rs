//! How much of the journal there was at some moment.

use std::collections::BTreeMap;

use rusqlite::Connection;
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::entry::EventId;
use crate::reading::SeriesId;
use crate::tail::Tail;

/// Nothing is ever removed, so this is all that it takes to read the journal as it then stood.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    pub last_event: EventId,
    /// How many readings each series had. A list, since JSON would turn a map's keys into text.
    pub readings: Vec<(SeriesId, u64)>,
}

impl Position {
    /// How many readings a series had; nothing, if it did not exist yet.
    pub fn count_of(&self, series: SeriesId) -> Option<u64> {
        self.readings.iter().find(|(known, _)| *known == series).map(|&(_, count)| count)
    }
}

pub(crate) fn now(connection: &Connection) -> Result<Position> {
    let snapshot = connection.unchecked_transaction()?;
    let mut sealed = snapshot.prepare_cached(
        "SELECT id, coalesce((SELECT first + count FROM block WHERE series = series.id ORDER BY first DESC LIMIT 1), 0)
         FROM series",
    )?;
    let counts = sealed.query_map([], |row| Ok((SeriesId(row.get(0)?), row.get::<_, i64>(1)?.cast_unsigned())))?;
    let mut readings = counts.collect::<rusqlite::Result<BTreeMap<_, _>>>()?;
    readings.extend(
        Tail::read(&snapshot)?.all()?.iter().map(|unsealed| (unsealed.newest().series, unsealed.newest().end())),
    );
    let last_event = snapshot.query_row("SELECT coalesce(max(id), 0) FROM event", [], |row| row.get(0))?;
    Ok(Position { last_event, readings: readings.into_iter().collect() })
}
