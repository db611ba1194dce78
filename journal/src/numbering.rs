//! The readings of a series are numbered with none missing, so a hole in the numbers shows what has been lost.

use std::collections::BTreeMap;

use rusqlite::{Connection, Row};

use crate::Result;
use crate::append::Appender;
use crate::chain::{self, series_name, time};
use crate::checked::Damage;
use crate::notes::{self, SEALED_COUNTS};
use crate::reading::SeriesId;
use crate::schema::Format;
use crate::tail::Tail;

/// The columns of a block that make a [`Stretch`], after its id.
pub(crate) const STRETCH: &str = "id, first, count, earliest, latest";

/// The numbers and times of consecutive readings. Times are Unix microseconds.
#[derive(Clone, Copy)]
pub(crate) struct Stretch {
    pub first: i64,
    pub count: i64,
    pub earliest: i64,
    pub latest: i64,
}

impl Stretch {
    pub fn of(row: &Row) -> Self {
        let columns = chain::after_id(row);
        let [first, count, earliest, latest] = [0, 1, 2, 3].map(|index| chain::number(&columns, index));
        Self { first, count, earliest, latest }
    }

    pub fn end(self) -> i64 {
        self.first.saturating_add(self.count)
    }

    /// The readings that are missing between the stretch `before` and this one.
    pub fn hole_after(self, before: Option<Self>, connection: &Connection, series: i64) -> Result<Option<Damage>> {
        let missing = self.first.saturating_sub(before.map_or(0, Self::end));
        if missing <= 0 {
            return Ok(None);
        }
        let since = before.map_or_else(|| "its start".to_owned(), |before| time(before.latest));
        let (name, until) = (series_name(connection, series)?, time(self.earliest));
        Ok(Some(Damage::new("missing", &format!("{name} between {since} and {until} (readings: {missing})"))))
    }
}

/// How many readings each series has had.
pub(crate) fn counts(snapshot: &Connection, format: Format, tail: &Tail) -> Result<BTreeMap<SeriesId, u64>> {
    let mut sealed = snapshot.prepare_cached(
        "SELECT id, CAST(coalesce((SELECT first + count FROM block WHERE series = series.id ORDER BY first DESC LIMIT 1), 0) AS INTEGER)
         FROM series WHERE id BETWEEN 0 AND 0xFFFFFFFF",
    )?;
    let counts =
        sealed.query_map([], |row| Ok((SeriesId(row.get(0)?), row.get::<_, i64>(1)?.max(0).cast_unsigned())))?;
    let mut counts = counts.collect::<rusqlite::Result<BTreeMap<_, _>>>()?;
    counts.extend(noted_counts(snapshot, format)?);
    counts.extend(tail.all().map(|unsealed| (unsealed.newest().series, unsealed.newest().end())));
    Ok(counts)
}

/// Notes where the sealed readings of some series end, so that no number is given twice if a last block is lost.
pub(crate) fn note_counts(appender: &mut Appender, ends: impl Iterator<Item = (SeriesId, u64)>) -> Result<()> {
    let mut counts = noted_counts(appender.connection, Format::CURRENT)?;
    counts.extend(ends);
    let text: Vec<_> = counts.iter().map(|(series, count)| format!("{}:{count}", series.0)).collect();
    notes::put(appender, SEALED_COUNTS, Some(&text.join(" ")))
}

fn noted_counts(connection: &Connection, format: Format) -> Result<BTreeMap<SeriesId, u64>> {
    let text = notes::find(connection, format, SEALED_COUNTS)?.value?.unwrap_or_default();
    let pair = |pair: &str| {
        pair.split_once(':').and_then(|(id, count)| Some((SeriesId(id.parse().ok()?), count.parse().ok()?)))
    };
    Ok(text.split(' ').filter_map(pair).collect())
}
