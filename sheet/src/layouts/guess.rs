//! A first draft of a layout, from the headings and labels that the reader knows. A person checks it.

use std::cmp::Reverse;

use lempung_soil::Kind;
use lempung_soil::form::{Form, Shape};
use lempung_soil::kind::KINDS;
use lempung_soil::unit::Dimension;

use super::address::{Address, Direction, Worksheet};
use super::block::{Block, REACH};
use super::keys::{keys, shapes_at};
use super::known;
use super::steps::{self, load_text};
use super::words::{self, is_worded};
use super::{Column, Layout, Table, Value};
use crate::book::Book;
use crate::heading::{Heading, Wanted};
use crate::json::SCALE;
use crate::number;
use crate::vocabulary::{BOTTOM, Face, PRESSURE, STEP, TIME, WORDS};

/// Headings are looked for this far down and across.
const SEARCHED: Address = Address { row: 200, column: 100 };
/// Three moulds or cells are usual, and six the most.
const MOST_SPECIMENS: usize = 6;

/// A table of one form, somewhere on a worksheet.
struct Found {
    key: String,
    page: usize,
    table: Table,
    /// How many of the form's columns it has, with its load.
    score: usize,
}

/// A heading that names a column of a form.
#[derive(Clone)]
struct Named {
    line: usize,
    wanted: Wanted,
    unit: String,
}

pub fn guess(book: &Book, kind: Option<&'static Kind>) -> Layout {
    let worksheets: Vec<_> = book.pages.iter().map(Worksheet::new).collect();
    let kinds = kind.or_else(|| titled(*worksheets.first()?)).map_or_else(|| KINDS.to_vec(), |kind| vec![kind]);
    let best = kinds.into_iter().map(|kind| (kind, tables(&worksheets, kind)));
    let best = best.min_by_key(|(_, found)| Reverse(found.iter().map(|found| found.score).sum::<usize>()));
    let Some((kind, found)) = best else { return Layout::default() };
    let mut tables: Vec<_> = found.into_iter().map(|found| Table { key: found.key, ..found.table }).collect();
    tables.extend(tables.iter().filter_map(|table| lower_face(&worksheets, kind, table)).collect::<Vec<_>>());
    let values = values(&worksheets, kind, &tables);
    for column in tables.iter_mut().flat_map(|table| &mut table.columns).filter(|column| column.unit.is_empty()) {
        if values.iter().any(|value| value.key == format!("{SCALE}.{}", column.field)) {
            "div".clone_into(&mut column.unit);
        }
    }
    Layout { test: kind.id.to_owned(), values, tables, ..Layout::default() }
}

/// The kind that the first title names. A title has its row to itself.
fn titled(worksheet: Worksheet) -> Option<&'static Kind> {
    const TITLE_ROWS: usize = 8;
    let alone = worksheet.page.grid.rows().take(TITLE_ROWS).filter(|row| row.filled().count() == 1);
    alone
        .flat_map(|row| row.filled())
        .filter(|cell| words::split(cell.text).is_none())
        .find_map(|cell| known::kind(cell.text))
}

