//! The further steps of a table: beside it, or on other worksheets.

use super::Fault;
use super::address::{Address, Worksheet};
use super::anchors::Anchors;
use super::block::{Block, REACH};
use super::learn::labels_of;
use super::words::{self, letters};
use crate::book::Book;
use crate::error::excerpt;
use crate::number;

/// A step's load as a quantity, from a cell such as `0,5`, `Beban 0,5 kg` or `Tahap 2: 50 (kPa)`.
pub fn load_text(cell: &str) -> Option<String> {
    let value = words::split(cell).map_or(cell, |(_, value)| value);
    let unnamed = value.trim_start_matches(|c: char| !c.is_ascii_digit() && !".,".contains(c)).trim_start_matches(". ");
    let (_, rest) = number::split(unnamed)?;
    let unit = rest.split(['(', ')', '[', ']']).map(str::trim).find(|part| !part.is_empty());
    let numeral = unnamed.strip_suffix(rest)?.trim();
    Some(unit.map_or_else(|| numeral.to_owned(), |unit| format!("{numeral} {unit}")))
}

/// The block itself, and those that follow it for as long as each has its load, or else the same headings.
/// `others` are the layout's tables on this worksheet, into which it does not run.
pub fn side_by_side<'a>(worksheet: Worksheet, block: &Block<'a>, others: &[&Block]) -> Result<Vec<Block<'a>>, Fault> {
    let (every, direction) = (block.table.every, block.direction);
    let has_readings = |step: &Block| {
        let positions = step.start()..step.end().min(direction.position(worksheet.last) + 1);
        let lines = step.own_lines();
        positions.into_iter().any(|at| lines.iter().any(|&line| worksheet.has_number(direction.address(line, at))))
    };
    let is_step = |step: &Block| match step.load {
        Some(load) => load_text(worksheet.text(load)).is_some(),
        None => {
            has_readings(step)
                && headings(block, step).all(|[a, b]| letters(worksheet.text(a)) == letters(worksheet.text(b)))
        }
    };
    let is_free = |step: &Block| {
        let is_theirs = |other: &&Block| {
            other.first != block.first
                && step.own_lines().iter().any(|&line| other.holds(direction.address(line, step.start())))
        };
        !others.iter().any(is_theirs)
    };
    let mut steps = vec![block.clone()];
    let offsets = (1..=direction.line(worksheet.last)).map(|count| count.saturating_mul(every));
    for offset in offsets.take_while(|&offset| (1..=direction.line(worksheet.last)).contains(&offset)) {
        let step = block.repeated(offset);
        match step.load {
            _ if !is_free(&step) => break,
            _ if is_step(&step) => {}
            Some(load) if has_readings(&step) && is_step(&block.repeated(offset + every)) => {
                return Err(Fault::NoLoad(load.to_string()));
            }
            _ => break,
        }
        let units = |cells: [Address; 2]| cells.map(|cell| words::unit(worksheet.text(cell)));
        let differ = |&cells: &[Address; 2]| matches!(units(cells), [first, Some(own)] if first.as_ref() != Some(&own));
        if let Some([first, own]) = headings(block, &step).filter(|[_, own]| Some(*own) != step.load).find(differ) {
            let [wanted, found] = [first, own].map(|cell| excerpt(worksheet.text(cell)));
            return Err(Fault::OtherShape { cell: own.to_string(), wanted, found });
        }
        steps.push(step);
    }
    Ok(steps)
}

/// The cells that head the first step's own lines, each with its counterpart in a later step.
fn headings(first: &Block, later: &Block) -> impl Iterator<Item = [Address; 2]> {
    const HEADING_ROWS: usize = REACH / 2;
    let (direction, start) = (first.direction, first.start());
    let lines = first.own_lines().into_iter().zip(later.own_lines());
    lines.flat_map(move |(a, b)| {
        (start.saturating_sub(HEADING_ROWS)..start).map(move |at| [direction.address(a, at), direction.address(b, at)])
    })
}

/// Each worksheet that has the table's headings, in the workbook's order, and where the table is on it.
/// One that is named like the first but for its number must have them, since skipping it would lose a step.
pub fn on_worksheets<'a, 'b>(
    book: &'b Book,
    first: Worksheet,
    block: &Block<'a>,
) -> Result<Vec<(Worksheet<'b>, Block<'a>)>, (String, Fault)> {
    let (labels, mut steps) = (labels_of(first, block), Vec::new());
    for worksheet in book.pages.iter().map(Worksheet::new) {
        let is_named_alike = letters(&worksheet.page.name) == letters(&first.page.name);
        match Anchors::find(worksheet, &labels, &[block]) {
            Ok(anchors) if is_named_alike || !labels.is_empty() => steps.push((worksheet, anchors.block(block))),
            Err(fault) if is_named_alike && worksheet.last.row > 0 => return Err((book.title(worksheet.page), fault)),
            _ => {}
        }
    }
    Ok(steps)
}
