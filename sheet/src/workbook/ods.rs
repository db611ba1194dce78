//! OpenDocument spreadsheets.
//!
//! These are not left to calamine, which gives a cell that shows 25% as 0.25, and holds every repeated cell in memory.

use std::io::{Cursor, Read};

use calamine::DataRef;
use jiff::SignedDuration;
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::page::{Pages, damaged, time_text};
use crate::error::Result;
use crate::grid::Page;
use crate::limit;

/// A cell, or a run of equal ones.
struct Cell {
    count: usize,
    /// Nothing, if its paragraphs are its value.
    value: Option<DataRef<'static>>,
    text: String,
    in_percent: bool,
}

/// The XML of the cells, if the archive is a spreadsheet of this sort.
pub fn content(bytes: &[u8]) -> Option<String> {
    let mut content = String::new();
    zip::ZipArchive::new(Cursor::new(bytes)).ok()?.by_name("content.xml").ok()?.read_to_string(&mut content).ok()?;
    Some(content)
}

pub fn read(content: &str) -> Result<Vec<Page>> {
    let mut reader = Reader::from_str(content);
    reader.config_mut().expand_empty_elements = true;
    let (mut pages, mut name) = (Pages::from_source_of(content.len()), String::new());
    let (mut row, mut repeats, mut cells) = (0_usize, 1, Vec::new());
    loop {
        match reader.read_event().map_err(damaged)? {
            Event::Start(tag) => match tag.local_name().into_inner() {
                "table" => (name, row) = (attribute(&tag, "table:name").unwrap_or_default(), 0),
                "table-row" => (repeats, cells) = (count(&tag, "table:number-rows-repeated"), Vec::new()),
                "table-cell" | "covered-table-cell" => {
                    let cell = Cell::read(&tag, &mut reader)?;
                    cells.extend((cells.len() < limit::COLUMNS.most).then_some(cell));
                }
                "shapes" | "dde-links" => skip(&tag, &mut reader)?,
                _ => {}
            },
            Event::End(tag) if tag.local_name().into_inner() == "table-row" => {
                let end = row.saturating_add(repeats);
                if cells.iter().any(|cell| cell.value.is_some() || !cell.text.is_empty()) {
                    limit::ROWS.check(end)?;
                    (row..end).try_for_each(|row| put_row(&mut pages, row, &cells))?;
                }
                row = end;
            }
            Event::End(tag) if tag.local_name().into_inner() == "table" => pages.end_page(std::mem::take(&mut name))?,
            Event::Eof if pages.done.is_empty() => return Err(damaged("it holds no worksheets")),
            Event::Eof => return Ok(pages.done),
            _ => {}
        }
    }
}

fn put_row(pages: &mut Pages, row: usize, cells: &[Cell]) -> Result<()> {
    let mut column = 0_usize;
    for cell in cells {
        let end = column.saturating_add(cell.count).min(limit::COLUMNS.most);
        let text = DataRef::SharedString(&cell.text);
        if let Some(value) = cell.value.as_ref().or((!cell.text.is_empty()).then_some(&text)) {
            (column..end).try_for_each(|column| pages.put((row, column), value, cell.in_percent))?;
        }
        column = end;
    }
    Ok(())
}

impl Cell {
    /// Reads on to the cell's end.
    fn read(tag: &BytesStart, reader: &mut Reader<&[u8]>) -> Result<Self> {
        let number = || attribute(tag, "office:value")?.parse().ok().map(DataRef::Float);
        let date = || attribute(tag, "office:date-value").map(DataRef::String);
        let flag = || attribute(tag, "office:boolean-value").map(DataRef::String);
        let time = || {
            let duration: SignedDuration = attribute(tag, "office:time-value")?.parse().ok()?;
            Some(DataRef::String(time_text((duration.as_secs_f64() * 1000.0).round() as i64)))
        };
        let is_error = attribute(tag, "calcext:value-type").is_some_and(|kind| kind == "error");
        let mut cell = Self {
            count: count(tag, "table:number-columns-repeated"),
            value: number().or_else(date).or_else(flag).or_else(time).filter(|_| !is_error),
            text: String::new(),
            in_percent: attribute(tag, "office:value-type").is_some_and(|kind| kind == "percentage"),
        };
        loop {
            match reader.read_event().map_err(damaged)? {
                Event::Start(inner) => match inner.local_name().into_inner() {
                    "p" if cell.text.is_empty() => {}
                    "p" | "s" | "tab" | "line-break" => cell.text.push(' '),
                    "span" | "a" => {}
                    // Comments and drawings.
                    _ => skip(&inner, reader)?,
                },
                Event::Text(text) if !text.trim().is_empty() || !cell.text.is_empty() => cell.text.push_str(&text),
                Event::GeneralRef(name) => cell.text.push_str(&unescape(&format!("&{};", &*name)).map_err(damaged)?),
                Event::End(end) if end.name() == tag.name() => return Ok(cell),
                Event::Eof => return Err(damaged("it ends within a cell")),
                _ => {}
            }
        }
    }
}

fn skip(tag: &BytesStart, reader: &mut Reader<&[u8]>) -> Result<()> {
    reader.read_to_end(tag.name()).map(|_| ()).map_err(damaged)
}

fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    Some(unescape(&tag.try_get_attribute(name).ok()??.value).ok()?.into_owned())
}

fn count(tag: &BytesStart, name: &str) -> usize {
    attribute(tag, name).and_then(|count| count.parse().ok()).unwrap_or(1)
}
