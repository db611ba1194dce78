//! Adds rows and their links to the chain, within one transaction.
//!
//! The transaction also signs the chain's new end, as its tip. So a link that anybody without the key has added shows,
//! however soon after it the daemon signs.

use jiff::Timestamp;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, params};

use crate::Result;
use crate::chain::{self, Chained, End, Link};
use crate::head::{self, SignedHead};
use crate::key::Key;

pub(crate) struct Appender<'a> {
    pub connection: &'a Connection,
    key: &'a Key,
    /// Nothing until it is needed, since most commits hold only readings.
    end: Option<End>,
    has_grown: bool,
}

impl<'a> Appender<'a> {
    pub fn new(connection: &'a Connection, key: &'a Key) -> Self {
        Self { connection, key, end: None, has_grown: false }
    }

    /// For a chain that has no tip yet.
    pub fn from(end: End, connection: &'a Connection, key: &'a Key) -> Self {
        Self { connection, key, end: Some(end), has_grown: true }
    }

    /// Adds a row, given as its columns after the id, and returns its id.
    pub fn add(&mut self, kind: Chained, columns: &[ValueRef]) -> Result<i64> {
        // Ids come from the chain, so that a row which has been removed does not pass its id on.
        let query = "SELECT coalesce(max(item), 0) FROM chain WHERE kind = ? AND item BETWEEN 1 AND ?";
        let mut last = self.connection.prepare_cached(query)?;
        let mut item = last.query_row(params![kind.table(), self.end()?.0], |row| row.get::<_, i64>(0))? + 1;
        while kind.row(self.connection, item, |_| ())?.is_some() {
            item += 1;
        }
        kind.insert(self.connection, item, columns)?;
        self.link(kind, item, columns).map(|()| item)
    }

    /// Links a row that is in its table already.
    pub fn link(&mut self, kind: Chained, item: i64, columns: &[ValueRef]) -> Result<()> {
        let (last, previous) = self.end()?;
        let (label, digest) = (kind.label(self.connection, item, columns)?, chain::digest(columns).to_vec());
        let mut link =
            Link { id: last.saturating_add(1), table: kind.table().to_owned(), item, label, digest, hash: Vec::new() };
        link.hash = link.hash_after(&previous).to_vec();
        link.insert(self.connection)?;
        (self.end, self.has_grown) = (Some(link.end()), true);
        Ok(())
    }

    /// Puts a fault on the chain, so that it is still reported once what showed it is gone.
    pub fn record_damage(&mut self, at: Timestamp, what: &str) -> Result<()> {
        if !self.connection.prepare_cached("SELECT 1 FROM damage WHERE what = ?")?.exists([what])? {
            self.add(Chained::Damage, &[ValueRef::Integer(at.as_microsecond()), what.into()])?;
        }
        Ok(())
    }

    /// The link that the next one follows. That is the tip even if its link has been removed, so that a backup can fill
    /// the hole.
    pub fn end(&mut self) -> Result<End> {
        if let Some(end) = self.end {
            return Ok(end);
        }
        let tip = head::tip(self.connection, self.key.public())?;
        let mut end = tip.as_ref().map_or_else(|| chain::head(self.connection), |tip| Ok(tip.end()))?;
        let fault = head::fault_of_tip(self.connection, tip.as_ref())?;
        while let Some(next) = end.0.checked_add(1).map(|id| Link::numbered(self.connection, id)).transpose()?.flatten()
        {
            end = next.end();
        }
        self.end = Some(end);
        if let Some(fault) = fault {
            self.has_grown = true;
            self.record_damage(Timestamp::now(), &fault)?;
        }
        Ok(self.end.unwrap_or(end))
    }

    /// Call this before the commit.
    pub fn finish(self) -> Result<()> {
        if let Some(end) = self.end.filter(|_| self.has_grown) {
            let tip = SignedHead::new(end, Timestamp::now(), self.key).to_bytes();
            self.connection.prepare_cached("REPLACE INTO tip (rowid, head) VALUES (1, ?)")?.execute([tip])?;
        }
        Ok(())
    }
}
