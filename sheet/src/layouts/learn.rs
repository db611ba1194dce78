//! Takes from a file the labels by which another of its shape is known, and what ends each of its tables.

use std::collections::BTreeMap;

use super::address::{Address, Direction, Worksheet};
use super::anchors::{Anchors, Labels};
use super::block::{Block, REACH};
use super::plan::{Plan, named, no_worksheet};
use super::words::{self, is_total, is_worded, letters};
use super::{Fault, Layout, Table, steps};
use crate::book::Book;
use crate::error::Result;
use crate::limit;

/// A title has one of these, which sets it apart from a project's name.
const TITLE_WORDS: [&str; 8] =
    ["pemeriksaan", "pengujian", "percobaan", "uji", "analisa", "analisis", "test", "analysis"];

pub fn learn(layout: &Layout, book: &Book) -> Result<Layout> {
    let unlearnt = |table: &Table| Table { until: String::new(), run: 0, ..table.clone() };
    let draft =
        Layout { tables: layout.tables.iter().map(unlearnt).collect(), labels: BTreeMap::new(), ..layout.clone() };
    let (plan, mut learnt) = (Plan::new(&draft)?, draft.clone());
    for name in plan.worksheets() {
        let worksheet = named(book, name).ok_or_else(|| no_worksheet(book, name))?;
        let (blocks, cells) = (plan.blocks_on(name), plan.cells_on(name));
        let learner = Learner { worksheet, blocks: &blocks, cells: &cells };
        let mut labels = learner.labels()?;
        let tables = learnt.tables.iter_mut().filter(|table| table.worksheet == name);
        for (table, block) in tables.zip(&blocks) {
            learner.end(block, table, &mut labels);
        }
        learnt
            .labels
            .insert(name.to_owned(), labels.into_iter().map(|(cell, text)| (cell.to_string(), text)).collect());
    }
    Ok(learnt)
}

/// The labels of one table alone.
pub fn labels_of(worksheet: Worksheet, block: &Block) -> Labels {
    let cells: Vec<_> = block.load.into_iter().collect();
    let (learner, mut labels) = (Learner { worksheet, blocks: &[block], cells: &cells }, Labels::new());
    learner.headings(block, &mut labels);
    block.load.map(|cell| learner.beside(cell, &mut labels));
    labels
}

/// The place and date over a signature change from file to file.
fn has_year(text: &str) -> bool {
    words::split(text).is_none() && text.split(|c: char| !c.is_ascii_digit()).any(|digits| digits.len() == 4)
}

struct Learner<'a> {
    worksheet: Worksheet<'a>,
    blocks: &'a [&'a Block<'a>],
    /// The single cells that are read.
    cells: &'a [Address],
}

