//! Cells that were copied from a spreadsheet into one table of a sheet.

use lempung_soil::Kind;
use lempung_soil::form::{Field, Form, Shape};
use lempung_soil::table::Table;
use serde_json::Value as Json;

use crate::account::{Account, Assumed, Assumption, Place};
use crate::error::{Cause, Result};
use crate::grid::Grid;
use crate::header::{is_unit_cell, is_units};
use crate::heading::Heading;
use crate::layout::Selection;
use crate::options::Options;
use crate::request::{Manner, Request};
use crate::vocabulary::WORDS;
use crate::{area, number, table, unused, write};

/// A table that was pasted.
#[derive(Debug)]
#[non_exhaustive]
pub struct Pasted {
    pub table: Table,
    /// Its `columns` and `rows`, as a JSON sheet has them.
    pub json: Json,
    pub account: Account,
}

pub fn read(kind: &Kind, path: &str, text: &str, headings: &[String], options: &Json) -> Result<Pasted> {
    let fields: Vec<Field> = kind.fields().copied().collect();
    let form = table_at(&fields, path)?;
    let options = if options.is_null() { Options::default() } else { Options::read(&fields, options)? };
    let lent: Vec<_> = headings.iter().map(|text| Heading::new(text)).collect();
    let request = Request { manner: Manner::Pasted, lent: &lent, ..Request::new(form, &options) };
    // One column has no tabs, and its commas are decimal.
    let is_one_column =
        text.lines().skip(1).all(|line| number::split(line.trim()).is_none_or(|(_, rest)| !rest.contains([',', ';'])));
    let is_plain = text.contains('\t') || (is_one_column && !text.lines().next().is_some_and(is_delimited));
    let grid = if is_plain { Grid::delimited(text, b'\t')? } else { Grid::from_text(text)? };
    let first = grid.row(0);
    let is_reading = |text: &str| WORDS.is_no_value(text) || WORDS.sieve(text, false).is_some();
    let has_names = first.cells().any(|cell| cell.is_word() && !is_reading(cell.text));
    let only_units = is_units(first) && first.filled().all(|cell| cell.text == "-" || is_unit_cell(cell.text));
    let mut selection = Selection::new(&grid, Place::default(), None);
    let is_headless = !headings.is_empty() && (!has_names || only_units);
    if is_headless {
        let named = headings.iter().enumerate().take(grid.rows().map(|row| row.width).max().unwrap_or(0));
        let placed =
            named.filter(|(_, text)| !text.is_empty()).map(|(index, text)| (area::letters(index + 1), text.clone()));
        selection.headings = Some(placed.collect());
    }
    let read = table::read(&[selection], request)?;
    if read.table.row_count() == 0 {
        return Err(Cause::NoReadings.into());
    }
    let mut told = read.account(path.to_owned(), request);
    for block in told.blocks.iter_mut().filter(|_| is_headless) {
        block.assumptions.push(Assumed { code: Assumption::HeadingsGiven, cells: block.place.cells.clone() });
    }
    let account = Account { tables: vec![told], unused: unused::sweep(&grid, &Place::default()), ..Account::default() };
    Ok(Pasted { json: write::table_json(form, &read.table), table: read.table, account })
}

/// Whether a first line has several cells, rather than one number with a decimal comma.
fn is_delimited(line: &str) -> bool {
    number::split(line.trim()).map_or(line, |(_, rest)| rest).contains([',', ';'])
}

/// The form of the table at a path such as `specimen/0/readings`.
fn table_at(fields: &[Field], path: &str) -> Result<Form> {
    let (key, rest) = path.split_once('/').unwrap_or((path, ""));
    let rest = rest.trim_start_matches(|c: char| c.is_ascii_digit() || c == '/');
    let found = fields.iter().filter(|field| field.key == key).find_map(|field| match (field.shape, rest) {
        (Shape::Table(form), "") => Some(Ok(form)),
        (Shape::Group(form) | Shape::Groups(form), _) => Some(table_at(form, rest)),
        _ => None,
    });
    let holds_tables = |field: &&Field| matches!(field.shape, Shape::Table(_) | Shape::Group(_) | Shape::Groups(_));
    let known = fields.iter().filter(holds_tables).map(|field| field.key);
    found.unwrap_or_else(|| Err(Cause::unknown(key, "a table of this test", known).into()))
}
