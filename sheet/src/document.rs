//! A document of keys and values into records, as a form directs. TOML and rows of keys become JSON first.

use lempung_soil::form::{Bound, Field, Form, Shape};
use lempung_soil::kind::{KINDS, Phase};
use lempung_soil::quantity::Measure;
use lempung_soil::sheet::{Record, Value};
use lempung_soil::table::Table;
use lempung_soil::triaxial::form::with_load_as_read;
use lempung_soil::unit::{Dimension, QuantityError};
use lempung_soil::{Kind, Sheet};
use serde_json::{Map, Value as Json};

use crate::error::{Cause, Result, excerpt};
use crate::files::Files;
use crate::grid::Grid;
use crate::number::{Clue, Habits, Mark};
use crate::options::{COLUMNS, Options, SCALE};
use crate::table::Request;
use crate::text::{fold, trim};
use crate::vocabulary::WORDS;
use crate::{limit, number, table};

pub const TEST: &str = "test";
pub const ROWS: &str = "rows";

/// Where a document came from, which settles what it does not say itself.
pub struct Origin<'a> {
    pub files: Files<'a>,
    /// The kind that the caller expects.
    pub kind: Option<&'static Kind>,
    /// The decimal mark that is usual in such a document, if there is one.
    pub mark: Option<Mark>,
}

pub fn read_sheet(document: &Json, origin: &Origin) -> Result<Sheet> {
    let kind = kind_of(document, origin.kind).map_err(|error| error.under(TEST))?;
    let fields: Vec<Field> = kind.fields().copied().collect();
    let reader = Reader::new(&fields, kind.phases, document, origin)?;
    Ok(Sheet { kind, root: reader.record(&fields, document, &[TEST, SCALE, COLUMNS])? })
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
}

impl<'a> Reader<'a> {
    fn new(fields: &[Field], phases: &'static [Phase], document: &Json, origin: &'a Origin<'a>) -> Result<Self> {
        let habits = habits(fields, document);
        let mark = if habits.is_silent() { origin.mark } else { habits.decimal() };
        Ok(Self { files: &origin.files, options: Options::read(fields, document)?, phases, mark })
    }

