//! Results, findings and construction lines together, where a manager moves lines and signs the report.

use lempung_reporter::view::{Block, Section};
use lempung_soil::Analysis;
use lempung_soil::construction::{Construction, Figure};
use lempung_soil::unit::Dimension;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::correcting::reason;
use super::layout::Page;
use super::parts::stamp;
use super::run::action;
use super::visit::{Reply, Visit};
use super::widgets::{Tone, dialog, panel};
use super::{outdated, reports, results, test, wording};
use crate::model::{Override, Role, Summary, Test, TestId, overrides_of};
use crate::store::{Archive, catalog};
use crate::web::api::find_test;
use crate::web::failure::Path;
use crate::web::test_view::TestView;

const FIGURE_KEYS: [&str; 5] = ["x1", "y1", "x2", "y2", "value"];

pub(super) async fn page(visit: Visit, Path(id): Path<TestId>) -> Reply {
    visit
        .follow(move |visit, archive, parts| {
            let test = find_test(archive, id)?;
            let (view, summary) = (TestView::of(archive, &test)?, Summary::of(&test));
            let moved = unsaved(visit);
            let report = match moved {
                Some(_) => html! { p.muted { (visit.say("review.save_first")) } },
                None => html! { (reports::signing(visit, &test, &view)) (outdated::remark(visit, archive, id)?) },
            };
            let edition = stamp((test::edition(&test, &view), &report.0));
            let body = parts.costly("review", edition, || review(visit, archive, test, moved, report))?;
            let subtitle = html! {
                (wording::status_badge(visit, summary.status)) span { (catalog::sample_name(archive, &summary)?) }
            };
            let page =
                Page::new(wording::kind_name(visit, &summary.test), body).subtitle(parts.part("status", subtitle));
            Ok(page.under(format!("/tests/{id}"), wording::test_name(visit, id)))
        })
        .await
}

/// The override that the manager is trying out, which the script puts in the address that it asks for changes.
fn unsaved(visit: &Visit) -> Option<Override> {
    let construction = visit.parameter("construction").filter(|_| visit.may(Role::Manager))?;
    let [x1, y1, x2, y2, value] = FIGURE_KEYS.map(|key| visit.parameter(key));
    Some(Override { construction, reason: String::new(), x1, y1, x2, y2, value })
}

fn review(
    visit: &Visit,
    archive: &Archive,
    test: Test,
    moved: Option<Override>,
    report: Markup,
) -> crate::Result<Markup> {
    let is_preview = moved.is_some();
    let saved = test.sheet.get(lempung_soil::construction::OVERRIDES.field.key).cloned().unwrap_or_default();
    let evaluation = match moved {
        Some(moved) => visit.app.preview(archive, test.previewing(moved, &visit.caller.profile.full_name))?,
        None => match visit.app.evaluate(archive, test.id) {
            Err(crate::Error::Refused(reason)) => return Ok(results::set_aside(visit, test.id, &reason)),
            evaluation => evaluation?,
        },
    };
    let view = results::view(visit, &evaluation)?;
    let movable =
        evaluation.analysis().filter(|analysis| visit.may(Role::Manager) && !analysis.constructions.is_empty());
    let is_remark = |section: &&Section| ["findings", "overrides"].contains(&section.name.as_str());
    let shown = |section: &Section| panel(&section.title, results::blocks(visit, section));
    // The second table of overrides lists each result that they change.
    let overrides = view.sections.iter().find(|section| is_preview && section.name == "overrides");
    let changes = overrides.and_then(|section| Some(results::block(visit, section, section.blocks.get(1)?)));
    Ok(html! {
        div.review {
            aside.stack {
                section.panel {
                    header {
                        h2 { (visit.locale.text("section.results")) }
                        @if is_preview { (Tone::Warning.badge(visit.say("review.unsaved"))) }
                    }
                    div #headlines aria-live="polite" { (results::headlines(&view)) }
                }
                @if let Some(analysis) = movable { (editor(visit, &evaluation.test, analysis, &saved, changes)) }
                @if let Some(analysis) = evaluation.analysis().filter(|_| visit.may(Role::Manager)) { (orphans(visit, &evaluation.test, analysis)) }
                (panel(visit.say("report.title"), report))
                @for section in view.sections.iter().filter(is_remark).rev() { (shown(section)) }
            }
            div.stack data-readings=[test::step_readings(visit, &evaluation.test)] {
                (results::as_issued(visit, &evaluation))
                section.panel {
                    header { h2 { (visit.locale.field("sample")) } small { (view.standard) } }
                    (results::facts(&view.sample))
                }
                @for section in view.sections.iter().filter(|section| !is_remark(section)) {
                    @if section.is_appendix && !section.blocks.iter().any(|block| matches!(block, Block::Chart(_))) {
                        div.panel { details { summary { (section.title) } div.stack { (results::blocks(visit, section)) } } }
                    } @else { (shown(section)) }
                }
            }
        }
    })
}

