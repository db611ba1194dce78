//! Excel's workbooks since 2007.

use std::io::Cursor;

use calamine::{Reader, SheetType, Style, Xlsx};

use super::page::{Pages, damaged, is_percent};
use crate::error::Result;
use crate::grid::Page;
use crate::limit;

/// Streams the cells, because a stray one far away would make a whole range enormous.
pub fn read(bytes: &[u8], unpacked_size: usize) -> Result<Vec<Page>> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    limit::WORKSHEETS.check(names.len())?;
    let mut pages = Pages::from_source_of(unpacked_size);
    for name in names {
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        let scales = |style: &Style| style.number_format.as_ref().is_some_and(|format| is_percent(&format.format_code));
        let in_percent: Vec<bool> = cells.styles().iter().map(scales).collect();
        while let Some((cell, style)) = cells.next_cell_with_style_id().map_err(damaged)? {
            let (row, column) = cell.get_position();
            pages.put((row as usize, column as usize), cell.get_value(), in_percent.get(style) == Some(&true))?;
        }
        pages.end_page(name)?;
    }
    Ok(pages.done)
}
