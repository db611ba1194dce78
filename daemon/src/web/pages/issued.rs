//! An issued report wherever it is listed: its number never stands without the word on whether it is current.

use maud::{Markup, html};

use super::visit::Visit;
use super::widgets::{PAGE_LENGTH, Tone, link, pager};
use super::wording;
use crate::model::{Issued, Standing, unless_damaged};
use crate::store::{Archive, TestSearch, catalog};
use crate::web::test_view::IssuedView;

/// A link to its PDF, and a warning unless it is current.
pub(super) fn number(visit: &Visit, report: &IssuedView) -> Markup {
    html! { (link(&report.pdf, &report.number)) (warning(visit, report)) }
}

pub(super) fn warning(visit: &Visit, report: &IssuedView) -> Markup {
    let revision = report.replaced_by.as_deref().unwrap_or_default();
    let warning = match report.standing {
        Standing::Current => return html! {},
        Standing::Replaced => Tone::Grave.badge(visit.say_with("standing.replaced", &[("number", revision)])),
        Standing::UnderRevision => Tone::Warning.badge(visit.say("standing.under_revision")),
        Standing::Unknown => Tone::Grave.badge(visit.say("standing.unknown")),
        Standing::Outdated => Tone::Warning.badge(visit.say("standing.outdated")),
    };
    html! { " " span.standing { (warning) } }
}

/// One page of the reports that the visitor's search finds, newest first, and the way to the others.
pub(super) fn found(visit: &Visit, archive: &Archive) -> crate::Result<(Vec<IssuedView>, Markup)> {
    let search = TestSearch::new(&visit.parameter("q").unwrap_or_default(), archive, &visit.setup);
    let is_wanted = |issued: &Issued| {
        let test = || archive.summary(issued.test).ok().flatten();
        search.is_empty()
            || test().is_some_and(|test| search.finds(&test, &(issued.number(), &issued.imprint.revision)))
    };
    let mut issued = archive.issued_reports(visit.number("before"), PAGE_LENGTH + 1, is_wanted)?;
    let pager = pager(visit, &mut issued, |issued| issued.id);
    Ok((IssuedView::all(archive, &issued)?, pager))
}

/// A link to its test's review, with the test's kind; and the test's sample.
pub(super) fn subject(visit: &Visit, archive: &Archive, report: &IssuedView) -> crate::Result<[Markup; 2]> {
    let name = link(format!("/tests/{}/review", report.test), wording::test_name(visit, report.test));
    let Some(test) = unless_damaged(archive.summary(report.test))?.flatten() else { return Ok([name, html! {}]) };
    Ok([
        html! { (name) " " (wording::kind_name(visit, &test.test)) },
        html! { (catalog::sample_name(archive, &test)?) },
    ])
}
