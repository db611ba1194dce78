//! Rows of cells, whether from delimited text, a worksheet or a document, and what became of each cell.

use std::fmt::Write;
use std::ops::{Range, RangeInclusive};

use crate::account::Reason;
use crate::area;
use crate::error::{Cause, Result};
use crate::number::{self, Clue, Mark, Numeral};
use crate::{limit, text};

/// All cells lie end to end in one string, so that millions of them cost no allocation each. Empty rows are dropped.
#[derive(Debug, Default)]
pub struct Grid {
    delimiter: Option<u8>,
    customary_mark: Option<Mark>,
    /// Its rows are the file's columns.
    is_transposed: bool,
    /// A table was read across it.
    is_read_across: std::cell::Cell<bool>,
    text: String,
    cell_ends: Vec<u32>,
    typed: Vec<bool>,
    /// Why each cell is not in the sheet, until it is taken. So whatever a reader forgets shows as unused.
    unused: Vec<std::cell::Cell<Option<Reason>>>,
    rows: Vec<RowEnd>,
}

#[derive(Debug)]
struct RowEnd {
    number: u32,
    cells: u32,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// As an editor or a spreadsheet counts it.
    pub number: usize,
    grid: &'a Grid,
    first: usize,
    pub width: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cell<'a> {
    pub text: &'a str,
    /// It was stored as a number rather than as text, so its decimal mark is not in doubt.
    pub typed: bool,
}

impl Grid {
    /// Reads CSV with commas, semicolons, tabs or bars between its cells.
    pub fn from_text(text: &str) -> Result<Self> {
        Self::delimited(text, find_delimiter(text::trim_padding(text)))
    }

