//! The three ways to a new test: on rigs from a programme, typed, or from files.

use lempung_soil::Kind;
use lempung_soil::kind::{KINDS, Phase};
use lempung_soil::sheet::Record;
use maud::{Markup, html};

use super::forms::Form;
use super::layout::Page;
use super::sheet_form::SheetForm;
use super::visit::{Reply, Visit};
use super::widgets::{Tone, empty, panel};
use super::{import, plan_form, programmes, sample_choice, wording};
use crate::config::Rig;
use crate::model::{Numbered, Programme};
use crate::store::{Archive, catalog};
use crate::web::failure::Failure;

pub(super) async fn choose(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let wanted_rig = visit.parameter("rig");
            let wanted_rig = wanted_rig.and_then(|id| visit.setup.config.rig(&id));
            let can_run = |programme: &Programme| {
                let phases = phases_of(programme);
                phases.iter().all(|phase| visit.setup.config.rigs.iter().any(|rig| suits(rig, phase)))
                    && wanted_rig.is_none_or(|rig| phases.iter().any(|phase| suits(rig, phase)))
            };
            let offered = catalog::list::<Programme>(archive, None, usize::MAX, |each| !each.item.retired && can_run(&each.item))?;
            let onward = |page: &str, name, value: &str| visit.address_with(name, value).replacen('?', &format!("/{page}?"), 1);
            let on_rigs = html! {
                div.choices {
                    @for Numbered { id, item } in &offered {
                        a href=(onward("run", "programme", &id.to_string())) { (wording::programme_name(visit, item)) small { (programmes::outline(visit, item)) } }
                    }
                    @if offered.is_empty() { (empty(visit.say("start.no_programmes"))) }
                }
            };
            let typed = html! {
                div.choices {
                    @for kind in KINDS {
                        a href=(onward("sheet", "test", kind.id)) {
                            (wording::kind_name(visit, kind.id))
                            small { (visit.locale.label(&format!("standard.{}", kind.id)).unwrap_or_default()) }
                        }
                    }
                }
            };
            let body = html! {
                (panel(visit.say("start.on_rigs"), on_rigs))
                (panel(visit.say("start.typed"), typed))
                (panel(visit.say("start.upload"), import::upload::form(visit, archive, sample_choice::select(visit, archive, visit.number("sample"), false)?)?))
            };
            Ok(Page::new(visit.say("start.title"), body).under("/tests", visit.say("nav.tests")))
        })
        .await
}

pub(super) async fn on_rigs(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let programme: Programme = catalog::require(archive, visit.number("programme").unwrap_or_default())?;
            let (kind, phases) = (programmes::kind_of(&programme)?, phases_of(&programme));
            let names = programme.stages.iter().map(|stage| stage.phase.as_str()).collect();
            let sheet = SheetForm { visit, kind, phases: names, rigs: Some(rig_choices(visit, &phases)) };
            let plan = html! { div.stack data-group="plan" data-always { (plan_form::plan(visit, kind, &programme)) } };
            let fields = html! {
                (sample_panel(visit, archive)?)
                (panel(format!("2. {}", visit.say("start.specimens")), sheet.inputs(&Record::default())))
                (panel(format!("3. {}", visit.say("plan.stages")), plan))
            };
            let form = Form::post("/api/v1/tests")
                .encoding("start")
                .then("/tests/{id}")
                .drafted(visit)
                .with(fields, visit.say("start.start"));
            let page = Page::new(wording::programme_name(visit, &programme), form)
                .subtitle(wording::kind_name(visit, kind.id));
            Ok(page.under("/tests/new", visit.say("start.title")))
        })
        .await
}

pub(super) async fn typed(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let kind = Kind::named(&visit.parameter("test").unwrap_or_default());
            let kind = kind.ok_or_else(|| Failure::not_found("such kind of test"))?;
            let sheet = SheetForm { visit, kind, phases: Vec::new(), rigs: None }.inputs(&Record::default());
            let fields =
                html! { (sample_panel(visit, archive)?) (panel(format!("2. {}", visit.say("sheet.title")), sheet)) };
            let form = Form::post("/api/v1/tests")
                .then("/tests/{id}/review")
                .drafted(visit)
                .with(fields, visit.say("start.work_out"));
            Ok(Page::new(wording::kind_name(visit, kind.id), form).under("/tests/new", visit.say("start.title")))
        })
        .await
}

fn sample_panel(visit: &Visit, archive: &Archive) -> crate::Result<Markup> {
    let content = html! {
        (sample_choice::select(visit, archive, visit.number("sample"), false)?)
        small { (visit.say("start.sample_hint")) " " a href="/projects" { (visit.say("nav.projects")) } }
    };
    Ok(panel(format!("1. {}", visit.locale.field("sample")), content))
}

/// Each phase that a programme has, once.
fn phases_of(programme: &Programme) -> Vec<&'static Phase> {
    let phases = Kind::named(&programme.test).into_iter().flat_map(|kind| kind.phases);
    phases.filter(|phase| programme.stages.iter().any(|stage| stage.phase == phase.name)).collect()
}

fn suits(rig: &Rig, phase: &Phase) -> bool {
    rig.kind == phase.rig && rig.channel(phase.lead).is_some()
}

/// One choice for phases that the same rigs can run, and another where the specimen may move, as from tank to press.
fn rig_choices(visit: &Visit, phases: &[&Phase]) -> Markup {
    let rigs_for = |phase: &Phase| visit.setup.config.rigs.iter().filter(|rig| suits(rig, phase)).collect::<Vec<_>>();
    let ids = |phase: &Phase| rigs_for(phase).into_iter().map(|rig| &rig.id).collect::<Vec<_>>();
    let legs: Vec<_> = phases.chunk_by(|a, b| ids(a) == ids(b)).collect();
    let busy: Vec<_> = visit.app.board.lock().runs.keys().cloned().collect();
    html! {
        div.rigs.fields {
            @for leg in &legs {
                @let rigs = leg.first().map(|phase| rigs_for(phase)).unwrap_or_default();
                @let asked = rigs.iter().find(|rig| Some(&rig.id) == visit.parameter("rig").as_ref());
                @let chosen = asked.or(rigs.iter().find(|rig| !busy.contains(&rig.id))).map(|rig| &rig.id);
                @let names: Vec<_> = leg.iter().map(|phase| wording::phase_name(visit, phase.name)).collect();
                label.field {
                    span { (visit.locale.field("rig")) @if legs.len() > 1 { ": " (names.join(", ")) } }
                    select required data-phases=(leg.iter().map(|phase| phase.name).collect::<Vec<_>>().join(" ")) {
                        option value="" { "–" }
                        @for rig in &rigs {
                            option value=(rig.id) data-busy[busy.contains(&rig.id)] selected[chosen == Some(&rig.id)] {
                                (rig.name) @if busy.contains(&rig.id) { " " (visit.say("start.busy")) }
                            }
                        }
                    }
                }
                @if rigs.is_empty() { (Tone::Warning.notice(visit.say_with("start.no_rig", &[("stage", &names.join(", "))]))) }
            }
        }
    }
}
