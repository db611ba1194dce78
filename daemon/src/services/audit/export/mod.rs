//! Raw series and logs for auditors and spreadsheets, streamed in flat memory.

mod emptiness;
mod logs;
mod readings;
mod scope;
mod sheet;
mod table;
mod workbook;

use std::fmt::Display;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::str::FromStr;

use serde::de::IntoDeserializer;
use serde::{Deserialize, Deserializer, Serialize};

pub(super) use self::readings::write_evidence;
pub(super) use self::scope::Scope;
pub use self::scope::parse_period;
use self::table::{Csv, JsonLines, Table};
use self::workbook::Workbook;
use crate::Result;
use crate::model::Refusal;
use crate::store::{Archive, Site};

const BUFFER_BYTES: usize = 64 * 1024;

/// What to export. Whatever is left out does not narrow it.
#[derive(Clone, Debug, Default, Deserialize, utoipa::IntoParams)]
#[serde(default, deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct Selection {
    #[param(inline)]
    pub records: Records,
    #[param(inline)]
    pub format: Format,
    #[serde(deserialize_with = "unless_blank")]
    pub rig: Option<String>,
    /// Only this test: its rigs while its specimens were on them, and what was typed or uploaded as its sheet.
    #[serde(deserialize_with = "unless_blank")]
    pub test: Option<u32>,
    #[serde(deserialize_with = "unless_blank")]
    pub channel: Option<String>,
    /// The first day or time, in the laboratory's time zone unless it has an offset.
    #[serde(deserialize_with = "unless_blank")]
    pub from: Option<String>,
    /// The last day, minute or exact time, which is included.
    #[serde(deserialize_with = "unless_blank")]
    pub to: Option<String>,
}

/// The kinds of record that can be exported.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Records {
    #[default]
    Readings,
    /// Frames that gave no reading.
    Rejects,
    Gaps,
    /// What people did.
    Actions,
}

/// The file formats of an export.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Format {
    #[default]
    Csv,
    Xlsx,
    Jsonl,
    LineProtocol,
}

impl FromStr for Records {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> std::result::Result<Self, Self::Err> {
        Self::deserialize(name.into_deserializer())
    }
}

impl Display for Records {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

impl FromStr for Format {
    type Err = serde::de::value::Error;

    fn from_str(name: &str) -> std::result::Result<Self, Self::Err> {
        Self::deserialize(name.into_deserializer())
    }
}

impl Format {
    /// Its file name's extension, and its media type.
    pub(crate) fn file_type(self) -> (&'static str, &'static str) {
        match self {
            Self::Csv => ("csv", "text/csv; charset=utf-8"),
            Self::Xlsx => ("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
            Self::Jsonl => ("jsonl", "application/jsonl"),
            Self::LineProtocol => ("lp", "text/plain; charset=utf-8"),
        }
    }
}

/// A browser sends a form's empty fields too.
fn unless_blank<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    given: D,
) -> std::result::Result<Option<T>, D::Error> {
    let text = String::deserialize(given)?;
    Some(text.trim()).filter(|text| !text.is_empty()).map(str::parse).transpose().map_err(serde::de::Error::custom)
}

/// A selection that has been found sound, and so can be refused no longer once its first byte is out.
pub struct Export {
    archive: Archive,
    site: Site,
    scope: Scope,
    records: Records,
    format: Format,
}

impl Export {
    /// Checks a selection against the journal in `store`. The daemon may be running.
    pub fn open(store: &Path, selection: &Selection) -> Result<Self> {
        Ok(Self::of(Archive::open(store)?, selection)?)
    }

    pub(crate) fn of(archive: Archive, selection: &Selection) -> std::result::Result<Self, Refusal> {
        let Selection { records, format, .. } = *selection;
        if format == Format::LineProtocol && records != Records::Readings {
            return Err(Refusal::invalid("format", "line protocol is for readings; choose csv, xlsx or jsonl"));
        }
        if selection.channel.is_some() && matches!(records, Records::Rejects | Records::Actions) {
            return Err(Refusal::invalid("channel", format!("{records} belong to no channel; leave it out")));
        }
        let site = Site::of(&archive)?;
        Ok(Self { scope: Scope::selected(&archive, selection, &site.zone())?, archive, site, records, format })
    }

    pub fn write(&self, output: impl Write + Send) -> Result<()> {
        let mut output = BufWriter::with_capacity(BUFFER_BYTES, output);
        let columns: &[&str] = match self.records {
            Records::Readings => &readings::columns(&self.scope, false),
            Records::Rejects => &logs::REJECT_COLUMNS,
            Records::Gaps => &logs::GAP_COLUMNS,
            Records::Actions => &logs::ACTION_COLUMNS,
        };
        match self.format {
            Format::Csv => self.write_to(Csv::new(columns, &mut output)?),
            Format::Xlsx => {
                let mut book = Workbook::new(self.records.to_string(), columns, &mut output)?;
                self.fill(&mut book)?;
                self.scope.sheet.lay_out(&mut book)?;
                Ok(book.finish()?)
            }
            Format::Jsonl => self.write_to(JsonLines::new(columns, &mut output)),
            Format::LineProtocol => readings::write_lines(&self.archive, &self.scope, &self.site.name, &mut output),
        }?;
        output.flush()?;
        self.archive.require_all_read("the export holds all that is sound, but lacks what is damaged")
    }

    fn write_to(&self, mut table: impl Table) -> Result<()> {
        self.fill(&mut table)?;
        Ok(table.finish()?)
    }

    fn fill(&self, table: &mut impl Table) -> Result<()> {
        let Self { archive, scope, site, .. } = self;
        match self.records {
            Records::Readings => readings::write(archive, scope, table),
            Records::Rejects => logs::write_rejects(archive, scope, site, table),
            Records::Gaps => logs::write_gaps(archive, scope, table),
            Records::Actions => logs::write_actions(archive, scope, table),
        }
    }
}
