//! A document of keys and values into records, as a form directs. TOML and rows of keys become JSON first.

use std::cell::RefCell;

use lempung_soil::form::{Bound, Field, Form, Shape};
use lempung_soil::kind::{KINDS, Phase};
use lempung_soil::quantity::Measure;
use lempung_soil::sheet::{Record, Value};
use lempung_soil::triaxial::form::with_load_as_read;
use lempung_soil::unit::{Dimension, QuantityError};
use lempung_soil::{Kind, Sheet};
use serde_json::{Map, Value as Json};

use crate::account::{Account, KeyRead, Place, spoken};
use crate::book::Book;
use crate::error::{Cause, Result, excerpt};
use crate::files::{self, Files, Placed};
use crate::grid::Grid;
use crate::json::{COLUMNS, ROWS, TEST, describe, entries, is_blank, scalar_text, wrong_shape};
use crate::layout::Selection;
use crate::number::{Clue, Habits, Mark};
use crate::options::{self, Options};
use crate::request::{Manner, Request, sister_column};
use crate::table::Read;
use crate::text::{fold, trim};
use crate::vocabulary::{BOTTOM, Face, WORDS};
use crate::{limit, number, size, table, unused};

/// The parts of a table that is read by the place of its cells.
const FROM: &str = "from";
const AS: &str = "as";
const LOAD: &str = "load";

/// A sheet, and how it was read.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Reading {
    #[serde(with = "crate::transfer")]
    pub sheet: Sheet,
    pub account: Account,
}

/// Where a document came from, which settles what it does not say itself.
pub struct Origin<'a> {
    pub files: Files<'a>,
    /// The kind that the caller expects.
    pub kind: Option<&'static Kind>,
    /// The decimal mark that is usual in such a document, if there is one.
    pub mark: Option<Mark>,
}

/// Adds to `account`, if there is one to keep: looking for unused numbers takes time.
pub fn read_sheet(document: &Json, origin: &Origin, account: Option<Account>) -> Result<Reading> {
    let (sheet, mut account) = read_any_size(document, origin, account)?;
    size::check_size(&sheet)?;
    account.iter_mut().for_each(|account| account.unused.extend(origin.files.unused()));
    Ok(Reading { sheet, account: account.unwrap_or_default() })
}

fn read_any_size(document: &Json, origin: &Origin, account: Option<Account>) -> Result<(Sheet, Option<Account>)> {
    let kind = kind_of(document, origin.kind).map_err(|error| error.under(TEST))?;
    let fields: Vec<Field> = kind.fields().copied().collect();
    let reader = Reader::new(&fields, kind.phases, document, origin, account)?;
    let root = reader.record(&fields, document, &[&[TEST][..], &options::KEYS].concat(), "")?;
    Ok((Sheet { kind, root }, reader.account.map(RefCell::into_inner)))
}

/// Reads a document whose tables are all inline, however much they hold.
pub fn read_alone(document: &Json) -> Result<Sheet> {
    let origin = Origin { files: Files::new(files::Place::Nowhere, None), kind: None, mark: None };
    Ok(read_any_size(document, &origin, None)?.0)
}

/// Reads a document whose tables are in `book`, and whose `keys` were taken from its cells.
pub fn read_book(book: Book, document: &Json, keys: Vec<KeyRead>) -> Result<Reading> {
    let (name, mark) = (book.name.clone(), book.pages.first().and_then(|page| page.grid.customary_mark()));
    let origin = Origin { files: Files::new(files::Place::Nowhere, Some(book)), kind: None, mark };
    read_sheet(document, &origin, Some(Account { keys, ..Account::default() })).map_err(|error| error.in_file(&name))
}

fn kind_of(document: &Json, expected: Option<&'static Kind>) -> Result<&'static Kind> {
    let stated = entries(document)?.iter().find(|(key, name)| fold(key) == TEST && !is_blank(name));
    let name = stated.map(|(_, name)| scalar_text(name).ok_or_else(|| wrong_shape("text", name))).transpose()?;
    match (name.as_deref().map(kind_named).transpose()?, expected) {
        (Some(found), Some(wanted)) if found != wanted => {
            Err(Cause::OtherKind { found: found.id, wanted: wanted.id }.into())
        }
        (Some(kind), _) | (None, Some(kind)) => Ok(kind),
        (None, None) => {
            Err(Cause::NoKind { example: KINDS.first().map_or("", |kind| kind.id), kinds: kind_ids().join(", ") }
                .into())
        }
    }
}

pub fn kind_named(name: &str) -> std::result::Result<&'static Kind, Cause> {
    let found = KINDS.iter().copied().find(|kind| fold(kind.id) == fold(name));
    found.ok_or_else(|| Cause::unknown(name, "a kind of test", kind_ids()))
}

