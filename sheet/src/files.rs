//! Where the files that a sheet names come from.

use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::Read as _;
use std::path::Path;
use std::rc::Rc;

use crate::account::Unused;
use crate::book::Book;
use crate::error::{Cause, Result, excerpt};
use crate::request::Request;
use crate::table::{self, Read};
use crate::{limit, unused};

#[derive(Clone, Copy)]
pub enum Place<'a> {
    /// A document on its own, whose tables are all inline.
    Nowhere,
    /// Paths are relative to this folder.
    Folder(&'a Path),
    /// Nothing but these, whatever path a sheet gives.
    Upload(&'a [(String, Vec<u8>)]),
}

/// Cells that a sheet reads by their place.
pub struct Placed {
    pub reference: String,
    pub headings: Option<Vec<(String, String)>>,
    pub load: Option<String>,
}

pub struct Files<'a> {
    place: Place<'a>,
    /// Each file is parsed once, however many tables it holds. The sheet's own file is under the empty name.
    opened: RefCell<BTreeMap<String, Rc<Book>>>,
    bytes_read: Cell<usize>,
}

impl<'a> Files<'a> {
    pub fn new(place: Place<'a>, own: Option<Book>) -> Self {
        let opened = own.into_iter().map(|book| (String::new(), Rc::new(book))).collect();
        Self { place, opened: RefCell::new(opened), bytes_read: Cell::new(0) }
    }

    /// The table for `key` that a reference such as `rig.gds#3` or `book.xlsx#Specimen 1` names.
    pub fn table(&self, reference: &str, key: &str, request: Request) -> Result<Read> {
        let (name, part) = self.split(reference);
        let book = self.open(name)?;
        let read = book.table(part, key, request, name.is_empty()).map_err(|error| error.in_file(&book.name))?;
        let named = part.and_then(|part| book.named(part).ok());
        self.count(named.map_or(book.size(), |(page, _)| page.grid.size()))?;
        Ok(read)
    }

    /// One table from cells in one place, or from a step in each of several.
    pub fn placed(&self, all: &[Placed], request: Request) -> Result<Read> {
        let books = all.iter().map(|placed| self.open(self.split(&placed.reference).0)).collect::<Result<Vec<_>>>()?;
        let mut selections = Vec::new();
        for (placed, book) in all.iter().zip(&books) {
            let part = self.split(&placed.reference).1.unwrap_or_default();
            let (page, within) = book.named(part).map_err(|error| error.in_file(&book.name))?;
            self.count(page.grid.size())?;
            let mut selection = book.selection(page, within);
            (selection.headings, selection.load) = (placed.headings.clone(), placed.load.clone());
            selections.push(selection);
        }
        let read = table::read(&selections, request);
        let filled =
            read.and_then(|read| if read.table.row_count() == 0 { Err(Cause::NoReadings.into()) } else { Ok(read) });
        match books.as_slice() {
            [only] => filled.map_err(|error| error.in_file(&only.name)),
            _ => filled,
        }
    }

    /// The numbers in every opened file that nothing has taken.
    pub fn unused(&self) -> Vec<Unused> {
        let in_book = |book: &Rc<Book>| -> Vec<_> {
            book.pages
                .iter()
                .chain(&book.set_aside)
                .flat_map(|page| unused::sweep(&page.grid, &book.place(page, String::new())))
                .collect()
        };
        self.opened.borrow().values().flat_map(in_book).collect()
    }

    /// The files of an upload that were never opened.
    pub fn unopened(&self) -> Vec<&'a str> {
        let Place::Upload(files) = self.place else { return Vec::new() };
        let opened = self.opened.borrow();
        let is_opened =
            |given: &str| opened.keys().any(|name| uploaded(files, name).is_some_and(|(found, _)| found == given));
        files.iter().map(|(given, _)| given.as_str()).filter(|given| !is_opened(given)).collect()
    }

    /// The name of the file, which is empty for the sheet's own, and the part of it.
    fn split<'r>(&self, reference: &'r str) -> (&'r str, Option<&'r str>) {
        let is_own = self.opened.borrow().get("").is_some_and(|own| own.worksheet(reference).is_some());
        if is_own { ("", Some(reference)) } else { split_reference(reference) }
    }

    fn open(&self, name: &str) -> Result<Rc<Book>> {
        if let Some(book) = self.opened.borrow().get(name) {
            return Ok(Rc::clone(book));
        }
        let bytes = self.bytes(name)?;
        let book = Rc::new(Book::open(name, &bytes).map_err(|error| error.in_file(name))?);
        self.count(book.size().max(bytes.len()))?;
        self.opened.borrow_mut().insert(name.to_owned(), Rc::clone(&book));
        Ok(book)
    }

    fn count(&self, bytes: usize) -> Result<()> {
        self.bytes_read.set(self.bytes_read.get().saturating_add(bytes));
        limit::SHEET_BYTES.check(self.bytes_read.get())
    }

    fn bytes(&self, name: &str) -> Result<Cow<'a, [u8]>> {
        match self.place {
            Place::Nowhere => Err(Cause::NoFilesHere(excerpt(name)).into()),
            Place::Folder(folder) => read_from_disk(&folder.join(name.replace('\\', "/"))).map(Cow::Owned),
            Place::Upload(files) => {
                let missing = || Cause::NotUploaded { name: excerpt(name), given: names(files) };
                let (_, bytes) = uploaded(files, name).ok_or_else(missing)?;
                Ok(Cow::Borrowed(bytes))
            }
        }
    }
}

/// Browsers send no folders, and Windows ignores letter case.
fn uploaded<'a>(files: &'a [(String, Vec<u8>)], name: &str) -> Option<&'a (String, Vec<u8>)> {
    let mut alike = files.iter().filter(|(given, _)| base_name(given).eq_ignore_ascii_case(base_name(name)));
    let only_alike = alike.next().filter(|_| alike.next().is_none());
    files.iter().find(|(given, _)| given == name).or(only_alike)
}

/// A `#` starts the part only after a file's extension or at the very start, since `BH#1.csv` is a likely name.
pub fn split_reference(reference: &str) -> (&str, Option<&str>) {
    let is_name = |name: &str| name.is_empty() || extension(name).is_some();
    let mut splits =
        reference.match_indices('#').filter_map(|(at, _)| reference.get(..at).zip(reference.get(at + 1..)));
    splits.find(|(name, _)| is_name(name)).map_or((reference, None), |(name, part)| (name, Some(part.trim())))
}

/// In lower case.
pub fn extension(name: &str) -> Option<String> {
    let (_, extension) = name.rsplit_once('.')?;
    let is_likely = (3..=4).contains(&extension.len()) && extension.bytes().all(|byte| byte.is_ascii_alphabetic());
    is_likely.then(|| extension.to_ascii_lowercase())
}

pub fn names(files: &[(String, Vec<u8>)]) -> String {
    files.iter().map(|(name, _)| excerpt(name)).collect::<Vec<_>>().join(", ")
}

pub fn base_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

pub fn read_from_disk(path: &Path) -> Result<Vec<u8>> {
    let name = path.display().to_string();
    let unreadable = |error: std::io::Error| Cause::Unreadable { name: name.clone(), reason: error.to_string() };
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let size = usize::try_from(file.metadata().map_err(unreadable)?.len()).unwrap_or(usize::MAX);
    limit::BYTES.check(size).map_err(|error| error.in_file(&name))?;
    // A pipe has no size to check beforehand.
    let mut bytes = Vec::with_capacity(size);
    file.take(limit::BYTES.most as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    limit::BYTES.check(bytes.len()).map_err(|error| error.in_file(&name))?;
    Ok(bytes)
}