/// The overrides whose constructions are gone, as when a step has been taken back, each with the way to remove it.
fn orphans(visit: &Visit, test: &Test, analysis: &Analysis) -> Markup {
    let saved = overrides_of(&test.sheet);
    let names = saved.iter().filter_map(|entry| entry.get("construction")?.as_str());
    let rows = html! {
        @for name in names.filter(|name| analysis.constructions.iter().all(|made| made.name != *name)) {
            @let (title, label) = (visit.locale.path(test.kind, name), visit.say("do.remove"));
            @let form = action(test, json!({"action": "override", "construction": name}));
            div.actions { span { (title) } (dialog(visit, "small", &label, form.with(html! { p { (title) } (reason(visit)) }, &label))) }
        }
    };
    html! { @if !rows.0.is_empty() { (panel(visit.say("correct.orphans"), rows)) } }
}

/// `assets/review.js` fills this in from the chosen construction's `data-figure`.
fn editor(visit: &Visit, test: &Test, analysis: &Analysis, saved: &Json, changes: Option<Markup>) -> Markup {
    let action = || action(test, json!({"action": "override"}));
    let reason = reason(visit);
    let which = html! { input type="hidden" name="construction"; };
    let fields = html! {
        (which)
        div.fields {
            @for key in FIGURE_KEYS {
                label.field {
                    span { (visit.locale.field(key)) }
                    span.measure { input name=(key) data-bound="any" required autocomplete="off"; span.unit {} }
                }
            }
        }
        (reason)
    };
    let restore = action().encoding("restore").with(html! { (reason) }, visit.say("review.restore"));
    let is_saved = |name: &str| {
        saved.as_array().into_iter().flatten().any(|entry| entry.get("construction").is_some_and(|given| given == name))
    };
    html! {
        section #editor .panel {
            label.field {
                span { (visit.say("review.move")) }
                select #construction {
                    option value="" { (visit.say("review.choose")) }
                    @for each in &analysis.constructions {
                        option value=(each.name) data-figure=(figure_of(visit, each)) data-overridden[is_saved(&each.name)] {
                            (visit.locale.path(test.kind, &each.name)) @if is_saved(&each.name) { " ✎" }
                        }
                    }
                }
                small { (visit.say("review.how")) }
            }
            (action().encoding("line").with(fields, visit.say("do.save")))
            div.actions {
                button.small type="button" data-leaves { (visit.say("do.cancel")) }
                (dialog(visit, "small restore", &visit.say("review.restore"), restore))
            }
            @if let Some(changes) = changes { (changes) }
        }
    }
}

/// Each field that a construction has: its value in base units, and the unit that the reader types it in.
fn figure_of(visit: &Visit, construction: &Construction) -> Json {
    let field = |dimension: Dimension, value: Option<f64>| {
        let unit = visit.locale.unit(dimension);
        json!({"value": value, "unit": visit.locale.symbol(unit), "size": unit.size})
    };
    match construction.figure {
        Figure::Value { dimension, used, .. } => json!({"value": field(dimension, used.map(|used| used.value))}),
        Figure::Line { plane, used, .. } => {
            let [(x1, y1), (x2, y2)] =
                used.map_or([(None, None); 2], |line| line.points().map(|(x, y)| (Some(x), Some(y))));
            json!({"x1": field(plane.x, x1), "y1": field(plane.y, y1), "x2": field(plane.x, x2), "y2": field(plane.y, y2)})
        }
    }
}
