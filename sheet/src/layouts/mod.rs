//! Layouts: where things stand in a workbook or CSV file of a laboratory's own shape.
//!
//! A layout only says which cells are which. It is turned into an ordinary document that refers to those cells, so
//! numbers, units and tables are read, and accounted for, as in any other file.

mod address;
mod anchors;
mod block;
mod guess;
mod keys;
mod known;
mod learn;
mod plan;
mod read;
mod steps;
#[cfg(test)]
mod tests;
mod words;

use std::collections::BTreeMap;

use lempung_soil::Kind;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json};

pub use self::address::Address;
pub use self::keys::keys;
use self::plan::Plan;
use crate::book::Book;
use crate::document::Reading;
use crate::error::{Cause, Result};
use crate::grid::Page;
use crate::layout_fault::Fault;

/// Cells are named as in a spreadsheet, and as they stood in the file that the layout was made from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Layout {
    pub name: String,
    /// The kind of test.
    pub test: String,
    /// Every worksheet of its shape is a test of its own.
    #[serde(skip_serializing_if = "is_usual")]
    pub test_per_worksheet: bool,
    #[serde(rename = "value")]
    pub values: Vec<Value>,
    /// Several with the same key are the steps of one table, in order.
    #[serde(rename = "table")]
    pub tables: Vec<Table>,
    /// By worksheet and cell, the words by which a file of this shape is known.
    pub labels: BTreeMap<String, BTreeMap<String, String>>,
}

/// A single field of the sheet.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Value {
    /// A dotted path, such as `specimen.2.height` or `scale.load`.
    pub key: String,
    /// The first, if empty.
    #[serde(skip_serializing_if = "is_usual")]
    pub worksheet: String,
    #[serde(skip_serializing_if = "is_usual")]
    pub cell: String,
    /// Instead of a cell: what it is in every file.
    #[serde(skip_serializing_if = "is_usual")]
    pub text: String,
    /// For a number that has none of its own.
    #[serde(skip_serializing_if = "is_usual")]
    pub unit: String,
}

/// A block of readings.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Table {
    /// A dotted path, such as `specimen.2.readings`.
    pub key: String,
    /// The first, if empty.
    #[serde(skip_serializing_if = "is_usual")]
    pub worksheet: String,
    /// The readings without their headings, such as `A12:F26`.
    pub cells: String,
    /// Each reading or trial is a column, and each quantity a row.
    #[serde(skip_serializing_if = "is_usual")]
    pub across: bool,
    /// If the block is a load step: the cell that holds its load, or the load itself.
    #[serde(skip_serializing_if = "is_usual")]
    pub load: String,
    #[serde(skip_serializing_if = "is_usual")]
    pub load_unit: String,
    /// Further steps follow, each this many columns (or rows, if `across`) after the one before.
    #[serde(skip_serializing_if = "is_usual")]
    pub every: usize,
    /// Every worksheet that has the same headings is a step.
    #[serde(skip_serializing_if = "is_usual")]
    pub each_worksheet: bool,
    /// The words that follow the last reading.
    #[serde(skip_serializing_if = "is_usual")]
    pub until: String,
    /// If other numbers follow it with no words between: the length of the whole run, which may not change.
    #[serde(skip_serializing_if = "is_usual")]
    pub run: usize,
    #[serde(rename = "column")]
    pub columns: Vec<Column>,
}

/// One quantity of a table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Column {
    /// A column's letter, or a row's number if the table runs across.
    pub from: String,
    /// A column of the form, such as `dial`.
    pub field: String,
    /// As in a heading: `mm`, `0.01 mm` or `div`.
    #[serde(skip_serializing_if = "is_usual")]
    pub unit: String,
    /// It serves all the steps that stand side by side, as one column of times does.
    #[serde(skip_serializing_if = "is_usual")]
    pub shared: bool,
}

