//! Rows of a key and its value, above a table or on a worksheet of their own, into a document.

use lempung_soil::Kind;
use lempung_soil::form::{Field, Shape};
use serde_json::{Map, Value as Json};

use crate::error::{Cause, Result, excerpt};
use crate::grid::{Cell, Row};
use crate::heading::{Heading, is_unit, unbracket};
use crate::json::{self, COLUMNS, DECIMAL, SCALE, TEST, ZEROS};
use crate::limit;
use crate::number::{self, Clue};
use crate::text::{fold, trim};
use crate::vocabulary::WORDS;

/// A key without a path belongs to the first of these groups that has it.
const USUAL_GROUPS: [&str; 2] = ["sample", "specimen"];

/// Which rows are keys.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    /// Every row of two cells, so that a misspelt key is an error.
    Strict,
    /// Those with a known key; the others are titles.
    Titles,
    /// Only our own spellings and listed names, since a logger's keys may look like ours and mean something else.
    Logger,
}

/// A row that may be a key and its value.
pub struct KeyRow<'a> {
    key: &'a str,
    values: Vec<Cell<'a>>,
    /// It was all in one cell, as a title might be.
    is_one_cell: bool,
}

impl<'a> KeyRow<'a> {
    /// The keys of a row, each with its columns. Forms put two side by side, each before a colon.
    pub fn all(row: Row<'a>) -> Vec<(Self, Vec<usize>)> {
        let filled: Vec<_> = (0..row.width).filter(|&column| !row.cell(column).text.is_empty()).collect();
        let colons = filled.array_windows().filter(|[_, next]| row.cell(*next).text.starts_with(':'));
        let starts: Vec<_> = colons.map(|[key, _]| *key).skip(1).collect();
        let parts = filled.chunk_by(|_, next| !starts.contains(next));
        parts.filter_map(|columns| Some((Self::new(row, columns)?, columns.to_vec()))).collect()
    }

    /// Reads `key, value`, `key, :, value, unit`, or `key: value` in one cell.
    fn new(row: Row<'a>, columns: &[usize]) -> Option<Self> {
        let bare = |cell: Cell<'a>| Cell { text: cell.text.strip_prefix(": ").unwrap_or(cell.text), ..cell };
        let mut cells =
            columns.iter().map(|&column| bare(row.cell(column))).filter(|cell| ![":", "="].contains(&cell.text));
        let first = cells.next().filter(|cell| !cell.text.starts_with('#'))?;
        let values: Vec<_> = cells.collect();
        if !values.is_empty() {
            return Some(Self { key: first.text, values, is_one_cell: false });
        }
        let (key, value) = first.text.split_once(['=', ':'])?;
        let value = Cell { text: trim(value).trim_matches('"'), typed: false };
        (!value.text.is_empty()).then(|| Self { key: trim(key), values: vec![value], is_one_cell: true })
    }

    /// The name of the test, if this is the row that gives it.
    pub fn test(&self) -> Option<&'a str> {
        let name = fold(self.key);
        match self.values.as_slice() {
            [only] if WORDS.key(&name).unwrap_or(&name) == TEST => Some(only.text),
            _ => None,
        }
    }

    /// The path and the value that the row gives, if it is a key.
    pub fn entry(&self, kind: &Kind, manner: Manner) -> Result<Option<(Vec<String>, Json)>> {
        if let Some((part, name)) =
            self.key.split_once('.').filter(|(part, _)| [SCALE, COLUMNS].contains(&&*fold(part)))
        {
            return Ok(Some((vec![fold(part), trim(name).to_owned()], self.value("")?)));
        }
        // Names side by side, as "Batas cair" and "Batas plastis" are over their trials, are headings.
        let key = |text: &str| WORDS.key(&fold(text)).map_or_else(|| fold(text), fold);
        let is_table =
            |text: &str| kind.fields().any(|f| matches!(f.shape, Shape::Table(_)) && fold(f.key) == key(text));
        if is_table(self.key) && self.values.iter().all(|cell| is_table(cell.text) && key(cell.text) != key(self.key)) {
            return Ok(None);
        }
        let heading = Heading::new(self.key);
        let written = self.key.split(['(', '[']).next().unwrap_or_default();
        let is_foreign = written.contains(char::is_uppercase) && WORDS.key(&heading.name).is_none();
        let path = match resolve(kind, written, &heading.name) {
            Some(_) if manner == Manner::Logger && is_foreign => return Ok(None),
            Some(path) => path,
            None if manner == Manner::Strict && !self.is_one_cell => written.split('.').map(str::to_owned).collect(),
            None => return Ok(None),
        };
        Ok(Some((path.iter().map(|key| trim(key).to_owned()).collect(), self.value(&heading.unit)?)))
    }

    fn value(&self, unit_in_key: &str) -> Result<Json> {
        let is_a_unit = |unit: &str| is_unit(unit) || unit.rsplit_once('/').is_some_and(|(_, per)| is_unit(per));
        let (cell, unit) = match *self.values.as_slice() {
            [cell] => (cell, unit_in_key),
            [cell, unit] if is_a_unit(unbracket(unit.text)) && cell.number().is_some() => (cell, unbracket(unit.text)),
            _ => return Err(Cause::ManyValues(excerpt(self.key)).into()),
        };
        Ok(cell_value(cell, unit))
    }
}

