//! A table that still knows which cell each of its numbers came from.
//!
//! A cell counts as used only when the draft is finished, and only if its number is then in the table.

use lempung_soil::table::{Column, Table};

use crate::account::{Assumed, Assumption, Block, ColumnRead, Place, Reason};
use crate::error::{Cause, SheetError, excerpt};
use crate::grid::{Grid, Row};
use crate::heading::Wanted;
use crate::request::Request;
use crate::source::Source;
use crate::steps;
use crate::vocabulary::STEP;

#[derive(Default)]
pub struct Draft<'a> {
    pub table: Table,
    /// Their rows, one after another, are the table's.
    pub pieces: Vec<Piece<'a>>,
    /// The cells also hold readings on the specimen's lower face.
    pub has_lower_face: bool,
}

/// Rows of one grid that were read in the same way.
#[derive(Clone)]
pub struct Piece<'a> {
    pub grid: &'a Grid,
    /// The file and the worksheet.
    pub place: &'a Place,
    /// The indices of the rows of headings.
    pub headings: std::ops::Range<usize>,
    pub rows: Vec<usize>,
    pub sources: Vec<Source>,
    /// The columns that are not read, and why.
    pub others: Vec<(usize, Reason)>,
    pub singles: Vec<Single>,
    pub assumptions: Vec<Assumed>,
}

/// One cell whose value holds for many rows.
#[derive(Clone)]
pub struct Single {
    /// The index of its row.
    pub row: usize,
    pub column: usize,
    pub key: &'static str,
    pub unit: &'static str,
}

impl<'a> Draft<'a> {
    /// Adds later steps. They keep their own numbers if those follow on.
    pub fn append(&mut self, mut later: Self, request: Request) {
        let last = self.table.column(STEP).and_then(|steps| steps.cells().flatten().last());
        if later.table.column(STEP).and_then(|steps| steps.get(0)) <= last {
            later.table.insert(STEP, steps::numbered(&steps::ranges(&later.table), last.unwrap_or(0.0) + 1.0));
            later.assume(Assumption::StepsInOrder);
        }
        let (before, after) = (self.table.row_count(), later.table.row_count());
        for Wanted { key, .. } in Wanted::all(request.form) {
            let (ours, theirs) = (self.table.column(key), later.table.column(key));
            if let Some(either) = ours.or(theirs) {
                let cells = (0..before).map(|row| ours?.get(row)).chain((0..after).map(|row| theirs?.get(row)));
                let mut joined: Column = cells.collect();
                joined.division = either.division.filter(|_| theirs.is_none_or(|t| t.division == either.division));
                self.table.insert(key, joined);
            }
        }
        self.pieces.append(&mut later.pieces);
    }

    /// Notes something of all its cells.
    pub fn assume(&mut self, code: Assumption) {
        self.pieces.iter_mut().for_each(|piece| piece.assumptions.push(Assumed { code, cells: String::new() }));
    }

    /// Drops the table's rows for which `is_left` has true.
    pub fn leave_out(&mut self, is_left: &[bool], reason: Reason, request: Request) {
        if !is_left.contains(&true) {
            return;
        }
        for Wanted { key, .. } in Wanted::all(request.form) {
            self.rewrite(key, |column| {
                column.cells().zip(is_left).filter(|(_, left)| !**left).map(|(cell, _)| cell).collect()
            });
        }
        let mut is_left = is_left.iter();
        for Piece { grid, rows, sources, others, .. } in &mut self.pieces {
            rows.retain(|&index| {
                let is_kept = is_left.next() != Some(&true);
                let columns = sources.iter().map(|source| source.index).chain(others.iter().map(|(index, _)| *index));
                columns.filter(|_| !is_kept).for_each(|column| grid.row(index).leave(column, reason));
                is_kept
            });
        }
    }

    /// Replaces a column, if the table has it.
    pub fn rewrite(&mut self, key: &'static str, change: impl FnOnce(&Column) -> Column) {
        if let Some(column) = self.table.column(key) {
            let mut changed = change(column);
            changed.division = column.division;
            self.table.insert(key, changed);
        }
    }

    /// The piece and the grid's row that a row of the table came from.
    pub fn origin(&self, mut row: usize) -> Option<(&Piece<'a>, Row<'a>)> {
        self.pieces.iter().find_map(|piece| {
            let found = piece.rows.get(row).map(|&index| (piece, piece.grid.row(index)));
            row = row.saturating_sub(piece.rows.len());
            found
        })
    }

    /// The row and the source of a cell of the table.
    pub fn cell(&self, row: usize, key: &str) -> Option<(Row<'a>, &Source)> {
        let (piece, row) = self.origin(row)?;
        Some((row, piece.sources.iter().rfind(|source| source.wanted.key == key)?))
    }