fn kind_ids() -> Vec<&'static str> {
    KINDS.iter().map(|kind| kind.id).collect()
}

struct Reader<'a> {
    files: &'a Files<'a>,
    options: Options,
    phases: &'static [Phase],
    /// The document's decimal mark, if it keeps to one.
    mark: Option<Mark>,
    account: Option<RefCell<Account>>,
}

/// A field, among the others of its group.
#[derive(Clone, Copy)]
struct Site<'a> {
    field: &'a Field,
    fields: &'a [Field],
    /// The group's values.
    document: &'a Json,
    /// The group's path, with a `/` after it.
    path: &'a str,
}

impl Site<'_> {
    fn states(&self, key: &str) -> bool {
        self.document.as_object().into_iter().flatten().any(|(name, value)| fold(name) == fold(key) && !is_blank(value))
    }
}

impl<'a> Reader<'a> {
    fn new(
        fields: &[Field],
        phases: &'static [Phase],
        document: &Json,
        origin: &'a Origin<'a>,
        account: Option<Account>,
    ) -> Result<Self> {
        let habits = habits(fields, document);
        let mark = if habits.is_silent() { origin.mark } else { habits.decimal() };
        let (options, account) = (Options::read(fields, document)?, account.map(RefCell::new));
        Ok(Self { files: &origin.files, options, phases, mark, account })
    }

