//! The hash chain. A link holds the digest of one row, and a label by which that row can be named once it is gone.

use std::fmt::Display;

use jiff::Timestamp;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, OptionalExtension, Row, params};
use sha2::{Digest, Sha256};

use crate::Result;
use crate::schema::Format;

pub(crate) type Hash = [u8; 32];

/// The number and hash of a link. Zeros stand for the start.
pub(crate) type End = (i64, Hash);

/// The labels of a series' link and of a version's start so.
pub(crate) const SERIES: &str = "the series ";
pub(crate) const VERSION: &str = "a version of the note ";

/// A table whose rows are chained.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Chained {
    Series,
    Block,
    Reject,
    Event,
    Document,
    Damage,
    Version,
    Loss,
}

/// A row of the `chain` table. It is read whatever damage has made of its types.
#[derive(Clone)]
pub(crate) struct Link {
    pub id: i64,
    pub table: String,
    pub item: i64,
    pub label: String,
    pub digest: Vec<u8>,
    pub hash: Vec<u8>,
}

impl Chained {
    pub const ALL: [Self; 8] =
        [Self::Series, Self::Block, Self::Reject, Self::Event, Self::Document, Self::Damage, Self::Version, Self::Loss];

    pub fn table(self) -> &'static str {
        match self {
            Self::Series => "series",
            Self::Block => "block",
            Self::Reject => "reject",
            Self::Event => "event",
            Self::Document => "document",
            Self::Damage => "damage",
            Self::Version => "version",
            Self::Loss => "loss",
        }
    }

    pub fn is_in(self, format: Format) -> bool {
        format.has_versions() || !matches!(self, Self::Version | Self::Loss)
    }

    /// Puts a row into its table, with no link.
    pub fn insert(self, connection: &Connection, item: i64, columns: &[ValueRef]) -> rusqlite::Result<()> {
        let insert = format!("INSERT INTO {} VALUES (?{})", self.table(), ", ?".repeat(columns.len()));
        let values = [ValueRef::Integer(item)].into_iter().chain(columns.iter().copied());
        connection.prepare_cached(&insert)?.execute(rusqlite::params_from_iter(values)).map(drop)
    }

    /// What `read` makes of a row's columns after its id, unchecked.
    pub fn row<T>(self, connection: &Connection, item: i64, read: impl FnOnce(&[ValueRef]) -> T) -> Result<Option<T>> {
        let mut statement = connection.prepare_cached(&format!("SELECT * FROM {} WHERE id = ?", self.table()))?;
        let mut rows = statement.query([item])?;
        Ok(rows.next()?.map(|row| read(&after_id(row))))
    }

    pub fn link_of(self, connection: &Connection, item: i64) -> Result<Option<Link>> {
        let mut statement = connection.prepare_cached("SELECT * FROM chain WHERE kind = ? AND item = ?")?;
        Ok(statement.query_row(params![self.table(), item], Link::of).optional()?)
    }

    /// What a person would call a row.
    pub fn label(self, connection: &Connection, item: i64, columns: &[ValueRef]) -> Result<String> {
        let (text, number) = (|index| text(columns, index), |index| number(columns, index));
        let at = |index| time(number(index));
        Ok(match self {
            Self::Series => format!("{SERIES}{} {}", text(0), text(1)),
            Self::Block => readings_label(connection, number(0), number(2), [number(3), number(4)])?,
            Self::Reject => format!("a frame rejected from {} at {}", text(1), at(0)),
            Self::Event => format!("event {item}, of {} at {}", text(1), at(0)),
            Self::Document => format!("the document {} of {}", text(1), at(0)),
            Self::Damage => format!("the damage found at {}", at(0)),
            Self::Version => format!("{VERSION}{}", text(0)),
            Self::Loss => format!("the loss accepted at {}", at(0)),
        })
    }
}

impl Link {
    pub fn of(row: &Row) -> rusqlite::Result<Self> {
        let columns = after_id(row);
        Ok(Self {
            id: row.get(0)?,
            table: text(&columns, 0),
            item: number(&columns, 1),
            label: text(&columns, 2),
            digest: bytes(&columns, 3).to_vec(),
            hash: bytes(&columns, 4).to_vec(),
        })
    }

