//! The inputs for a sheet of any kind, made from its form.

use lempung_soil::form::{Field, Form, Shape};
use lempung_soil::sheet::{Record, Value};
use lempung_soil::{Kind, common, construction};
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::forms::{Input, choice};
use super::grid::grid;
use super::measures::{Items, Measure, fold};
use super::visit::Visit;
use crate::model::SPECIMEN;

/// Keys that have a usual value or stand in for others. They are folded away until they are filled in.
const SELDOM: [&str; 24] = [
    "area",
    "b_value",
    "bottom",
    "bulk_density",
    "deflection",
    "drainage",
    "envelope",
    "faces",
    "failure",
    "filter",
    "max_rate",
    "max_slenderness",
    "membrane",
    "min_b",
    "min_rate",
    "min_slenderness",
    "ram",
    "rate_factor",
    "rate_strain",
    "rate_tolerance",
    "reference",
    "retest",
    "stated_pressure",
    "strain_limit",
];

pub(super) struct SheetForm<'a> {
    pub visit: &'a Visit,
    pub kind: &'static Kind,
    /// The phases that run on rigs, which supply their tables.
    pub phases: Vec<&'a str>,
    /// For a test that is being started: the choice of rigs, which heads each specimen.
    pub rigs: Option<Markup>,
}

