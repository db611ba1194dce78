//! One test: what to do next, how it is going, and what has been done to it.

use lempung_reporter::view::Block;
use maud::{Markup, html};
use serde_json::json;

use super::correcting::{reason, signed_notice};
use super::forms::{Form, Input, file};
use super::layout::Page;
use super::parts::{Parts, stamp};
use super::run::{Bench, action};
use super::visit::{Reply, Visit};
use super::widgets::{Tone, dialog, link, panel};
use super::{history, raw_data, reports, results, sample_choice, stages, wording};
use crate::model::{Role, Status, Summary, Test, TestId};
use crate::store::{Archive, catalog};
use crate::web::api::{LARGEST_PHOTO, find_test};
use crate::web::failure::{Failure, Path};
use crate::web::test_view::TestView;

/// While a stage runs, its results are worked out again at most this often.
const RESULTS_EVERY_SECONDS: i64 = 10;
const CHARTS_SHOWN: usize = 2;

pub(super) async fn page(visit: Visit, Path(id): Path<TestId>) -> Reply {
    visit.follow(move |visit, archive, parts| build(visit, archive, parts, &find_test(archive, id)?)).await
}

fn build(visit: &Visit, archive: &Archive, parts: &Parts, test: &Test) -> Result<Page, Failure> {
    let (view, summary) = (TestView::of(archive, test)?, Summary::of(test));
    let benches = test.active_runs().map(|(number, run)| Bench { visit, test, number, run }.panel(archive, parts));
    let benches = benches.collect::<crate::Result<Vec<_>>>()?;
    let runs = html! {
        @if let Some((_, reason)) = &test.aborted { (Tone::Grave.notice(visit.say_with("test.aborted", &[("reason", reason)]))) }
        (sample_choice::clash_notice(visit, archive, (&test.sheet, test.sample), "correct.sheet_wins")?)
        @if benches.len() > 1 {
            div.actions {
                @for (number, run) in test.active_runs() { a.button.small href={ "#run-" (number) } { (Bench { visit, test, number, run }.title()) } }
            }
        }
        @for bench in benches { (bench) }
        (stages::waiting(visit, test))
    };
    let body = html! {
        (parts.part("runs", runs))
        section.panel {
            header {
                h2 { (visit.locale.text("section.results")) }
                div.actions {
                    (parts.part("report", reports::standing(visit, test, &view)))
                    a.button.small href={ "/tests/" (test.id) "/review" } { (visit.say("test.review")) }
                }
            }
            (parts.costly("results", edition(test, &view), || results_so_far(visit, archive, test))?)
            (parts.part("raw-data", raw_data::of_test(visit, test.id, &view)))
        }
        div.columns {
            div.stack { (parts.part("stages", html! { (stages::all(visit, test)) (record(visit, test, &view)) })) }
            (panel(visit.say("test.history"), parts.costly("history", stamp(test.version), || history::of(visit, archive, test.id))?))
        }
    };
    let sample = catalog::sample_name(archive, &summary)?;
    let subtitle = html! {
        (wording::status_badge(visit, summary.status))
        span { (wording::kind_name(visit, test.kind.id)) }
        @if let Some(id) = test.sample { (link(format!("/samples/{id}"), sample)) } @else { span { (sample) } }
    };
    let page = Page::new(wording::test_name(visit, test.id), body).under("/tests", visit.say("nav.tests"));
    Ok(page.subtitle(parts.part("status", subtitle)))
}

/// Changes when a test's results should be worked out again.
pub(super) fn edition(test: &Test, view: &TestView) -> u64 {
    let spell = test.active_runs().next().map(|_| jiff::Timestamp::now().as_second() / RESULTS_EVERY_SECONDS);
    stamp((test.version, view.report.as_ref().map(|report| (&report.fingerprint, report.issued)), spell))
}

fn results_so_far(visit: &Visit, archive: &Archive, test: &Test) -> crate::Result<Markup> {
    if !test.runs.is_empty() && test.runs.iter().all(|run| run.stages.is_empty()) {
        return Ok(html! { p.muted { (visit.say("test.no_results")) } });
    }
    let evaluation = match visit.app.evaluate(archive, test.id) {
        Err(crate::Error::Refused(reason)) => return Ok(results::set_aside(visit, test.id, &reason)),
        evaluation => evaluation?,
    };
    let view = results::view(visit, &evaluation)?;
    let blocks = view.sections.iter().flat_map(|section| section.blocks.iter().map(move |block| (section, block)));
    let charts = blocks.filter(|(_, block)| matches!(block, Block::Chart(chart) if chart.is_wide()));
    Ok(html! {
        (results::headlines(&view))
        (results::as_issued(visit, &evaluation))
        @for notice in &view.notices { (results::paragraph(notice)) }
        (results::tables(visit, &view))
        div.pairs data-readings=[step_readings(visit, test)] { @for (section, chart) in charts.take(CHARTS_SHOWN) { (results::block(visit, section, chart)) } }
    })
}

/// Where a tap on the time curve of a step leads, if the test's steps are the stages of one run.
pub(super) fn step_readings(visit: &Visit, test: &Test) -> Option<String> {
    let [run] = test.runs.as_slice() else { return None };
    Some(Bench { visit, test, number: 0, run }.readings_address("{step}"))
}

/// Photos, and the ways to add to the record.
fn record(visit: &Visit, test: &Test, view: &TestView) -> Markup {
    let photos = format!("/api/v1/tests/{}/photos", test.id);
    let ask = |key: &str, form: Form, fields| dialog(visit, "", &visit.say(key), form.with(fields, visit.say(key)));
    let note = html! { (signed_notice(visit, view)) (Input::new("text", visit.locale.field("notes")).long().required().hint(visit.say("test.note_hint"))) };
    let abort = if test.status() == Status::Finished { "correct.withdraw" } else { "test.abort" };
    let abort_fields =
        html! { p { (visit.say(&format!("{abort}_meaning"))) } (signed_notice(visit, view)) (reason(visit)) };
    let content = html! {
        @if test.photos > 0 {
            div.photos {
                @for number in 0..test.photos {
                    a href={ (photos) "/" (number) } {
                        img src={ (photos) "/" (number) } loading="lazy" alt={ (visit.say("test.photo")) " " (number + 1) };
                    }
                }
            }
        }
        @if visit.may(Role::Technician) {
            div.actions {
                a.button href={ "/tests/" (test.id) "/sheet" } { (visit.say("test.amend")) }
                (ask("test.add_note", action(test, json!({"action": "note"})), note))
                (ask("test.add_photo", Form::post(&photos).encoding("photo"), file(visit.say("test.photo"), Some("image/jpeg,image/png"), LARGEST_PHOTO)))
                a.button href={ "/tests/" (test.id) "/sample" } { (visit.say("correct.move")) }
                @if test.aborted.is_none() {
                    @if visit.setup.config.rigs.iter().any(|rig| test.kind.phases.iter().any(|phase| phase.rig == rig.kind)) {
                        a.button href={ "/tests/" (test.id) "/runs/new" } { (visit.say("correct.add_run")) }
                    }
                    (ask(abort, action(test, json!({"action": "abort"})).look("danger"), abort_fields))
                }
            }
        }
    };
    html! { @if !content.0.is_empty() { (panel(visit.say("test.record"), content)) } }
}