    /// A cell of the table as its file has it.
    pub fn text(&self, row: usize, key: &str) -> String {
        self.cell(row, key).map(|(row, source)| excerpt(row.cell(source.index).text)).unwrap_or_default()
    }

    pub fn fault(&self, row: usize, key: &str, cause: Cause) -> SheetError {
        let Some((piece, line)) = self.origin(row) else { return cause.error() };
        let error = match self.cell(row, key) {
            Some((_, source)) => source.fault(cause),
            None => cause.error(),
        };
        error.in_row(line.number).in_worksheet(piece.place)
    }

    /// Marks the cells that are in the table as used, and says how they were read.
    pub fn finish(self, request: Request) -> (Table, Vec<Block>) {
        let mut start = 0;
        for piece in &self.pieces {
            piece.mark(&self.table, start);
            start += piece.rows.len();
        }
        let kept: Vec<_> = self.pieces.iter().filter(|piece| !piece.rows.is_empty()).collect();
        let blocks = kept.chunk_by(|a, b| std::ptr::eq(a.grid, b.grid)).filter_map(|pieces| block(pieces, request));
        let blocks = blocks.collect();
        (self.table, blocks)
    }
}

impl Piece<'_> {
    /// `start` is its first row in the table.
    fn mark(&self, table: &Table, start: usize) {
        let rows = || self.rows.iter().map(|&index| self.grid.row(index));
        for source in &self.sources {
            // A column of stages that the form lacks has served to pick the rows.
            let column = table.column(source.wanted.key);
            let kept = rows().zip(start..).filter(|(_, at)| column.is_none_or(|column| column.get(*at).is_some()));
            kept.for_each(|(row, _)| row.take(source.index));
        }
        for &(column, reason) in &self.others {
            rows().for_each(|row| row.leave(column, reason));
        }
        // A unit such as `0.01 mm`, or the form's numbering of its columns.
        for (row, is_first) in self.headings.clone().map(|index| (self.grid.row(index), index == self.headings.start)) {
            self.sources.iter().for_each(|source| row.take(source.index));
            self.others.iter().filter(|_| !is_first).for_each(|(column, _)| row.take(*column));
        }
        let singles = self.singles.iter().filter(|_| !self.rows.is_empty());
        singles.for_each(|single| self.grid.row(single.row).take(single.column));
    }
}

/// Pieces of one grid as one block, with each column once.
fn block(pieces: &[&Piece], request: Request) -> Option<Block> {
    let Piece { grid, place, .. } = pieces.first()?;
    let number = |index: usize| grid.row(index).number;
    // The column, its first and last rows, and the rest of its line.
    let mut columns: Vec<(usize, usize, usize, ColumnRead)> = Vec::new();
    let mut add = |column: usize, first: usize, last: usize, read: ColumnRead| match columns
        .iter_mut()
        .find(|(other, _, _, same)| *other == column && *same == read)
    {
        Some((_, top, bottom, _)) => (*top, *bottom) = (first.min(*top), last.max(*bottom)),
        None => columns.push((column, first, last, read)),
    };
    let read = |heading: &str, key, unit, reversed| ColumnRead {
        cells: String::new(),
        heading: excerpt(heading),
        key,
        unit,
        reversed,
    };
    for piece in pieces {
        for &Single { row, column, key, unit } in &piece.singles {
            add(column, row, row, read(grid.row(row).cell(column).text, key, unit.to_owned(), false));
        }
        for source in &piece.sources {
            let line = read(&source.heading.text, source.wanted.key, source.unit(request.options), source.reversed);
            add(source.index, *piece.rows.first()?, *piece.rows.last()?, line);
        }
    }
    columns.sort_by_key(|(column, first, ..)| (*column, *first));
    let headings = pieces.iter().filter_map(|piece| piece.headings.clone().next());
    let (top, bottom) = (columns.iter().map(|c| c.1).chain(headings).min()?, columns.iter().map(|c| c.2).max()?);
    let cells = grid.address(number(top)..=number(bottom), columns.first()?.0..=columns.last()?.0);
    let mut assumptions: Vec<Assumed> = Vec::new();
    for Assumed { code, cells: own } in pieces.iter().flat_map(|piece| &piece.assumptions) {
        match assumptions.iter_mut().find(|assumed| assumed.code == *code) {
            None => assumptions
                .push(Assumed { code: *code, cells: if own.is_empty() { cells.clone() } else { own.clone() } }),
            Some(assumed) if own.is_empty() || assumed.cells.split(',').any(|listed| listed == own) => {}
            Some(assumed) => assumed.cells = format!("{},{own}", assumed.cells),
        }
    }
    let placed = |(column, first, last, read)| ColumnRead {
        cells: grid.address(number(first)..=number(last), column..=column),
        ..read
    };
    Some(Block {
        place: Place { cells, ..(*place).clone() },
        columns: columns.into_iter().map(placed).collect(),
        assumptions,
    })
}