impl SheetForm<'_> {
    pub fn inputs(&self, root: &Record) -> Markup {
        let visit = self.visit;
        // The software writes these, so they are shown only to be kept.
        let is_written = |key| [common::INCIDENTS.field.key, common::ORIGINS.field.key].contains(&key);
        let is_shown = |field: &&Field| {
            field.key != construction::OVERRIDES.field.key
                && (!is_written(field.key) || root.value(field.key).is_some())
        };
        html! {
            div.stack data-group="sheet" data-always {
                input type="hidden" name="test" value=(self.kind.id);
                div.fields { (self.record(self.kind.form, root, false)) }
                (fold(visit.say("sheet.common"), html! {
                    @for field in common::FORM.iter().filter(is_shown) { (self.field(field, root.value(field.key))) }
                }))
            }
        }
    }

    /// Plain fields first, then the seldom used ones, and then the lists and tables.
    fn record(&self, form: Form, record: &Record, is_specimen: bool) -> Markup {
        let phases = || self.phases.iter().filter_map(|name| self.kind.phase(name));
        let is_supplied = |field: &Field| {
            let is_its_table = |table| is_specimen && table == field.key && matches!(field.shape, Shape::Table(_));
            record.value(field.key).is_none()
                && phases().any(|phase| is_its_table(phase.table) || phase.marks == Some(field.key))
        };
        let is_seldom = |field: &Field| {
            let comes_later = field.key.starts_with("final_") || ["dry_mass", "failure_mode"].contains(&field.key);
            let is_unused_table = matches!(field.shape, Shape::Table(_)) && !self.phases.is_empty();
            let is_seldom = SELDOM.contains(&field.key) || is_unused_table || comes_later && self.rigs.is_some();
            is_seldom && !field.required && record.value(field.key).is_none()
        };
        let is_large =
            |field: &Field| field.key == SPECIMEN || matches!(field.shape, Shape::Groups(_) | Shape::Table(_));
        let those = |is_chosen: &dyn Fn(&Field) -> bool| {
            html! {
                @for shapes in form.chunk_by(|a, b| a.key == b.key) {
                    @if shapes.first().is_some_and(|first| !is_supplied(first) && is_chosen(first)) {
                        (self.shapes(shapes, record))
                    }
                }
            }
        };
        html! {
            @if let Some(rigs) = self.rigs.as_ref().filter(|_| is_specimen) { (rigs) }
            (those(&|field| !is_seldom(field) && !is_large(field)))
            (fold(self.visit.say("sheet.more"), those(&is_seldom)))
            (those(&|field| !is_seldom(field) && is_large(field)))
        }
    }

    /// The fields of one key. All but the first are other ways to give it, such as weighings for a water content.
    fn shapes(&self, shapes: &[Field], record: &Record) -> Markup {
        let Some((first, others)) = shapes.split_first() else { return html! {} };
        let value = |field: &Field| record.value(field.key).filter(|value| suits(field.shape, value));
        let input = |field: &Field| {
            self.field(&Field { required: field.required && others.is_empty(), ..*field }, value(field))
        };
        html! {
            (input(first))
            @if !others.is_empty() {
                details.either open[others.iter().any(|field| value(field).is_some())] {
                    summary { (self.visit.say_with("sheet.otherwise", &[("field", &self.visit.locale.field(first.key))])) }
                    div.fields { @for field in others { (input(field)) } }
                }
            }
        }
    }

    fn field(&self, field: &Field, value: Option<&Value>) -> Markup {
        let (locale, key) = (self.visit.locale, field.key);
        let (label, unset) = (locale.field(key), (Json::Null, "–".to_owned()));
        let text = if let Some(Value::Text(text)) = value { text.as_str() } else { "" };
        match field.shape {
            Shape::Text => {
                let input = Input::new(key, label).value(text);
                let input = if key == common::NOTES.field.key { input.long() } else { input };
                html! { (if field.required { input.required() } else { input }) }
            }
            Shape::Flag => {
                let answers = [unset, (json!(true), locale.yes_or_no(true)), (json!(false), locale.yes_or_no(false))];
                choice(
                    (key, field.required),
                    label,
                    answers,
                    &if let Some(Value::Flag(flag)) = value { json!(flag) } else { Json::Null },
                )
            }
            Shape::Choice(names) => {
                let choices = names.iter().map(|name| (json!(name), locale.choice(name)));
                choice((key, field.required), label, [unset].into_iter().chain(choices), &json!(text))
            }
            Shape::Measure(dimension, bound) => {
                let number = if let Some(Value::Measure(measure)) = value { Some(measure.value) } else { None };
                Measure { is_required: field.required, ..Measure::new(key, label, dimension, bound) }
                    .stored(locale, number)
            }
            Shape::Group(form) => {
                let record = if let Some(Value::Group(record)) = value { record } else { &Record::default() };
                html! {
                    fieldset data-group=(key) data-always[field.required || self.holds_runs(key)] {
                        legend { (label) }
                        div.fields { (self.record(form, record, key == SPECIMEN)) }
                    }
                }
            }
            Shape::Groups(form) => self.groups(key, form, value),
            Shape::Table(form) => {
                grid(self.visit, field, form, if let Some(Value::Table(table)) = value { Some(table) } else { None })
            }
        }
    }

    fn groups(&self, key: &str, form: Form, value: Option<&Value>) -> Markup {
        let inputs = |record: &Record| self.record(form, record, key == SPECIMEN);
        let blank = inputs(&Record::default());
        let items = match value {
            Some(Value::Groups(records)) => records.iter().map(inputs).collect(),
            _ => vec![blank.clone()],
        };
        // Runs name their specimens by number, so a test that has begun keeps them all.
        let (keeps_empty, noun) = (self.holds_runs(key), self.visit.locale.field(key));
        Items { key, noun, class: "", keeps_empty, is_fixed: keeps_empty && self.rigs.is_none() }
            .of(self.visit, items, blank)
    }

    fn holds_runs(&self, key: &str) -> bool {
        key == SPECIMEN && !self.phases.is_empty()
    }
}

fn suits(shape: Shape, value: &Value) -> bool {
    match (shape, value) {
        (Shape::Measure(dimension, _), Value::Measure(measure)) => measure.dimension == dimension,
        (Shape::Choice(names), Value::Text(text)) => names.contains(&text.as_str()),
        (Shape::Text, Value::Text(_))
        | (Shape::Flag, Value::Flag(_))
        | (Shape::Group(_), Value::Group(_))
        | (Shape::Groups(_), Value::Groups(_))
        | (Shape::Table(_), Value::Table(_)) => true,
        _ => false,
    }
}
