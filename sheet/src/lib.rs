//! Files as people save them into [`Sheet`]s, and back. Everything here is driven by a kind's declared form, so it
//! knows no test by name.
//!
//! Keys and values become a JSON document and tables become grids of cells; `document` and `table` read those.
//! Every cell starts as unused and is marked when its number goes into the sheet, so an [`account::Account`] names all
//! the others whatever the layout.

pub mod account;
pub mod ags;
mod area;
mod blank;
mod body;
mod book;
mod caption;
mod checks;
mod clock;
mod document;
mod draft;
mod error;
mod files;
mod grid;
mod header;
mod heading;
pub mod intake;
mod json;
mod key_rows;
mod layout;
mod layout_fault;
pub mod layouts;
mod limit;
mod markup;
mod matching;
mod moment;
mod number;
mod options;
mod paste;
mod request;
mod rows;
mod sheet_file;
mod single_file;
mod size;
mod source;
mod steps;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod times;
mod transfer;
mod unused;
mod vocabulary;
mod workbook;
mod write;
mod zeros;

use std::path::Path;

use lempung_soil::{Kind, Sheet};
use serde_json::{Map, Value as Json};

pub use crate::blank::blank;
use crate::book::Book;
pub use crate::document::Reading;
pub use crate::error::{Question, SheetError};
use crate::files::Place;
pub use crate::markup::check_json_size;
pub use crate::paste::Pasted;
use crate::sheet_file::SheetFile;
pub use crate::size::{check_size, row_count};
pub use crate::write::to_json;

/// A worksheet, or all of a text file, as plain cells.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Worksheet {
    /// Empty for a text file.
    pub name: String,
    /// The number of each row that is not empty, and its cells from the first column.
    pub rows: Vec<(usize, Vec<String>)>,
    /// How many such rows there are in all.
    pub row_count: usize,
}

/// Reads a sheet, and the files that it names relative to itself. It may be TOML, JSON, delimited text or a workbook.
pub fn read_file(path: &Path) -> Result<Sheet, SheetError> {
    Ok(from_path(path, None, false)?.sheet)
}

/// Like [`read_file`], for a file that need not name its test. A bare table goes where its columns fit best.
pub fn read_file_as(path: &Path, kind: &'static Kind) -> Result<Sheet, SheetError> {
    Ok(from_path(path, Some(kind), false)?.sheet)
}

/// Reads an upload of named files: one sheet, and the tables that it names. Nothing is read from the disk.
pub fn read_files(files: &[(String, Vec<u8>)]) -> Result<Sheet, SheetError> {
    Ok(from_upload(files, None, false)?.sheet)
}

/// Like [`read_files`], for an upload that need not name its test.
pub fn read_files_as(files: &[(String, Vec<u8>)], kind: &'static Kind) -> Result<Sheet, SheetError> {
    Ok(from_upload(files, Some(kind), false)?.sheet)
}

/// Like [`read_file`] or [`read_file_as`], and says how the files were read.
pub fn read_path(path: &Path, kind: Option<&'static Kind>) -> Result<Reading, SheetError> {
    from_path(path, kind, true)
}

/// Like [`read_files`] or [`read_files_as`], and says how the files were read.
pub fn read_upload(files: &[(String, Vec<u8>)], kind: Option<&'static Kind>) -> Result<Reading, SheetError> {
    from_upload(files, kind, true)
}

/// Reads cells that were copied from a spreadsheet as the table at a path such as `specimen/0/readings`.
///
/// `headings`, such as `time (min)`, serve in this order for text that has none, and lend their units to headings that
/// lack them. `options` is null, or has any of a sheet's `scale`, `columns`, `decimal` and `zeros`.
pub fn read_pasted(
    kind: &'static Kind,
    table: &str,
    text: &str,
    headings: &[String],
    options: &Json,
) -> Result<Pasted, SheetError> {
    paste::read(kind, table, text, headings, options)
}

/// The first `most_rows` rows of each worksheet in a workbook, or of a text file.
pub fn worksheets(name: &str, bytes: &[u8], most_rows: usize) -> Result<Vec<Worksheet>, SheetError> {
    let plain = |row: grid::Row| (row.number, row.cells().map(|cell| cell.text.to_owned()).collect());
    let worksheet = |grid::Page { name, grid }| Worksheet {
        name,
        rows: grid.rows().take(most_rows).map(plain).collect(),
        row_count: grid.row_count(),
    };
    Ok(Book::open(name, bytes).map_err(|error| error.in_file(name))?.pages.into_iter().map(worksheet).collect())
}

/// Reads the same document as a TOML sheet, with its tables inline. A null or an empty string is left out.
///
/// It takes a sheet of any size, so that all that was ever stored opens. Put a new one through [`check_size`].
pub fn from_json(document: &Json) -> Result<Sheet, SheetError> {
    document::read_alone(document)
}

/// The kind with this name in any letter case; the error suggests the nearest.
pub fn kind_named(name: &str) -> Result<&'static Kind, SheetError> {
    Ok(document::kind_named(name)?)
}

/// The text of a file in any of the encodings that sheets are read in.
pub fn decode_text(bytes: &[u8]) -> Result<std::borrow::Cow<'_, str>, SheetError> {
    text::check_code_page(bytes)?;
    text::decode(bytes)
}

fn from_path(path: &Path, kind: Option<&'static Kind>, is_told: bool) -> Result<Reading, SheetError> {
    let written = path.display().to_string();
    let (path, part) = match files::split_reference(&written) {
        (file, Some(part)) if !path.exists() => (Path::new(file), Some(part)),
        _ => (path, None),
    };
    let folder = Place::Folder(path.parent().unwrap_or(path));
    SheetFile { name: &path.display().to_string(), bytes: &files::read_from_disk(path)?, place: folder, kind }.read(
        part,
        Map::new(),
        is_told,
    )
}

fn from_upload(files: &[(String, Vec<u8>)], kind: Option<&'static Kind>, is_told: bool) -> Result<Reading, SheetError> {
    SheetFile::among(files, kind)?.read(None, Map::new(), is_told)
}