/// Where the same cells suit several of a kind's tables, the one with most columns has them.
fn tables(worksheets: &[Worksheet], kind: &Kind) -> Vec<Found> {
    let mut all = Vec::new();
    for (key, shape) in keys(kind, 1) {
        let Shape::Table(form) = shape else { continue };
        for (page, &worksheet) in worksheets.iter().enumerate() {
            let found =
                [Direction::Down, Direction::Across].into_iter().flat_map(|way| on_worksheet(worksheet, way, form));
            all.extend(found.map(|(table, score)| Found { key: key.clone(), page, table, score }));
        }
    }
    all.sort_by_key(|found| Reverse(found.score));
    let mut chosen: Vec<Found> = Vec::new();
    for mut found in all {
        let beside = chosen.iter().filter(|other| other.page == found.page && other.key != found.key);
        if let Some(cells) = beside.filter_map(|other| rest_of(&found.table, &other.table)).next() {
            found.table.cells = cells;
        }
        let overlaps = |other: &Found| other.page == found.page && overlap(&other.table, &found.table);
        if !chosen.iter().any(overlaps) {
            chosen.push(found);
        }
    }
    chosen.sort_by_key(|found| (found.page, Address::corners(&found.table.cells).ok()));
    // A further table under a key is the next specimen's, or the next step. Otherwise it has no place.
    let mut placed: Vec<Found> = Vec::new();
    for found in chosen {
        let is_taken = |key: &str| placed.iter().any(|other| other.key == key);
        let numbered = (1..=MOST_SPECIMENS).map(|number| found.key.replacen(".1.", &format!(".{number}."), 1));
        let is_step = !found.table.load.is_empty()
            && placed.iter().all(|other| other.key != found.key || !other.table.load.is_empty());
        let key = numbered.into_iter().find(|key| !is_taken(key)).or_else(|| is_step.then(|| found.key.clone()));
        placed.extend(key.map(|key| Found { key, ..found }));
    }
    placed
}

/// A CBR form has the two faces' gauges in neighbouring columns, headed "Atas" and "Bawah".
fn lower_face(worksheets: &[Worksheet], kind: &Kind, top: &Table) -> Option<Table> {
    let key = format!("{}.{BOTTOM}", top.key.rsplit_once('.')?.0);
    let worksheet = worksheets.iter().find(|worksheet| worksheet.page.name == top.worksheet)?;
    let block = Block::parse(top).ok().filter(|_| !top.across && !shapes_at(kind, &key).is_empty())?;
    let heading = |column| worksheet.text(Address { row: block.first.row - 1, column });
    let index = block.lines.iter().position(|&(_, line)| Heading::new(heading(line + 1)).face == Some(Face::Bottom))?;
    let (mut columns, column) = (top.columns.clone(), block.lines.get(index)?.1 + 1);
    columns.get_mut(index)?.from = Direction::Down.line_name(column);
    let cells = format!("{}:{}", block.first, Address { column: column.max(block.last.column), ..block.last });
    Some(Table { key, cells, columns, ..top.clone() })
}

/// Specimens side by side may share a column, such as the displacement.
fn overlap(one: &Table, other: &Table) -> bool {
    let (Some([a, b]), Some([c, d])) = (Address::block(&one.cells), Address::block(&other.cells)) else { return false };
    let shared = one.columns.iter().filter(|column| other.columns.iter().any(|each| each.from == column.from)).count();
    let is_alike = one.across == other.across && one.every == 0 && other.every == 0;
    let is_beside = is_alike && 2 * shared <= one.columns.len().min(other.columns.len());
    a.row <= d.row && c.row <= b.row && a.column <= d.column && c.column <= b.column && !is_beside
}

/// The trials that go on after another table's in the same rows, as the plastic limit's do after the liquid limit's.
fn rest_of(table: &Table, other: &Table) -> Option<String> {
    let ([first, last], [_, taken]) = (Address::block(&table.cells)?, Address::block(&other.cells)?);
    let goes_on = table.across && other.across && overlap(table, other) && taken.column < last.column;
    goes_on.then(|| format!("{}:{last}", Address { column: taken.column + 1, ..first }))
}

fn on_worksheet(worksheet: Worksheet, direction: Direction, form: Form) -> Vec<(Table, usize)> {
    let last = |of: fn(Direction, Address) -> usize| of(direction, worksheet.last).min(of(direction, SEARCHED));
    let mut found = Vec::new();
    for position in 1..=last(Direction::position) {
        let named = (1..=last(Direction::line)).filter_map(|line| heading(worksheet, direction, line, position, form));
        for group in groups(worksheet, direction, position, &named.collect::<Vec<_>>()) {
            let wide = column_per_load(worksheet, direction, position, &group, form);
            found.extend(wide.or_else(|| table(worksheet, direction, position, &group, form)));
        }
    }
    found
}

