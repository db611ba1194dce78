//! How much of the journal there was at some moment.

use rusqlite::Connection;
use serde::{Deserialize, Serialize};

use crate::entry::EventId;
use crate::reading::SeriesId;
use crate::schema::Format;
use crate::tail::Tail;
use crate::{Result, numbering};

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

pub(crate) fn now(connection: &Connection, format: Format) -> Result<Position> {
    let snapshot = connection.unchecked_transaction()?;
    let readings = numbering::counts(&snapshot, format, &Tail::read(&snapshot)?)?;
    let last_event = snapshot.query_row("SELECT coalesce(max(id), 0) FROM event", [], |row| row.get(0))?;
    Ok(Position { last_event, readings: readings.into_iter().collect() })
}
