//! A journal that may be in any state, read for whatever is left of it. It is never written to.

use std::path::Path;

use rusqlite::{Connection, Row};

use crate::chain::Link;
use crate::head::{self, KeptHead, SignedHead};
use crate::key::Key;
use crate::schema::{self, Format};

/// Of ids in a row on pages that cannot be read, before the rest of a table is given up.
const LEAST_TRIES: i64 = 1000;
const MOST_TRIES: i64 = 200_000;

pub(super) struct Source {
    /// Nothing, if not even its list of tables can be read.
    pub connection: Option<Connection>,
    pub key: Option<Key>,
    pub kept: Option<KeptHead>,
    pub tip: Option<SignedHead>,
}

impl Source {
    pub fn open(directory: &Path) -> Self {
        let open = || {
            let connection = schema::open_to_read(directory).ok()?;
            // With this, SQLite reads a file that is shorter than its header says, and skips definitions that make no sense.
            connection.execute_batch("PRAGMA writable_schema = ON").ok()?;
            let has_chain = connection.prepare("SELECT 1 FROM chain").is_ok();
            has_chain.then_some(connection)
        };
        let kept = KeptHead::read(directory).ok().flatten().filter(|kept| kept.head.is_genuine());
        let (connection, key) = (open(), Key::read(directory).ok());
        let signer = kept.as_ref().map(|kept| kept.head.key).or(key.as_ref().map(Key::public));
        let tip = connection.as_ref().zip(signer).and_then(|(connection, key)| head::tip(connection, key).ok()?);
        Self { connection, key, kept, tip }
    }

    /// The furthest end that its key is known to have signed.
    pub fn last_signed(&self) -> Option<SignedHead> {
        self.kept.iter().map(|kept| &kept.head).chain(&self.tip).max_by_key(|head| head.link).cloned()
    }

    /// As far as notes are concerned. Its header may be what is damaged.
    pub fn format(&self) -> Format {
        let has_versions = self.connection.as_ref().is_some_and(|from| from.prepare("SELECT 1 FROM version").is_ok());
        if has_versions { Format::CURRENT } else { Format::FIRST }
    }

    pub fn link(&self, id: i64) -> Option<Link> {
        Link::numbered(self.connection.as_ref()?, id).ok()?
    }

    /// What `read` makes of each row of `table` after the id `after`, with its id. A page that cannot be read is got past by
    /// trying one id after another.
    pub fn rows<T>(
        &self,
        table: &str,
        mut after: i64,
        read: impl Fn(&Row) -> Option<T>,
    ) -> impl Iterator<Item = (i64, T)> {
        let query = format!("SELECT * FROM {table} WHERE id > ? ORDER BY id LIMIT 1");
        let mut statement = self.connection.as_ref().and_then(|connection| connection.prepare(&query).ok());
        // No table has more rows than the chain has links, but for the batches.
        let most_tries =
            self.last_signed().map_or(MOST_TRIES, |head| head.link.saturating_add(LEAST_TRIES).min(MOST_TRIES));
        std::iter::from_fn(move || {
            let mut tries = 0;
            while tries < most_tries {
                match statement.as_mut()?.query_row([after], |row| Ok((row.get::<_, i64>(0)?, read(row)))) {
                    Ok((id, found)) if id > after => {
                        (after, tries) = (id, 0);
                        if let Some(found) = found {
                            return Some((id, found));
                        }
                    }
                    Err(rusqlite::Error::QueryReturnedNoRows) => break,
                    _ => (after, tries) = (after.checked_add(1)?, tries + 1),
                }
            }
            None
        })
    }
}
