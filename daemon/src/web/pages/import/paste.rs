//! Cells that are pasted into a typed sheet's table. `assets/paste.js` puts them in.

use std::collections::BTreeMap;

use axum::response::IntoResponse;
use lempung_reporter::Locale;
use lempung_soil::Kind;
use lempung_soil::form::Shape;
use lempung_soil::unit::Dimension;
use maud::{Markup, html};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::account::{account, counted, refusal};
use crate::web::app::blocking;
use crate::web::failure::{Body, Failure};
use crate::web::pages::grid::DASH;
use crate::web::pages::visit::{Reply, Visit};
use crate::web::pages::widgets::Tone;
use crate::web::pages::wording::plain;
use crate::worker::pasting::{Pasted, ReadPaste};
use crate::worker::reading::Unread;

/// A page cannot hold a field for each cell of a logger's file, which is uploaded instead.
const MOST_ROWS: usize = 5000;

#[derive(Deserialize)]
pub(in crate::web::pages) struct Paste {
    test: String,
    /// The keys that lead to the table, such as `specimen/readings`.
    table: String,
    text: String,
    /// All of the table's columns, as they stand on the page.
    columns: Vec<Head>,
    /// The index of the one that was pasted into.
    column: usize,
    answers: BTreeMap<String, String>,
}

#[derive(Deserialize)]
struct Head {
    key: String,
    unit: String,
    division: Option<f64>,
    /// It has numbers already, so its unit must stay.
    filled: bool,
}

pub(in crate::web::pages) async fn read(visit: Visit, Body(paste): Body<Paste>) -> Reply {
    blocking(move || {
        let kind = Kind::named(&paste.test).ok_or_else(|| Failure::not_found("such kind of test"))?;
        let refused =
            |why: Markup| html! { div.pasted.stack role="alert" { strong { (visit.say("paste.refused")) } (why) } };
        let note = match paste.read() {
            Ok(pasted) if pasted.row_count > MOST_ROWS => {
                refused(Tone::Grave.notice(counted(&visit, "paste.too_long", MOST_ROWS)))
            }
            Ok(pasted) => html! {
                div.pasted role="status" data-columns=(paste.filling(visit.locale, kind, &pasted)) {
                    (Tone::Note.notice(html! {
                        div.actions {
                            strong { (visit.say("paste.done")) }
                            button.small type="button" data-undoes { (visit.say("paste.undo")) }
                        }
                        (account(&visit, &pasted.account))
                    }))
                }
            },
            // Cells are picked by copying only those.
            Err(error) => refused(refusal(&visit, error.question.filter(|asked| asked.key != "cells"), &error.message)),
        };
        Ok(note.into_response())
    })
    .await
}

impl Paste {
    fn read(&self) -> Result<Pasted, Unread> {
        let heading = |head: &Head| match (head.division, head.unit.as_str()) {
            (_, "") => head.key.clone(),
            (Some(size), unit) => format!("{} ({size:e} {unit})", head.key),
            (None, unit) => format!("{} ({unit})", head.key),
        };
        let task = ReadPaste {
            test: self.test.clone(),
            table: self.table.clone(),
            text: self.text_with_gaps(),
            headings: self.columns.iter().skip(self.column).map(heading).collect(),
            answers: self.answers.clone(),
            keys: self.columns.iter().map(|head| head.key.clone()).collect(),
        };
        task.read().unwrap_or_else(|stop| Err(Unread::because(stop.into_error("reading it"))))
    }

    /// The reader drops empty rows, which would move the later cells away from those that they belong beside.
    fn text_with_gaps(&self) -> String {
        let is_beside_others = !self.text.contains('\t') || self.columns.iter().any(|head| head.filled);
        let starts_with_word = |line: &str| line.trim_start().starts_with(char::is_alphabetic);
        let mut has_begun = !self.text.lines().find(|line| !line.trim().is_empty()).is_some_and(starts_with_word);
        let line = |line: &str| {
            has_begun |= line.trim_start().starts_with(|c: char| c.is_ascii_digit());
            let gap = if is_beside_others && has_begun && line.trim().is_empty() { DASH } else { "" };
            format!("{gap}{line}\n")
        };
        self.text.lines().map(line).collect()
    }

    /// An empty column takes the unit that was pasted, so that its numbers look as they did. Others keep their own.
    fn filling(&self, locale: Locale, kind: &Kind, pasted: &Pasted) -> Json {
        let is_it = |key: &str| key.split('.').filter(|part| *part != "1").eq(self.table.split('/'));
        let tables = lempung_sheet::layouts::keys(kind, 1).into_iter().filter(|(key, _)| is_it(key));
        let fields: Vec<_> =
            tables.flat_map(|(_, shape)| if let Shape::Table(form) = shape { form } else { &[] }).collect();
        let dimension_of = |key: &str| match fields.iter().find(|field| field.key == key)?.shape {
            Shape::Measure(dimension, _) => Some(dimension),
            _ => None,
        };
        let column = |head: &Head| {
            let (column, dimension): (_, Dimension) = (pasted.columns.get(&head.key)?, dimension_of(&head.key)?);
            let own = dimension.unit(&head.unit).unwrap_or(dimension.base_unit());
            let mut read =
                pasted.account.tables.iter().flat_map(|table| &table.blocks).flat_map(|block| &block.columns);
            let theirs = read.find(|read| read.key == head.key).and_then(|read| dimension.unit(&read.unit).ok());
            // Only a gauge's column has a field for the size of a division.
            let has_division = head.division.is_some() || matches!(dimension, Dimension::Length | Dimension::Force);
            let (unit, division) = match column.division.filter(|_| has_division) {
                _ if head.filled => (own, head.division),
                Some(size) => (own, Some(size / own.size)),
                None => (theirs.unwrap_or(own), None),
            };
            let size = unit.size * division.unwrap_or(1.0);
            let cell = |cell: Option<f64>| cell.map_or_else(|| DASH.to_owned(), |value| plain(locale, value / size));
            Some(json!({
                "key": head.key,
                "unit": unit.symbol,
                "division": division.map(|size| plain(locale, size)).unwrap_or_default(),
                "cells": column.cells.iter().copied().map(cell).collect::<Json>(),
            }))
        };
        self.columns.iter().filter_map(column).collect()
    }
}
