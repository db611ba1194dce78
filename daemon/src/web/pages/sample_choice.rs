//! Which of the catalog's samples a test is of: choosing it, changing it, and where the sheet says otherwise.

use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::forms::choice;
use super::visit::Visit;
use super::widgets::Tone;
use crate::model::{Clash, Numbered, Project, Sample, clashes, unless_damaged};
use crate::store::{Archive, Search, catalog};

/// An older one is found by searching, or from its own page.
const SAMPLES_OFFERED: usize = 200;

/// The newest samples that match the page's search, and the `chosen` one.
pub(super) fn select(
    visit: &Visit,
    archive: &Archive,
    chosen: Option<u32>,
    is_required: bool,
) -> crate::Result<Markup> {
    let search = Search::new(&visit.parameter("q").unwrap_or_default());
    let mut samples = catalog::list::<Sample>(archive, None, SAMPLES_OFFERED, |sample| search.finds(&sample.item))?;
    if let Some(id) = chosen.filter(|id| samples.iter().all(|sample| sample.id != *id)) {
        samples.extend(catalog::find(archive, id)?.map(|item| Numbered { id, item }));
    }
    let mut options = vec![(Json::Null, visit.say("start.no_sample"))];
    for sample in &samples {
        let project =
            unless_damaged(catalog::find::<Project>(archive, sample.item.project))?.flatten().unwrap_or_default();
        options
            .push((json!(sample.id), format!("{}{} · {}", sample.item.name(), mark(sample, &samples), project.name)));
    }
    Ok(choice(("sample", is_required), visit.locale.field("sample"), options, &json!(chosen)))
}

/// A sample's number, if nothing else tells it from one of the `others`.
pub(super) fn mark(sample: &Numbered<Sample>, others: &[Numbered<Sample>]) -> String {
    let is_like = |other: &Numbered<Sample>| {
        other.id != sample.id
            && other.item.code.eq_ignore_ascii_case(&sample.item.code)
            && other.item.is_namesake(&sample.item)
    };
    if others.iter().any(is_like) { format!(" #{}", sample.id) } else { String::new() }
}

/// Shows what `sheet` says otherwise than the catalog's `sample`. The label `outcome` says which is printed.
pub(super) fn clash_notice(
    visit: &Visit,
    archive: &Archive,
    (sheet, sample): (&Json, Option<u32>),
    outcome: &str,
) -> crate::Result<Markup> {
    let described = sample.map(|id| catalog::sample_in_project(archive, id)).transpose()?.flatten();
    let clashes = described.map(|described| clashes(sheet, &described)).unwrap_or_default();
    let content = html! {
        p { (visit.say(outcome)) }
        @for Clash { key, own, catalogued } in &clashes {
            p { (visit.locale.field(key)) ": " (visit.say_with("correct.clash", &[("own", own), ("catalogued", catalogued)])) }
        }
    };
    Ok(html! { @if !clashes.is_empty() { (Tone::Warning.notice(content)) } })
}