/// A cell as a key's value, in `unit` unless it has its own.
pub fn cell_value(cell: Cell, unit: &str) -> Json {
    match number::split(cell.text) {
        Some((numeral, "")) if cell.typed && unit.is_empty() => json::number(numeral.value),
        Some((numeral, own_unit)) if cell.typed => {
            // A spreadsheet's number is in no doubt, and one more zero keeps it so in text.
            let zero = if matches!(numeral.clue, Clue::Doubtful(_)) { "0" } else { "" };
            format!("{}{zero} {}", numeral.value, if own_unit.is_empty() { unit } else { own_unit }).into()
        }
        Some((_, "")) if !unit.is_empty() => format!("{} {unit}", cell.text).into(),
        _ => cell.text.into(),
    }
}

/// The path of a key that is written in full, by its last part alone, or by another name for that.
pub fn resolve(kind: &Kind, written: &str, folded: &str) -> Option<Vec<String>> {
    let is_group = |field: &Field| matches!(field.shape, Shape::Group(_) | Shape::Groups(_));
    let group = written.split_once('.').map(|(group, _)| fold(group));
    if kind.fields().any(|field| is_group(field) && Some(fold(field.key)) == group) {
        return Some(written.split('.').map(str::to_owned).collect());
    }
    let key = WORDS.key_in(kind, folded).unwrap_or(folded);
    if key.contains('.') {
        return Some(key.split('.').map(str::to_owned).collect());
    }
    let is_it = |field: &Field| !is_group(field) && fold(field.key) == fold(key);
    if kind.fields().any(is_it) || [DECIMAL, ZEROS].contains(&key) {
        return Some(vec![key.to_owned()]);
    }
    let has_it = |group: &&str| {
        kind.fields().any(|field| match field.shape {
            Shape::Group(form) | Shape::Groups(form) => field.key == *group && form.iter().any(is_it),
            _ => false,
        })
    };
    USUAL_GROUPS.into_iter().find(has_it).map(|group| vec![group.to_owned(), key.to_owned()])
}

/// Every group becomes a list, since a list of one stands for a group too. A path without a number means the first.
pub fn insert(document: &mut Map<String, Json>, path: &[&str], value: Json) -> Result<()> {
    const DEEPEST: usize = 8;
    let (group, number, rest) = match path {
        [part, name] if [SCALE, COLUMNS].contains(part) => {
            let part = document.entry(*part).or_insert_with(|| Map::new().into());
            let earlier = part.as_object_mut().map(|part| part.insert((*name).to_owned(), value));
            return if earlier == Some(None) { Ok(()) } else { Err(Cause::Repeated.into()) };
        }
        [group, number, rest @ ..]
            if (1..DEEPEST).contains(&rest.len()) && number.parse::<usize>().is_ok_and(|number| number > 0) =>
        {
            (group, number.parse().unwrap_or(1), rest)
        }
        [group, rest @ ..] if (1..DEEPEST).contains(&rest.len()) => (group, 1, rest),
        _ => {
            let earlier = document.insert(fold(&path.join(" ")), value);
            return earlier.map_or(Ok(()), |_| Err(Cause::Repeated.into()));
        }
    };
    limit::NUMBERED.check(number)?;
    let list = document.entry(fold(group)).or_insert_with(|| Json::Array(Vec::new()));
    let list = list.as_array_mut().ok_or(Cause::Repeated)?;
    list.resize(list.len().max(number), Map::new().into());
    let entry = list.get_mut(number - 1).and_then(Json::as_object_mut).ok_or(Cause::Repeated)?;
    insert(entry, rest, value)
}