fn is_usual<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Layout {
    /// A first draft, from the headings and labels that the reader knows. It has no labels, and may have no tables.
    pub fn guess(name: &str, bytes: &[u8], kind: Option<&'static Kind>) -> Result<Self> {
        in_book(name, bytes, |book| Ok(guess::guess(&book, kind)))
    }

    /// The same layout, with the labels of this file and with what ends each of its tables there.
    pub fn learnt_from(&self, name: &str, bytes: &[u8]) -> Result<Self> {
        in_book(name, bytes, |book| learn::learn(self, &book))
    }

    /// The same layout as if it had been made from this other file of its shape.
    pub fn moved_to(&self, name: &str, bytes: &[u8]) -> Result<Self> {
        in_book(name, bytes, |book| learn::learn(&read::moved(&Plan::new(self)?, &book)?, &book))
    }

    /// Refuses a file of another shape.
    pub fn read(&self, name: &str, bytes: &[u8]) -> Result<Reading> {
        self.read_with(name, bytes, None, Map::new())
    }

    /// `only` is one of its [`Self::tests`], and `more` are keys to add to the sheet.
    pub(crate) fn read_with(
        &self,
        name: &str,
        bytes: &[u8],
        only: Option<&str>,
        more: Map<String, Json>,
    ) -> Result<Reading> {
        in_book(name, bytes, |mut book| {
            if let Some(only) = only {
                // Worksheets that are no test stay in the account, as not used.
                book.pages.retain(|page| page.name == only || !self.nearly_fits(std::slice::from_ref(page)));
                book.narrow(only)?;
            }
            read::read(&Plan::new(self)?, book, more)
        })
    }

    /// The names of the worksheets that are each a test, or are meant to be.
    pub(crate) fn tests(&self, book: &Book) -> Vec<String> {
        let is_test = |page: &&Page| {
            self.test_per_worksheet && !page.name.is_empty() && self.nearly_fits(std::slice::from_ref(page))
        };
        book.pages.iter().filter(is_test).map(|page| page.name.clone()).collect()
    }

    /// Finds the faults that show without a file.
    pub fn check(&self) -> Result<()> {
        let plan = Plan::new(self)?;
        let worksheets = plan.worksheets();
        if worksheets.is_empty() {
            return Err(Fault::NoLabels.into());
        }
        worksheets.iter().try_for_each(|name| plan.labels_on(name).map(drop))
    }

    /// Reads TOML or JSON, and does not check it.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Self> {
        let syntax = |reason: String| Cause::Syntax { format: "as a layout", reason };
        let parse = || {
            let mut document =
                crate::markup::document(name, bytes)?.ok_or_else(|| syntax("it is neither TOML nor JSON".into()))?;
            // What the API adds to one that is saved.
            if let Some(keys) = document.as_object_mut() {
                keys.retain(|key, _| !["id", "retired"].contains(&key.as_str()));
            }
            Ok(serde_json::from_value(document).map_err(|error| syntax(error.to_string()))?)
        };
        parse().map_err(|error: crate::error::SheetError| error.in_file(name))
    }

    pub fn to_toml(&self) -> String {
        // Text, numbers and lists of them always can be written.
        toml::to_string(self).unwrap_or_default()
    }

    /// Whether a file has its labels.
    pub(crate) fn fits(&self, book: &Book) -> bool {
        Plan::new(self).is_ok_and(|plan| {
            read::locate(&plan, book).is_ok() || (self.test_per_worksheet && read::fits_a_worksheet(&plan, book))
        })
    }

    /// Whether they have most of its labels, wherever they stand.
    pub(crate) fn nearly_fits(&self, pages: &[Page]) -> bool {
        const MOST: f64 = 0.75;
        let rows = pages.iter().flat_map(|page| page.grid.rows().take(crate::limit::TITLE_ROWS));
        let words: Vec<_> = rows.flat_map(|row| row.filled()).filter(|cell| cell.number().is_none()).collect();
        let labels: Vec<_> = self.labels.values().flat_map(BTreeMap::values).collect();
        let found = labels.iter().filter(|label| words.iter().any(|cell| words::says(cell.text, label))).count();
        found > 0 && found as f64 >= MOST * labels.len() as f64
    }
}

impl Table {
    /// The letters of its block's columns, or the numbers of its rows if it runs across, each with its first cell.
    pub fn lines(&self) -> Vec<(String, Address)> {
        let direction = self.direction();
        let lines = |[first, last]: [Address; 2]| {
            let lines = (direction.line(first)..=direction.line(last)).take(crate::limit::COLUMNS.most);
            lines.map(|line| (direction.line_name(line), direction.address(line, direction.position(first)))).collect()
        };
        Address::corners(&self.cells).map(lines).unwrap_or_default()
    }

    fn direction(&self) -> address::Direction {
        if self.across { address::Direction::Across } else { address::Direction::Down }
    }
}

fn in_book<T>(name: &str, bytes: &[u8], work: impl FnOnce(Book) -> Result<T>) -> Result<T> {
    Book::open(name, bytes).and_then(work).map_err(|error| error.in_file(name))
}