    pub fn numbered(connection: &Connection, id: i64) -> Result<Option<Self>> {
        Ok(connection.prepare_cached("SELECT * FROM chain WHERE id = ?")?.query_row([id], Self::of).optional()?)
    }

    pub fn kind(&self) -> Option<Chained> {
        Chained::ALL.into_iter().find(|kind| kind.table() == self.table)
    }

    /// The hash that it should have, after a link with the hash `previous`.
    pub fn hash_after(&self, previous: &[u8]) -> Hash {
        link(previous, &self.table, self.item, &self.label, &self.digest)
    }

    pub fn end(&self) -> End {
        (self.id, self.hash.as_slice().try_into().unwrap_or_default())
    }

    pub fn insert(&self, connection: &Connection) -> Result<()> {
        let Self { id, table, item, label, digest, hash } = self;
        let mut insert = connection.prepare_cached("INSERT INTO chain VALUES (?, ?, ?, ?, ?, ?)")?;
        Ok(insert.execute(params![id, table, item, label, digest, hash]).map(drop)?)
    }
}

/// The last link in the table.
pub(crate) fn head(connection: &Connection) -> Result<End> {
    let mut last = connection.prepare_cached("SELECT * FROM chain ORDER BY id DESC LIMIT 1")?;
    Ok(last.query_row([], Link::of).optional()?.map(|link| link.end()).unwrap_or_default())
}

pub(crate) fn after_id<'r>(row: &'r Row) -> Vec<ValueRef<'r>> {
    (1..).map_while(|column: usize| row.get_ref(column).ok()).collect()
}

pub(crate) fn number(columns: &[ValueRef], index: usize) -> i64 {
    columns.get(index).and_then(|value| value.as_i64().ok()).unwrap_or_default()
}

pub(crate) fn bytes<'a>(columns: &[ValueRef<'a>], index: usize) -> &'a [u8] {
    match columns.get(index) {
        Some(ValueRef::Text(bytes) | ValueRef::Blob(bytes)) => bytes,
        _ => &[],
    }
}

pub(crate) fn text(columns: &[ValueRef], index: usize) -> String {
    String::from_utf8_lossy(bytes(columns, index)).into_owned()
}

pub(crate) fn link(previous: &[u8], table: &str, item: i64, label: &str, row_digest: &[u8]) -> Hash {
    digest(&[ValueRef::Blob(previous), table.into(), ValueRef::Integer(item), label.into(), ValueRef::Blob(row_digest)])
}

pub(crate) fn digest(columns: &[ValueRef]) -> Hash {
    let mut hasher = Sha256::new();
    // Each part is preceded by its length, so that no two rows give the same stream of bytes.
    let mut add = |bytes: &[u8]| {
        hasher.update((bytes.len() as u64).to_le_bytes());
        hasher.update(bytes);
    };
    for column in columns {
        match column {
            ValueRef::Null => add(&[]),
            ValueRef::Integer(number) => add(&number.to_le_bytes()),
            ValueRef::Real(number) => add(&number.to_le_bytes()),
            ValueRef::Text(bytes) | ValueRef::Blob(bytes) => add(bytes),
        }
    }
    hasher.finalize().into()
}

pub(crate) fn readings_label(
    connection: &Connection,
    series: i64,
    count: impl Display,
    [earliest, latest]: [i64; 2],
) -> Result<String> {
    Ok(format!("{} from {} to {} (readings: {count})", series_name(connection, series)?, time(earliest), time(latest)))
}

/// As the chain has it, so that it is the same when the series' own row is damaged.
pub(crate) fn series_name(connection: &Connection, series: i64) -> Result<String> {
    let name = Chained::Series
        .link_of(connection, series)?
        .and_then(|link| link.label.strip_prefix(SERIES).map(str::to_owned));
    Ok(name.unwrap_or_else(|| format!("series {series}")))
}

pub(crate) fn time(microseconds: i64) -> String {
    Timestamp::from_microsecond(microseconds).map_or_else(|_| "an impossible time".to_owned(), |at| format!("{at:.0}"))
}