/// A heading may be merged over several rows, or have its second half, or its unit, in the cells that follow.
fn heading(worksheet: Worksheet, direction: Direction, line: usize, position: usize, form: Form) -> Option<Named> {
    let text = |ahead: usize| worksheet.text(direction.address(line, position + ahead));
    let heads_numbers = || (1..=3 * REACH).any(|ahead| worksheet.has_number(direction.address(line, position + ahead)));
    if !text(0).contains(char::is_alphabetic) || !heads_numbers() {
        return None;
    }
    let ahead = (1..=REACH).take_while(|&ahead| !worksheet.has_number(direction.address(line, position + ahead)));
    let unit = ahead.map(text).filter(|text| !is_worded(text)).find_map(words::unit);
    let (wanted, unit) = known::column(form, text(0), unit.as_deref())?;
    Some(Named { line, wanted, unit })
}

/// Headings in one row belong to one table, until they start to repeat or a gap parts them. Blocks of trials below each
/// other are one table as long as they have different rows. A table that repeats the first shares what it lacks with it.
fn groups(worksheet: Worksheet, direction: Direction, position: usize, named: &[Named]) -> Vec<Vec<Named>> {
    let has = |group: &[Named], one: &Named| group.iter().any(|other| other.wanted.key == one.wanted.key);
    let is_empty =
        |line| (position..=position + REACH).all(|at| worksheet.text(direction.address(line, at)).is_empty());
    let mut groups: Vec<Vec<Named>> = Vec::new();
    for (index, next) in named.iter().enumerate() {
        let goes_on = |group: &&mut Vec<Named>| {
            let Some(last) = group.last() else { return true };
            let repeats = has(group, next) && named.get(index + 1).is_some_and(|after| has(group, after));
            let is_next_block = direction == Direction::Across && !has(group, next) && next.line - last.line <= REACH;
            !repeats && (is_next_block || !(last.line..next.line).any(is_empty))
        };
        match groups.last_mut().filter(goes_on) {
            Some(group) if has(group, next) => {}
            Some(group) => group.push(next.clone()),
            None => groups.push(vec![next.clone()]),
        }
    }
    if let Some((first, others)) = groups.split_first_mut().filter(|_| direction == Direction::Down) {
        for group in others {
            let lacking: Vec<_> = first.iter().filter(|one| one.wanted.required && !has(group, one)).cloned().collect();
            group.splice(..0, lacking);
        }
    }
    groups
}

fn column(direction: Direction, named: &Named) -> Column {
    let (from, field) = (direction.line_name(named.line), named.wanted.key.to_owned());
    Column { from, field, unit: named.unit.clone(), shared: false }
}

/// The table whose readings start at the first position after `heading` at which most of `lines` have a number.
fn spanning(
    worksheet: Worksheet,
    direction: Direction,
    heading: usize,
    lines: &[usize],
    table: Table,
) -> Option<Table> {
    let reach = if direction == Direction::Down { REACH } else { 3 * REACH };
    let numbers = |at: usize| lines.iter().filter(|&&line| worksheet.has_number(direction.address(line, at))).count();
    // Printed forms number their columns.
    let counts = |at| {
        (1..=4).all(|line: usize| {
            worksheet.text(direction.address(lines.first().unwrap_or(&1) + line - 1, at)) == line.to_string()
        })
    };
    let start = (heading + 1..=heading + reach).find(|&at| 2 * numbers(at) > lines.len() && !counts(at))?;
    let corners = |end| {
        [(*lines.first()?, start), (*lines.last()?, end)]
            .map(|(line, at)| direction.address(line, at).to_string())
            .join(":")
            .into()
    };
    let (worksheet_name, across) = (worksheet.page.name.clone(), direction == Direction::Across);
    let opening =
        Table { cells: Option::unwrap_or_default(corners(start)), worksheet: worksheet_name, across, ..table };
    let is_word = |text| is_worded(text) && !WORDS.is_no_value(text) && WORDS.sieve(text, false).is_none();
    let is_words = |&at: &usize| lines.iter().any(|&line| is_word(worksheet.text(direction.address(line, at))));
    let limit = (start..=direction.position(worksheet.last)).find(is_words).unwrap_or(usize::MAX);
    // Trials end with their first row, which may be the only one that is theirs alone.
    let measured = if across { lines.get(..1)? } else { lines };
    let (run, _) = Block::parse(&opening).ok()?.extent(worksheet, measured, limit);
    Some(Table { cells: corners(run.last()?)?, ..opening })
}

