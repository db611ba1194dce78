//! Notes: values that may change.
//!
//! Each value that a note is given is a `version` on the chain. The `note` table is a second copy of the newest, so either
//! can be mended from the other. The exceptions are [working notes](WORKING), which change too often for that and on which no
//! page, report or permission rests. Each of those ends in a checksum.

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension, Params};
use sha2::{Digest, Sha256};

use crate::Result;
use crate::append::Appender;
use crate::chain::{self, Chained, VERSION};
use crate::checked::{Checked, Damage};
use crate::schema::Format;

/// How the keys of working notes start: cursors, queues, and what tells copies. This is part of the format.
const WORKING: [&str; 13] = [
    "alert-cursors",
    "copies/",
    "era",
    "heard/",
    "job/",
    "mark-",
    "marks/",
    "mirror-cursor",
    "received/",
    "results/",
    SEALED_COUNTS,
    "source/",
    "upgrade",
];
pub(crate) const SEALED_COUNTS: &str = "sealed-counts";

/// What a note holds.
pub(crate) struct Found {
    pub value: Checked<Option<String>>,
    /// Damage that has cost nothing, and that [`mend`] takes away.
    pub flaw: Option<Damage>,
}

pub(crate) fn is_working(key: &str) -> bool {
    WORKING.iter().any(|prefix| key.starts_with(prefix))
}

pub(crate) fn find(connection: &Connection, format: Format, key: &str) -> Result<Found> {
    let copy = match first(connection, "SELECT value FROM note WHERE key = ?", [key]) {
        Err(error) if error.is_ruin() && format.has_versions() && !is_working(key) => Some(String::new()),
        other => other?,
    };
    let flaw = |fate| Some(Damage::new(fate, &format!("the note {key}")));
    if !format.has_versions() {
        return Ok(Found { value: Ok(copy), flaw: None });
    }
    if is_working(key) {
        let value = copy.as_deref().and_then(|copy| without_checksum(key, copy));
        return Ok(Found { flaw: flaw("altered").filter(|_| copy.is_some() && value.is_none()), value: Ok(value) });
    }
    let Some(newest) = newest_version(connection, key)? else {
        return Ok(Found { value: Ok(None), flaw: copy.and(flaw("added")) });
    };
    let link = Chained::Version.link_of(connection, newest)?;
    if link.is_some_and(|link| link.digest == chain::digest(&columns(key, copy.as_deref()))) {
        return Ok(Found { value: Ok(copy), flaw: None });
    }
    let value = Chained::Version.checked(connection, newest, |columns| Ok(value_of(columns)))?;
    let flaw = match (&value, &copy) {
        (Ok(None), Some(_)) => flaw("added"),
        (Ok(Some(_)), None) => flaw("removed"),
        (Ok(value), copy) if value != copy => flaw("altered"),
        _ => None,
    };
    Ok(Found { value, flaw })
}

/// The last key from `from` up to `before` that has a note or has ever had one, sound or not.
pub(crate) fn key_before(connection: &Connection, format: Format, from: &str, before: &str) -> Result<Option<String>> {
    let copied =
        last_text(connection, "SELECT key FROM note WHERE key >= ? AND key < ? ORDER BY key DESC", [from, before])?;
    if !format.has_versions() {
        return Ok(copied);
    }
    let query = "SELECT label FROM chain WHERE kind = 'version' AND label >= ? AND label < ? ORDER BY label DESC";
    let linked = last_text(connection, query, [from, before].map(|key| format!("{VERSION}{key}")))?;
    let linked = linked.and_then(|label| label.strip_prefix(VERSION).map(str::to_owned));
    // A damaged index may answer with any key, and a caller must get further with each.
    Ok(copied.into_iter().chain(linked).filter(|key| (from..before).contains(&key.as_str())).max())
}

/// Every such key that starts with `prefix`, last first.
pub(crate) fn keys(
    connection: &Connection,
    format: Format,
    prefix: &str,
    before: Option<&str>,
) -> impl Iterator<Item = Result<String>> {
    let mut before = Some(before.map_or_else(|| format!("{prefix}{}", char::MAX), str::to_owned));
    std::iter::from_fn(move || {
        let key = key_before(connection, format, prefix, &before.take()?).transpose()?;
        before = key.as_ref().ok().cloned();
        Some(key)
    })
}

