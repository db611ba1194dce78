//! The upload, and how each of its files is read before anything is filed. `assets/upload.js` drives it.

use axum::response::IntoResponse;
use lempung_sheet::Reading;
use lempung_sheet::ags::Investigation;
use lempung_sheet::intake::Content;
use lempung_soil::Sheet;
use lempung_soil::finding::Severity;
use lempung_soil::kind::KINDS;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::account::{account, counted, refusal};
use crate::model::{Numbered, SavedLayout, TestId};
use crate::services::importing::{self, Request};
use crate::store::Archive;
use crate::web::api::{LARGEST_IMPORT, Upload};
use crate::web::app::blocking;
use crate::web::failure::Query;
use crate::web::pages::forms::{file, select};
use crate::web::pages::visit::{Reply, Visit};
use crate::web::pages::widgets::{Tone, link};
use crate::web::pages::{results, sample_choice, wording};
use crate::worker::reading::{Part, Unread};

/// `sample` is the choice of the catalog's sample.
pub(in crate::web::pages) fn form(visit: &Visit, archive: &Archive, sample: Markup) -> crate::Result<Markup> {
    let kinds = KINDS.iter().map(|kind| (json!(kind.id), wording::kind_name(visit, kind.id)));
    let kinds = [(Json::Null, visit.say("start.as_file_says"))].into_iter().chain(kinds);
    let saved = importing::layouts(archive)?.into_iter().map(|saved| (json!(saved.id), saved.item.layout.name));
    let layouts =
        [(Json::Null, visit.say("import.any_layout")), (json!(importing::NO_LAYOUT), visit.say("import.no_layout"))];
    Ok(html! {
        form novalidate data-upload {
            p.muted { (visit.say("start.upload_hint")) " " (link("/layouts", visit.say("layout.saved"))) }
            div.fields {
                (file(visit.say("start.files"), None, LARGEST_IMPORT))
                (sample)
                (select("test", visit.say("start.kind"), kinds, &Json::Null))
                (select("layout", visit.say("layout.one"), layouts.into_iter().chain(saved), &Json::Null))
            }
            button type="submit" { (visit.say("start.send")) }
        }
        div #uploaded .stack {}
    })
}

/// One file of the upload.
struct Line {
    /// How many tests filing it would make.
    new_tests: usize,
    /// Filing it would make or complete a project.
    has_samples: bool,
    summary: Markup,
    body: Markup,
}

impl Line {
    /// With what it says otherwise of the sample that was chosen, if anything.
    fn with_warning(self, visit: &Visit, clash: Markup) -> Self {
        let badge = html! { @if !clash.0.is_empty() { (Tone::Warning.badge(visit.say("correct.other_sample"))) " " } };
        Self { summary: html! { (badge) (self.summary) }, body: html! { (clash) (self.body) }, ..self }
    }
}

pub(in crate::web::pages) async fn preview(visit: Visit, Query(request): Query<Request>, upload: Upload) -> Reply {
    blocking(move || {
        let (visit, archive) = (&visit, &visit.app.archive()?);
        let saved = importing::layouts(archive)?;
        let line = |name: &str, _: &[&_], Part { worksheet, content }| {
            let line = match &content {
                Ok(Content::Test(reading, layout)) => {
                    let layout = saved.iter().find(|saved| Some(&saved.item.layout.name) == layout.as_ref());
                    let line = test(
                        visit,
                        name,
                        reading,
                        layout,
                        importing::filed_as(archive, &reading.sheet, request.sample)?,
                    );
                    let own = request.sample.map(|_| lempung_sheet::to_json(&reading.sheet)).unwrap_or_default();
                    line.with_warning(
                        visit,
                        sample_choice::clash_notice(visit, archive, (&own, request.sample), "correct.chosen_wins")?,
                    )
                }
                Ok(Content::Ags(found)) => investigation(visit, archive, found)?,
                Err(unread) => failure(visit, name, unread),
            };
            Ok((
                worksheet.map_or_else(|| name.to_owned(), |worksheet| format!("{name}#{worksheet}")),
                content.is_err(),
                line,
            ))
        };
        let lines = visit.app.importer.read_each(&request, &upload.files, line)?;
        let mut lines = lines.into_iter().collect::<crate::Result<Vec<_>>>()?;
        let new_tests = lines.iter().map(|(_, _, line)| line.new_tests).sum();
        let failures = lines.iter().filter(|(_, has_failed, _)| *has_failed).count();
        let is_ready = |line: &Line| line.new_tests > 0 || line.has_samples;
        lines.sort_by_key(|(_, has_failed, _)| !has_failed);
        let page = html! {
            h3 { (visit.say("import.how")) }
            @if failures > 0 && lines.len() > 1 { (Tone::Warning.notice(counted(visit, "import.failures", failures))) }
            div {
                @for (name, has_failed, line) in &lines {
                    details.file open[*has_failed || lines.len() == 1] data-ready=[is_ready(line).then_some(name)] {
                        summary { strong { (name) } " " (line.summary) }
                        div.stack { (line.body) }
                    }
                }
            }
            @if lines.iter().any(|(_, _, line)| is_ready(line)) {
                div.actions { button.primary type="button" data-files { (counted(visit, "import.file", new_tests)) } }
            }
        };
        Ok(page.into_response())
    })
    .await
}

