//! The changes to a test that have pages of their own: its sheet, its stages, its runs and its sample.

use lempung_soil::finding::Place;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::correcting::{reason, signed_notice};
use super::forms::{Form, select};
use super::layout::Page;
use super::run::action;
use super::sheet_form::SheetForm;
use super::visit::{Reply, Visit};
use super::widgets::{link, panel};
use super::{lists, plan_form, sample_choice, wording};
use crate::model::{Numbered, Programme, Test, TestId, specimen};
use crate::store::{Archive, catalog};
use crate::web::api::find_test;
use crate::web::failure::{Failure, Path};
use crate::web::test_view::TestView;

fn sheet_of(test: &Test) -> crate::Result<lempung_soil::Sheet> {
    lempung_sheet::from_json(&test.sheet).map_err(|cause| crate::Error::Record(cause.to_string()))
}

pub(super) async fn amend(visit: Visit, Path(id): Path<TestId>) -> Reply {
    visit
        .show(move |visit, archive| {
            let test = find_test(archive, id)?;
            let phases = test.runs.iter().flat_map(|run| &run.plan.stages).map(|stage| stage.phase.as_str()).collect();
            let fields = html! {
                div.panel { (SheetForm { visit, kind: test.kind, phases, rigs: None }.inputs(&sheet_of(&test)?.root)) }
                div.panel { (reason(visit).hint(visit.say("test.amend_hint"))) }
            };
            let form = change(&test, json!({"action": "amend"})).edits().drafted(visit);
            subpage(visit, archive, &test, "test.amend", form.with(fields, visit.say("do.save")))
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
            let form = change(&test, json!({"action": "replan", "run": number, "stage": run.stages.len()}));
            let form = form.edits().drafted(visit).with(fields, visit.say("do.save"));
            subpage(visit, archive, &test, "stage.replan", parts.part("form", form))
        })
        .await
}

pub(super) async fn add_run(visit: Visit, Path(id): Path<TestId>) -> Reply {
    visit
        .show(move |visit, archive| {
            let test = find_test(archive, id)?;
            let (root, programme) = (sheet_of(&test)?.root, programme_for(archive, &test)?);
            let count = (0..).take_while(|index| specimen::record(&root, *index).is_some()).count();
            let unplanned = (0..count).find(|index| test.runs.iter().all(|run| run.plan.specimen != *index));
            let specimens = (0..count).map(|index| (json!(index), visit.locale.place(Place::Specimen(index))));
            let rigs = visit.setup.config.rigs.iter().filter(|rig| test.kind.phases.iter().any(|phase| phase.rig == rig.kind));
            let rigs = rigs.map(|rig| (json!(rig.id), rig.name.clone()));
            let choices = html! {
                div.fields {
                    (select("specimen", visit.locale.field("specimen"), specimens, &json!(unplanned.or(count.checked_sub(1)))))
                    (select("rig", visit.locale.field("rig"), rigs, &json!(test.runs.last().map(|run| &run.plan.rig))))
                }
                small { (visit.say("correct.run_hint")) " " (link(format!("/tests/{id}/sheet"), visit.say("test.amend"))) }
            };
            let fields = html! {
                div.stack data-group="plan" data-always {
                    (panel(visit.say("start.specimens"), choices))
                    (panel(visit.say("plan.stages"), plan_form::plan(visit, test.kind, &programme)))
                }
            };
            let form = change(&test, json!({"action": "add-run"})).drafted(visit);
            subpage(visit, archive, &test, "correct.add_run", form.with(fields, visit.say("do.save")))
        })
        .await
}

/// What a further run starts from: the test's last one, or else a programme of its kind.
fn programme_for(archive: &Archive, test: &Test) -> Result<Programme, Failure> {
    let is_of_its_kind = |saved: &Numbered<Programme>| saved.item.test == test.kind.id;
    let saved = catalog::list(archive, None, 1, is_of_its_kind)?.pop().map(|saved| saved.item);
    let saved = saved.ok_or_else(|| Failure::not_found(format!("programme for {}", test.kind.id)))?;
    Ok(match test.runs.last().map(|run| run.plan.clone()) {
        Some(plan) => Programme { stages: plan.stages, until: plan.until, schedule: plan.schedule, ..saved },
        None => saved,
    })
}

pub(super) async fn move_to_sample(visit: Visit, Path(id): Path<TestId>) -> Reply {
    visit
        .show(move |visit, archive| {
            let test = find_test(archive, id)?;
            let fields = html! {
                (sample_choice::select(visit, archive, test.sample, true)?)
                p.muted { (visit.say("correct.move_meaning")) }
                (reason(visit))
            };
            let form = change(&test, json!({"action": "move"})).edits().with(fields, visit.say("do.save"));
            subpage(
                visit,
                archive,
                &test,
                "correct.move",
                html! { div.panel { (lists::search(visit, html! {})) (form) } },
            )
        })
        .await
}

fn change(test: &Test, request: Json) -> Form {
    action(test, request).then(format!("/tests/{}", test.id))
}

fn subpage(visit: &Visit, archive: &Archive, test: &Test, title: &str, form: Markup) -> Result<Page, Failure> {
    let body = html! { (signed_notice(visit, &TestView::of(archive, test)?)) (form) };
    let page = Page::new(visit.say(title), body).subtitle(wording::kind_name(visit, test.kind.id));
    Ok(page.under(format!("/tests/{}", test.id), wording::test_name(visit, test.id)))
}
