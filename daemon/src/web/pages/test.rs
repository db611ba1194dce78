//! One test: what to do next, how it is going, and what has been done to it.

use lempung_reporter::view::Block;
use maud::{Markup, html};
use serde_json::json;

use super::bench::{Bench, action};
use super::forms::{Form, Input, file};
use super::layout::Page;
use super::parts::{Parts, stamp};
use super::sheet_form::SheetForm;
use super::visit::{Reply, Visit};
use super::widgets::{Tone, dialog, link, panel};
use super::{history, plan_form, reports, results, stages, wording};
use crate::model::{Role, Summary, Test, TestId};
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
        }
        div.columns {
            div.stack { (parts.part("stages", html! { (stages::all(visit, test)) (record(visit, test)) })) }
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
    let evaluation = visit.app.evaluate(archive, test.id)?;
    let view = results::view(visit, &evaluation)?;
    let blocks = view.sections.iter().flat_map(|section| section.blocks.iter().map(move |block| (section, block)));
    let charts = blocks.filter(|(_, block)| matches!(block, Block::Chart(chart) if chart.is_wide()));
    Ok(html! {
        (results::headlines(&view))
        (results::as_issued(visit, &evaluation))
        @for notice in &view.notices { (results::paragraph(notice)) }
        div.pairs { @for (section, chart) in charts.take(CHARTS_SHOWN) { (results::block(visit, section, chart)) } }
    })
}

/// Photos, and the ways to add to the record.
fn record(visit: &Visit, test: &Test) -> Markup {
    let photos = format!("/api/v1/tests/{}/photos", test.id);
    let ask = |key: &str, form: Form, fields| dialog(visit, "", &visit.say(key), form.with(fields, visit.say(key)));
    let note =
        html! { (Input::new("text", visit.locale.field("notes")).long().required().hint(visit.say("test.note_hint"))) };
    let abort = html! { p { (visit.say("test.abort_meaning")) } (Input::new("reason", visit.locale.field("reason")).required()) };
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
                @if test.ended().is_none() { (ask("test.abort", action(test, json!({"action": "abort"})).look("danger"), abort)) }
            }
        }
    };
    html! { @if !content.0.is_empty() { (panel(visit.say("test.record"), content)) } }
}

pub(super) async fn amend(visit: Visit, Path(id): Path<TestId>) -> Reply {
    visit
        .show(move |visit, archive| {
            let test = find_test(archive, id)?;
            let sheet = lempung_sheet::from_json(&test.sheet).map_err(|cause| crate::Error::Record(cause.to_string()))?;
            let phases = test.runs.iter().flat_map(|run| &run.plan.stages).map(|stage| stage.phase.as_str()).collect();
            let fields = html! {
                div.panel { (SheetForm { visit, kind: test.kind, phases, rigs: None }.inputs(&sheet.root)) }
                div.panel { (Input::new("reason", visit.locale.field("reason")).required().hint(visit.say("test.amend_hint"))) }
            };
            Ok(subpage(visit, &test, "test.amend", change(visit, &test, json!({"action": "amend"}), fields)))
        })
        .await
}

/// The page is live so that a stage which begins meanwhile leaves the list.
pub(super) async fn replan(visit: Visit, Path((id, number)): Path<(TestId, usize)>) -> Reply {
    visit
        .follow(move |visit, archive, parts| {
            let test = find_test(archive, id)?;
            let run = test.runs.get(number).ok_or_else(|| Failure::not_found(format!("run {number}")))?;
            let to_come = run.plan.stages.get(run.stages.len()..).unwrap_or_default();
            let fields = html! {
                section.panel.continued {
                    h2 { (wording::rig_name(visit, &run.plan.rig)) }
                    ol {
                        @for plan in run.plan.stages.iter().take(run.stages.len()) { li { (wording::stage_name(visit, plan)) } }
                    }
                    p.muted { (visit.say("stage.replan_hint")) }
                    (plan_form::stages(visit, test.kind, to_come, &run.plan.stages))
                }
            };
            let form = change(visit, &test, json!({"action": "replan", "run": number, "stage": run.stages.len()}), fields);
Ok(subpage(visit, &test, "stage.replan", parts.part("form", form)))
        })
        .await
}

fn change(visit: &Visit, test: &Test, request: serde_json::Value, fields: Markup) -> Markup {
    action(test, request).then(format!("/tests/{}", test.id)).with(fields, visit.say("do.save"))
}

fn subpage(visit: &Visit, test: &Test, title: &str, body: Markup) -> Page {
    let page = Page::new(visit.say(title), body).subtitle(wording::kind_name(visit, test.kind.id));
    page.under(format!("/tests/{}", test.id), wording::test_name(visit, test.id))
}
