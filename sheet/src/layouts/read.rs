//! A file through a layout, into a document that refers to its cells.

use std::collections::BTreeMap;

use serde_json::{Map, Value as Json, json};

use super::address::{Address, Direction, Worksheet};
use super::anchors::Anchors;
use super::block::{Block, REACH, Stop};
use super::plan::{Plan, named, no_worksheet};
use super::words::{self, is_total, is_worded};
use super::{Fault, Layout, steps};
use crate::account::KeyRead;
use crate::book::Book;
use crate::document::{self, Reading};
use crate::error::{Result, SheetError, excerpt};
use crate::grid::Cell;
use crate::json::TEST;
use crate::vocabulary::WORDS;
use crate::{key_rows, number};

/// Each worksheet of the layout by its name there, with its labels.
type Located<'a, 'b> = BTreeMap<&'a str, (Worksheet<'b>, Anchors)>;

/// A worksheet is the one of that name. If there is none, as when each is named after its sample, it is the only
/// other one that has the labels.
pub fn locate<'a, 'b>(plan: &Plan<'a>, book: &'b Book) -> Result<Located<'a, 'b>> {
    let names = plan.worksheets();
    let mut located = Located::new();
    for &name in &names {
        let (labels, blocks) = (plan.labels_on(name)?, plan.blocks_on(name));
        let find = |worksheet: Worksheet<'b>| match Anchors::find(worksheet, &labels, &blocks) {
            Ok(anchors) => Ok((worksheet, anchors)),
            Err(fault) => Err(SheetError::from(fault).in_file(&book.title(worksheet.page))),
        };
        let is_free = |worksheet: &Worksheet| {
            let own = &worksheet.page.name;
            !names.iter().any(|name| name.eq_ignore_ascii_case(own) && !own.is_empty())
                && located.values().all(|(taken, _)| taken.page.name != *own)
        };
        let free: Vec<_> = book.pages.iter().map(Worksheet::new).filter(is_free).collect();
        let found = match (named(book, name), free.as_slice()) {
            (Some(worksheet), _) | (None, &[worksheet]) => find(worksheet)?,
            (None, _) => {
                let mut fitting = free.iter().filter_map(|&worksheet| find(worksheet).ok());
                let first = fitting.next().ok_or_else(|| no_worksheet(book, name))?;
                if fitting.next().is_some() && !blocks.iter().any(|block| block.table.each_worksheet) {
                    return Err(Fault::RivalWorksheets(excerpt(name)).into());
                }
                first
            }
        };
        located.insert(name, found);
    }
    if located.is_empty() { Err(Fault::NoLabels.into()) } else { Ok(located) }
}

/// For a layout of one worksheet: whether any of the book's has its labels.
pub fn fits_a_worksheet(plan: &Plan, book: &Book) -> bool {
    let Some(name) = plan.worksheets().pop_first() else { return false };
    let has = |labels| {
        book.pages.iter().any(|page| Anchors::find(Worksheet::new(page), &labels, &plan.blocks_on(name)).is_ok())
    };
    plan.labels_on(name).is_ok_and(has)
}

/// The layout with its cells where this file has them.
pub fn moved(plan: &Plan, book: &Book) -> Result<Layout> {
    let (located, mut layout) = (locate(plan, book)?, plan.layout.clone());
    for (value, &(stated, cell)) in layout.values.iter_mut().zip(&plan.values) {
        if let Some((cell, (worksheet, anchors))) = cell.zip(located.get(stated.worksheet.as_str())) {
            (value.worksheet, value.cell) = (worksheet.page.name.clone(), anchors.cell(cell).to_string());
        }
    }
    for (table, stated) in layout.tables.iter_mut().zip(&plan.blocks) {
        let Some((worksheet, anchors)) = located.get(stated.table.worksheet.as_str()) else { continue };
        let (block, limit) = (anchors.block(stated), anchors.limit(stated, &plan.cells_on(&table.worksheet)));
        let lines: Vec<_> = steps::side_by_side(*worksheet, &block, &[])?.iter().flat_map(Block::own_lines).collect();
        let end = end(*worksheet, &block, &lines, limit, anchors)?.max(block.start() + 1);
        let last_line = block.lines.iter().map(|&(_, line)| line).chain(lines).max().unwrap_or_default();
        table.worksheet.clone_from(&worksheet.page.name);
        table.cells = format!("{}:{}", block.first, block.direction.address(last_line, end - 1));
        table.load = block.load.map_or_else(|| stated.table.load.clone(), |cell| cell.to_string());
        for (column, &(_, line)) in table.columns.iter_mut().zip(&block.lines) {
            column.from = block.direction.line_name(line);
        }
    }
    Ok(layout)
}

