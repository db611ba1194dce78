//! Typing the readings of dials that are read by eye, with a timer for the run's schedule.

use jiff::Timestamp;
use lempung_journal::Flags;
use lempung_soil::quantity::Duration;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::correcting::{Rows, reason, value_fields};
use super::forms::select;
use super::parts::Parts;
use super::run::Bench;
use super::widgets::Tone;
use super::wording;
use crate::model::{AlertKind, ScheduledReading, Written, after, column_of};
use crate::web::rig_view::{RigState, RigView};

/// A reading is no longer asked for once it is late by this part of its time, and by this much.
const GRACE: f64 = 0.1;
const LEAST_GRACE: Duration = Duration::seconds(10.0);

/// The form for the channels that no instrument feeds.
pub(super) fn by_eye(bench: Bench, parts: &Parts) -> Markup {
    let Bench { visit, number, run, .. } = bench;
    let Some((index, (stage, _))) = run.stages.len().checked_sub(1).zip(run.current()) else { return html! {} };
    let (channels, Some(phase)) = (channels(bench, index, false), bench.phase(index)) else { return html! {} };
    if channels.is_empty() {
        return html! {};
    }
    // A stage that loads the specimen steadily is read at marks of the dial, not of the clock.
    let schedule = if phase.zeroed.contains(&"load") { &[][..] } else { &run.plan.schedule };
    let due = ScheduledReading::first_untyped(run).filter(|_| !schedule.is_empty());
    let slots = schedule.iter().map(|slot| (json!(slot), wording::quantity(visit.locale, &slot.to_string())));
    let lead = channels.iter().copied().find(|name| column_of(name) == phase.lead);
    let fields = html! {
        div.fields.reading {
            (value_fields(bench, &channels, &Default::default(), ("typed", lead)))
            (select("elapsed", visit.say("typed.elapsed"), [(Json::Null, visit.say("typed.now"))].into_iter().chain(slots), &json!(due)))
        }
        // It replaces a reading only once the person has seen that one, and said why.
        div data-after-conflict hidden { (reason(visit)) }
    };
    html! {
        (parts.part(&format!("timer/{number}"), timer(bench, stage.began.at, due)))
        (bench.step("read", index).edits().with(fields, visit.say("typed.save")))
    }
}

/// The form for logged channels, which is folded away while their instruments are sending.
pub(super) fn in_place_of_logger(bench: Bench, rig: &RigView) -> Markup {
    let Bench { visit, run, .. } = bench;
    let Some(stage) = (run.stages.len() + usize::from(run.tapped.is_some())).checked_sub(1) else { return html! {} };
    let channels = channels(bench, stage, true);
    let is_silent = rig.state == RigState::Offline || rig.alerts.iter().any(|alert| alert.kind == AlertKind::RigSilent);
    let fields = html! {
        div.fields { (value_fields(bench, &channels, &Default::default(), ("typed", None))) }
        small { (visit.say("correct.by_eye_hint")) }
    };
    html! {
        @if !channels.is_empty() {
            details.by-eye open[is_silent] {
                summary { (visit.say("correct.by_eye")) }
                (bench.step("read", stage).with(fields, visit.say("typed.save")))
            }
        }
    }
}

/// Says so if a logged channel's present value was typed.
pub(super) fn mark(bench: Bench, rig: &RigView) -> Markup {
    let visit = bench.visit;
    let is_typed = |name: &str| {
        let shown = visit.setup.channel(&rig.id, name).and_then(|channel| visit.app.board.lock().shown(channel.series));
        shown.is_some_and(|reading| reading.flags.has(Flags::TYPED))
    };
    html! {
        @for channel in rig.channels.iter().filter(|channel| !channel.by_eye && is_typed(&channel.name)) {
            p { (Tone::Note.badge(format!("{}: {}", wording::channel_name(visit, &channel.name), visit.say("correct.typed")))) }
        }
    }
}

/// The readings that have been typed in the present stage, newest first.
pub(super) fn so_far(bench: Bench) -> Markup {
    let (visit, Some(stage)) = (bench.visit, bench.run.stages.len().checked_sub(1)) else { return html! {} };
    let rows = Rows { bench, stage, notice: &html! {} };
    let typed = rows.standing();
    html! {
        @if !typed.is_empty() {
            details.so-far {
                summary { (visit.say_with("typed.so_far", &[("count", &typed.len().to_string())])) }
                table.readings { tbody { @for row in typed.iter().rev() { (rows.typed(row, false)) } } }
            }
        }
    }
}

fn channels(bench: Bench<'_>, stage: usize, are_logged: bool) -> Vec<&str> {
    let is_logged = |name: &str| {
        bench.rig().and_then(|rig| rig.channel(&column_of(name))).is_some_and(|channel| channel.feed.is_some())
    };
    bench.channels(stage).into_iter().filter(|name| is_logged(name) == are_logged).collect()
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
