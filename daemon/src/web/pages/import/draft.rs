//! The fields of a layout that is being made. `assets/collect.js` reads them back as its JSON.

use std::collections::BTreeSet;

use lempung_sheet::Worksheet;
use lempung_sheet::layouts::{self, Address, Column, Layout, Table, Value};
use lempung_soil::Kind;
use lempung_soil::form::{Form, Shape};
use lempung_soil::kind::KINDS;
use lempung_soil::unit::Dimension;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::account::key_name;
use crate::web::pages::forms::{checkbox, select};
use crate::web::pages::measures::Items;
use crate::web::pages::visit::Visit;
use crate::web::pages::wording;

/// Keys are offered for this many specimens, and for one more than the draft has.
const USUAL_SPECIMENS: usize = 3;
const MOST_SPECIMENS: usize = 24;
const MOST_LINES: usize = 60;
/// The most columns that one step takes up.
const WIDEST_STEP: usize = 8;
/// How many cells before a line's first reading its heading is looked for.
const HEADING_REACH: usize = 6;
const LONGEST_UNIT: usize = 9;

pub(super) struct Draft<'a> {
    pub visit: &'a Visit,
    pub kind: &'static Kind,
    pub worksheets: &'a [Worksheet],
}

type Keys = [(String, Shape)];