impl Learner<'_> {
    fn labels(&self) -> Result<Labels> {
        let mut labels = Labels::new();
        self.blocks.iter().for_each(|block| self.headings(block, &mut labels));
        for &cell in self.cells {
            let is_after = |block: &&Block| {
                block.direction.position(cell) >= block.end() && block.span().contains(&block.direction.line(cell))
            };
            let is_heading = self.blocks.iter().any(|block| block.load == Some(cell));
            if !self.beside(cell, &mut labels) && !is_heading && self.blocks.iter().any(is_after) {
                return Err(Fault::Unlabelled(cell.to_string()).into());
            }
        }
        let top = self.worksheet.filled().take_while(|(cell, _)| cell.row <= limit::TITLE_ROWS);
        let first_read = self.blocks.iter().map(|block| block.first.row).min().unwrap_or(usize::MAX);
        let mut has_title = false;
        for (cell, content) in top.filter(|&(cell, _)| cell.row < first_read && !self.is_read(cell)) {
            let is_plain = !content.text.contains(|c: char| c.is_ascii_digit() || c == ':');
            let is_title = is_plain
                && self.is_alone(cell)
                && letters(content.text).split(' ').any(|word| TITLE_WORDS.contains(&word));
            // A title such as "Pembacaan arloji (x 0,01 mm)" gives its unit to all that is below it.
            let gives_unit = words::unit(content.text).is_some() && is_worded(content.text) && !self.is_repeated(cell);
            if gives_unit || (is_title && !has_title) {
                self.add(cell, &mut labels);
                has_title |= is_title;
            }
        }
        Ok(labels)
    }

    fn is_read(&self, cell: Address) -> bool {
        self.cells.contains(&cell) || self.blocks.iter().any(|block| block.holds(cell))
    }

    fn is_alone(&self, cell: Address) -> bool {
        self.worksheet.row(cell.row).is_some_and(|row| row.filled().count() == 1)
    }

    /// Whether it heads one of the further steps of a table, of which another file may have fewer.
    fn is_repeated(&self, cell: Address) -> bool {
        self.blocks.iter().filter(|block| block.table.every > 0).any(|block| {
            let (line, position) = (block.direction.line(cell), block.direction.position(cell));
            let is_further = block.own_lines().iter().all(|&own| line > own) && block.span().contains(&line);
            let top = block.load.map_or(usize::MAX, |load| block.direction.position(load));
            is_further && (top.min(block.start().saturating_sub(REACH / 2))..block.start()).contains(&position)
        })
    }

    fn add(&self, cell: Address, labels: &mut Labels) {
        let text = self.worksheet.text(cell);
        let label = words::split(text).filter(|(label, value)| {
            !label.is_empty() && (value.is_empty() || self.cells.contains(&cell) || words::unit(text).is_none())
        });
        labels.insert(cell, label.map_or(text, |(label, _)| label).to_owned());
    }

    /// For each line: its nearest heading with a word in it, and the units and symbols between that and the readings.
    fn headings(&self, block: &Block, labels: &mut Labels) {
        let (direction, worksheet) = (block.direction, self.worksheet);
        // A row's heading may be merged over many columns.
        let reach = if direction == Direction::Down { REACH } else { block.start() };
        let mut top = block.start();
        for &(_, line) in &block.lines {
            let before = (block.start().saturating_sub(reach)..block.start()).rev();
            for cell in before.map(|position| direction.address(line, position)).filter(|&cell| !self.is_read(cell)) {
                let text = worksheet.text(cell);
                if text.is_empty() || text.starts_with('#') || worksheet.has_number(cell) {
                    continue;
                }
                if text.contains(char::is_alphabetic) || words::unit(text).is_some() {
                    self.add(cell, labels);
                }
                if is_worded(text) {
                    top = top.min(direction.position(cell));
                    break;
                }
            }
        }
        // Headings of several rows, as "Pembacaan" over "Atas", start as high as their neighbours do.
        for &(_, line) in block.lines.iter().filter(|_| direction == Direction::Down && block.load.is_none()) {
            let cells = (top..block.start()).map(|position| direction.address(line, position));
            cells
                .filter(|&cell| !self.is_read(cell) && is_worded(worksheet.text(cell)))
                .for_each(|cell| self.add(cell, labels));
        }
        // Tables that share their rows are told apart by the titles over them.
        let is_before = |other: &&Block| {
            other.direction == direction
                && other.end() <= block.start()
                && other.span().any(|line| block.span().contains(&line))
        };
        if direction == Direction::Across && self.blocks.iter().any(is_before) {
            let above = block.margin(worksheet).rev().map(|row| Address { row, ..block.first });
            if let Some(title) = above.filter(|&cell| !self.is_read(cell)).find(|&cell| is_worded(worksheet.text(cell)))
            {
                self.add(title, labels);
            }
        }
    }

    /// A single cell's label, in it, to its left or above it, and the units on either side. False, if it has none.
    fn beside(&self, cell: Address, labels: &mut Labels) -> bool {
        let worksheet = self.worksheet;
        let is_filled = |&other: &Address| !["", ":", "="].contains(&worksheet.text(other));
        let is_unit =
            |&other: &Address| !is_worded(worksheet.text(other)) && words::unit(worksheet.text(other)).is_some();
        let is_label = |&other: &Address| {
            let text = worksheet.text(other);
            let has_value = words::split(text).is_some_and(|(_, value)| !value.is_empty());
            text.contains(char::is_alphabetic) && !has_value && !worksheet.has_number(other) && !self.is_read(other)
        };
        // What follows a number may be its unit, even one that the reader does not know. The number's cell may be merged.
        let right =
            (cell.column + 1..=cell.column + 2 * REACH).map(|column| Address { column, ..cell }).find(is_filled);
        let is_adjoining =
            |other: &Address| other.column == cell.column + 1 && worksheet.has_number(cell) && is_label(other);
        let is_step = self.blocks.iter().any(|block| block.load == Some(cell));
        if let Some(unit) =
            right.filter(|other| (is_unit(other) || is_adjoining(other)) && !(is_step && self.is_repeated(*other)))
        {
            self.add(unit, labels);
        }
        // In a row of values, such as one for each specimen, the label stands before them all.
        let left = (1..cell.column).rev().map(|column| Address { column, ..cell }).filter(is_filled);
        let left: Vec<_> =
            left.skip_while(|&other| worksheet.has_number(other) && worksheet.has_number(cell)).collect();
        let units = left.iter().take_while(|other| is_unit(other)).count();
        let has_own = words::split(worksheet.text(cell))
            .is_some_and(|(label, _)| label.contains(char::is_alphabetic) && !worksheet.has_number(cell));
        let above = Address { row: cell.row - 1, ..cell };
        match left.get(units).copied().filter(is_label) {
            Some(_) if !(has_own && units > 0) => {
                left.iter().take(units + 1).for_each(|&label| self.add(label, labels))
            }
            _ if has_own => self.add(cell, labels),
            _ if is_label(&above) => self.add(above, labels),
            _ => return false,
        }
        true
    }

    /// Notes the first words that follow a table. If numbers follow it first, it is only a part of their run.
    fn end(&self, block: &Block, table: &mut Table, labels: &mut Labels) {
        let (direction, worksheet) = (block.direction, self.worksheet);
        let lines: Vec<_> = steps::side_by_side(worksheet, block, self.blocks)
            .unwrap_or_default()
            .iter()
            .flat_map(Block::own_lines)
            .collect();
        let words_at = |position| {
            let cells = block.margin(worksheet).map(move |line| direction.address(line, position));
            cells.filter(|&cell| is_worded(worksheet.text(cell)) && !has_year(worksheet.text(cell)))
        };
        let within: Vec<_> = (block.start()..block.end().min(direction.position(worksheet.last) + 1))
            .flat_map(words_at)
            .map(|cell| letters(worksheet.text(cell)))
            .collect();
        for position in block.end()..=direction.position(worksheet.last) {
            if let Some(cell) = words_at(position).find(|&cell| !within.contains(&letters(worksheet.text(cell)))) {
                let text = worksheet.text(cell);
                table.until = words::split(text).map_or(text, |(label, _)| label).to_owned();
                // Words are no sure end where they stand beside numbers, unless they are sure to be there.
                if block.is_full(worksheet, position) && !is_total(text) {
                    self.add(cell, labels);
                }
                return;
            }
            if lines.iter().any(|&line| worksheet.has_number(direction.address(line, position))) {
                let anchors = Anchors::unmoved(labels);
                let limit = anchors.limit(block, self.cells);
                let (run, _) = block.extent(worksheet, &lines, limit);
                table.run = if run.end > block.end() { run.len() } else { 0 };
                return;
            }
        }
    }
}
