//! Tests through the public functions, with the real kinds' forms.

mod accounts;
mod documents;
mod doubts;
mod examples;
mod fuzzing;
mod layouts;
mod loggers;
mod pastes;
mod properties;
mod round_trip;
mod simulated;
mod single_files;
mod sizes;
mod tables;
mod times;
mod workbooks;

use std::path::PathBuf;

use lempung_soil::sheet::{Record, Value};
use lempung_soil::table::Table;
use rust_xlsxwriter::Workbook;

use crate::*;

fn example(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "..", "examples", name, "sheet.toml"].iter().collect()
}

fn upload(files: &[(&str, &[u8])]) -> Result<Sheet, SheetError> {
    read_files(&files.iter().map(|(name, bytes)| ((*name).to_owned(), bytes.to_vec())).collect::<Vec<_>>())
}

fn toml(text: &str) -> Result<Sheet, SheetError> {
    upload(&[("sheet.toml", text.as_bytes())])
}

/// The readings of a sheet of this kind, with `more` TOML below them. `reference` names the file and perhaps a part.
fn readings_in(kind: &str, reference: &str, more: &str, file: impl AsRef<[u8]>) -> Result<Table, SheetError> {
    let sheet = format!("test = '{kind}'\n[specimen]\nreadings = '{reference}'\n{more}");
    let name = reference.split('#').next().unwrap();
    upload(&[("sheet.toml", sheet.as_bytes()), (name, file.as_ref())]).map(|sheet| table(&sheet, 0, "readings").clone())
}

fn oedometer(file: impl AsRef<[u8]>) -> Result<Table, SheetError> {
    readings_in("consolidation", "r.csv", "", file)
}

/// The table under a top-level `key`, from a file with this text. `part` is empty, or a `#` and what it picks.
fn trials(kind: &str, key: &str, part: &str, file: impl AsRef<[u8]>) -> Result<Table, SheetError> {
    let sheet = format!("test = '{kind}'\n{key} = 'r.csv{part}'");
    upload(&[("sheet.toml", sheet.as_bytes()), ("r.csv", file.as_ref())]).map(|sheet| top_table(&sheet, key).clone())
}

fn top_table<'a>(sheet: &'a Sheet, key: &str) -> &'a Table {
    match sheet.root.value(key) {
        Some(Value::Table(table)) => table,
        other => panic!("no table: {other:?}"),
    }
}

fn specimen(sheet: &Sheet, index: usize) -> &Record {
    match sheet.root.value("specimen") {
        Some(Value::Group(only)) => only,
        Some(Value::Groups(all)) => &all[index],
        other => panic!("no specimen: {other:?}"),
    }
}

fn table<'a>(sheet: &'a Sheet, index: usize, key: &str) -> &'a Table {
    match specimen(sheet, index).value(key) {
        Some(Value::Table(table)) => table,
        other => panic!("no table: {other:?}"),
    }
}

/// An empty cell is NaN.
#[track_caller]
fn assert_column(table: &Table, key: &str, expected: &[f64]) {
    let found: Vec<_> = table.column(key).unwrap().cells().map(|cell| cell.unwrap_or(f64::NAN)).collect();
    let agrees = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-9 || (a.is_nan() && b.is_nan());
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(agrees), "{key}: {found:?}");
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, SheetError>, parts: &[&str]) {
    let message = outcome.unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message}");
}

/// A workbook from comma-separated rows, in which whatever parses as a number is stored as one.
fn workbook(worksheets: &[(&str, &str)]) -> Vec<u8> {
    let mut workbook = Workbook::new();
    for (name, rows) in worksheets {
        let worksheet = workbook.add_worksheet().set_name(*name).unwrap();
        for (row, line) in (0..).zip(rows.lines()) {
            for (column, cell) in (0..).zip(line.split(',')) {
                match cell.parse::<f64>() {
                    Ok(number) => worksheet.write(row, column, number).unwrap(),
                    Err(_) => worksheet.write(row, column, cell).unwrap(),
                };
            }
        }
    }
    workbook.save_to_buffer().unwrap()
}