fn table(
    worksheet: Worksheet,
    direction: Direction,
    position: usize,
    group: &[Named],
    form: Form,
) -> Option<(Table, usize)> {
    let has = |key| group.iter().any(|named| named.wanted.key == key);
    if group.len() < 2 || Wanted::all(form).any(|wanted| wanted.required && !has(wanted.key)) {
        return None;
    }
    let mut lines: Vec<_> = group.iter().map(|named| named.line).collect();
    lines.sort_unstable();
    let columns = group.iter().map(|named| column(direction, named)).collect();
    let mut table = spanning(worksheet, direction, position, &lines, Table { columns, ..Table::default() })?;
    if has_load_steps(form) && !has(PRESSURE) {
        let is_pressure = |cell: &Address| {
            let load = load_text(worksheet.text(*cell)).unwrap_or_default();
            number::split(&load).is_some_and(|(_, unit)| Dimension::Pressure.unit(unit).is_ok())
        };
        let above = (position.saturating_sub(REACH)..=position).rev();
        let mut cells = above.flat_map(|at| lines.iter().map(move |&line| direction.address(line, at)));
        table.load = cells.find(is_pressure).map(|cell| cell.to_string()).unwrap_or_default();
    }
    let score = group.len() + usize::from(!table.load.is_empty());
    Some((table, score))
}

fn has_load_steps(form: Form) -> bool {
    [STEP, PRESSURE, TIME].iter().all(|key| Wanted::named(form, key).is_some())
}

/// Times down the side, and a row of loads over the readings.
fn column_per_load(
    worksheet: Worksheet,
    direction: Direction,
    position: usize,
    group: &[Named],
    form: Form,
) -> Option<(Table, usize)> {
    let time = group.iter().find(|named| named.wanted.key == TIME && has_load_steps(form))?;
    let reading = Wanted::named(form, "dial")?;
    let first = time.line + 1;
    let is_loads = |&at: &usize| {
        let is_load = |line| {
            let load = load_text(worksheet.text(direction.address(line, at))).unwrap_or_default();
            number::split(&load).is_some_and(|(_, unit)| {
                unit.is_empty() || Dimension::Force.unit(unit).or(Dimension::Pressure.unit(unit)).is_ok()
            })
        };
        is_load(first) && is_load(first + 1) && !worksheet.has_number(direction.address(time.line, at))
    };
    let rows: Vec<_> = (position.saturating_sub(REACH)..=position + REACH).filter(is_loads).collect();
    let unit_at = |line, at, dimension: Dimension| {
        words::unit(worksheet.text(direction.address(line, at))).filter(|unit| known::is_unit_of(unit, dimension))
    };
    let is_labelled = |&at: &usize| (1..first).any(|line| unit_at(line, at, Dimension::Pressure).is_some());
    let loads = rows.iter().copied().find(is_labelled).or(rows.last().copied().filter(|&at| at >= position))?;
    let unit_near = |dimension| {
        let near = (position.saturating_sub(REACH)..=loads.max(position) + 1).rev();
        near.flat_map(|at| (1..=first + 1).filter_map(move |line| unit_at(line, at, dimension)))
            .next()
            .unwrap_or_default()
    };
    let dial = Named { line: first, wanted: reading, unit: unit_near(reading.dimension) };
    let columns = vec![Column { shared: true, ..column(direction, time) }, column(direction, &dial)];
    let load = direction.address(first, loads).to_string();
    let draft = Table { columns, load, load_unit: unit_near(Dimension::Pressure), every: 1, ..Table::default() };
    let one = spanning(worksheet, direction, loads.max(position), &[time.line, first], draft)?;
    let block = Block::parse(&one).ok()?;
    let last = steps::side_by_side(worksheet, &block, &[]).ok()?.last()?.own_lines().pop()?;
    let cells = format!("{}:{}", block.first, direction.address(last, block.end() - 1));
    Some((Table { cells, ..one }, form.len()))
}

