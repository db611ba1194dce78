//! How a sheet was read: what was taken from where and as what, what was assumed, and every number that was not used.
//!
//! Cells are named as a spreadsheet names them (`B3:B90`), in text files too, where a row is a line.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::transfer::{self, Key};

/// How a file, an upload or pasted text was read. It displays as English text.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Account {
    /// The file does not name its test, which was told from its columns.
    pub kind_from_columns: bool,
    /// The keys that were taken from rows of cells. Those of a TOML or JSON document are all used, and not listed.
    pub keys: Vec<KeyRead>,
    pub tables: Vec<TableRead>,
    /// Every cell that holds a number and is in neither of the above.
    pub unused: Vec<Unused>,
    /// Files of an upload that the sheet does not name.
    pub unused_files: Vec<String>,
}

/// Some cells of a file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Place {
    /// Empty for pasted text. For a table typed into a sheet, the table's key.
    pub file: String,
    /// Empty in a text file.
    pub worksheet: String,
    pub cells: String,
}

/// A key and its value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct KeyRead {
    #[serde(flatten)]
    pub place: Place,
    /// A dotted path, such as `specimen.height`.
    pub key: String,
    pub value: String,
}

/// One table of the sheet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TableRead {
    /// As in [`crate::SheetError::key_path`], such as `specimen/0/readings`.
    pub key: String,
    pub layout: Layout,
    pub rows: usize,
    /// Only for a table of load steps or stages.
    pub steps: Option<usize>,
    /// One for each worksheet that it came from.
    pub blocks: Vec<Block>,
}

/// The cells that a table was read from, with their headings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Block {
    #[serde(flatten)]
    pub place: Place,
    pub columns: Vec<ColumnRead>,
    pub assumptions: Vec<Assumed>,
}

/// Cells, and the column of the form that they were read as.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ColumnRead {
    pub cells: String,
    /// As the file has it.
    pub heading: String,
    #[serde(deserialize_with = "transfer::key")]
    pub key: Key,
    /// What 1 stands for in these cells, such as `kg/cm²` or `0.01 mm/div`.
    /// Empty for a plain number, a clock time, or cells that each have their unit.
    pub unit: String,
    /// The sign was turned.
    pub reversed: bool,
}

/// Something that the file does not say outright.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Assumed {
    pub code: Assumption,
    /// Where it applies.
    pub cells: String,
}

/// Cells whose numbers are not in the sheet.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unused {
    #[serde(flatten)]
    pub place: Place,
    /// How many of them hold a number.
    pub count: usize,
    /// The words above or before them, if any.
    pub label: String,
    /// What the first of them says.
    pub first: String,
    pub reason: Reason,
}

/// Declares an enum that serialises as its codes and displays in English.
macro_rules! codes {
    ($(#[$doc:meta])* $name:ident { $($variant:ident $code:literal $english:literal,)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = $english] #[serde(rename = $code)] $variant),+
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// Its name in JSON.
            pub fn code(self) -> &'static str {
                match self { $(Self::$variant => $code),+ }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.write_str(match self { $(Self::$variant => $english),+ })
            }
        }
    };
}

codes! {
    /// How a table lies in its file.
    Layout {
        Rows "rows" "a row for each reading",
        Across "across" "a column for each trial or reading",
        ColumnPerStep "column-per-step" "a column for each step",
        SideBySide "side-by-side" "steps side by side",
        WorksheetPerStep "worksheet-per-step" "a worksheet for each step",
    }
}