/// `document` has the keys that come from neither the layout nor the file.
pub fn read(plan: &Plan, book: Book, mut document: Map<String, Json>) -> Result<Reading> {
    let located = locate(plan, &book)?;
    let mut reader = Reader { book: &book, plan, keys: Vec::new(), headings: BTreeMap::new() };
    document.insert(TEST.to_owned(), plan.kind.id.into());
    let mut insert = |key: &str, json| {
        key_rows::insert(&mut document, &key.split('.').collect::<Vec<_>>(), json).map_err(|error| error.under(key))
    };
    let mut values = BTreeMap::new();
    for &(value, cell) in &plan.values {
        let json = match cell.zip(located.get(value.worksheet.as_str())) {
            Some((cell, (worksheet, anchors))) => {
                let cell = anchors.cell(cell);
                let content = worksheet.cell(cell);
                let text = match words::split(content.text) {
                    Some((label, value)) if label.is_empty() || anchors.is_label(cell) => value,
                    _ => content.text,
                };
                reader.value(*worksheet, cell, Cell { text, ..content }, &value.key, &value.unit)
            }
            None => Some(with_unit(Cell { text: value.text.trim(), typed: false }, &value.unit)),
        };
        let Some(json) = json else { continue };
        match values.insert(&value.key, json.clone()) {
            None => insert(&value.key, json)?,
            Some(first) if first == json => {}
            Some(first) => {
                let [first, second] = [first, json].map(|json| excerpt(&json.to_string()));
                return Err(SheetError::from(Fault::Disagree(first, second)).under(&value.key));
            }
        }
    }
    let mut tables = BTreeMap::<&str, Vec<Json>>::new();
    for block in &plan.blocks {
        let Some((worksheet, anchors)) = located.get(block.table.worksheet.as_str()) else { continue };
        let parts = reader.table(*worksheet, anchors, block).map_err(|error| error.under(&block.table.key))?;
        tables.entry(&block.table.key).or_default().extend(parts);
    }
    if !tables.is_empty() && tables.values().all(Vec::is_empty) {
        return Err(Fault::Empty.into());
    }
    for (key, parts) in tables {
        match parts.as_slice() {
            [] => {}
            [only] if only.get(LOAD).is_none() => insert(key, only.clone())?,
            _ => insert(key, parts.into())?,
        }
    }
    let Reader { keys, headings, .. } = reader;
    let mut reading = document::read_book(book, &document.into(), keys)?;
    for block in reading.account.tables.iter_mut().flat_map(|table| &mut table.blocks) {
        for column in &mut block.columns {
            let own = Address::block(&column.cells)
                .and_then(|[first, _]| headings.get(&(block.place.worksheet.clone(), first)));
            column.heading = own.cloned().unwrap_or_default();
        }
    }
    Ok(reading)
}

const LOAD: &str = "load";

struct Reader<'a> {
    book: &'a Book,
    plan: &'a Plan<'a>,
    keys: Vec<KeyRead>,
    /// The file's own heading of each line, by its worksheet and first cell.
    headings: BTreeMap<(String, Address), String>,
}

