//! The auditor's form for an export, and the way from what was typed into it to the file.

use axum::http::Uri;
use maud::{Markup, html};
use serde_json::json;

use super::forms::select;
use super::visit::Visit;
use super::widgets::{Tone, link};
use super::{issued, wording};
use crate::model::{Issued, Refusal, Standing, TestId};
use crate::services::audit::{Export, Selection};
use crate::store::{Archive, catalog, test_named};
use crate::web::failure::Failure;
use crate::web::test_view::IssuedView;

const RECORDS: [&str; 4] = ["readings", "rejects", "gaps", "actions"];
const FORMATS: [(&str, &str); 4] =
    [("csv", "CSV"), ("xlsx", "Excel (xlsx)"), ("jsonl", "JSON Lines"), ("line-protocol", "Line protocol")];
const EXAMPLE_TIME: &str = "2026-08-17 14:30";
/// A year is a part of many reports' numbers.
const MOST_OFFERED: usize = 10;

/// What a typed number may stand for.
struct Meant {
    test: TestId,
    report: Option<IssuedView>,
}

/// `hitch` says why the last choice gave no file.
pub(super) fn form(visit: &Visit, archive: &Archive, hitch: Option<Markup>) -> crate::Result<Markup> {
    let by_rig = archive.channels_by_rig(None)?;
    let channels: std::collections::BTreeSet<_> = by_rig.values().flatten().map(|channel| &channel.name).collect();
    let all = || std::iter::once((String::new(), visit.say("list.all")));
    let choice = |name: &str, options: Vec<(String, String)>| {
        let options = options.into_iter().map(|(value, label)| (json!(value), label));
        select(name, visit.say(&format!("audit.field.{name}")), options, &json!(visit.parameter(name)))
    };
    let input = |name: &str, example: Option<&str>| {
        html! {
            label.field {
                span { (visit.say(&format!("audit.field.{name}"))) }
                input name=(name) value=[visit.parameter(name)] placeholder=[example];
            }
        }
    };
    Ok(html! {
        form action="/audit/export" {
            div.fields {
                (choice("records", RECORDS.map(|name| (name.to_owned(), visit.say(&format!("audit.records.{name}")))).into()))
                (choice("rig", all().chain(by_rig.keys().map(|id| (id.clone(), wording::rig_name(visit, id).to_owned()))).collect()))
                (choice("channel", all().chain(channels.into_iter().map(|name| (name.clone(), wording::channel_name(visit, name)))).collect()))
                (input("test", None))
            }
            div.fields {
                (input("from", Some(EXAMPLE_TIME)))
                (input("to", Some(EXAMPLE_TIME)))
                (choice("format", FORMATS.map(|(name, label)| (name.to_owned(), label.to_owned())).into()))
            }
            p.muted { (visit.say("audit.export_hint")) }
            @if let Some(hitch) = hitch { (hitch) }
            button.primary { (visit.say("audit.download")) }
        }
    })
}

/// Where the file is that the form asks for, or else what to tell the visitor.
pub(super) fn address(visit: &Visit, archive: &Archive) -> Result<Result<String, Markup>, Failure> {
    let wrong = |field: &str| Ok(Err(Tone::Grave.notice(visit.say(&format!("audit.wrong.{field}")))));
    let typed = visit.parameter("test").filter(|typed| !typed.trim().is_empty());
    let meanings = typed.map(|typed| meanings(visit, archive, typed.trim())).transpose()?;
    let meant = match meanings.as_deref() {
        None => None,
        Some([]) => return wrong("test"),
        Some([only]) if only.report.as_ref().is_none_or(|report| report.standing == Standing::Current) => Some(only),
        Some(doubtful) => return Ok(Err(choice(visit, archive, doubtful)?)),
    };
    let address = file_address(visit, meant);
    let uri: Uri = address.parse().map_err(|_| Refusal::invalid("", "the address is too long"))?;
    let selection = axum::extract::Query::<Selection>::try_from_uri(&uri);
    let selection = selection.map_err(|rejection| Failure::new(rejection.status(), rejection.body_text()))?.0;
    match Export::of(visit.app.archive()?, &selection) {
        Ok(export) => Ok(export.emptiness()?.map_or(Ok(address), |why| Err(Tone::Warning.notice(visit.say(why.0))))),
        Err(Refusal::Invalid { field, .. }) => wrong(&field),
        Err(other) => Err(other.into()),
    }
}

/// A report's readings are those of its issue. Its other records are its test's.
fn file_address(visit: &Visit, meant: Option<&Meant>) -> String {
    let is_of_readings = visit.parameter("records").is_none_or(|records| records == "readings");
    let report = meant.and_then(|meant| meant.report.as_ref()).filter(|_| is_of_readings);
    let path = report.map_or_else(|| "export".to_owned(), |report| format!("reports/{}/readings", report.id));
    let address = visit.address_with("test", &meant.map(|meant| meant.test.to_string()).unwrap_or_default());
    format!("/api/v1/{path}?{}", address.split_once('?').map_or("", |(_, query)| query))
}

/// A test goes by its name or its plain number, and a report by its number or a whole part of that, such as `0001`.
fn meanings(visit: &Visit, archive: &Archive, typed: &str) -> crate::Result<Vec<Meant>> {
    let plain = typed.parse().ok().map(TestId).filter(|id| id.to_string() == typed);
    let test = plain.or_else(|| test_named(&visit.setup, typed)).map(|id| archive.summary(id)).transpose()?.flatten();
    let parts = |text: &str| format!(" {} ", text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), " "));
    let (wanted, test) = (parts(typed), test.map(|test| test.id));
    let fits = |issued: &Issued| Some(issued.test) != test && parts(issued.number()).contains(&wanted);
    let reports = IssuedView::all(archive, &archive.issued_reports(None, MOST_OFFERED, fits)?)?;
    let reports = reports.into_iter().map(|report| Meant { test: report.test, report: Some(report) });
    Ok(test.map(|test| Meant { test, report: None }).into_iter().chain(reports).collect())
}

fn choice(visit: &Visit, archive: &Archive, meanings: &[Meant]) -> crate::Result<Markup> {
    let line = |meant: &Meant| {
        let (report, test) = (meant.report.as_ref(), archive.summary(meant.test)?);
        let name = report.map_or_else(|| wording::test_name(visit, meant.test), |report| report.number.clone());
        Ok(html! {
            p {
                (link(file_address(visit, Some(meant)), name))
                @if let Some(test) = test { " " (wording::kind_name(visit, &test.test)) " · " (catalog::sample_name(archive, &test)?) }
                @if let Some(report) = report { (issued::warning(visit, report)) }
            }
        })
    };
    let lines = meanings.iter().map(line).collect::<crate::Result<Vec<_>>>()?;
    Ok(Tone::Note.notice(html! { p { (visit.say("audit.which")) } @for line in lines { (line) } }))
}