    fn record(&self, fields: &[Field], document: &Json, reserved: &[&'static str], path: &str) -> Result<Record> {
        let mut record = Record::default();
        for (key, json) in entries(document)? {
            let name = fold(key);
            if reserved.contains(&name.as_str()) {
                continue;
            }
            let sharing: Vec<_> = fields.iter().filter(|field| fold(field.key) == name).collect();
            let Some(&field) = sharing.iter().rev().max_by_key(|field| suitability(field.shape, json)) else {
                let known = fields.iter().map(|field| field.key).chain(reserved.iter().copied());
                return Err(Cause::unknown(key, "a key here", known).error().under(key));
            };
            let site = Site { field, fields, document, path };
            let values = match field.shape {
                Shape::Table(form) if !is_blank(json) => self.tables(site, form, json),
                _ => self.value(site, json).map(|value| value.map(|value| (field.key, value)).into_iter().collect()),
            };
            for (key, value) in values.map_err(|error| error.under(field.key))? {
                if record.value(key).is_some() {
                    return Err(Cause::Repeated.error().under(key));
                }
                record.insert(key, value);
            }
        }
        match fields.iter().find(|field| field.required && record.value(field.key).is_none()) {
            Some(field) => Err(Cause::Missing(describe(field.shape)).error().under(field.key)),
            None => Ok(record),
        }
    }

    /// Nothing, if the value is left out.
    fn value(&self, site: Site, json: &Json) -> Result<Option<Value>> {
        let shape = site.field.shape;
        let path = || format!("{}{}/", site.path, site.field.key);
        let text = || scalar_text(json).ok_or_else(|| wrong_shape(&describe(shape), json));
        Ok(Some(match (shape, json) {
            (Shape::Groups(form), Json::Array(items)) => Value::Groups(self.list(form, items, &path())?),
            (Shape::Group(_), Json::Object(keys)) if keys.is_empty() => Value::Group(Record::default()),
            _ if is_blank(json) => return Ok(None),
            (Shape::Groups(form), Json::Object(_)) => {
                Value::Groups(self.list(form, std::slice::from_ref(json), &path())?)
            }
            (Shape::Group(form), Json::Object(_)) => Value::Group(self.record(form, json, &[], &path())?),
            (Shape::Group(_), Json::Array(items)) => match items.as_slice() {
                [only] => return self.value(site, only),
                _ => return Err(wrong_shape("one group of keys", json).into()),
            },
            (Shape::Group(_) | Shape::Groups(_) | Shape::Table(_), _) => {
                return Err(wrong_shape(&describe(shape), json).into());
            }
            (Shape::Text, _) => Value::Text(text()?),
            (Shape::Flag, _) => Value::Flag(WORDS.flag(&text()?).ok_or_else(|| wrong_shape(&describe(shape), json))?),
            (Shape::Choice(names), _) => Value::Text(choice(names, &text()?)?.to_owned()),
            (Shape::Measure(dimension, bound), _) => {
                let marks = if json.is_string() { (self.options.decimal, self.mark) } else { (None, None) };
                Value::Measure(Measure { value: quantity(trim(&text()?), dimension, bound, marks)?, dimension })
            }
        }))
    }

    /// An entry with nothing in it keeps its place, unless its form cannot do without something.
    fn list(&self, form: Form, items: &[Json], path: &str) -> Result<Vec<Record>> {
        limit::LIST.check(items.len())?;
        let may_be_empty = !form.iter().any(|field| field.required);
        let kept = items.iter().enumerate().filter(|(_, item)| !item.is_null() && (may_be_empty || !is_blank(item)));
        let read = |(index, item)| self.record(form, item, &[], &format!("{path}{index}/")).map_err(|e| e.under(index));
        kept.map(read).collect()
    }

    /// The field's table and, if its cells hold the specimen's lower face as well, that face's.
    fn tables(&self, site: Site, form: Form, json: &Json) -> Result<Vec<(&'static str, Value)>> {
        let key = site.field.key;
        let zeroed = self
            .phases
            .iter()
            .find(|phase| phase.table == key)
            .map_or(&[][..], |phase| with_load_as_read(phase).zeroed);
        let is_alike = |other: Form| other.iter().map(|column| column.key).eq(form.iter().map(|column| column.key));
        let has_faces =
            site.fields.iter().any(|f| f.key == BOTTOM && matches!(f.shape, Shape::Table(other) if is_alike(other)));
        let face = has_faces.then_some(if key == BOTTOM { Face::Bottom } else { Face::Top });
        let sister_column = sister_column(form, site.fields.iter().filter(|field| site.states(field.key)));
        let request = Request { zeroed, face, sister_column, ..Request::new(form, &self.options) };
        let grid = match json {
            Json::String(text) if text.contains(['\n', '\r']) => Some((Grid::from_text(text)?, Manner::Saved)),
            Json::Object(parts) if !parts.contains_key(FROM) => Some((inline_grid(parts)?, Manner::Exact)),
            _ => None,
        };
        let place =
            Place { file: spoken(site.path.split('/').filter(|key| !key.is_empty()).chain([key])), ..Place::default() };
        let read = |request: Request| match (&grid, json) {
            (Some((grid, manner)), _) => {
                table::read(&[Selection::new(grid, place.clone(), None)], Request { manner: *manner, ..request })
            }
            (None, Json::String(reference)) => self.files.table(trim(reference), key, request),
            (None, Json::Object(_)) => self.files.placed(&[placed(json)?], request),
            (None, Json::Array(steps)) if request.step_reading().is_some() => {
                limit::NUMBERED.check(steps.len())?;
                self.files.placed(&steps.iter().map(placed).collect::<Result<Vec<_>>>()?, request)
            }
            _ => Err(wrong_shape(&describe(Shape::Table(form)), json).into()),
        };
        let mut tables: Vec<(&'static str, Read)> = vec![(key, read(request)?)];
        if tables.iter().any(|(_, read)| read.has_lower_face) && !site.states(BOTTOM) {
            tables.push((BOTTOM, read(Request { face: Some(Face::Bottom), ..request })?));
        }
        // The headings of a blank sheet, with nothing typed below them.
        tables.retain(|(_, read)| read.table.row_count() > 0 || !json.is_string());
        if let Some(mut account) = self.account.as_ref().map(RefCell::borrow_mut) {
            account
                .tables
                .extend(tables.iter().map(|(key, read)| read.account(format!("{}{key}", site.path), request)));
            account.unused.extend(grid.iter().flat_map(|(grid, _)| unused::sweep(grid, &place)));
        }
        Ok(tables.into_iter().map(|(key, read)| (key, Value::Table(read.table))).collect())
    }
}

/// Reads a file's name, or `{from, as, load}`.
fn placed(json: &Json) -> Result<Placed> {
    if let Json::String(reference) = json {
        return Ok(Placed { reference: trim(reference).to_owned(), headings: None, load: None });
    }
    let parts = entries(json)?;
    if let Some(key) = parts.keys().find(|key| ![FROM, AS, LOAD].contains(&key.as_str())) {
        return Err(Cause::unknown(key, "a part of a table in a file", [FROM, AS, LOAD]).into());
    }
    let text = |json: &Json| scalar_text(json).ok_or_else(|| wrong_shape("text", json).error());
    let heading = |(place, heading): (&String, &Json)| Ok((place.clone(), text(heading)?));
    let from = parts.get(FROM).ok_or_else(|| Cause::Missing("the name of a file".to_owned()).error().under(FROM))?;
    Ok(Placed {
        reference: trim(&text(from)?).to_owned(),
        headings: parts.get(AS).map(|all| entries(all)?.iter().map(heading).collect::<Result<_>>()).transpose()?,
        load: parts.get(LOAD).map(text).transpose()?,
    })
}

/// How the document's quantities are written. Free text, such as a depth, is left out.
fn habits(fields: &[Field], document: &Json) -> Habits {
    let mut seen = Habits::default();
    if let Json::Array(items) = document {
        return items.iter().fold(seen, |seen, item| seen.and(habits(fields, item)));
    }
    for (key, json) in document.as_object().into_iter().flatten() {
        let name = fold(key);
        for field in fields.iter().filter(|field| fold(field.key) == name) {
            match (field.shape, json.as_str().map(trim).and_then(number::split)) {
                (Shape::Measure(..), Some((numeral, _))) => seen.note(numeral.clue),
                (Shape::Group(form) | Shape::Groups(form), _) => seen = seen.and(habits(form, json)),
                _ => {}
            }
        }
    }
    seen
}

/// How well a value suits a shape, for choosing between fields that share a key.
fn suitability(shape: Shape, json: &Json) -> u8 {
    match (shape, json) {
        (Shape::Table(_), Json::Object(parts)) if parts.contains_key(COLUMNS) || parts.contains_key(FROM) => 3,
        (Shape::Table(_), Json::String(text)) if text.contains(['\n', '\r']) => 3,
        (Shape::Choice(names), Json::String(text)) if choice(names, text).is_ok() => 3,
        (Shape::Measure(dimension, _), Json::String(text)) if dimension.parse(text).is_ok() => 3,
        (Shape::Measure(..), Json::String(text)) if text.parse::<f64>().is_ok() => 2,
        (Shape::Measure(..), Json::Number(_)) | (Shape::Flag, Json::Bool(_)) => 2,
        (Shape::Flag, Json::String(text)) if WORDS.flag(text).is_some() => 2,
        (Shape::Group(_), Json::Object(_)) | (Shape::Groups(_), Json::Array(_)) => 2,
        (Shape::Table(_), Json::String(text)) if text.contains(['.', '#']) => 1,
        (Shape::Group(_) | Shape::Groups(_), Json::Object(_) | Json::Array(_)) | (Shape::Text, Json::String(_)) => 1,
        _ => 0,
    }
}

fn choice(names: &'static [&'static str], text: &str) -> std::result::Result<&'static str, Cause> {
    let found = names.iter().copied().find(|name| fold(name) == fold(text));
    found.ok_or_else(|| Cause::unknown(text, "a choice here", names.iter().copied()))
}

