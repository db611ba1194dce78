//! Reads a chained row only if it is as its link says, so that damage costs that row and never gives a wrong value.

use jiff::Timestamp;
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use crate::Result;
use crate::chain::{self, Chained, Hash, Link};

/// A record that is not as it was written.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    /// In the words of [`verify`](crate::verify()).
    pub fault: String,
}

pub(crate) type Checked<T> = std::result::Result<T, Damage>;

impl Damage {
    pub(crate) fn new(fate: &str, label: &str) -> Self {
        Self { fault: format!("{fate}: {label}") }
    }

    /// When an event was written, to the second.
    pub fn time(&self) -> Option<Timestamp> {
        self.fault.rsplit(' ').next()?.parse().ok()
    }
}

impl From<Damage> for crate::Error {
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage.fault)
    }
}

impl Chained {
    /// What `read` makes of a sound row's columns after its id.
    pub fn checked<T>(
        self,
        connection: &Connection,
        item: i64,
        read: impl FnOnce(&[ValueRef]) -> Result<T>,
    ) -> Result<Checked<T>> {
        let link = self.link_of(connection, item)?;
        let found = self.row(connection, item, |columns| match &link {
            Some(link) if link.is_of(connection, chain::digest(columns))? => read(columns).map(Ok),
            Some(link) => Ok(Err(Damage::new("altered", &link.label))),
            None => Ok(Err(Damage::new("added", &self.label(connection, item, columns)?))),
        });
        let gone = |fate| {
            Damage::new(fate, &link.clone().map_or_else(|| format!("{} {item}", self.table()), |link| link.label))
        };
        match found {
            Ok(Some(outcome)) => outcome,
            Ok(None) => Ok(Err(gone("removed"))),
            Err(error) if error.is_ruin() => Ok(Err(gone("unreadable"))),
            Err(error) => Err(error),
        }
    }
}

impl Link {
    /// Whether a row with this digest is the one that was linked. If the link's copy of the digest is what is damaged, its
    /// hash still tells.
    pub fn is_of(&self, connection: &Connection, digest: Hash) -> Result<bool> {
        if self.digest == digest {
            return Ok(true);
        }
        let previous =
            Self::numbered(connection, self.id.saturating_sub(1))?.map(|link| link.end().1).unwrap_or_default();
        Ok(self.hash == Self { digest: digest.to_vec(), ..self.clone() }.hash_after(&previous))
    }
}