impl Reader<'_> {
    /// Nothing, for a cell that is left empty.
    fn value(&mut self, worksheet: Worksheet, at: Address, content: Cell, key: &str, unit: &str) -> Option<Json> {
        if content.text.is_empty() || WORDS.is_no_value(content.text) {
            return None;
        }
        let json = with_unit(content, unit);
        worksheet.row(at.row)?.take(at.column - 1);
        let value = json.as_str().map_or_else(|| json.to_string(), str::to_owned);
        self.keys.push(KeyRead { place: self.book.place(worksheet.page, at.to_string()), key: key.to_owned(), value });
        Some(json)
    }

    /// A part for each step that has readings.
    fn table(&mut self, worksheet: Worksheet, anchors: &Anchors, stated: &Block) -> Result<Vec<Json>> {
        let name = stated.table.worksheet.as_str();
        let (block, limit) = (anchors.block(stated), anchors.limit(stated, &self.plan.cells_on(name)));
        let others: Vec<_> = self.plan.blocks_on(name).into_iter().map(|other| anchors.block(other)).collect();
        let places = match block.table.each_worksheet {
            true => steps::on_worksheets(self.book, worksheet, &block)
                .map_err(|(title, fault)| SheetError::from(fault).in_file(&title))?,
            false => vec![(worksheet, block)],
        };
        let mut parts = Vec::new();
        for (on, block) in places {
            let (is_first, unknown) = (on.page.name == worksheet.page.name, Anchors::default());
            let (anchors, limit) = if is_first { (anchors, limit) } else { (&unknown, usize::MAX) };
            let mut read = || {
                let steps = steps::side_by_side(on, &block, &others.iter().filter(|_| is_first).collect::<Vec<_>>())?;
                let lines: Vec<_> = steps.iter().flat_map(Block::own_lines).collect();
                let end = end(on, &block, &lines, limit, anchors)?;
                steps
                    .iter()
                    .filter_map(|step| self.step(on, step, end).transpose())
                    .collect::<std::result::Result<Vec<_>, Fault>>()
            };
            parts.extend(read().map_err(|fault| SheetError::from(fault).in_file(&self.book.title(on.page)))?);
        }
        Ok(parts)
    }

    fn step(&mut self, worksheet: Worksheet, step: &Block, end: usize) -> std::result::Result<Option<Json>, Fault> {
        let (direction, table, own) = (step.direction, step.table, step.own_lines());
        let is_read =
            |&position: &usize| own.iter().any(|&line| worksheet.has_number(direction.address(line, position)));
        let Some(last) = (step.start()..end).rfind(is_read) else { return Ok(None) };
        let crosswise = if direction == Direction::Down { Direction::Across } else { Direction::Down };
        let picked = [step.start(), last].map(|position| crosswise.line_name(position)).join(":");
        let heading = |&(column, line): &(&super::Column, usize)| {
            let unit = column.unit.trim();
            let heading = if unit.is_empty() { column.field.clone() } else { format!("{} ({unit})", column.field) };
            (direction.line_name(line), Json::from(heading))
        };
        let headings: Map<_, _> = step.lines.iter().map(heading).collect();
        let name = &worksheet.page.name;
        for &(_, line) in &step.lines {
            let before = (1..step.start())
                .rev()
                .take(if direction == Direction::Down { REACH } else { usize::MAX })
                .map(|at| worksheet.text(direction.address(line, at)));
            let heading = before.filter(|text| is_worded(text)).map(excerpt).next().unwrap_or_default();
            self.headings.insert((excerpt(name), direction.address(line, step.start())), heading);
        }
        let mut part = Map::from_iter([
            (
                "from".to_owned(),
                json!(if name.is_empty() { format!("#{picked}") } else { format!("#{name}#{picked}") }),
            ),
            ("as".to_owned(), headings.into()),
        ]);
        let load = match step.load {
            Some(at) => {
                let content = worksheet.cell(at);
                let text = steps::load_text(content.text).ok_or_else(|| Fault::NoLoad(at.to_string()))?;
                self.value(
                    worksheet,
                    at,
                    Cell { text: &text, ..content },
                    &format!("{}.{LOAD}", table.key),
                    &table.load_unit,
                )
            }
            None if table.load.trim().is_empty() => None,
            None => Some(with_unit(Cell { text: table.load.trim(), typed: false }, &table.load_unit)),
        };
        part.extend(load.map(|load| (LOAD.to_owned(), load)));
        Ok(Some(part.into()))
    }
}

/// The position after a table's last reading.
fn end(
    worksheet: Worksheet,
    block: &Block,
    lines: &[usize],
    limit: usize,
    anchors: &Anchors,
) -> std::result::Result<usize, Fault> {
    match block.extent(worksheet, lines, limit) {
        (run, _) if block.table.run > 0 && run.len() != block.table.run => {
            Err(Fault::OtherLength(block.first.to_string()))
        }
        (run, _) if block.table.run > 0 => Ok(block.end().min(run.end)),
        (_, Stop::Words(cell))
            if block.is_full(worksheet, block.direction.position(cell))
                && !anchors.is_label(cell)
                && !is_total(worksheet.text(cell)) =>
        {
            Err(Fault::EndUnclear(cell.to_string()))
        }
        (run, _) => Ok(run.end),
    }
}

/// A range such as `1,5 - 2,0` takes the unit too.
fn with_unit(cell: Cell, unit: &str) -> Json {
    let unit = unit.trim();
    match number::split(cell.text) {
        Some((_, rest))
            if !rest.is_empty() && !unit.is_empty() && !rest.contains(|c: char| c.is_alphabetic() || c == '%') =>
        {
            format!("{} {unit}", cell.text).into()
        }
        _ => key_rows::cell_value(cell, unit),
    }
}
