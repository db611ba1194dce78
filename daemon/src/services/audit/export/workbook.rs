//! Rows as an xlsx workbook. They wait in temporary files, not in memory, until it is finished.

use std::io::{self, Write};

use rust_xlsxwriter::{Format, XlsxError};

use super::table::{Cell, Table};

/// Excel's limits.
const ROWS_PER_SHEET: u32 = 1_048_576;
const CHARACTERS_PER_CELL: usize = 32_767;
/// 1970-01-01 in Excel's count of days.
const UNIX_EPOCH_DAY: f64 = 25_569.0;
const MICROSECONDS_PER_DAY: f64 = 86_400e6;
/// Wide enough for a time.
const COLUMN_WIDTH: f64 = 24.0;

pub(super) struct Workbook<W> {
    book: rust_xlsxwriter::Workbook,
    name: String,
    columns: Vec<String>,
    output: W,
    time_format: Format,
    rows_per_sheet: u32,
    sheets: usize,
    /// How many of the worksheets belong to earlier tables.
    earlier_sheets: usize,
    next_row: u32,
}

impl<W: Write + Send> Workbook<W> {
    pub fn new(name: String, columns: &[&str], output: W) -> io::Result<Self> {
        let (book, time_format) =
            (rust_xlsxwriter::Workbook::new(), Format::new().set_num_format("yyyy-mm-dd hh:mm:ss.000\"Z\""));
        let (columns, rows_per_sheet) = (columns.iter().map(ToString::to_string).collect(), ROWS_PER_SHEET);
        let mut new = Self {
            book,
            name,
            columns,
            output,
            time_format,
            rows_per_sheet,
            sheets: 0,
            earlier_sheets: 0,
            next_row: 0,
        };
        new.add_sheet().map_err(io_error)?;
        Ok(new)
    }

    /// Sends further rows to a new worksheet.
    pub fn start_table(&mut self, name: String, columns: Vec<String>) -> io::Result<()> {
        (self.name, self.columns, self.earlier_sheets) = (name, columns, self.sheets);
        self.add_sheet().map_err(io_error)
    }

    fn add_sheet(&mut self) -> Result<(), XlsxError> {
        (self.sheets, self.next_row) = (self.sheets + 1, 1);
        let sheet = self.book.add_worksheet_with_constant_memory()?;
        sheet.set_name(format!("{} {}", self.name, self.sheets - self.earlier_sheets))?.set_freeze_panes(1, 0)?;
        for (column, name) in (0..).zip(&self.columns) {
            sheet.set_column_width(column, COLUMN_WIDTH)?;
            sheet.write_string_with_format(0, column, name, &Format::new().set_bold())?;
        }
        Ok(())
    }

    fn add_row(&mut self, cells: &[Cell]) -> Result<(), XlsxError> {
        if self.next_row == self.rows_per_sheet {
            self.add_sheet()?;
        }
        let (sheet, row) = (self.book.worksheet_from_index(self.sheets - 1)?, self.next_row);
        for (column, cell) in (0..).zip(cells) {
            match *cell {
                Cell::Text(text) => sheet.write_string(row, column, fitted(text))?,
                Cell::Number(number) if number.is_finite() => sheet.write_number(row, column, number)?,
                Cell::Time(time) => {
                    let day = UNIX_EPOCH_DAY + time.as_microsecond() as f64 / MICROSECONDS_PER_DAY;
                    sheet.write_number_with_format(row, column, day, &self.time_format)?
                }
                Cell::Number(_) | Cell::Empty => continue,
            };
        }
        self.next_row += 1;
        Ok(())
    }
}

impl<W: Write + Send> Table for Workbook<W> {
    fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        self.add_row(cells).map_err(io_error)
    }

    fn finish(mut self) -> io::Result<()> {
        self.book.save_to_writer(self.output).map_err(io_error)
    }
}

/// Text that is too long for a cell is cut, and says so.
fn fitted(text: &str) -> String {
    const MARK: &str = "… (cut; CSV has it all)";
    match text.len() <= CHARACTERS_PER_CELL {
        true => text.to_owned(),
        false => format!("{}{MARK}", text.split_at(text.floor_char_boundary(CHARACTERS_PER_CELL - MARK.len())).0),
    }
}

/// Keeps the kind of an I/O error, by which the caller knows a closed pipe.
fn io_error(error: XlsxError) -> io::Error {
    match error {
        XlsxError::IoError(cause) => cause,
        other => io::Error::other(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_worksheet_rolls_over_with_its_heading_and_text_stays_text() {
        let mut bytes = Vec::new();
        let mut book = Workbook::new("readings".to_owned(), &["raw", "note"], &mut bytes).unwrap();
        book.rows_per_sheet = 3;
        for (raw, note) in [(1.5, "=1+1"), (2.5, &"é".repeat(40_000)), (3.5, "last")] {
            book.row(&[Cell::Number(raw), Cell::Text(note)]).unwrap();
        }
        book.finish().unwrap();
        let mut zip = zip::ZipArchive::new(io::Cursor::new(bytes)).unwrap();
        let [first, second] =
            [1, 2].map(|n| io::read_to_string(zip.by_name(&format!("xl/worksheets/sheet{n}.xml")).unwrap()).unwrap());
        assert!(
            ["<t>=1+1</t>", "<v>2.5</v>", "(cut;"].iter().all(|part| first.contains(part)) && !first.contains("<f>")
        );
        assert!(!first.contains("<v>3.5</v>") && second.contains("<v>3.5</v>") && second.contains("<t>raw</t>"));
    }
}