    pub fn delimited(text: &str, delimiter: u8) -> Result<Self> {
        limit::BYTES.check(text.len())?;
        let text = text::trim_padding(text);
        let line_end = if text.contains('\n') { b'\n' } else { b'\r' };
        let lines = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == line_end).count();
        limit::ROWS.check(lines(text.as_bytes()))?;
        let customary_mark = match delimiter {
            b',' => Some(Mark::Point),
            b';' => Some(Mark::Comma),
            _ => None,
        };
        let mut grid = Self { delimiter: Some(delimiter), customary_mark, ..Self::default() };
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(text.as_bytes());
        let mut record = csv::StringRecord::new();
        let syntax = |reason: String| Cause::Syntax { format: "CSV", reason }.error();
        let (mut start, mut line) = (0, 1);
        while reader.read_record(&mut record).map_err(|error| syntax(error.to_string()))? {
            let end = reader.position().byte() as usize;
            let raw = text.as_bytes().get(start..end).unwrap_or_default();
            let empty_lines = raw.iter().take_while(|byte| b"\r\n".contains(byte)).filter(|&&byte| byte == line_end);
            let number = line + empty_lines.count();
            let quotes = || raw.iter().filter(|&&byte| byte == b'"').count();
            if record.as_slice().contains(char::from(line_end)) && quotes() % 2 == 1 {
                return Err(syntax("a quotation mark is never closed; close or remove it".to_owned()).in_row(number));
            }
            limit::COLUMNS.check(record.len())?;
            record.iter().for_each(|cell| grid.push_text(cell));
            grid.end_row(number)?;
            (start, line) = (end, line + lines(raw));
        }
        Ok(grid)
    }

    pub fn push_text(&mut self, cell: &str) {
        let cell = text::trim(cell);
        // A quote that follows a space is not CSV's, so the parser leaves it in.
        self.text.push_str(cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell));
        self.end_cell(false);
    }

    /// `suffix` is empty, or a space and a unit.
    pub fn push_number(&mut self, value: f64, suffix: &str) {
        let written = write!(self.text, "{value}{suffix}");
        self.end_cell(written.is_ok());
    }

    fn end_cell(&mut self, typed: bool) {
        self.cell_ends.push(narrow(self.text.len()));
        self.typed.push(typed);
        self.unused.push(Some(Reason::Outside).into());
    }

    /// How many cells the unfinished row has.
    pub fn open_width(&self) -> usize {
        self.cell_ends.len() - self.first_cell(self.rows.len())
    }

    pub fn end_row(&mut self, number: usize) -> Result<()> {
        limit::COLUMNS.check(self.open_width())?;
        let first = self.first_cell(self.rows.len());
        if self.text_start(first) == self.text.len() {
            self.cell_ends.truncate(first);
            self.typed.truncate(first);
            self.unused.truncate(first);
        } else {
            self.rows.push(RowEnd { number: narrow(number), cells: narrow(self.cell_ends.len()) });
        }
        limit::ROWS.check(self.rows.len())?;
        limit::CELLS.check(self.cell_ends.len())?;
        limit::BYTES.check(self.text.len())
    }

    fn first_cell(&self, row: usize) -> usize {
        row.checked_sub(1).and_then(|above| self.rows.get(above)).map_or(0, |above| above.cells as usize)
    }

    fn text_start(&self, cell: usize) -> usize {
        cell.checked_sub(1).and_then(|before| self.cell_ends.get(before)).map_or(0, |&end| end as usize)
    }

    /// About how many bytes it would take as CSV.
    pub fn size(&self) -> usize {
        self.text.len() + self.cell_ends.len()
    }

    /// The bytes of all its cells' text.
    pub fn text_size(&self) -> usize {
        self.text.len()
    }

    pub fn row_count(&self) -> usize {
        self.rows.len()
    }

    /// An empty row, beyond the last.
    pub fn row(&self, index: usize) -> Row<'_> {
        let first = self.first_cell(index);
        let (number, end) = self.rows.get(index).map_or((0, first), |row| (row.number as usize, row.cells as usize));
        Row { number, grid: self, first, width: end - first }
    }

    /// The row with this number, unless it is empty.
    pub fn numbered(&self, number: usize) -> Option<Row<'_>> {
        Some(self.row(self.index_from(number))).filter(|row| row.number == number && row.width > 0)
    }

    /// The index of the first row with this number or a later one.
    pub fn index_from(&self, number: usize) -> usize {
        self.rows.partition_point(|row| (row.number as usize) < number)
    }

    /// The rows at these indices as columns. Each cell keeps its address, but for the swap.
    pub fn transposed(&self, rows: Range<usize>) -> Result<Self> {
        let mut turned = Self { customary_mark: self.customary_mark, is_transposed: true, ..Self::default() };
        limit::COLUMNS.check(self.row(rows.end.saturating_sub(1)).number)?;
        for column in 0..rows.clone().map(|index| self.row(index).width).max().unwrap_or(0) {
            for row in rows.clone().map(|index| self.row(index)) {
                (turned.open_width() + 1..row.number).for_each(|_| turned.push_text(""));
                turned.text.push_str(row.cell(column).text);
                turned.end_cell(row.cell(column).typed);
            }
            turned.end_row(column + 1)?;
        }
        Ok(turned)
    }

    /// Takes over what became of the cells of a grid from [`Self::transposed`].
    pub fn adopt(&self, turned: &Self) {
        self.is_read_across.set(true);
        for row in turned.rows() {
            for (own, column) in (0..row.width).filter_map(|column| Some((self.numbered(column + 1)?, column))) {
                match row.unused(column) {
                    None => own.take(row.number - 1),
                    Some(reason) => own.leave(row.number - 1, reason),
                }
            }
        }
    }

    pub fn is_read_across(&self) -> bool {
        self.is_read_across.get()
    }

    /// What the file calls these cells. `rows` are numbers and `columns` indices.
    pub fn address(&self, rows: RangeInclusive<usize>, columns: RangeInclusive<usize>) -> String {
        if !self.is_transposed {
            return area::address(rows, columns);
        }
        let before = |number: &usize| number.saturating_sub(1);
        area::address(columns.start() + 1..=columns.end() + 1, before(rows.start())..=before(rows.end()))
    }

    /// What picks these rows, after a `#`.
    pub fn rows_name(&self, first: usize, last: usize) -> String {
        area::lines(first, last, self.is_transposed)
    }

    /// What picks the columns at these indices.
    pub fn columns_name(&self, first: usize, last: usize) -> String {
        area::lines(first + 1, last + 1, !self.is_transposed)
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        (0..self.rows.len()).map(|index| self.row(index))
    }

    /// What separated the cells, if they came from text.
    pub fn delimiter(&self) -> Option<char> {
        self.delimiter.map(char::from)
    }

    /// The decimal mark that goes with the delimiter, as spreadsheets save files.
    pub fn customary_mark(&self) -> Option<Mark> {
        self.customary_mark
    }
}