codes! {
    /// What was taken to be so.
    Assumption {
        Decimals "decimals" "a mark before three digits starts decimals",
        Thousands "thousands" "a mark before three digits groups thousands",
        Repeats "repeats" "an empty cell repeats the one before it",
        TimeFromFirstRow "time-from-first-row" "time counts from the first reading of each step",
        TimeParts "time-parts" "hours, minutes and seconds add up",
        StepsFromLoad "steps-from-load" "a new load, or an earlier time, starts a step",
        StepsInOrder "steps-in-order" "the steps ran in the order in which they stand",
        LoadFromCaption "load-from-caption" "the load is the one written over the readings, or in the worksheet's name",
        Zeroed "zeroed" "the readings count from the first of them",
        VolumeReversed "volume-reversed" "GDSLAB's back volume falls as water leaves the specimen",
        BackPressureHeld "back-pressure-held" "while no water moves, the back pressure is that at the stage's start",
        SieveNumbers "sieve-numbers" "sieves are numbered as in ASTM E11",
        HeadingsGiven "headings-given" "the cells have no headings, so they go to the columns in order",
        UnitGiven "unit-given" "the heading has no unit, so the column's own is taken",
    }
}

codes! {
    /// Why a number was not used.
    Reason {
        Outside "outside" "outside what was read",
        UnknownHeading "unknown-heading" "no column of this table has that heading",
        OtherColumn "other-column" "another column gives the same",
        Skipped "skipped" "the sheet says to skip it",
        NotPicked "not-picked" "not among the stages or cells that were picked",
        Comment "comment" "the row starts with #",
        Summary "summary" "a total or an average",
        Zeros "zeros" "zeros that stand for no reading",
        NoValue "no-value" "the logger's mark for no reading",
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mark = if self.worksheet.is_empty() { "" } else { "#" };
        formatter.write_str(format!("{}{mark}{} {}", self.file, self.worksheet, self.cells).trim())
    }
}

impl fmt::Display for Account {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        writeln!(formatter, "How the input was read")?;
        if self.kind_from_columns {
            writeln!(formatter, "  The kind of test was told from the columns.")?;
        }
        for KeyRead { place, key, value } in &self.keys {
            writeln!(formatter, "  {key} = {value}, from {place}")?;
        }
        self.tables.iter().try_for_each(|table| table.fmt(formatter))?;
        let is_whole = self.unused.is_empty() && self.unused_files.is_empty();
        writeln!(formatter, "  {}", if is_whole { "Every number was used." } else { "Not used:" })?;
        for Unused { place, count, label, first, reason } in &self.unused {
            let label = if label.is_empty() { String::new() } else { format!(" \"{label}\"") };
            let numbers = if *count == 1 { first.clone() } else { format!("{count} numbers") };
            writeln!(formatter, "    {place}{label} ({numbers}): {reason}")?;
        }
        self.unused_files.iter().try_for_each(|file| writeln!(formatter, "    {file}: the sheet does not name it"))
    }
}

impl fmt::Display for TableRead {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let counted = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
        let steps = self.steps.map(|steps| format!(" in {}", counted(steps, "step"))).unwrap_or_default();
        let key = spoken(self.key.split('/'));
        writeln!(formatter, "  {key}: {}{steps}; {}", counted(self.rows, "row"), self.layout)?;
        for Block { place, columns, assumptions } in &self.blocks {
            writeln!(formatter, "    from {place}")?;
            for ColumnRead { cells, heading, key, unit, reversed } in columns {
                let unit = if unit.is_empty() { String::new() } else { format!(" in {unit}") };
                let sign = if *reversed { ", with its sign turned" } else { "" };
                writeln!(formatter, "      {cells} \"{heading}\" as {key}{unit}{sign}")?;
            }
            for Assumed { code, cells } in assumptions {
                writeln!(formatter, "      assumed for {cells}: {code}")?;
            }
        }
        Ok(())
    }
}

/// A path of keys as people write it, who count specimens from one.
pub(crate) fn spoken<'a>(path: impl Iterator<Item = &'a str>) -> String {
    let counted = |key: &str| key.parse::<u16>().map_or_else(|_| key.to_owned(), |i| (u32::from(i) + 1).to_string());
    path.map(counted).collect::<Vec<_>>().join(".")
}