impl Draft<'_> {
    pub fn fields(&self, layout: &Layout) -> Markup {
        let visit = self.visit;
        let used = layout.values.iter().map(|value| &value.key).chain(layout.tables.iter().map(|table| &table.key));
        let highest = used.flat_map(|key| key.split('.')).filter_map(|part| part.parse::<usize>().ok()).max();
        let keys =
            layouts::keys(self.kind, highest.unwrap_or(0).saturating_add(1).clamp(USUAL_SPECIMENS, MOST_SPECIMENS));
        let kinds = KINDS.iter().map(|kind| (json!(kind.id), wording::kind_name(visit, kind.id)));
        let items = |key, noun| Items { key, noun: visit.say(noun), class: "", keeps_empty: true, is_fixed: false };
        let tables =
            layout.tables.iter().enumerate().map(|(index, table)| self.table(&format!("table-{index}"), table, &keys));
        let values =
            layout.values.iter().enumerate().map(|(index, value)| self.value(&format!("value-{index}"), value, &keys));
        html! {
            div #draft .stack {
                (select("test", visit.say("start.kind"), kinds, &json!(layout.test)))
                (checkbox("test_per_worksheet", visit.say("layout.test_per_worksheet"), layout.test_per_worksheet))
                (items("table", "layout.table").of(visit, tables, self.table("table-new", &Table::default(), &keys)))
                (items("value", "layout.value").of(visit, values, self.value("value-new", &Value::default(), &keys)))
                @for &dimension in Dimension::ALL {
                    datalist id=(units_id(dimension)) {
                        @for unit in dimension.units() { option value=(unit.symbol) {} }
                        @if dimension == Dimension::Length { option value="0.01 mm" {} option value="0.001 mm" {} }
                        @if matches!(dimension, Dimension::Length | Dimension::Force) { option value="div" {} }
                    }
                }
            }
        }
    }

    fn key(&self, keys: &Keys, chosen: &str, is_table: bool) -> Markup {
        let mut seen = BTreeSet::new();
        let offered =
            keys.iter().filter(|(_, shape)| matches!(shape, Shape::Table(_)) == is_table).map(|(key, _)| key.as_str());
        // A layout that was written by hand may spell its key another way.
        let offered = offered.chain([chosen]).filter(|key| !key.is_empty() && seen.insert(*key));
        let options = [(Json::Null, "–".to_owned())]
            .into_iter()
            .chain(offered.map(|key| (json!(key), key_name(self.visit, key))));
        select("key", self.visit.say("read.as"), options, &json!(chosen))
    }

    fn worksheet(&self, chosen: &str) -> Markup {
        match self.worksheets {
            [only] => html! { input type="hidden" name="worksheet" value=(only.name); },
            all => select(
                "worksheet",
                self.visit.say("layout.worksheet"),
                all.iter().map(|each| (json!(each.name), each.name.clone())),
                &json!(chosen),
            ),
        }
    }

    /// `picks` is what a tapped cell makes of it, and `units` what is offered as it is typed.
    fn input(&self, item: &str, name: &str, value: &str, picks: Option<&str>, units: Option<Dimension>) -> Markup {
        html! {
            label.field {
                span { (self.visit.say(&format!("layout.field.{name}"))) }
                input id={ (item) "-" (name) } name=(name) value=(value) autocomplete="off" autocapitalize="off"
                    data-picks=[picks] list=[units.map(units_id)];
            }
        }
    }

    fn value(&self, id: &str, value: &Value, keys: &Keys) -> Markup {
        let locale = self.visit.locale;
        let shape = keys
            .iter()
            .find(|(key, shape)| *key == value.key && !matches!(shape, Shape::Table(_)))
            .map(|(_, shape)| *shape);
        let fixed = |choices: Vec<(&str, String)>| {
            let options = [("", "–".to_owned())].into_iter().chain(choices).map(|(name, label)| (json!(name), label));
            select("text", self.visit.say("layout.field.text"), options, &json!(value.text))
        };
        let choice = |name: &str| {
            locale.label(&format!("ui.read.answer.{name}")).map_or_else(|| locale.choice(name), str::to_owned)
        };
        html! {
            (self.key(keys, &value.key, false))
            (self.worksheet(&value.worksheet))
            (self.input(id, "cell", &value.cell, Some("cell"), None))
            @match shape {
                Some(Shape::Choice(names)) => (fixed(names.iter().map(|&name| (name, choice(name))).collect())),
                Some(Shape::Flag) => (fixed(vec![("true", locale.yes_or_no(true)), ("false", locale.yes_or_no(false))])),
                _ => {
                    (self.input(id, "text", &value.text, None, None))
                    (self.input(id, "unit", &value.unit, None, shape.and_then(dimension_of)))
                }
            }
        }
    }

    fn table(&self, id: &str, table: &Table, keys: &Keys) -> Markup {
        let visit = self.visit;
        let form = keys.iter().find_map(|(key, shape)| match shape {
            Shape::Table(form) if *key == table.key => Some(*form),
            _ => None,
        });
        let form = form.unwrap_or_default();
        let has_steps = ["step", "pressure"].iter().all(|key| form.iter().any(|field| field.key == *key));
        let directions = [(json!(false), visit.say("layout.down")), (json!(true), visit.say("layout.across"))];
        let every =
            (1..=WIDEST_STEP).map(|count| (json!(count), super::account::counted(visit, "layout.every", count)));
        let mut lines = table.lines();
        // The further steps are read like the first.
        let first_own = lines
            .iter()
            .position(|(line, _)| table.columns.iter().any(|column| column.from == *line && !column.shared));
        let last_used = lines.iter().rposition(|(line, _)| table.columns.iter().any(|column| column.from == *line));
        if let Some((first, last)) = first_own.zip(last_used).filter(|_| table.every > 0) {
            lines.truncate(first.saturating_add(table.every).max(last + 1));
        }
        html! {
            (self.key(keys, &table.key, true))
            (self.worksheet(&table.worksheet))
            (self.input(id, "cells", &table.cells, Some("block"), None))
            (select("across", visit.say("layout.direction"), directions, &json!(table.across)))
            @if has_steps {
                (self.input(id, "load", &table.load, Some("cell"), None))
                (self.input(id, "load_unit", &table.load_unit, None, Some(Dimension::Pressure)))
                (select("every", visit.say("layout.steps"), [(json!(0), "–".to_owned())].into_iter().chain(every), &json!(table.every)))
                @if self.worksheets.len() > 1 { (checkbox("each_worksheet", visit.say("layout.each_worksheet"), table.each_worksheet)) }
            }
            div data-list="column" {
                div.items {
                    @for (line, first) in lines.iter().take(MOST_LINES) { (self.line(&format!("{id}-{line}"), table, form, line, *first)) }
                }
            }
        }
    }

    fn line(&self, id: &str, table: &Table, form: Form, line: &str, first: Address) -> Markup {
        let (visit, unread) = (self.visit, Column::default());
        let column = table.columns.iter().find(|column| column.from == line).unwrap_or(&unread);
        let fields = form.iter().map(|field| (json!(field.key), visit.locale.field(field.key)));
        let fields = [(Json::Null, visit.say("layout.not_read"))].into_iter().chain(fields);
        let dimension = form.iter().find(|field| field.key == column.field).and_then(|field| dimension_of(field.shape));
        html! {
            div.item.line data-line=(line) {
                input type="hidden" name="from" value=(line);
                div.fields {
                    (select("field", format!("{line} · {}", self.heading(table, first)), fields, &json!(column.field)))
                    @if dimension.is_some_and(|dimension| dimension != Dimension::Number) { (self.input(id, "unit", &column.unit, None, dimension)) }
                    @if table.every > 0 && dimension.is_some() { (checkbox("shared", visit.say("layout.shared"), column.shared)) }
                }
            }
        }
    }

    /// The last cells before a line's first reading, to remind the user what it is.
    fn heading(&self, table: &Table, first: Address) -> String {
        let worksheet = self.worksheets.iter().find(|each| each.name == table.worksheet).or(self.worksheets.first());
        let text = |back: usize| {
            let (row, column) = if table.across {
                (first.row, first.column.checked_sub(back)?)
            } else {
                (first.row.checked_sub(back)?, first.column)
            };
            let (_, cells) = worksheet?.rows.iter().find(|(number, _)| *number == row)?;
            cells
                .get(column.checked_sub(1)?)
                .map(String::as_str)
                .filter(|text| text.contains(char::is_alphanumeric) || *text == "%")
        };
        let mut nearest: Vec<_> = (1..=HEADING_REACH).filter_map(text).take(2).collect();
        // What is this short is a unit, a symbol or a load, and the name stands before it.
        nearest.truncate(if nearest.first().is_some_and(|text| text.chars().count() > LONGEST_UNIT) { 1 } else { 2 });
        nearest.reverse();
        nearest.join(" ")
    }
}

fn dimension_of(shape: Shape) -> Option<Dimension> {
    if let Shape::Measure(dimension, _) = shape { Some(dimension) } else { None }
}

fn units_id(dimension: Dimension) -> String {
    format!("units{}", dimension.key_suffix())
}