/// A worksheet, or all of a text file.
pub struct Page {
    /// Empty in delimited text.
    pub name: String,
    pub grid: Grid,
}

/// The limits keep every count far below the largest `u32`.
fn narrow(count: usize) -> u32 {
    u32::try_from(count).unwrap_or(u32::MAX)
}

impl<'a> Row<'a> {
    /// An empty cell, beyond the last.
    pub fn cell(self, column: usize) -> Cell<'a> {
        if column >= self.width {
            return Cell::default();
        }
        let index = self.first + column;
        let text = self.grid.text.get(self.grid.text_start(index)..self.grid.text_start(index + 1));
        Cell { text: text.unwrap_or_default(), typed: self.grid.typed.get(index) == Some(&true) }
    }

    /// Notes that the cell is in the sheet.
    pub fn take(self, column: usize) {
        if let Some(unused) = self.slot(column) {
            unused.set(None);
        }
    }

    /// Notes why the cell is not in a table. Another table may have taken it, or may yet.
    pub fn leave(self, column: usize, reason: Reason) {
        if let Some(unused) = self.slot(column).filter(|unused| unused.get() == Some(Reason::Outside)) {
            unused.set(Some(reason));
        }
    }

    pub fn leave_all(self, reason: Reason) {
        (0..self.width).for_each(|column| self.leave(column, reason));
    }

    /// Why the cell is not in the sheet.
    pub fn unused(self, column: usize) -> Option<Reason> {
        self.slot(column).map_or(Some(Reason::Outside), std::cell::Cell::get)
    }

    fn slot(self, column: usize) -> Option<&'a std::cell::Cell<Option<Reason>>> {
        self.grid.unused.get(self.first + column).filter(|_| column < self.width)
    }

    pub fn cells(self) -> impl Iterator<Item = Cell<'a>> {
        (0..self.width).map(move |column| self.cell(column))
    }

    /// The cells that have something in them.
    pub fn filled(self) -> impl Iterator<Item = Cell<'a>> {
        self.cells().filter(|cell| !cell.text.is_empty())
    }

    /// A number and at least one more cell, unlike a key's row or a title that starts with a year.
    pub fn looks_like_readings(self) -> bool {
        let mut cells = self.filled();
        cells.next().and_then(Cell::number).is_some() && cells.next().is_some()
    }

    pub fn has_number(self) -> bool {
        let is_digits = |cell: Cell| !cell.text.is_empty() && cell.text.bytes().all(|byte| byte.is_ascii_digit());
        self.cells().any(|cell| is_digits(cell) || cell.number().is_some())
    }
}

impl<'a> Cell<'a> {
    /// The number, if nothing follows it.
    pub fn bare(self) -> Option<f64> {
        self.number().filter(|(_, rest)| rest.is_empty()).map(|(numeral, _)| numeral.value)
    }

    /// Something that does not start with a number.
    pub fn is_word(self) -> bool {
        !self.text.is_empty() && self.number().is_none()
    }

    /// The number that the cell starts with, and the rest.
    pub fn number(self) -> Option<(Numeral, &'a str)> {
        let (numeral, rest) = number::split(self.text)?;
        Some((if self.typed { Numeral { clue: Clue::None, ..numeral } } else { numeral }, rest))
    }
}

/// The delimiter that is on most of the first lines. A comma may be a decimal mark, so it must win clearly.
fn find_delimiter(text: &str) -> u8 {
    if let [b's', b'e', b'p', b'=', declared, ..] = text.as_bytes() {
        return *declared;
    }
    let lines = || text.split(['\n', '\r']).filter(|line| !line.is_empty()).take(limit::TITLE_ROWS);
    let outside_quotes =
        |line: &str, delimiter: u8| line.trim().split('"').step_by(2).any(|s| s.contains(char::from(delimiter)));
    let score = |&(delimiter, weight): &(u8, usize)| weight * lines().filter(|l| outside_quotes(l, delimiter)).count();
    let best = [(b'|', 3), (b'\t', 3), (b';', 3), (b',', 2)].into_iter().max_by_key(score);
    best.map_or(b',', |(delimiter, _)| delimiter)
}