    fn record(&self, fields: &[Field], document: &Json, reserved: &[&'static str]) -> Result<Record> {
        let mut record = Record::default();
        for (key, json) in entries(document)? {
            let name = fold(key);
            if reserved.contains(&name.as_str()) {
                continue;
            }
            let sharing: Vec<_> = fields.iter().filter(|field| fold(field.key) == name).collect();
            let Some(field) = sharing.iter().rev().max_by_key(|field| suitability(field.shape, json)) else {
                let known = fields.iter().map(|field| field.key).chain(reserved.iter().copied());
                return Err(Cause::unknown(key, "a key here", known).error().under(key));
            };
            if let Some(value) = self.value(field, json).map_err(|error| error.under(field.key))? {
                if record.value(field.key).is_some() {
                    return Err(Cause::Repeated.error().under(field.key));
                }
                record.insert(field.key, value);
            }
        }
        match fields.iter().find(|field| field.required && record.value(field.key).is_none()) {
            Some(field) => Err(Cause::Missing(describe(field.shape)).error().under(field.key)),
            None => Ok(record),
        }
    }

    /// Nothing, if the value is left out.
    fn value(&self, field: &Field, json: &Json) -> Result<Option<Value>> {
        let shape = field.shape;
        let text = || scalar_text(json).ok_or_else(|| wrong_shape(&describe(shape), json));
        Ok(Some(match (shape, json) {
            (Shape::Groups(form), Json::Array(items)) => Value::Groups(self.list(form, items)?),
            (Shape::Group(_), Json::Object(keys)) if keys.is_empty() => Value::Group(Record::default()),
            _ if is_blank(json) => return Ok(None),
            (Shape::Groups(form), Json::Object(_)) => Value::Groups(self.list(form, std::slice::from_ref(json))?),
            (Shape::Group(form), Json::Object(_)) => Value::Group(self.record(form, json, &[])?),
            (Shape::Group(_), Json::Array(items)) => match items.as_slice() {
                [only] => return self.value(field, only),
                _ => return Err(wrong_shape("one group of keys", json).into()),
            },
            (Shape::Group(_) | Shape::Groups(_), _) => return Err(wrong_shape(&describe(shape), json).into()),
            (Shape::Table(form), _) => match self.table(field.key, form, json)? {
                // The headings of a blank sheet, with nothing typed below them.
                table if table.row_count() == 0 && json.is_string() => return Ok(None),
                table => Value::Table(table),
            },
            (Shape::Text, _) => Value::Text(text()?),
            (Shape::Flag, _) => Value::Flag(WORDS.flag(&text()?).ok_or_else(|| wrong_shape(&describe(shape), json))?),
            (Shape::Choice(names), _) => Value::Text(choice(names, &text()?)?.to_owned()),
            (Shape::Measure(dimension, bound), _) => {
                let mark = self.mark.filter(|_| json.is_string());
                Value::Measure(Measure { value: quantity(trim(&text()?), dimension, bound, mark)?, dimension })
            }
        }))
    }

    /// An entry with nothing in it keeps its place, unless its form cannot do without something.
    fn list(&self, form: Form, items: &[Json]) -> Result<Vec<Record>> {
        limit::LIST.check(items.len())?;
        let may_be_empty = !form.iter().any(|field| field.required);
        let kept = items.iter().enumerate().filter(|(_, item)| !item.is_null() && (may_be_empty || !is_blank(item)));
        kept.map(|(index, item)| self.record(form, item, &[]).map_err(|error| error.under(index))).collect()
    }

    fn table(&self, key: &str, form: Form, json: &Json) -> Result<Table> {
        let zeroed = self
            .phases
            .iter()
            .find(|phase| phase.table == key)
            .map_or(&[][..], |phase| with_load_as_read(phase).zeroed);
        let request = Request { form, options: &self.options, stages: None, zeroed };
        match json {
            Json::String(text) if text.contains(['\n', '\r']) => table::read(&Grid::from_text(text)?, request),
            Json::String(reference) => self.files.table(trim(reference), key, request),
            Json::Object(parts) => table::read(&inline_grid(parts)?, request),
            _ => Err(wrong_shape(&describe(Shape::Table(form)), json).into()),
        }
    }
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
        (Shape::Table(_), Json::Object(parts)) if parts.contains_key(COLUMNS) => 3,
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

fn quantity(text: &str, dimension: Dimension, bound: Bound, mark: Option<Mark>) -> std::result::Result<f64, Cause> {
    let (numeral, unit) = number::split(text).ok_or_else(|| QuantityError::NotANumber(excerpt(text)))?;
    if mark.is_some_and(|decimal| numeral.clue == Clue::Doubtful(decimal.other())) {
        return Err(number::doubt(text));
    }
    if unit.is_empty() && dimension != Dimension::Number {
        return Err(QuantityError::MissingUnit { text: excerpt(text), dimension }.into());
    }
    let value = numeral.value * dimension.unit(&excerpt(unit))?.size;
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

pub fn entries(json: &Json) -> Result<&Map<String, Json>> {
    json.as_object().ok_or_else(|| wrong_shape("a group of keys", json).into())
}

/// Whether nothing is filled in, however deep.
pub fn is_blank(json: &Json) -> bool {
    match json {
        Json::Null => true,
        Json::String(text) => trim(text).is_empty(),
        Json::Array(items) => items.iter().all(is_blank),
        Json::Object(keys) => keys.values().all(is_blank),
        Json::Bool(_) | Json::Number(_) => false,
    }
}

pub fn scalar_text(json: &Json) -> Option<String> {
    match json {
        Json::String(text) => Some(text.clone()),
        Json::Number(_) | Json::Bool(_) => Some(json.to_string()),
        Json::Null | Json::Array(_) | Json::Object(_) => None,
    }
}

pub fn wrong_shape(wanted: &str, json: &Json) -> Cause {
    let found = match json {
        Json::Array(items) => format!("a list of {}", items.len()),
        Json::Object(_) => "a group of keys".to_owned(),
        _ => excerpt(&json.to_string()),
    };
    Cause::WrongShape { wanted: wanted.to_owned(), found }
}

/// What a field takes, in words.
pub fn describe(shape: Shape) -> String {
    let keys = |form: Form| form.iter().map(|field| field.key).collect::<Vec<_>>().join(", ");
    match shape {
        Shape::Text => "text".to_owned(),
        Shape::Flag => "true or false".to_owned(),
        Shape::Choice(names) => format!("one of {}", names.join(", ")),
        Shape::Measure(Dimension::Number, Bound::Count) => "a whole number".to_owned(),
        Shape::Measure(Dimension::Number, _) => "a plain number".to_owned(),
        Shape::Measure(dimension, _) => {
            format!("a number with its unit ({})", dimension.units().map(|u| u.symbol).collect::<Vec<_>>().join(", "))
        }
        Shape::Group(form) => format!("a group of keys ({})", keys(form)),
        Shape::Groups(form) => format!("a list of groups of keys ({})", keys(form)),
        Shape::Table(_) => "a table, or the name of its file".to_owned(),
    }
}
