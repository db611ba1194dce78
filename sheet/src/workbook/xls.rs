//! Excel's workbooks before 2007.
//!
//! calamine reads the values, but does not say which are shown as percentages, and lays out every worksheet in full
//! as it opens the file. So the records ([MS-XLS], section 2.4) are looked over first.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Cursor, Read};

use calamine::{Data, DataRef, Reader, SheetType, Xls};

use super::page::{Pages, damaged, is_percent};
use crate::error::Result;
use crate::grid::Page;
use crate::limit;

const END: usize = 0x000a;
const BOUND_SHEET: usize = 0x0085;
const FORMAT: usize = 0x041e;
const STYLE: usize = 0x00e0;
const SHARED_STRINGS: usize = 0x00fc;
const CONTINUE: usize = 0x003c;
const SHARED_LABEL: usize = 0x00fd;
/// Several numbers in a row, of six bytes each.
const NUMBERS: usize = 0x00bd;
/// `Formula`, `Number`, `Label`, `BoolErr`, `RK` and `RString`, which start with a row, a column and a style.
const CELLS: [usize; 7] = [0x0006, 0x0203, 0x0204, 0x0205, 0x027e, 0x00d6, SHARED_LABEL];
/// `0%` and `0.00%`.
const BUILT_IN_PERCENT: [usize; 2] = [9, 10];

pub fn read(bytes: &[u8]) -> Result<Vec<Page>> {
    limit::XLS_BYTES.check(bytes.len())?;
    let percentages = survey(&stream(bytes)?)?;
    let mut workbook = Xls::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let mut pages = Pages::from_source_of(bytes.len());
    for (index, sheet) in sheets.into_iter().enumerate().filter(|(_, sheet)| sheet.typ == SheetType::WorkSheet) {
        let range = workbook.worksheet_range(&sheet.name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            let (row, column) = (top as usize + row, left as usize + column);
            pages.put((row, column), &borrowed(value), percentages.contains(&(index, row, column)))?;
        }
        pages.end_page(sheet.name)?;
    }
    Ok(pages.done)
}

fn borrowed(value: &Data) -> DataRef<'_> {
    match value {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => DataRef::SharedString(text),
        Data::Bool(flag) => DataRef::Bool(*flag),
        Data::DateTime(moment) => DataRef::DateTime(*moment),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}

fn stream(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    let name = ["Workbook", "Book"].into_iter().find(|name| file.is_stream(name));
    let stream = file.open_stream(name.ok_or_else(|| damaged("it holds no worksheets"))?).map_err(damaged)?;
    let mut content = Vec::new();
    stream.take(bytes.len() as u64).read_to_end(&mut content).map_err(damaged)?;
    Ok(content)
}

/// Two bytes, the low one first.
fn word(data: &[u8], at: usize) -> usize {
    data.get(at..).and_then(<[u8]>::first_chunk).map_or(0, |bytes| usize::from(u16::from_le_bytes(*bytes)))
}

/// The type and the data of each record, from `start` to the end of that part.
fn records(stream: &[u8], start: usize) -> impl Iterator<Item = (usize, &[u8])> {
    let mut rest = stream.get(start..).unwrap_or_default();
    std::iter::from_fn(move || {
        let kind = word(rest, 0);
        let (data, after) = rest.get(4..)?.split_at_checked(word(rest, 2))?;
        rest = after;
        (kind != END).then_some((kind, data))
    })
}

/// The worksheet, row and column of each cell that is shown as a percentage, if the workbook is within the limits.
fn survey(stream: &[u8]) -> Result<BTreeSet<(usize, usize, usize)>> {
    let mut formats = BTreeMap::from(BUILT_IN_PERCENT.map(|format| (format, true)));
    let (mut styles, mut starts, mut strings) = (Vec::new(), Vec::new(), 0);
    for (kind, data) in records(stream, 0) {
        match kind {
            BOUND_SHEET => starts.push(word(data, 0) | word(data, 2) << 16),
            STYLE => styles.push(word(data, 2)),
            SHARED_STRINGS | CONTINUE => strings += data.len(),
            FORMAT => {
                // After its number and its length. The other bytes of UTF-16 do not matter here.
                let code = data.iter().skip(3).filter(|byte| **byte > 1).map(|byte| char::from(*byte));
                formats.insert(word(data, 0), is_percent(&code.collect::<String>()));
            }
            _ => {}
        }
    }
    limit::WORKSHEETS.check(starts.len())?;
    let in_percent = |style: usize| styles.get(style).and_then(|format| formats.get(format)) == Some(&true);
    let (mut percentages, mut cells, mut labels) = (BTreeSet::new(), 0_usize, 0_usize);
    for (sheet, start) in starts.into_iter().enumerate() {
        let (mut height, mut width) = (0, 0);
        for (kind, data) in records(stream, start).filter(|(kind, _)| *kind == NUMBERS || CELLS.contains(kind)) {
            let count = if kind == NUMBERS { data.len().saturating_sub(6) / 6 } else { 1 };
            let (row, column) = (word(data, 0), word(data, 2));
            (height, width) = (height.max(row + 1), width.max(column + count));
            labels += usize::from(kind == SHARED_LABEL);
            let shown = (0..count).filter(|index| in_percent(word(data, 4 + 6 * index)));
            percentages.extend(shown.map(|index| (sheet, row, column + index)));
        }
        cells = cells.saturating_add(height.saturating_mul(width));
        limit::XLS_CELLS.check(cells)?;
    }
    // Each label is given a copy of its string, which may be as long as a cell can hold.
    limit::XLS_TEXT.check(labels.saturating_mul(strings.min(usize::from(u16::MAX))))?;
    Ok(percentages)
}
