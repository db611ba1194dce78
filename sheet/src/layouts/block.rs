//! A layout's table with its addresses parsed, and where it ends in a file.

use std::ops::{Range, RangeInclusive};

use super::address::{Address, Direction, Worksheet};
use super::words::{is_total, letters};
use super::{Column, Fault, Table};
use crate::error::excerpt;
use crate::limit;

/// How far from its first reading a line's heading may stand, and the title over a table that runs across.
pub const REACH: usize = 4;
/// Beyond the length that it had, a table ends at this many empty positions.
const GAP: usize = 3;

#[derive(Clone)]
pub struct Block<'a> {
    pub table: &'a Table,
    pub direction: Direction,
    pub first: Address,
    pub last: Address,
    /// Each column with its line.
    pub lines: Vec<(&'a Column, usize)>,
    /// The cell that holds the step's load.
    pub load: Option<Address>,
}

/// Why a table goes no further.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    /// The words of `until`, in this cell.
    Words(Address),
    Other,
}

impl<'a> Block<'a> {
    pub fn parse(table: &'a Table) -> Result<Self, Fault> {
        let direction = table.direction();
        let [first, last] = Address::corners(&table.cells)?;
        let span = direction.line(first)..=direction.line(last);
        if span.clone().count() > limit::COLUMNS.most {
            return Err(Fault::TooWide(limit::COLUMNS.most));
        }
        let line = |column: &'a Column| match direction.parse_line(&column.from) {
            Some(line) if span.contains(&line) => Ok((column, line)),
            _ => Err(Fault::NotALine {
                given: excerpt(&column.from),
                first: direction.line_name(*span.start()),
                last: direction.line_name(*span.end()),
            }),
        };
        let is_repeated = table.every > 0 || table.each_worksheet;
        let load = match Address::parse(&table.load) {
            Err(fault) if is_repeated && !table.load.trim().is_empty() => return Err(fault),
            cell => cell.ok(),
        };
        let lines = table.columns.iter().map(line).collect::<Result<_, _>>()?;
        let block = Self { table, direction, first, last, lines, load };
        if block.own_lines().is_empty() { Err(Fault::NoColumns) } else { Ok(block) }
    }

    pub fn start(&self) -> usize {
        self.direction.position(self.first)
    }

    /// The position after the last that the layout gives it.
    pub fn end(&self) -> usize {
        self.direction.position(self.last) + 1
    }

    pub fn span(&self) -> RangeInclusive<usize> {
        self.direction.line(self.first)..=self.direction.line(self.last)
    }

    pub fn holds(&self, address: Address) -> bool {
        self.span().contains(&self.direction.line(address))
            && (self.start()..self.end()).contains(&self.direction.position(address))
    }

    /// The lines that are not shared with the other steps.
    pub fn own_lines(&self) -> Vec<usize> {
        self.lines.iter().filter(|(column, _)| !column.shared).map(|&(_, line)| line).collect()
    }

    /// Whether rows, or for `Across` columns, may have been put into it or taken out.
    pub fn stretches(&self, direction: Direction) -> bool {
        self.direction == direction || self.table.every > 0
    }

    /// The same block, this many lines further on. What its steps share stays.
    pub fn repeated(&self, lines: usize) -> Self {
        let direction = self.direction;
        let load = self.load.map(|cell| direction.address(direction.line(cell) + lines, direction.position(cell)));
        let moved = self.lines.iter().map(|&(column, line)| (column, if column.shared { line } else { line + lines }));
        Self { lines: moved.collect(), load, ..self.clone() }
    }

    /// The block's lines and those just before them in which its readings are named, as "Jumlah" is.
    pub fn margin(&self, worksheet: Worksheet) -> RangeInclusive<usize> {
        let (first, last) = self.span().into_inner();
        let before = match self.direction {
            Direction::Down => 1,
            Direction::Across => (1..=REACH.min(first)).take_while(|up| worksheet.row(first - up).is_some()).count(),
        };
        first.saturating_sub(before)..=last
    }

    /// The positions from its start to its last number in `lines`, and what stops it. It never reaches `limit`.
    pub fn extent(&self, worksheet: Worksheet, lines: &[usize], limit: usize) -> (Range<usize>, Stop) {
        let (until, margin) = (letters(&self.table.until), self.margin(worksheet));
        let mut end = self.start();
        for position in self.start()..limit.min(self.direction.position(worksheet.last) + 1) {
            let at = |line| self.direction.address(line, position);
            let mut words = margin.clone().map(at).filter(|&cell| !worksheet.text(cell).is_empty());
            if position > self.start() {
                let is_until = |&cell: &Address| !until.is_empty() && letters(worksheet.text(cell)) == until;
                if let Some(cell) = words.clone().find(is_until) {
                    return (self.start()..end, Stop::Words(cell));
                }
                if words.any(|cell| is_total(worksheet.text(cell))) || position >= (end + GAP).max(self.end()) {
                    break;
                }
            }
            if lines.iter().any(|&line| worksheet.has_number(at(line))) {
                end = position + 1;
            }
        }
        (self.start()..end, Stop::Other)
    }

    /// Whether every line has a number at this position, as a reading has.
    pub fn is_full(&self, worksheet: Worksheet, position: usize) -> bool {
        self.lines.iter().all(|&(_, line)| worksheet.has_number(self.direction.address(line, position)))
    }
}
