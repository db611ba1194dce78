//! The way to a project's series report.

use std::collections::BTreeSet;

use lempung_soil::Kind;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::forms::select;
use super::visit::Visit;
use super::widgets::{empty, panel};
use super::wording;
use crate::model::{Numbered, Sample, Status};
use crate::store::{Archive, TestFilter, catalog};

/// The results to choose from are those of so many of the project's newest tests.
const TESTS_TO_OFFER: usize = 100;

pub(super) fn series_form(visit: &Visit, archive: &Archive, project: u32) -> crate::Result<Markup> {
    let finished = TestFilter { project: Some(project), status: Some(Status::Finished), ..TestFilter::default() };
    let mut results = BTreeSet::new();
    for test in finished.list(archive, &visit.setup, None, TESTS_TO_OFFER)? {
        let Some(kind) = Kind::named(&test.test) else { continue };
        let outcome = archive.outcome(test.id)?;
        for path in outcome.iter().filter_map(|outcome| outcome.analysis.get("results")).flat_map(number_paths) {
            let name = format!("{}: {}", wording::kind_name(visit, &test.test), visit.locale.path(kind, &path));
            results.insert((name, format!("{}:{path}", test.test)));
        }
    }
    let samples = catalog::list(archive, None, usize::MAX, |sample: &Numbered<Sample>| sample.is_in(Some(project)))?;
    let variables = samples.iter().flat_map(|sample| sample.item.variables().unwrap_or_default());
    let variables: BTreeSet<&str> = variables.map(|(name, _)| name).collect();
    let against = variables.into_iter().map(|name| (json!(name), name.to_owned()));
    let against = against.chain([(json!("depth"), visit.locale.field("depth"))]);
    let content = html! {
        @if results.is_empty() {
            (empty(visit.say("catalog.no_series")))
        } @else {
            form method="get" action={ "/api/v1/projects/" (project) "/series" } {
                (select("result", visit.say("catalog.series_result"), results.into_iter().map(|(name, path)| (json!(path), name)), &Json::Null))
                div.fields {
                    (select("against", visit.say("catalog.series_against"), against, &Json::Null))
                }
                div.actions { button.button { (visit.say("report.open")) } }
            }
        }
    };
    Ok(panel(visit.say("catalog.series"), content))
}

/// The paths of a test's numbers, with its first specimen standing for the rest and its steps left out.
fn number_paths(results: &Json) -> Vec<String> {
    let under = |key: &str, inner: &Json| number_paths(inner).into_iter().map(|path| format!("{key}/{path}")).collect();
    let of_field = |(key, value): (&String, &Json)| match value {
        Json::Number(_) => vec![key.clone()],
        Json::Object(_) => under(key, value),
        Json::Array(items) if key == "specimens" => {
            items.first().map(|first| under("specimens/0", first)).unwrap_or_default()
        }
        _ => Vec::new(),
    };
    results.as_object().into_iter().flatten().flat_map(of_field).collect()
}
