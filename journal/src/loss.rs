//! Faults that a recovery could not mend, and that the key's holder has accepted. They are listed for good, but no longer
//! fail a check or raise an alert.

use std::collections::BTreeMap;

use jiff::Timestamp;
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use crate::Result;
use crate::append::Appender;
use crate::chain::{self, Chained};
use crate::key::{Key, PublicKey};

/// Keeps the signature of a loss from passing for that of anything else.
const PURPOSE: &[u8] = b"Lempung accepted loss\0";

pub(crate) fn accept(appender: &mut Appender, key: &Key, at: Timestamp, fault: &str) -> Result<()> {
    let signature = key.sign(&[PURPOSE, fault.as_bytes()].concat());
    let columns = [ValueRef::Integer(at.as_microsecond()), fault.into(), ValueRef::Blob(&signature)];
    appender.add(Chained::Loss, &columns).map(drop)
}

/// Each fault that `key` has accepted, and when.
pub(crate) fn accepted(connection: &Connection, key: PublicKey) -> Result<BTreeMap<String, i64>> {
    let (mut statement, mut accepted) = (connection.prepare("SELECT * FROM loss")?, BTreeMap::new());
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        let columns = chain::after_id(row);
        if key.has_signed(&[PURPOSE, chain::bytes(&columns, 1)].concat(), chain::bytes(&columns, 2)) {
            accepted.insert(chain::text(&columns, 1), chain::number(&columns, 0));
        }
    }
    Ok(accepted)
}

/// For readers, which have no key. A check looks at the signature too.
pub(crate) fn is_listed(connection: &Connection, fault: &str) -> bool {
    connection
        .prepare_cached("SELECT 1 FROM loss WHERE what = ?")
        .and_then(|mut query| query.exists([fault]))
        .unwrap_or(false)
}
