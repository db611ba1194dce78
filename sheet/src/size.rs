//! How much each part of a sheet may hold. A row in a report costs some 100 kB to typeset, and a step's charts 2 MB.

use lempung_soil::Sheet;
use lempung_soil::common::INCIDENTS;
use lempung_soil::form::{Field, Form, Shape};
use lempung_soil::sheet::{Record, Value};
use lempung_soil::table::Table;

use crate::error::Result;
use crate::vocabulary::STEP;
use crate::{limit, steps};

/// A table with one of these columns may come from a logger, and a report thins it. Any other has a row for each trial.
const LOGGED: [&str; 7] = ["dial", "displacement", "penetration", "pore pressure", "settlement", "swell", "vertical"];
/// In a table with this column, a new load starts a step.
const PRESSURE: &str = "pressure";
const SPECIMEN: &str = "specimen";

/// What is counted over a whole sheet.
#[derive(Default)]
struct Totals {
    steps: usize,
    /// Of one reading, and so with no charts.
    brief_steps: usize,
    trials: usize,
    characters: usize,
}

/// Refuses a sheet that holds more than any test does. Every reader of files does this; [`crate::from_json`] does not,
/// so that what was stored before there was a limit still opens.
pub fn check_size(sheet: &Sheet) -> Result<()> {
    Totals::default().add(sheet.kind.fields(), &sheet.root)
}

/// The rows of all its tables.
pub fn row_count(sheet: &Sheet) -> usize {
    rows_in(sheet.kind.fields(), &sheet.root)
}

fn rows_in<'a>(fields: impl IntoIterator<Item = &'a Field>, record: &Record) -> usize {
    let rows_of = |field: &Field| match (field.shape, record.value(field.key)) {
        (Shape::Table(_), Some(Value::Table(table))) => table.row_count(),
        (Shape::Group(form), Some(Value::Group(group))) => rows_in(form, group),
        (Shape::Groups(form), Some(Value::Groups(groups))) => groups.iter().map(|group| rows_in(form, group)).sum(),
        _ => 0,
    };
    fields.into_iter().map(rows_of).sum()
}

impl Totals {
    fn add<'a>(&mut self, fields: impl IntoIterator<Item = &'a Field>, record: &Record) -> Result<()> {
        for field in fields {
            let added = match (field.shape, record.value(field.key)) {
                (Shape::Table(form), Some(Value::Table(table))) => self.add_table(form, table),
                (Shape::Group(form), Some(Value::Group(group))) => self.add(form, group),
                (Shape::Groups(form), Some(Value::Groups(groups))) => self.add_list(field.key, form, groups),
                (Shape::Text, Some(Value::Text(text))) => {
                    self.characters += text.chars().count();
                    limit::CHARACTERS.check(self.characters)
                }
                _ => Ok(()),
            };
            added.map_err(|error| error.under(field.key))?;
        }
        Ok(())
    }

    fn add_list(&mut self, key: &str, form: Form, groups: &[Record]) -> Result<()> {
        let most = match key {
            SPECIMEN => limit::SPECIMENS,
            // The daemon writes these, one for each gap in a rig's readings.
            _ if key == INCIDENTS.field.key => limit::LIST,
            _ => limit::ENTRIES,
        };
        most.check(groups.len())?;
        groups.iter().enumerate().try_for_each(|(index, group)| self.add(form, group).map_err(|e| e.under(index)))
    }

    fn add_table(&mut self, form: Form, table: &Table) -> Result<()> {
        let has = |key: &str| form.iter().any(|column| column.key == key);
        if !LOGGED.into_iter().any(has) {
            self.trials += table.row_count();
            return limit::TRIALS.check(self.trials);
        }
        if has(PRESSURE) || table.column(STEP).is_some() {
            for step in steps::ranges(table) {
                *if step.len() > 1 { &mut self.steps } else { &mut self.brief_steps } += 1;
            }
        }
        limit::BRIEF_STEPS.check(self.brief_steps)?;
        limit::STEPS.check(self.steps)
    }
}
