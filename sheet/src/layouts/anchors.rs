//! A layout's labels, found again in a worksheet. Whatever the layout reads moves with the label nearest to it.
//!
//! A label may have moved only where a table before it could have grown or shrunk. Any other change is another shape.

use std::collections::BTreeMap;

use super::Fault;
use super::address::{Address, Direction, Worksheet};
use super::block::{Block, REACH};
use super::words::says;
use crate::error::excerpt;

/// What each label cell says.
pub type Labels = BTreeMap<Address, String>;

/// Where each label is in the layout, and where it is in the file.
#[derive(Default)]
pub struct Anchors(BTreeMap<Address, Address>);

type Line<'a> = [(&'a Address, &'a String)];

impl Anchors {
    /// For the very file that the labels were taken from.
    pub fn unmoved(labels: &Labels) -> Self {
        Self(labels.keys().map(|&label| (label, label)).collect())
    }

    /// `blocks` are the layout's tables on this worksheet.
    pub fn find(worksheet: Worksheet, labels: &Labels, blocks: &[&Block]) -> Result<Self, Fault> {
        let labels: Vec<_> = labels.iter().collect();
        let rows: Vec<_> = labels.chunk_by(|a, b| a.0.row == b.0.row).collect();
        let (mut anchors, mut above) = (Self::default(), (0, 0));
        for (index, &wanted) in rows.iter().enumerate() {
            let Some(&(first, _)) = wanted.first() else { continue };
            let in_row = |row| Some((row, columns(worksheet, row, wanted, blocks)?));
            let expected = first.row - above.0 + above.1;
            let elsewhere = || {
                may_move(blocks, Direction::Down, above.0, first.row).then_some(())?;
                let below = worksheet.page.grid.rows().map(|row| row.number).filter(|&row| row > above.1);
                let found: Vec<_> = below.filter_map(in_row).collect();
                // Rows that look alike are told apart by their order, which is safe only if the layout knows them all.
                let is_alike = |other: &&&Line| wanted.iter().all(|label| other.iter().any(|each| each.1 == label.1));
                let alike = rows.iter().skip(index).filter(is_alike).count();
                (found.len() == alike).then(|| found.into_iter().next())?
            };
            // The row to blame, where a table before it may have pushed it along.
            let likeliest = || {
                let is_in =
                    |row, &(label, text): &(&Address, &String)| says(worksheet.text(Address { row, ..*label }), text);
                let has_some = |&row: &usize| wanted.iter().any(|label| is_in(row, label));
                let moved = (above.1 + 1..=worksheet.last.row)
                    .filter(|_| may_move(blocks, Direction::Down, above.0, first.row));
                std::iter::once(expected).chain(moved).find(has_some).unwrap_or(expected)
            };
            let (row, columns) =
                in_row(expected).or_else(elsewhere).ok_or_else(|| missing(worksheet, likeliest(), wanted))?;
            anchors.0.extend(wanted.iter().zip(columns).map(|((label, _), column)| (**label, Address { row, column })));
            above = (first.row, row);
        }
        Ok(anchors)
    }

    /// Each label's address in the layout and in the file.
    fn all(&self) -> impl Iterator<Item = (Address, Address)> {
        self.0.iter().map(|(&stated, &found)| (stated, found))
    }

    pub fn is_label(&self, found: Address) -> bool {
        self.0.values().any(|&label| label == found)
    }

    /// Where a single cell now is. Its label is beside it, or else above it.
    pub fn cell(&self, cell: Address) -> Address {
        let column = self.column(cell, 0).or_else(|| self.column(cell, REACH)).unwrap_or(cell.column);
        Address { row: self.row(cell.row), column }
    }

    /// Where a table now is. A load over its columns goes with it.
    pub fn block<'a>(&self, block: &Block<'a>) -> Block<'a> {
        let (first, direction) = (block.first, block.direction);
        let moved = Address { row: self.row(first.row), column: self.column(first, REACH).unwrap_or(first.column) };
        let line = |line| match direction {
            Direction::Down => direction.address(line, first.row).moved(first, moved).column,
            Direction::Across => self.row(line),
        };
        let load = |cell: Address| match first.row.saturating_sub(cell.row) {
            1..=REACH if !self.has_row(cell.row) => cell.moved(first, moved),
            _ => self.cell(cell),
        };
        Block {
            first: moved,
            last: block.last.moved(first, moved),
            lines: block.lines.iter().map(|&(column, stated)| (column, line(stated))).collect(),
            load: block.load.map(load),
            ..block.clone()
        }
    }

    /// The position in the file of the first label or single cell that follows a table in its own lines.
    pub fn limit(&self, stated: &Block, cells: &[Address]) -> usize {
        let direction = stated.direction;
        let follows = |&(cell, _): &(Address, Address)| {
            direction.position(cell) >= stated.end() && stated.span().contains(&direction.line(cell))
        };
        let known = self.all().chain(cells.iter().map(|&cell| (cell, self.cell(cell))));
        known.filter(follows).map(|(_, found)| direction.position(found)).min().unwrap_or(usize::MAX)
    }

    fn has_row(&self, row: usize) -> bool {
        self.0.keys().any(|label| label.row == row)
    }

    fn row(&self, row: usize) -> usize {
        let above = self.all().filter(|(label, _)| label.row <= row).last();
        above.map_or(row, |(label, found)| row - label.row + found.row)
    }

    /// By the nearest label to the left, in the cell's row or the `reach` rows above.
    fn column(&self, cell: Address, reach: usize) -> Option<usize> {
        let is_near =
            |label: &Address| label.column <= cell.column && (label.row..=label.row + reach).contains(&cell.row);
        let (label, found) = self.all().filter(|(label, _)| is_near(label)).max_by_key(|(label, _)| label.column)?;
        Some(cell.column - label.column + found.column)
    }
}

/// Whether a table can have changed its size between two rows of the layout, or for `Across` two columns.
fn may_move(blocks: &[&Block], direction: Direction, before: usize, label: usize) -> bool {
    let lies_between =
        |block: &Block| direction.position(block.first) < label && before <= direction.position(block.last);
    blocks.iter().any(|block| block.stretches(direction) && lies_between(block))
}

/// The columns in which a row of the file has these labels.
fn columns(worksheet: Worksheet, row: usize, wanted: &Line, blocks: &[&Block]) -> Option<Vec<usize>> {
    let mut left = (0, 0);
    let column = |&(label, text): &(&Address, &String)| {
        let is_at = |&column: &usize| says(worksheet.text(Address { row, column }), text);
        let elsewhere = || {
            may_move(blocks, Direction::Across, left.0, label.column).then_some(())?;
            let mut found = (left.1 + 1..=worksheet.last.column).filter(is_at);
            found.next().filter(|_| found.next().is_none())
        };
        let column = Some(label.column - left.0 + left.1).filter(is_at).or_else(elsewhere)?;
        left = (label.column, column);
        Some(column)
    };
    wanted.iter().map(column).collect()
}

fn missing(worksheet: Worksheet, row: usize, wanted: &Line) -> Fault {
    let cells = wanted.iter().map(|&(label, text)| (Address { row, ..*label }, text));
    let wrong = cells.clone().find(|&(cell, text)| !says(worksheet.text(cell), text)).or(cells.clone().next());
    wrong.map_or(Fault::NoLabels, |(cell, wanted)| Fault::OtherShape {
        cell: cell.to_string(),
        wanted: excerpt(wanted),
        found: excerpt(worksheet.text(cell)),
    })
}
