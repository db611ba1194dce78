//! Typing the readings of dials that are read by eye, with a timer for the run's schedule.

use jiff::Timestamp;
use lempung_soil::quantity::Duration;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::bench::{Bench, action};
use super::forms::{Input, select};
use super::parts::Parts;
use super::widgets::dialog;
use super::wording;
use crate::model::{TypedRow, Written, after, column_of, columns, elapsed};
use crate::web::rig_view::RigView;

/// A reading is no longer asked for once it is late by this part of its time, and by this much.
const GRACE: f64 = 0.1;
const LEAST_GRACE: Duration = Duration::seconds(10.0);

pub(super) fn readings(bench: Bench, rig: &RigView, parts: &Parts) -> Markup {
    let Bench { visit, test, number, run } = bench;
    let Some((stage, plan, phase)) = run.current().and_then(|(stage, plan)| Some((stage, plan, test.phase(plan)?)))
    else {
        return html! {};
    };
    let used = columns(test.kind, phase.table);
    let is_used = |column: String| used.iter().any(|(key, _)| *key == column) && plan.setting(&column).is_none();
    let channels: Vec<_> =
        rig.channels.iter().filter(|channel| channel.by_eye && is_used(column_of(&channel.name))).collect();
    if channels.is_empty() {
        return html! {};
    }
    let index = run.stages.len() - 1;
    let rows: Vec<_> = run.typed.0.iter().filter(|(_, row)| row.stage == index).collect();
    // A stage that loads the specimen steadily is read at marks of the dial, not of the clock.
    let schedule = if phase.zeroed.contains(&"load") { &[][..] } else { &run.plan.schedule };
    let last = rows
        .iter()
        .map(|(at, row)| row.elapsed_min.map_or(elapsed(stage.began.at, *at), Duration::minutes))
        .reduce(Duration::max);
    let due = schedule.iter().find(|slot| last.is_none_or(|last| slot.value > last));
    let slots = schedule.iter().map(|slot| (json!(slot), wording::quantity(visit.locale, &slot.to_string())));
    let fields = html! {
        div.fields {
            (select("elapsed", visit.say("typed.elapsed"), [(Json::Null, visit.say("typed.now"))].into_iter().chain(slots), &json!(due)))
            div.inline data-group="values" data-always {
                @for channel in &channels {
                    label.field {
                        span { (wording::channel_name(visit, &channel.name)) }
                        input id={ "typed-" (number) "-" (channel.name) } name=(channel.name) inputmode="decimal" autocomplete="off"
                            data-bound="any" required[column_of(&channel.name) == phase.lead];
                    }
                }
            }
        }
    };
    html! {
        (parts.part(&format!("timer/{number}"), timer(bench, stage.began.at, due)))
        (bench.step("read", index).with(fields, visit.say("typed.save")))
        details {
            summary { (visit.say_with("typed.so_far", &[("count", &rows.len().to_string())])) }
            table { tbody { @for (at, row) in rows.iter().rev() { (standing(bench, stage.began.at, *at, row)) } } }
        }
    }
}

fn timer(bench: Bench, began: Timestamp, due: Option<&Written<Duration>>) -> Markup {
    let (visit, now) = (bench.visit, bench.visit.app.now());
    let clock = |seconds: i64| format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    let left = due.map(|slot| (slot, after(began, slot.value).duration_since(now).as_secs_f64().ceil() as i64));
    html! {
        div role="timer" {
            small { (visit.say_with("typed.running", &[("time", &clock(now.duration_since(began).as_secs().max(0)))])) }
            @if let Some((slot, seconds)) = left {
                @let slot = wording::quantity(visit.locale, &slot.to_string());
                @let is_missed = Duration::seconds(-seconds as f64) > LEAST_GRACE.max(due.map_or(LEAST_GRACE, |due| due.value * GRACE));
                @let key = if seconds > 0 { "typed.next" } else if is_missed { "typed.missed" } else { "typed.due" };
                p.timer.due[seconds <= 0] { (visit.say_with(key, &[("slot", &slot), ("time", &clock(seconds.abs()))])) }
                @if is_missed { small { (visit.say("typed.missed_hint")) } }
            }
        }
    }
}

fn standing(bench: Bench, began: Timestamp, at: Timestamp, row: &TypedRow) -> Markup {
    let visit = bench.visit;
    let values: Vec<_> = row.values.values().map(|value| wording::plain(visit.locale, *value)).collect();
    let reason = html! { (Input::new("reason", visit.locale.field("reason")).required()) };
    let strike = action(bench.test, json!({"action": "strike", "run": bench.number, "at": at}));
    html! {
        tr {
            td { (visit.locale.measure(elapsed(began, at))) }
            td.numeric { (values.join(" · ")) }
            td.numeric { (dialog(visit, "small", &visit.say("typed.strike"), strike.with(reason, visit.say("typed.strike")))) }
        }
    }
}
