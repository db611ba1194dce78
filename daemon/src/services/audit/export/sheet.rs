//! The readings that were typed into a sheet or uploaded with it. They have no rig and no time of day, but a place.

use std::io::{self, Write};

use indexmap::{IndexMap, IndexSet};
use lempung_soil::analysis::to_twelve_figures;
use lempung_soil::form::{Field, Form, Shape};
use lempung_soil::sheet::{Record, Value};
use lempung_soil::table::Column;
use lempung_soil::unit::Dimension;

use super::table::{Cell, Table};
use super::workbook::Workbook;
use crate::model::Test;
use crate::{Error, Result};

/// They follow all other columns, in a file that has such readings.
pub(super) const COLUMNS: [&str; 2] = ["place", "row"];
const FLAG: &str = "sheet";

/// One table, or the single numbers of one group.
struct Block {
    /// As in `specimen 2 > readings`.
    place: String,
    /// The table's key.
    table: Option<&'static str>,
    quantities: Vec<Quantity>,
}

struct Quantity {
    key: &'static str,
    dimension: Dimension,
    column: Column,
}

#[derive(Default)]
pub(crate) struct SheetReadings(Vec<Block>);

impl SheetReadings {
    /// Every number of a typed or uploaded test. Of a test on rigs, only the tables that a rig would otherwise fill.
    pub(super) fn of(test: &Test) -> Result<Self> {
        let sheet = lempung_sheet::from_json(&test.sheet).map_err(|cause| Error::Record(cause.to_string()))?;
        let mut readings = Self::default();
        readings.gather("", test.kind.form, &sheet.root);
        let is_of_a_phase = |block: &Block| test.kind.phases.iter().any(|phase| block.table == Some(phase.table));
        readings.0.retain(|block| test.runs.is_empty() || is_of_a_phase(block));
        readings.keep(|_| true);
        Ok(readings)
    }

    fn gather(&mut self, place: &str, form: Form, record: &Record) {
        let single = |field: &Field| match (field.shape, record.value(field.key)?) {
            (Shape::Measure(dimension, _), Value::Measure(measure)) if measure.dimension == dimension => {
                Some(Quantity { key: field.key, dimension, column: [Some(measure.value)].into_iter().collect() })
            }
            _ => None,
        };
        self.0.push(Block {
            place: place.to_owned(),
            table: None,
            quantities: form.iter().filter_map(single).collect(),
        });
        for &Field { key, shape, .. } in form {
            let place = if place.is_empty() { key.to_owned() } else { format!("{place} > {key}") };
            match (shape, record.value(key)) {
                (Shape::Group(form), Some(Value::Group(group))) => self.gather(&place, form, group),
                (Shape::Groups(form), Some(Value::Groups(groups))) => {
                    (1..)
                        .zip(groups)
                        .for_each(|(number, group)| self.gather(&format!("{place} {number}"), form, group));
                }
                (Shape::Table(form), Some(Value::Table(table))) => {
                    let quantity = |field: &Field| {
                        let Shape::Measure(dimension, _) = field.shape else { return None };
                        Some(Quantity { key: field.key, dimension, column: table.column(field.key)?.clone() })
                    };
                    self.0.push(Block {
                        place,
                        table: Some(key),
                        quantities: form.iter().filter_map(quantity).collect(),
                    });
                }
                _ => {}
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|block| &block.quantities).map(|quantity| quantity.key)
    }

    /// Keeps the quantities whose keys are wanted, and that have a number at all.
    pub(super) fn keep(&mut self, is_wanted: impl Fn(&str) -> bool) {
        for block in &mut self.0 {
            block.quantities.retain(|each| is_wanted(each.key) && each.column.cells().any(|cell| cell.is_some()));
        }
        self.0.retain(|block| !block.quantities.is_empty());
    }

    /// One row for each number, under the columns of a rig's readings. There are `width` columns in all.
    pub(super) fn write(&self, table: &mut impl Table, width: usize) -> io::Result<()> {
        let mut cells = Vec::new();
        for block in &self.0 {
            for row in 0..block.row_count() {
                for quantity in &block.quantities {
                    let Some(value) = quantity.column.get(row) else { continue };
                    let (value, unit) = (Cell::Number(to_twelve_figures(value)), quantity.dimension.base_unit().symbol);
                    cells.clear();
                    cells.extend([Cell::Empty, Cell::Empty, Cell::Text(quantity.key), quantity.raw(row), value]);
                    cells.extend([Cell::Text(unit), Cell::Empty, Cell::Empty, Cell::Empty, Cell::Text(FLAG)]);
                    cells.resize(width.saturating_sub(COLUMNS.len()), Cell::Empty);
                    cells.extend([Cell::Text(&block.place), block.table.map_or(Cell::Empty, |_| ordinal(row))]);
                    table.row(&cells)?;
                }
            }
        }
        Ok(())
    }

    /// Adds each kind of table as a worksheet, laid out as on the form.
    pub(super) fn lay_out(&self, book: &mut Workbook<impl Write + Send>) -> io::Result<()> {
        let mut kinds: IndexMap<&str, Vec<&Block>> = IndexMap::new();
        for block in &self.0 {
            block.table.into_iter().for_each(|key| kinds.entry(key).or_default().push(block));
        }
        for (key, blocks) in kinds {
            let headings: IndexSet<_> =
                blocks.iter().flat_map(|block| &block.quantities).map(Quantity::heading).collect();
            book.start_table(
                format!("table {key}"),
                COLUMNS.map(str::to_owned).into_iter().chain(headings.clone()).collect(),
            )?;
            for block in blocks {
                let under = |heading: &String| block.quantities.iter().find(|quantity| quantity.heading() == *heading);
                let quantities: Vec<_> = headings.iter().map(under).collect();
                for row in 0..block.row_count() {
                    let numbers = quantities.iter().map(|quantity| quantity.map_or(Cell::Empty, |each| each.raw(row)));
                    book.row(&[Cell::Text(&block.place), ordinal(row)].into_iter().chain(numbers).collect::<Vec<_>>())?;
                }
            }
        }
        Ok(())
    }
}

impl Block {
    fn row_count(&self) -> usize {
        self.quantities.iter().map(|quantity| quantity.column.cells().len()).max().unwrap_or_default()
    }
}

impl Quantity {
    /// In divisions, if it was read so.
    fn raw(&self, row: usize) -> Cell<'static> {
        let raw = self.column.get(row).map(|value| value / self.column.division.unwrap_or(1.0));
        raw.map_or(Cell::Empty, |raw| Cell::Number(to_twelve_figures(raw)))
    }

    /// With the unit of [`Self::raw`].
    fn heading(&self) -> String {
        match (self.column.division, self.dimension.base_unit().symbol) {
            (Some(size), unit) => format!("{} ({} {unit}/div)", self.key, to_twelve_figures(size)),
            (None, "") => self.key.to_owned(),
            (None, unit) => format!("{} ({unit})", self.key),
        }
    }
}

fn ordinal(index: usize) -> Cell<'static> {
    Cell::Number(index as f64 + 1.0)
}