/// Gives a note a value, or removes it.
pub(crate) fn put(appender: &mut Appender, key: &str, value: Option<&str>) -> Result<()> {
    if is_working(key) {
        return put_copy(appender.connection, key, value.map(|value| with_checksum(key, value)).as_deref());
    }
    let found = find(appender.connection, Format::CURRENT, key)?;
    if !found.value.as_ref().is_ok_and(|old| old.as_deref() == value) {
        appender.add(Chained::Version, &columns(key, value))?;
    } else if found.flaw.is_none() {
        return Ok(());
    }
    put_copy(appender.connection, key, value)
}

/// Puts the notes of an older format on the chain, as they stand.
pub(crate) fn adopt(appender: &mut Appender) -> Result<()> {
    let (connection, older) = (appender.connection, Format::FIRST);
    for key in keys(connection, older, "", None) {
        let key = key?;
        put(appender, &key, find(connection, older, &key)?.value?.as_deref())?;
    }
    Ok(())
}

/// Makes a note's copy agree with the chain, or removes a working note that is damaged. Says what was wrong.
pub(crate) fn mend(connection: &Connection, key: &str) -> Result<Option<Damage>> {
    let Found { value: Ok(value), flaw: Some(flaw) } = find(connection, Format::CURRENT, key)? else { return Ok(None) };
    put_copy(connection, key, value.as_deref()).map(|()| Some(flaw))
}

/// Keys that are not even text cannot be looked up, and are nobody's.
pub(crate) fn garbled_keys(connection: &Connection) -> Result<Vec<Vec<u8>>> {
    let mut statement = connection.prepare("SELECT CAST(key AS BLOB) FROM note")?;
    let keys = statement.query_map([], |row| row.get::<_, Option<Vec<u8>>>(0).map(Option::unwrap_or_default))?;
    Ok(keys
        .filter(|key| !key.as_ref().is_ok_and(|key| str::from_utf8(key).is_ok()))
        .collect::<rusqlite::Result<_>>()?)
}

pub(crate) fn put_copy(connection: &Connection, key: &str, value: Option<&str>) -> Result<()> {
    match value {
        Some(value) => connection.prepare_cached("REPLACE INTO note VALUES (?, ?)")?.execute([key, value])?,
        None => connection.prepare_cached("DELETE FROM note WHERE key = ?")?.execute([key])?,
    };
    Ok(())
}

/// Of a version's row.
pub(crate) fn columns<'a>(key: &'a str, value: Option<&'a str>) -> [ValueRef<'a>; 3] {
    [key.into(), value.unwrap_or_default().into(), ValueRef::Integer(value.is_none().into())]
}

fn value_of(columns: &[ValueRef]) -> Option<String> {
    (chain::number(columns, 2) == 0).then(|| chain::text(columns, 1))
}

/// By its row or by its link, so that an older version never stands in for one that is damaged.
fn newest_version(connection: &Connection, key: &str) -> Result<Option<i64>> {
    let query = "SELECT max(coalesce((SELECT max(id) FROM version WHERE key = ?), 0),
                            coalesce((SELECT max(item) FROM chain WHERE kind = 'version' AND label = ?), 0))";
    let mut statement = connection.prepare_cached(query)?;
    let newest =
        statement.query_row([key, &format!("{VERSION}{key}")], |row| Ok(row.get_ref(0)?.as_i64().unwrap_or(0)))?;
    Ok(Some(newest).filter(|id| *id > 0))
}

fn first(connection: &Connection, query: &str, params: impl Params) -> Result<Option<String>> {
    let mut statement = connection.prepare_cached(query)?;
    Ok(statement.query_row(params, |row| Ok(chain::text(&[row.get_ref(0)?], 0))).optional()?)
}

/// The first answer that is text.
fn last_text(connection: &Connection, query: &str, params: impl Params) -> Result<Option<String>> {
    let mut statement = connection.prepare_cached(query)?;
    let mut texts = statement.query_map(params, |row| Ok(row.get::<_, String>(0).ok()))?;
    Ok(texts.find_map(rusqlite::Result::transpose).transpose()?)
}

fn with_checksum(key: &str, value: &str) -> String {
    let digest = Sha256::new().chain_update(key).chain_update([0]).chain_update(value).finalize();
    format!("{value}\n{}", hex::encode(digest.get(..4).unwrap_or_default()))
}

fn without_checksum(key: &str, stored: &str) -> Option<String> {
    let (value, _) = stored.rsplit_once('\n')?;
    (with_checksum(key, value) == stored).then(|| value.to_owned())
}
