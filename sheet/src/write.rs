//! Sheets back into documents. Numbers are written in base units with all their digits, so nothing is lost.

use std::collections::BTreeMap;

use lempung_soil::Sheet;
use lempung_soil::form::{Field, Form, Shape};
use lempung_soil::sheet::{Record, Value};
use lempung_soil::table::{Column, Table};
use lempung_soil::unit::Dimension;
use serde_json::{Map, Value as Json};

use crate::heading::Wanted;
use crate::json::{COLUMNS, ROWS, SCALE, TEST, number};
use crate::vocabulary::REPEATING;

/// The division of each column key on which all tables agree.
type Scales = BTreeMap<&'static str, Option<(f64, Dimension)>>;

/// The sheet as a document with inline tables, which [`crate::from_json`] reads back exactly.
pub fn to_json(sheet: &Sheet) -> Json {
    let fields: Vec<Field> = sheet.kind.fields().copied().collect();
    let mut scales = Scales::new();
    gather_scales(&fields, &sheet.root, &mut scales);
    let mut document = Map::from_iter([(TEST.to_owned(), sheet.kind.id.into())]);
    let stated: Map<_, _> =
        scales.iter().filter_map(|(key, scale)| Some(((*key).to_owned(), scale_text((*scale)?).into()))).collect();
    if !stated.is_empty() {
        document.insert(SCALE.to_owned(), stated.into());
    }
    document.extend(record(&fields, &sheet.root, &scales));
    document.into()
}

fn gather_scales(fields: &[Field], values: &Record, scales: &mut Scales) {
    for Field { key, shape, .. } in fields {
        match (shape, values.value(key)) {
            (Shape::Group(form), Some(Value::Group(group))) => gather_scales(form, group, scales),
            (Shape::Groups(form), Some(Value::Groups(groups))) => {
                groups.iter().for_each(|group| gather_scales(form, group, scales));
            }
            (Shape::Table(form), Some(Value::Table(table))) => {
                for (wanted, column) in columns(form, table) {
                    let scale = column.division.map(|size| (size, wanted.dimension));
                    let agreed = scales.entry(wanted.key).or_insert(scale);
                    *agreed = agreed.filter(|_| *agreed == scale);
                }
            }
            _ => {}
        }
    }
}

fn record(fields: &[Field], values: &Record, scales: &Scales) -> Map<String, Json> {
    let mut document = Map::new();
    for Field { key, shape, .. } in fields {
        let json = match (shape, values.value(key)) {
            (Shape::Text | Shape::Choice(_), Some(Value::Text(text))) => text.as_str().into(),
            (Shape::Flag, Some(Value::Flag(flag))) => (*flag).into(),
            (Shape::Measure(..), Some(Value::Measure(measure))) if measure.value.is_finite() => match measure.dimension
            {
                Dimension::Number => number(measure.value),
                dimension => format!("{} {}", measure.value, dimension.base_unit().symbol).into(),
            },
            (Shape::Group(form), Some(Value::Group(group))) => record(form, group, scales).into(),
            (Shape::Groups(form), Some(Value::Groups(groups))) => {
                groups.iter().map(|group| record(form, group, scales)).collect()
            }
            (Shape::Table(form), Some(Value::Table(table))) => inline_table(form, table, scales),
            _ => continue,
        };
        document.insert((*key).to_owned(), json);
    }
    document
}

fn scale_text((size, dimension): (f64, Dimension)) -> String {
    format!("{size} {}/div", dimension.base_unit().symbol)
}

fn columns(form: Form, table: &Table) -> Vec<(Wanted, &Column)> {
    Wanted::all(form).filter_map(|wanted| Some((wanted, table.column(wanted.key)?))).collect()
}

/// One table on its own, whose headings give the size of any division.
pub fn table_json(form: Form, table: &Table) -> Json {
    inline_table(form, table, &Scales::new())
}

fn inline_table(form: Form, table: &Table, scales: &Scales) -> Json {
    let columns = columns(form, table);
    let heading = |(wanted, column): &(Wanted, &Column)| match (column.division, scales.get(wanted.key)) {
        (None, _) => wanted.heading(),
        (Some(_), Some(Some(_))) => format!("{} (div)", wanted.key),
        (Some(size), _) => format!("{} ({})", wanted.key, scale_text((size, wanted.dimension))),
    };
    let headings: Json = columns.iter().map(heading).collect();
    let rows: Json = (0..table.row_count()).map(|index| row(&columns, index)).collect();
    Json::from_iter([(COLUMNS, headings), (ROWS, rows)])
}

fn row(columns: &[(Wanted, &Column)], index: usize) -> Json {
    let is_empty = columns.iter().all(|(_, column)| column.get(index).is_none());
    let cell = |(wanted, column): &(Wanted, &Column)| match (column.get(index), column.division) {
        // An empty cell would repeat the one above, or vanish with its row.
        (None, _) if is_empty || REPEATING.contains(&wanted.key) => "-".into(),
        (None, _) => Json::Null,
        (Some(value), None) => number(value),
        (Some(value), Some(size)) => divisions(value, size)
            .map_or_else(|| format!("{value} {}", wanted.dimension.base_unit().symbol).into(), number),
    };
    columns.iter().map(cell).collect()
}

/// The count that gives back `value` exactly, as short as a person read it if possible.
fn divisions(value: f64, size: f64) -> Option<f64> {
    let count = value / size;
    [(count * 1e6).round() / 1e6, count].into_iter().find(|count| count * size == value)
}
