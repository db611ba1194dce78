//! What is wanted of a grid.

use lempung_soil::form::{Field, Form, Shape};

use crate::heading::{Heading, Wanted};
use crate::options::Options;
use crate::vocabulary::{Face, LOADS, PRESSURE, STEP, TIME};

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub form: Form,
    pub options: &'a Options,
    pub manner: Manner,
    /// Columns that count from their first value when the table is cut from a logger's record, as they do on a rig.
    pub zeroed: &'a [&'static str],
    /// The face that is wanted, if the specimen has a table for each.
    pub face: Option<Face>,
    /// See [`sister_column`].
    pub sister_column: Option<Wanted>,
    /// Headings whose units serve for a column that has none.
    pub lent: &'a [Heading],
}

/// How far a table can be taken at its word.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    /// As a person or an instrument saved it.
    Saved,
    /// The same, but perhaps only some of the columns.
    Pasted,
    /// A list of rows. Stored sheets have these, so they are never mended or doubted.
    Exact,
}

impl<'a> Request<'a> {
    pub fn new(form: Form, options: &'a Options) -> Self {
        Self { form, options, manner: Manner::Saved, zeroed: &[], face: None, sister_column: None, lent: &[] }
    }

    pub fn column(self, key: &str) -> Option<Wanted> {
        Wanted::named(self.form, key)
    }

    /// In a table of load steps, the one column that the form requires, which holds the readings.
    pub fn step_reading(self) -> Option<Wanted> {
        self.column(STEP).and(self.column(PRESSURE))?;
        Wanted::all(self.form).find(|wanted| wanted.required && wanted.key != TIME)
    }

    /// The columns that can say what load a step has.
    pub fn loads(self) -> impl Iterator<Item = Wanted> {
        LOADS.into_iter().filter_map(move |key| self.column(key))
    }
}

/// The one column by which a table and another among `fields` differ, as the liquid and plastic limits do by `blows`.
/// Forms put the trials of both in one table.
pub fn sister_column<'a>(form: Form, fields: impl IntoIterator<Item = &'a Field>) -> Option<Wanted> {
    fields.into_iter().find_map(|field| {
        let Shape::Table(other) = field.shape else { return None };
        let only_in = |one: Form, two: Form| Wanted::all(one).filter(move |w| Wanted::named(two, w.key).is_none());
        let mut differing = only_in(form, other).chain(only_in(other, form));
        differing.next().filter(|column| column.required && differing.next().is_none())
    })
}