/// `marks` are the decimal mark that the sheet states, and the one that it keeps to.
fn quantity(
    text: &str,
    dimension: Dimension,
    bound: Bound,
    (stated, usual): (Option<Mark>, Option<Mark>),
) -> std::result::Result<f64, Cause> {
    let (numeral, unit) = number::split(text).ok_or_else(|| QuantityError::NotANumber(excerpt(text)))?;
    if stated.is_none() && usual.is_some_and(|decimal| numeral.clue == Clue::Doubtful(decimal.other())) {
        return Err(number::doubt(text));
    }
    if unit.is_empty() && dimension != Dimension::Number {
        return Err(QuantityError::MissingUnit { text: excerpt(text), dimension }.into());
    }
    let value =
        stated.map_or(numeral.value, |decimal| numeral.with_decimal(decimal)) * dimension.unit(&excerpt(unit))?.size;
    bound.check(value).map_err(|wanted| Cause::OutOfBounds { text: excerpt(text), wanted })
}

/// The grid of `{columns: [...], rows: [[...], ...]}`. Its rows count from the first below the headings.
fn inline_grid(parts: &Map<String, Json>) -> Result<Grid> {
    if let Some(key) = parts.keys().find(|key| ![COLUMNS, ROWS].contains(&key.as_str())) {
        return Err(Cause::unknown(key, "a part of a table", [COLUMNS, ROWS]).into());
    }
    let headings =
        parts.get(COLUMNS).ok_or_else(|| Cause::Missing("a list of headings".to_owned()).error().under(COLUMNS))?;
    let rows = match parts.get(ROWS) {
        Some(Json::Array(rows)) => rows.as_slice(),
        None | Some(Json::Null) => &[],
        Some(other) => return Err(wrong_shape("a list of rows", other).error().under(ROWS)),
    };
    let mut grid = Grid::default();
    for (number, row) in std::iter::once(headings).chain(rows).enumerate() {
        let misshapen = |wanted, found| wrong_shape(wanted, found).error().in_row(number);
        let cells = row.as_array().ok_or_else(|| misshapen("a list of cells", row))?;
        let wanted = headings.as_array().map_or(0, Vec::len);
        if cells.len() > wanted {
            return Err(Cause::RaggedRow { found: cells.len(), wanted }.error().in_row(number));
        }
        for cell in cells {
            match (cell.as_f64(), cell) {
                (Some(number), _) => grid.push_number(number, ""),
                (_, Json::String(text)) => grid.push_text(text),
                (_, Json::Null) => grid.push_text(""),
                _ => return Err(misshapen("a number", cell)),
            }
        }
        grid.end_row(number)?;
    }
    Ok(grid)
}
