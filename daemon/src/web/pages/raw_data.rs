//! The links from a test or a report to the numbers behind it.

use maud::{Markup, html};

use super::visit::Visit;
use super::widgets::link;
use crate::model::TestId;
use crate::store::{Archive, originals};
use crate::web::test_view::{IssuedView, TestView};

/// A test's readings as they stand, and the files that it was read from.
pub(super) fn of_test(visit: &Visit, id: TestId, view: &TestView) -> Markup {
    html! {
        p #raw-data { (readings(visit, &format!("/api/v1/export?test={id}&"))) }
        @if !view.uploads.is_empty() {
            p.files {
                (visit.say("raw.original")) ": "
                @for (index, upload) in view.uploads.iter().enumerate() {
                    @if index > 0 { " · " }
                    (link(&upload.address, &upload.file.name))
                }
            }
        }
    }
}

/// A report's readings as they stood at its issue, and its evidence bundle.
pub(super) fn of_report(visit: &Visit, report: &IssuedView) -> Markup {
    html! {
        (readings(visit, &format!("/api/v1/reports/{}/readings?", report.id)))
        " · " (link(format!("/api/v1/reports/{}/bundle", report.id), visit.say("report.bundle")))
    }
}

/// The same in a list, with the way to its test's files.
pub(super) fn in_list(visit: &Visit, archive: &Archive, report: &IssuedView) -> crate::Result<Markup> {
    let is_uploaded = !originals::of(archive, report.test)?.is_empty();
    Ok(html! {
        (of_report(visit, report))
        @if is_uploaded { " · " (link(format!("/tests/{}#raw-data", report.test), visit.say("raw.original"))) }
    })
}

/// `address` ends where a further parameter can follow.
fn readings(visit: &Visit, address: &str) -> Markup {
    html! {
        (visit.say("raw.readings")) " "
        (link(format!("{address}format=csv"), "CSV")) ", " (link(format!("{address}format=xlsx"), "xlsx"))
    }
}