/// The results that a sheet would give, with whatever is wrong with them.
pub(super) fn outcome(visit: &Visit, sheet: &Sheet) -> Markup {
    let analysis = lempung_soil::analyze(sheet);
    let grave = analysis.findings.iter().filter(|finding| finding.code.severity > Severity::Note);
    html! {
        (results::headlines(&visit.setup.reporter.view(sheet, &analysis, visit.locale)))
        @for finding in grave {
            @let tone = if finding.code.severity == Severity::Error { Tone::Grave } else { Tone::Warning };
            (tone.notice(visit.locale.finding(finding)))
        }
    }
}

fn standing(visit: &Visit, filed: Option<TestId>) -> Markup {
    match filed {
        Some(id) => {
            html! { (Tone::Good.badge(visit.say("import.filed"))) " " (link(format!("/tests/{id}/review"), wording::test_name(visit, id))) }
        }
        None => Tone::Waiting.badge(visit.say("import.ready")),
    }
}

fn test(
    visit: &Visit,
    name: &str,
    reading: &Reading,
    saved: Option<&Numbered<SavedLayout>>,
    filed: Option<TestId>,
) -> Line {
    let unused = reading.account.unused.iter().map(|unused| unused.count).sum();
    let summary = html! {
        (standing(visit, filed))
        small {
            (wording::kind_name(visit, reading.sheet.kind.id))
            @if let Some(saved) = saved { " · " (visit.say("layout.one")) " “" (saved.item.layout.name) "”" }
            @if unused > 0 { " · " (counted(visit, "import.unused", unused)) }
        }
    };
    let body = html! {
        (account(visit, &reading.account))
        (outcome(visit, &reading.sheet))
        @if can_be_mapped(name) {
            div.actions {
                button.small type="button" data-maps=(name) data-test=(reading.sheet.kind.id) data-layout=[saved.map(|saved| saved.id)] {
                    (visit.say(if saved.is_some() { "import.change_layout" } else { "import.map" }))
                }
            }
        }
    };
    Line { new_tests: usize::from(filed.is_none()), has_samples: false, summary, body }
}

fn investigation(visit: &Visit, archive: &Archive, found: &Investigation) -> crate::Result<Line> {
    let filed = found.tests.iter().map(|test| importing::filed_as(archive, &test.sheet, None));
    let filed = filed.collect::<crate::Result<Vec<_>>>()?;
    let new_tests = filed.iter().filter(|filed| filed.is_none()).count();
    let (project, samples) = importing::catalogued(archive, found)?;
    let has_samples = project.is_none() || samples.contains(&None);
    let summary = html! {
        @if new_tests > 0 || has_samples { (Tone::Waiting.badge(visit.say("import.ready"))) }
        @else { (Tone::Good.badge(visit.say("import.filed"))) }
        small { "AGS4 · " (counted(visit, "import.samples", found.samples.len())) " · " (counted(visit, "import.tests", found.tests.len())) }
    };
    let body = html! {
        p {
            (visit.locale.field("project")) ": "
            @if let Some(id) = project { (link(format!("/projects/{id}"), &found.project.name)) } @else { (found.project.name) }
        }
        @if !found.omissions.is_empty() {
            div.account { (Tone::Warning.notice(html! {
                strong { (visit.say("import.omitted")) }
                ul lang="en" { @for omission in &found.omissions { li { (omission.name) ": " (omission.reason) } } }
            })) }
        }
        div.scroll.account { table { tbody {
            @for (test, filed) in found.tests.iter().zip(filed) {
                tr { td { (test.name) } td { (wording::kind_name(visit, test.sheet.kind.id)) } td { (standing(visit, filed)) } }
            }
        } } }
    };
    Ok(Line { new_tests, has_samples, summary, body })
}

fn failure(visit: &Visit, name: &str, unread: &Unread) -> Line {
    let body = html! {
        (refusal(visit, unread.question.clone(), &unread.message))
        @if can_be_mapped(name) {
            div.actions { button type="button" data-maps=(name) { (visit.say("import.map")) } }
        }
    };
    Line { new_tests: 0, has_samples: false, summary: Tone::Grave.badge(visit.say("import.not_read")), body }
}

/// The others have no cells.
fn can_be_mapped(name: &str) -> bool {
    ![".toml", ".json", ".ags"].iter().any(|ending| name.to_lowercase().ends_with(ending))
}