/// Each known label outside the tables, with the cell that follows it. The same label again is the next specimen's.
fn values(worksheets: &[Worksheet], kind: &Kind, tables: &[Table]) -> Vec<Value> {
    let mut values: Vec<Value> = Vec::new();
    for &worksheet in worksheets {
        let name = &worksheet.page.name;
        let blocks: Vec<_> = tables.iter().filter(|table| table.worksheet == *name).flat_map(Block::parse).collect();
        let is_in_table = |cell: Address| {
            blocks.iter().any(|block| {
                let before = block.start().checked_sub(block.direction.position(cell));
                let is_heading =
                    before.is_some_and(|before| before <= REACH / 2 || block.direction == Direction::Across);
                block.holds(cell)
                    || (is_heading
                        && block.span().contains(&block.direction.line(cell))
                        && words::split(worksheet.text(cell)).is_none())
            })
        };
        let cells = worksheet.filled().take_while(|(cell, _)| cell.row <= SEARCHED.row);
        for value in cells.filter(|&(cell, _)| !is_in_table(cell)).filter_map(|(cell, _)| value(worksheet, cell, kind))
        {
            let has_table = |number: usize| tables.iter().any(|table| table.key.contains(&format!(".{number}.")));
            let numbered = |number| value.key.replacen("specimen.1.", &format!("specimen.{number}."), 1);
            let mut keys = (1..=MOST_SPECIMENS).filter(|&number| number == 1 || has_table(number)).map(numbered);
            // Each worksheet's own constant is taken, so that a file in which they differ is refused.
            let is_taken = |other: &Value| !other.key.starts_with(SCALE) || other.worksheet == value.worksheet;
            let free = keys.find(|key| !values.iter().any(|other| other.key == *key && is_taken(other)));
            values.extend(free.map(|key| Value { key, ..value }));
        }
    }
    values
}

fn value(worksheet: Worksheet, label: Address, kind: &Kind) -> Option<Value> {
    let text = worksheet.text(label);
    let (name, own) = words::split(text).unwrap_or((text, ""));
    let key = known::key(kind, name)?;
    let right = (label.column + 1..=label.column + 2 * REACH).map(|column| Address { column, ..label });
    let mut right = right.filter(|&cell| !["", ":", "="].contains(&worksheet.text(cell))).peekable();
    let unit_in = |cell: &Address| words::unit(worksheet.text(*cell)).filter(|_| !is_worded(worksheet.text(*cell)));
    let before = right.next_if(|cell| unit_in(cell).is_some());
    let cell = if own.is_empty() { right.next()? } else { label };
    let content = if own.is_empty() { worksheet.text(cell).trim_start_matches([':', '=', ' ']) } else { own };
    let unit = words::unit(name).or_else(|| before.iter().chain(right.peek()).find_map(unit_in)).unwrap_or_default();
    let suits = |shape: &Shape| match shape {
        Shape::Measure(..) => number::split(content).is_some(),
        // What follows an empty value is the next label.
        Shape::Text => known::key(kind, content).is_none() && !content.ends_with(':'),
        _ => false,
    };
    let worksheet = worksheet.page.name.clone();
    shapes_at(kind, &key).iter().any(suits).then(|| Value {
        key,
        worksheet,
        cell: cell.to_string(),
        text: String::new(),
        unit,
    })
}
