//! The file that holds a sheet, whether as a document or as cells.

use lempung_soil::Kind;
use serde_json::{Map, Value as Json};

use crate::account::Account;
use crate::book::Book;
use crate::document::{self, Origin, Reading};
use crate::error::{Cause, Result, SheetError, excerpt};
use crate::files::{self, Files, Place};
use crate::number::Mark;
use crate::{markup, single_file};

#[derive(Clone, Copy)]
pub struct SheetFile<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
    /// Where the files that it names are.
    pub place: Place<'a>,
    /// The kind that the caller expects.
    pub kind: Option<&'static Kind>,
}

impl<'a> SheetFile<'a> {
    /// The sheet is the only file, or `sheet.toml`, or the only TOML file, or the only one with a `test` row.
    pub fn among(files: &'a [(String, Vec<u8>)], kind: Option<&'static Kind>) -> Result<Self> {
        let tests: [fn(&str, &[u8]) -> bool; 4] = [
            |_, _| true,
            |name, _| files::base_name(name).eq_ignore_ascii_case("sheet.toml"),
            |name, _| files::extension(name).is_some_and(|extension| extension == "toml"),
            |name, bytes| Book::open(name, bytes).is_ok_and(|book| single_file::stated_test(&book).is_some()),
        ];
        let only_passing = |test: &fn(&str, &[u8]) -> bool| {
            let mut passing = files.iter().filter(|(name, bytes)| test(name, bytes));
            passing.next().filter(|_| passing.next().is_none())
        };
        let (name, bytes) = tests.iter().find_map(only_passing).ok_or_else(|| Cause::NoSheet(files::names(files)))?;
        Ok(Self { name, bytes, place: Place::Upload(files), kind })
    }

    /// `part` is what followed a `#` in the name, and `more` are keys to add. The account is empty unless `is_told`.
    pub fn read(self, part: Option<&str>, more: Map<String, Json>, is_told: bool) -> Result<Reading> {
        let Self { name, bytes, place, kind } = self;
        let read = || {
            let (mut document, own, mark, account) = match markup::document(name, bytes)? {
                Some(document) => (document, None, Some(Mark::Point), Account::default()),
                None => {
                    let mut book = Book::open(name, bytes)?;
                    part.map_or(Ok(()), |part| book.narrow(part))?;
                    let (document, mark, account) = single_file::document(&book, kind)?;
                    (document, Some(book), mark, account)
                }
            };
            if let Some(keys) = document.as_object_mut() {
                keys.extend(more);
            }
            let origin = Origin { files: Files::new(place, own), kind, mark };
            let mut reading = document::read_sheet(&document, &origin, is_told.then_some(account))?;
            let unopened = origin.files.unopened().into_iter().filter(|file| *file != name);
            reading.account.unused_files = unopened.map(excerpt).collect();
            Ok(reading)
        };
        read().map_err(|error: SheetError| error.in_file(name))
    }
}
