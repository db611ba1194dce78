//! Saved programmes, which a manager edits.

use lempung_soil::Kind;
use maud::{Markup, html};
use serde_json::json;

use super::forms::{Form, Input, checkbox};
use super::layout::Page;
use super::visit::{Reply, Visit};
use super::widgets::{Tone, link, list, panel};
use super::{plan_form, wording};
use crate::model::{Numbered, Programme, Role};
use crate::store::catalog;
use crate::web::failure::{Failure, Path};

pub(super) async fn page(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let mut all = catalog::list::<Programme>(archive, None, usize::MAX, |_| true)?;
            all.sort_by_key(|each| each.item.retired);
            let rows = all.iter().map(|Numbered { id, item }| {
                let action = |address: String, key| html! { a.button.small href=(address) { (visit.say(key)) } " " };
                let name = wording::programme_name(visit, item);
                [
                    html! {
                        @if visit.may(Role::Manager) { (link(format!("/programmes/{id}"), name)) } @else { (name) }
                        @if item.retired { " " (Tone::Neutral.badge(visit.say("programme.retired"))) }
                    },
                    html! { (outline(visit, item)) },
                    html! { (wording::rule(visit, item.stages.last().and_then(|last| last.until.as_ref()).unwrap_or(&item.until))) },
                    html! {
                        @if visit.may(Role::Manager) { (action(format!("/programmes/{id}?copy=1"), "programme.copy")) }
                        @if visit.may(Role::Technician) && !item.retired {
                            (action(format!("/tests/new/run?programme={id}"), "programme.start"))
                        }
                    },
                ]
            });
            let heads = [visit.say("programme.name"), visit.say("plan.stages"), visit.say("programme.ends"), String::new()];
            let body = html! { div.panel { (list(heads, rows, String::new())) } };
            Ok(Page::new(visit.say("nav.programmes"), body).subtitle(visit.say("programme.about")))
        })
        .await
}

/// As in "25 kPa → 50 kPa → Flooding".
pub(super) fn outline(visit: &Visit, programme: &Programme) -> String {
    let mut load = None;
    let names = programme.stages.iter().map(|stage| match (std::mem::replace(&mut load, stage.dead_load()), load) {
        (before, Some((_, text))) if before != load => wording::quantity(visit.locale, text).replace(' ', "\u{a0}"),
        _ => wording::phase_name(visit, &stage.phase),
    });
    names.collect::<Vec<_>>().join(" → ")
}

pub(super) fn kind_of(programme: &Programme) -> Result<&'static Kind, Failure> {
    lempung_sheet::kind_named(&programme.test).map_err(|_| Failure::not_found(format!("kind {}", programme.test)))
}

/// With `?copy`, saving makes a new programme.
pub(super) async fn edit(visit: Visit, Path(id): Path<u32>) -> Reply {
    visit
        .show(move |visit, archive| {
            let programme: Programme = catalog::require(archive, id)?;
            let (title, form) = match visit.parameter("copy") {
                Some(_) => (
                    visit.say_with("programme.copy_of", &[("name", &wording::programme_name(visit, &programme))]),
                    Form::post("/api/v1/programmes"),
                ),
                None => (
                    wording::programme_name(visit, &programme),
                    Form::new("PUT", format!("/api/v1/programmes/{id}")).edits(),
                ),
            };
            let fields: Markup = html! {
                div.panel {
                    (Input::new("name", visit.say("programme.name")).value(&title).required())
                    (checkbox("retired", visit.say("programme.retire"), programme.retired))
                }
                (panel(visit.say("plan.stages"), plan_form::plan(visit, kind_of(&programme)?, &programme)))
            };
            let body = form
                .body(json!({"test": programme.test}))
                .then("/programmes")
                .drafted(visit)
                .with(fields, visit.say("do.save"));
            let page = Page::new(title, body).subtitle(wording::kind_name(visit, &programme.test));
            Ok(page.under("/programmes", visit.say("nav.programmes")))
        })
        .await
}
