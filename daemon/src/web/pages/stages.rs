//! Every run of a test with its stages, and the runs that wait to be mounted.

use maud::{Markup, html};
use serde_json::json;

use super::run::{Bench, action};
use super::visit::Visit;
use super::widgets::{Tone, link, panel};
use super::wording;
use crate::model::{Role, Test};

fn benches<'a>(visit: &'a Visit, test: &'a Test) -> impl Iterator<Item = Bench<'a>> {
    test.runs.iter().enumerate().map(move |(number, run)| Bench { visit, test, number, run })
}

pub(super) fn waiting(visit: &Visit, test: &Test) -> Markup {
    let is_waiting = |bench: &Bench| test.aborted.is_none() && bench.run.mounted.is_none() && !bench.run.is_done();
    let rows = html! {
        @for bench in benches(visit, test).filter(is_waiting) {
            @let plan = &bench.run.plan;
            @let is_earlier = |other: &Bench| other.run.plan.specimen == plan.specimen && !other.run.is_done();
            @let is_rig_busy = visit.app.board.lock().runs.contains_key(&plan.rig);
            @if benches(visit, test).take(bench.number).any(|other| is_earlier(&other)) {
                p { (bench.title()) " " (Tone::Waiting.badge(visit.say("stage.specimen_busy"))) }
            } @else if is_rig_busy {
                p { (bench.title()) " " (Tone::Waiting.badge(visit.say("stage.rig_busy"))) }
            } @else if visit.may(Role::Technician) {
                @let form = action(test, json!({"action": "mount", "run": bench.number})).look("big primary").guarded();
                (form.button(visit.say_with("stage.mount", &[("rig", &bench.title())])))
            } @else { p { (bench.title()) } }
        }
    };
    html! { @if !rows.0.is_empty() { (panel(visit.say("stage.waiting"), rows)) } }
}

pub(super) fn all(visit: &Visit, test: &Test) -> Markup {
    let runs = html! { @for bench in benches(visit, test) { (of_run(bench)) } };
    html! { @if !test.runs.is_empty() { (panel(visit.say("plan.stages"), runs)) } }
}

fn of_run(bench: Bench) -> Markup {
    let Bench { visit, test, number, run } = bench;
    html! {
        table {
            caption { (bench.title()) }
            tbody {
                @for (index, plan) in run.plan.stages.iter().enumerate() {
                    @let stage = run.stages.get(index);
                    tr {
                        td {
                            (index + 1) ". " (wording::stage_name(visit, plan)) br; small { (wording::rule(visit, run.until(plan))) }
                            @if stage.is_some() { " · " (link(bench.readings_address(index), visit.locale.text("section.readings"))) }
                        }
                        td.numeric {
                            @match stage.map(|stage| (stage.began, stage.completed)) {
                                Some((_, Some(completed))) => (Tone::Good.badge(visit.say_with("stage.done", &[("time", &visit.time(completed.at))]))),
                                Some((began, None)) => (Tone::Active.badge(visit.say_with("alert.since", &[("time", &visit.time(began.at))]))),
                                None => {},
                            }
                        }
                    }
                }
            }
        }
        @if visit.may(Role::Technician) && test.aborted.is_none() {
            div.actions {
                a.button href={ "/tests/" (test.id) "/runs/" (number) } { (visit.say("stage.replan")) }
                @if run.is_done() { (bench.undo()) }
            }
        }
    }
}
