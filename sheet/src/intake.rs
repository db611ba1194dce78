//! Files of any sort into what they hold: an AGS4 file, a workbook that a layout knows, or a sheet.

use std::collections::BTreeSet;
use std::path::Path;

use lempung_soil::Kind;
use serde_json::{Map, Value as Json};

use crate::ags::{self, Investigation};
use crate::book::Book;
use crate::document::Reading;
use crate::error::{Result, SheetError, excerpt};
use crate::files::{self, Place, base_name, split_reference};
use crate::json::{DECIMAL, ZEROS};
use crate::layout_fault::Fault;
use crate::layouts::Layout;
use crate::sheet_file::SheetFile;
use crate::{limit, markup, text};

/// A file's name and content.
pub type File = (String, Vec<u8>);

/// How files are to be read.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Intake<'a> {
    /// The one that fits a file reads it.
    pub layouts: &'a [Layout],
    /// It reads every workbook and CSV file, or refuses it.
    pub layout: Option<&'a Layout>,
    /// For files that do not name their test.
    pub kind: Option<&'static Kind>,
    /// Each of these three answers the [`crate::Question`] of its name, for the files that ask it and no others.
    pub decimal: Option<&'a str>,
    pub zeros: Option<&'a str>,
    pub cells: Option<&'a str>,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub enum Content {
    /// With the name of the layout that read it.
    Test(Box<Reading>, Option<String>),
    Ags(Investigation),
}

/// What a file holds, or one of its worksheets if each is a test.
#[non_exhaustive]
pub struct Part {
    pub worksheet: Option<String>,
    pub content: Result<Content>,
}

impl<'a> Intake<'a> {
    /// A file, and the files that it names relative to itself.
    pub fn read_path(&self, path: &Path) -> Vec<Part> {
        let (name, place) = (path.display().to_string(), Place::Folder(path.parent().unwrap_or(path)));
        match bytes_of(path) {
            Ok(bytes) => self.read(SheetFile { name: &name, bytes: &bytes, place, kind: self.kind }),
            Err(error) => whole(Err(error)),
        }
    }

    /// An upload of one test, or of one AGS4 file.
    pub fn read_one(&self, files: &[File]) -> Result<Content> {
        let file = SheetFile::among(files, self.kind)?;
        match <[Part; 1]>::try_from(self.read(file)) {
            Ok([only]) => only.content,
            Err(several) => Err(SheetError::from(Fault::SeveralTests(several.len())).in_file(file.name)),
        }
    }

    /// One of the [`sets`] of an upload.
    pub fn read_upload(&self, (name, bytes): &File, tables: &[&File]) -> Vec<Part> {
        let tables: Vec<File> = tables.iter().copied().cloned().collect();
        self.read(SheetFile { name, bytes, place: Place::Upload(&tables), kind: self.kind })
    }

    fn read(&self, file: SheetFile) -> Vec<Part> {
        let SheetFile { name, bytes, .. } = file;
        if ags::is_ags(bytes) {
            return whole(ags::read(name, bytes).map(Content::Ags));
        }
        let plainly = || self.answering(|cells, keys| file.read(cells, keys, true));
        let has_cells = matches!(markup::document(name, bytes), Ok(None));
        let chosen = || {
            let book = Book::open(name, bytes)?;
            Ok(self.layout_for(&book, plainly)?.map(|layout| (layout, layout.tests(&book))))
        };
        let chosen: Result<_> =
            if has_cells && (self.layout.is_some() || !self.layouts.is_empty()) { chosen() } else { Ok(None) };
        let through = |layout: &Layout, only: Option<&str>| {
            let reading = self.answering(|_, keys| layout.read_with(name, bytes, only, keys))?;
            Ok(Content::Test(reading.into(), Some(layout.name.clone())))
        };
        match chosen {
            Err(error) => whole(Err(error.in_file(name))),
            Ok(None) => whole(plainly().map(|reading| Content::Test(reading.into(), None))),
            Ok(Some((layout, tests))) if tests.is_empty() => whole(through(layout, None)),
            Ok(Some((layout, tests))) => tests
                .into_iter()
                .map(|only| Part { content: through(layout, Some(&only)), worksheet: Some(only) })
                .collect(),
        }
    }

