//! The list of series. A link's label holds all of its series' row, so a damaged row costs nothing.

use rusqlite::Connection;

use crate::Result;
use crate::chain::{self, Chained, Link, SERIES};
use crate::checked::Damage;
use crate::reading::{Series, SeriesId};

/// The series that have been read so far. They never change, and are asked for often.
#[derive(Default)]
pub(crate) struct SeriesList(Vec<Series>);

impl SeriesList {
    /// Every series, and the damage among those that are new since the last call.
    pub fn read(&mut self, snapshot: &Connection) -> Result<(Vec<Series>, Vec<Damage>)> {
        let mut ids = snapshot.prepare_cached(
            "SELECT id FROM series WHERE id > ?1 UNION SELECT item FROM chain WHERE kind = 'series' AND item > ?1 ORDER BY 1",
        )?;
        let mut faults = Vec::new();
        for id in ids.query_map([self.0.last().map_or(0, |last| last.id.0)], |row| Ok(row.get::<_, u32>(0).ok()))? {
            let Some(id) = id? else { continue };
            let names = |columns: &[rusqlite::types::ValueRef]| (chain::text(columns, 0), chain::text(columns, 1));
            let found = match Chained::Series.checked(snapshot, id.into(), |columns| Ok(names(columns)))? {
                Ok(names) => Some(names),
                Err(damage) => {
                    faults.push(damage);
                    match Chained::Series.link_of(snapshot, id.into())? {
                        Some(link) => names_in(&link),
                        // Its readings would be out of reach otherwise, and they are checked by their own links.
                        None => Chained::Series.row(snapshot, id.into(), names)?,
                    }
                }
            };
            self.0.extend(found.map(|(rig, channel)| Series { id: SeriesId(id), rig, channel }));
        }
        Ok((self.0.clone(), faults))
    }
}

/// The rig and channel that a series' link was made for.
pub(crate) fn names_in(link: &Link) -> Option<(String, String)> {
    let both = link.label.strip_prefix(SERIES)?;
    let splits = both.match_indices(' ').filter_map(|(at, _)| Some((both.get(..at)?, both.get(at + 1..)?)));
    let mut sound = splits.filter(|(rig, channel)| link.digest == chain::digest(&[(*rig).into(), (*channel).into()]));
    sound.next().map(|(rig, channel)| (rig.to_owned(), channel.to_owned()))
}
