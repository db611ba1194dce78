//! Cells by the names that a spreadsheet gives them, and a worksheet seen along either of its directions.

use std::fmt;

use super::Fault;
use super::words::is_worded;
use crate::area;
use crate::error::excerpt;
use crate::grid::{Cell, Page, Row};
use crate::limit;

/// Both count from one. Addresses sort in the order in which a page is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub row: usize,
    pub column: usize,
}

/// The way in which a table's readings follow each other. Each quantity has a *line*, which is a column if they run
/// down and a row if they run across; each reading has a *position* along the lines.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Down,
    Across,
}

impl Address {
    pub(crate) fn parse(text: &str) -> Result<Self, Fault> {
        match corner(text) {
            Some((Some(column), Some(row))) => Ok(Self { row, column }),
            _ => Err(Fault::NotACell(excerpt(text))),
        }
    }

    /// The corners of a block such as `B12:F20`.
    pub fn block(text: &str) -> Option<[Self; 2]> {
        Self::corners(text).ok()
    }

    /// The name of its column.
    pub fn letters(self) -> String {
        area::letters(self.column)
    }

    /// The upper left and lower right corners of a block such as `B12:F20`, or of a single cell.
    pub(crate) fn corners(text: &str) -> Result<[Self; 2], Fault> {
        let (one, other) = text.split_once(':').unwrap_or((text, text));
        let (Ok(a), Ok(b)) = (Self::parse(one), Self::parse(other)) else {
            return Err(Fault::NotABlock(excerpt(text)));
        };
        let corner =
            |pick: fn(usize, usize) -> usize| Self { row: pick(a.row, b.row), column: pick(a.column, b.column) };
        Ok([corner(usize::min), corner(usize::max)])
    }

    /// Moved as far as `from` was moved to reach `to`.
    pub(crate) fn moved(self, from: Self, to: Self) -> Self {
        Self {
            row: (self.row + to.row).saturating_sub(from.row),
            column: (self.column + to.column).saturating_sub(from.column),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}{}", self.letters(), self.row)
    }
}

/// A column, a row or both, within the size that a file may have.
fn corner(text: &str) -> Option<(Option<usize>, Option<usize>)> {
    let corner = area::corner(&text.replace('$', ""));
    corner.filter(|&(column, row)| column <= Some(limit::COLUMNS.most) && row <= Some(limit::ROWS.most))
}

impl Direction {
    pub fn address(self, line: usize, position: usize) -> Address {
        match self {
            Self::Down => Address { row: position, column: line },
            Self::Across => Address { row: line, column: position },
        }
    }

    pub fn line(self, address: Address) -> usize {
        self.address(address.column, address.row).column
    }

    pub fn position(self, address: Address) -> usize {
        self.address(address.column, address.row).row
    }

    pub fn parse_line(self, text: &str) -> Option<usize> {
        match (self, corner(text)?) {
            (Self::Down, (line, None)) | (Self::Across, (None, line)) => line,
            _ => None,
        }
    }

    pub fn line_name(self, line: usize) -> String {
        match self {
            Self::Down => area::letters(line),
            Self::Across => line.to_string(),
        }
    }
}

/// A page whose cells are found by their addresses.
#[derive(Clone, Copy)]
pub struct Worksheet<'a> {
    pub page: &'a Page,
    /// No cell lies beyond its row or its column.
    pub last: Address,
}

impl<'a> Worksheet<'a> {
    pub fn new(page: &'a Page) -> Self {
        let row = page.grid.row(page.grid.row_count().saturating_sub(1)).number;
        Self { page, last: Address { row, column: page.grid.rows().map(|row| row.width).max().unwrap_or(0) } }
    }

    /// Nothing, if it is empty.
    pub fn row(self, number: usize) -> Option<Row<'a>> {
        self.page.grid.numbered(number)
    }

    pub fn cell(self, Address { row, column }: Address) -> Cell<'a> {
        self.row(row).zip(column.checked_sub(1)).map(|(row, column)| row.cell(column)).unwrap_or_default()
    }

    pub fn text(self, address: Address) -> &'a str {
        self.cell(address).text
    }

    /// A date such as "3 Mei 2024" is none.
    pub fn has_number(self, address: Address) -> bool {
        self.cell(address).number().is_some_and(|(_, rest)| rest.is_empty() || !is_worded(rest))
    }

    /// The cells that have something in them, in the order in which they are read.
    pub fn filled(self) -> impl Iterator<Item = (Address, Cell<'a>)> {
        let cells = |row: Row<'a>| {
            (1..).zip(row.cells()).map(move |(column, cell)| (Address { row: row.number, column }, cell))
        };
        self.page.grid.rows().flat_map(cells).filter(|(_, cell)| !cell.text.is_empty())
    }
}
