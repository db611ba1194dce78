//! Readings as rows of a table, each with the ways to correct it, and what all corrections share.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lempung_reporter::Status;
use lempung_soil::finding::Place;
use maud::{Markup, html};
use serde_json::json;

use super::forms::{Form, Input};
use super::run::{Bench, action};
use super::visit::Visit;
use super::widgets::{Tone, dialog};
use super::wording;
use crate::model::{Measurement, Role, Run, TypedRow, elapsed};
use crate::web::test_view::TestView;

pub(super) fn reason(visit: &Visit) -> Input<'static> {
    Input::new("reason", visit.locale.field("reason")).required()
}

/// Says what a change to a test will do to its signed report.
pub(super) fn signed_notice(visit: &Visit, view: &TestView) -> Markup {
    let issued =
        view.issued.iter().find(|issued| view.report.as_ref().is_some_and(|report| report.issued == Some(issued.id)));
    html! {
        @if let Some(issued) = issued {
            (Tone::Warning.notice(visit.say_with("correct.issued", &[("number", &issued.number)])))
        } @else if view.report.as_ref().is_some_and(|report| report.status == Status::Checked) {
            (Tone::Warning.notice(visit.say("correct.checked")))
        }
    }
}

/// A reading's time from the start of its stage, to the nearest 0.06 s.
fn minutes(visit: &Visit, run: &Run, stage: usize, at: Timestamp) -> String {
    let minutes = run.stages.get(stage).map_or(0.0, |stage| elapsed(stage.began.at, at).to_minutes());
    wording::quantity(visit.locale, &format!("{} min", (minutes * 1000.0).round() / 1000.0 + 0.0))
}

/// As in "Step 1, 0.4 min".
pub(super) fn place(visit: &Visit, run: &Run, at: Timestamp, typed_for: Option<usize>) -> String {
    let stage = run.stage_at(at, typed_for).unwrap_or_default();
    let (step, time) = (visit.locale.place(Place::Step(stage)), minutes(visit, run, stage, at));
    visit.say_with("correct.place", &[("step", &step), ("time", &time)])
}

/// Channels are named only where there is more than one.
pub(super) fn values(visit: &Visit, values: &BTreeMap<String, f64>, are_named: bool) -> String {
    let worded = values.iter().map(|(channel, value)| match (are_named, wording::plain(visit.locale, *value)) {
        (true, value) => format!("{} {value}", wording::channel_name(visit, channel)),
        (false, value) => value,
    });
    worded.collect::<Vec<_>>().join(" · ")
}

/// A field for each of `channels`, which holds what it has in `given`. `id` keeps the cursor there on a live page.
pub(super) fn value_fields(
    bench: Bench,
    channels: &[&str],
    given: &BTreeMap<String, f64>,
    (id, required): (&str, Option<&str>),
) -> Markup {
    html! {
        div.inline data-group="values" data-always {
            @for &channel in channels {
                label.field {
                    span { (wording::channel_name(bench.visit, channel)) }
                    input id={ (id) "-" (bench.number) "-" (channel) } name=(channel) inputmode="decimal" autocomplete="off"
                        data-bound="any" required[channels.len() == 1 || required == Some(channel)]
                        value=[given.get(channel).map(|value| wording::plain(bench.visit.locale, *value))];
                }
            }
        }
    }
}

/// The rows of one stage's readings.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub bench: Bench<'a>,
    pub stage: usize,
    /// See [`signed_notice`].
    pub notice: &'a Markup,
}

impl Rows<'_> {
    /// Those that were typed and stand, oldest first.
    pub fn standing(&self) -> Vec<&(Timestamp, TypedRow)> {
        let run = self.bench.run;
        run.corrections
            .typed
            .0
            .iter()
            .filter(|(at, row)| run.stage_at(*at, Some(row.stage)) == Some(self.stage))
            .collect()
    }

    pub fn typed(self, (at, row): &(Timestamp, TypedRow), is_chosen: bool) -> Markup {
        let Self { bench: bench @ Bench { visit, test, number, run }, stage, .. } = self;
        let mut channels = bench.channels(stage);
        channels.extend(row.values.keys().map(String::as_str).filter(|name| !bench.reads(stage, name)));
        let shown = values(visit, &row.values, channels.len() > 1);
        let about = format!("{}: {shown}", place(visit, run, *at, Some(row.stage)));
        let form = |name: &str| action(test, json!({"action": name, "run": number, "stage": row.stage, "at": at}));
        let fields = html! { div.fields { (value_fields(bench, &channels, &row.values, ("corrected", None))) } };
        let buttons = html! {
            (self.ask("correct.correct", &about, form("correct").edits(), fields))
            (self.ask("typed.strike", &about, form("strike"), html! {}))
        };
        let mark = html! { @if !run.rig.logged.is_empty() { (Tone::Note.badge(visit.say("correct.typed"))) } };
        self.row(*at, html! { (shown) " " (mark) }, buttons, is_chosen)
    }

    pub fn logged(self, measurement: &Measurement, is_chosen: bool) -> Markup {
        let Self { bench: bench @ Bench { visit, test, number, run }, stage, .. } = self;
        let (at, channel) = (measurement.time, &measurement.channel.name);
        let shown =
            values(visit, &[(channel.clone(), measurement.reading.raw)].into(), bench.channels(stage).len() > 1);
        let about = format!("{}: {shown}", place(visit, run, at, Some(stage)));
        let (name, label, shown) = match run.corrections.admits(measurement) {
            true => ("strike", "typed.strike", html! { (shown) }),
            false => (
                "restore",
                "correct.restore",
                html! { s { (shown) } " " (Tone::Warning.badge(visit.say("correct.struck"))) },
            ),
        };
        let form = action(test, json!({"action": name, "run": number, "channel": channel, "at": at}));
        self.row(at, shown, self.ask(label, &about, form, html! {}), is_chosen)
    }

    fn ask(self, label: &str, about: &str, form: Form, fields: Markup) -> Markup {
        let (visit, label) = (self.bench.visit, self.bench.visit.say(label));
        dialog(
            visit,
            "small",
            &label,
            form.with(html! { p { (about) } (self.notice) (fields) (reason(visit)) }, &label),
        )
    }

    fn row(self, at: Timestamp, shown: Markup, buttons: Markup, is_chosen: bool) -> Markup {
        let Bench { visit, run, .. } = self.bench;
        html! {
            tr id=[is_chosen.then_some("chosen")] {
                td { (minutes(visit, run, self.stage, at)) }
                td { (shown) }
                td { @if visit.may(Role::Technician) { div.actions { (buttons) } } }
            }
        }
    }
}
