//! A layout that has been checked against its kind's form, with its addresses parsed.

use std::collections::BTreeSet;

use lempung_soil::Kind;
use lempung_soil::form::Shape;

use super::address::{Address, Worksheet};
use super::anchors::Labels;
use super::block::Block;
use super::keys::shapes_at;
use super::{Fault, Layout, Value};
use crate::book::Book;
use crate::error::{Cause, Result, SheetError, excerpt};
use crate::heading::Wanted;
use crate::limit;

pub struct Plan<'a> {
    pub layout: &'a Layout,
    pub kind: &'static Kind,
    pub blocks: Vec<Block<'a>>,
    /// Each with its cell, unless the layout gives its text.
    pub values: Vec<(&'a Value, Option<Address>)>,
}

impl<'a> Plan<'a> {
    pub fn new(layout: &'a Layout) -> Result<Self> {
        let labels: usize = layout.labels.values().map(|labels| labels.len()).sum();
        limit::LAYOUT_TABLES.check(layout.tables.len())?;
        limit::LAYOUT_CELLS.check(layout.values.len() + labels)?;
        let kind = crate::document::kind_named(&layout.test)?;
        let block = |table: &'a super::Table| {
            let check = || {
                let form = shapes_at(kind, &table.key)
                    .into_iter()
                    .find_map(|shape| if let Shape::Table(form) = shape { Some(form) } else { None });
                let form = form.ok_or(Fault::NotATable(kind.id))?;
                let mut seen = BTreeSet::new();
                for field in table.columns.iter().map(|column| column.field.as_str()) {
                    let known = Wanted::all(form).map(|wanted| wanted.key);
                    Wanted::named(form, field).ok_or_else(|| Cause::unknown(field, "a column of this table", known))?;
                    seen.insert(field).then_some(()).ok_or_else(|| Fault::Twice(excerpt(field)))?;
                }
                Ok(Block::parse(table)?)
            };
            check().map_err(|error: SheetError| error.under(&table.key))
        };
        let value = |value: &'a Value| {
            let cell = match value.cell.trim() {
                _ if !shapes_at(kind, &value.key).iter().any(is_single) => Err(Fault::NotAValue(kind.id)),
                "" if !value.text.trim().is_empty() => Ok(None),
                cell if value.text.trim().is_empty() => Address::parse(cell).map(Some),
                _ => Err(Fault::CellAndText),
            };
            Ok((value, cell.map_err(|fault| SheetError::from(fault).under(&value.key))?))
        };
        let plan = Self {
            layout,
            kind,
            blocks: layout.tables.iter().map(block).collect::<Result<_>>()?,
            values: layout.values.iter().map(value).collect::<Result<_>>()?,
        };
        let spans_worksheets = plan.worksheets().len() > 1 || layout.tables.iter().any(|table| table.each_worksheet);
        if layout.test_per_worksheet && spans_worksheets { Err(Fault::NotOneWorksheet.into()) } else { Ok(plan) }
    }

    /// The names of those that it reads from.
    pub fn worksheets(&self) -> BTreeSet<&'a str> {
        let of_values =
            self.values.iter().filter(|(_, cell)| cell.is_some()).map(|(value, _)| value.worksheet.as_str());
        self.blocks.iter().map(|block| block.table.worksheet.as_str()).chain(of_values).collect()
    }

    pub fn blocks_on(&self, worksheet: &str) -> Vec<&Block<'a>> {
        self.blocks.iter().filter(|block| block.table.worksheet == worksheet).collect()
    }

    /// The single cells that are read: values and loads.
    pub fn cells_on(&self, worksheet: &str) -> Vec<Address> {
        let values = self.values.iter().filter(|(value, _)| value.worksheet == worksheet).filter_map(|(_, cell)| *cell);
        values.chain(self.blocks_on(worksheet).iter().filter_map(|block| block.load)).collect()
    }

    /// Without labels, any file would pass for one of this shape.
    pub fn labels_on(&self, worksheet: &str) -> Result<Labels> {
        let stated = self.layout.labels.get(worksheet).filter(|labels| !labels.is_empty()).ok_or(Fault::NoLabels)?;
        stated.iter().map(|(cell, text)| Ok((Address::parse(cell)?, text.clone()))).collect()
    }
}

fn is_single(shape: &Shape) -> bool {
    !matches!(shape, Shape::Table(_) | Shape::Group(_) | Shape::Groups(_))
}

/// The worksheet with this name; for no name, the first.
pub fn named<'a>(book: &'a Book, name: &str) -> Option<Worksheet<'a>> {
    if name.is_empty() { book.pages.first() } else { book.worksheet(name) }.map(Worksheet::new)
}

pub fn no_worksheet(book: &Book, name: &str) -> Fault {
    let names: Vec<_> = book.pages.iter().map(|page| format!("\"{}\"", excerpt(&page.name))).collect();
    Fault::NoWorksheet { wanted: excerpt(name), found: names.join(", ") }
}