    fn layout_for(&self, book: &Book, plainly: impl FnOnce() -> Result<Reading>) -> Result<Option<&'a Layout>> {
        let offered = || self.layouts.iter().filter(|layout| self.kind.is_none_or(|kind| kind.id == layout.test));
        match (self.layout, offered().filter(|layout| layout.fits(book)).collect::<Vec<_>>().as_slice()) {
            (Some(layout), _) | (None, &[layout]) => Ok(Some(layout)),
            // The plain reader might take a part of a form that has been altered, and miss the rest.
            (None, []) => {
                let near = offered().find(|layout| layout.nearly_fits(&book.pages));
                Ok(near.filter(|near| !plainly().is_ok_and(|reading| reading.sheet.kind.id != near.test)))
            }
            (None, several) => {
                let names: Vec<_> = several.iter().map(|layout| format!("\"{}\"", excerpt(&layout.name))).collect();
                Err(Fault::RivalLayouts(names.join(", ")).into())
            }
        }
    }

    /// Reads again with each answer that is asked for. `read` takes the cells to pick, and keys for the sheet.
    fn answering(&self, read: impl Fn(Option<&str>, Map<String, Json>) -> Result<Reading>) -> Result<Reading> {
        let (mut unused, mut cells, mut keys) = ([self.decimal, self.zeros, self.cells], None, Map::new());
        loop {
            let outcome = read(cells, keys.clone());
            let Some(question) = outcome.as_ref().err().and_then(SheetError::question) else { return outcome };
            let is_offered = |answer: &mut &str| question.answers.iter().any(|offered| offered == answer);
            match (unused.iter_mut().find_map(|answer| answer.take_if(is_offered)), question.key) {
                (None, _) => return outcome,
                (Some(answer), key @ (DECIMAL | ZEROS)) => drop(keys.insert(key.to_owned(), answer.into())),
                (picked, _) => cells = picked,
            }
        }
    }
}

fn whole(content: Result<Content>) -> Vec<Part> {
    vec![Part { worksheet: None, content }]
}

/// A file's content, unless it is too large to be read.
pub fn bytes_of(path: &Path) -> Result<Vec<u8>> {
    files::read_from_disk(path)
}

/// Splits an upload into its tests: each file that is not another's table, with those that it names.
pub fn sets(files: &[File]) -> Vec<(&File, Vec<&File>)> {
    sets_by(files, |(name, bytes)| named_files(name, bytes))
}

/// As [`sets`], for a caller that finds each file's [`named_files`] in its own way.
pub fn sets_by(files: &[File], named_by: impl Fn(&File) -> Vec<String>) -> Vec<(&File, Vec<&File>)> {
    let plain = |name: &str| base_name(name).to_lowercase();
    let others = |file @ (name, _): &File| {
        let named = named_by(file).into_iter().map(|named| plain(&named));
        named.filter(|named| *named != plain(name)).collect::<BTreeSet<_>>()
    };
    let named: Vec<_> = files.iter().map(others).collect();
    let tables: BTreeSet<_> = named.iter().flatten().collect();
    let is_sheet = |((name, _), own): &(&File, &BTreeSet<String>)| {
        !tables.contains(&plain(name)) || files.iter().any(|(other, _)| own.contains(&plain(other)))
    };
    let tables_of = |named: &BTreeSet<String>| files.iter().filter(|(name, _)| named.contains(&plain(name))).collect();
    files.iter().zip(&named).filter(is_sheet).map(|(sheet, named)| (sheet, tables_of(named))).collect()
}

/// Whatever may be the name of a table's file in a document, or in the rows of keys of a CSV file.
pub fn named_files(name: &str, bytes: &[u8]) -> Vec<String> {
    const OPENING: usize = 1 << 16;
    let mut texts = Vec::new();
    match markup::document(name, bytes) {
        Ok(Some(document)) => gather_texts(&document, &mut texts),
        // A document with a fault in it still keeps its tables from being taken for tests.
        _ => {
            let opening = text::decode(bytes.get(..OPENING).unwrap_or(bytes)).unwrap_or_default();
            let cells =
                opening.lines().take(limit::TITLE_ROWS).flat_map(|line| line.split([',', ';', '\t', '|', '"', '\'']));
            texts.extend(cells.map(str::to_owned));
        }
    }
    let names = texts.iter().filter(|text| !text.contains('\n')).map(|text| split_reference(text::trim(text)).0);
    names.filter(|name| files::extension(name).is_some()).map(|name| name.replace('\\', "/")).collect()
}

fn gather_texts(json: &Json, texts: &mut Vec<String>) {
    match json {
        Json::String(text) => texts.push(text.clone()),
        Json::Array(items) => items.iter().for_each(|item| gather_texts(item, texts)),
        Json::Object(keys) => keys.values().for_each(|value| gather_texts(value, texts)),
        _ => {}
    }
}
