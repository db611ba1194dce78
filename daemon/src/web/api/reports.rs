//! Reports: reading, checking, issuing and revising them.

use axum::Json;
use axum::extract::State;
use axum::http::Uri;
use axum::response::Response;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::paging::{Page, Paging};
use super::tests::find_test;
use super::{Answer, files};
use crate::model::{Role, TestId};
use crate::results::evidence;
use crate::services::computing::upgrade;
use crate::store::{Archive, issued_name, report_name};
use crate::web::access::{Caller, Routes};
use crate::web::app::{Shared, blocking};
use crate::web::failure::{Body, Failure, Path, Query};
use crate::web::test_view::{IssuedView, OutdatedView, TestView};

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .api(Role::Auditor, routes!(show_report))
        .api(Role::Manager, routes!(check_report))
        .api(Role::Manager, routes!(issue_report))
        .api(Role::Manager, routes!(revise_report))
        .api(Role::Manager, routes!(keep_report))
        .api(Role::Auditor, routes!(list_issued))
        .api(Role::Auditor, routes!(list_outdated))
        .api(Role::Auditor, routes!(show_issued))
}

/// The present report of a test that has ended: the issued one, or else the draft.
#[utoipa::path(get, path = "/api/v1/tests/{id}/report", params(("id" = u32, Path)), responses((status = OK, content_type = "application/pdf")))]
async fn show_report(State(app): Shared, Path(id): Path<TestId>) -> Result<Response, Failure> {
    blocking(move || {
        let archive = app.archive()?;
        let view = view_of(&archive, id)?;
        let none_yet = || Failure::not_found(format!("report of test {id} yet")).worded("failure.no_report_yet");
        match view.report.ok_or_else(none_yet)?.issued {
            Some(issued) => issued_pdf(&archive, issued),
            None => pdf(&archive, &report_name(id), &format!("test-{id}-draft")),
        }
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Signing {
    /// That of the report that was read. If the report has changed since, the answer is 409.
    fingerprint: String,
    /// To issue a revision: why the earlier report is replaced.
    #[serde(default)]
    reason: String,
}

/// Sign a draft as checked.
#[utoipa::path(post, path = "/api/v1/tests/{id}/report/check", params(("id" = u32, Path)), request_body = Signing, responses((status = OK, body = TestView)))]
async fn check_report(
    State(app): Shared,
    caller: Caller,
    Path(id): Path<TestId>,
    Body(signing): Body<Signing>,
) -> Answer<TestView> {
    blocking(move || {
        app.issuer.check(id, &signing.fingerprint, &caller.profile)?;
        view_of(&app.archive()?, id).map(Json)
    })
    .await
}

/// Number a checked report and store it for good.
#[utoipa::path(post, path = "/api/v1/tests/{id}/report/issue", params(("id" = u32, Path)), request_body = Signing, responses((status = OK, body = IssuedView)))]
async fn issue_report(
    State(app): Shared,
    caller: Caller,
    Path(id): Path<TestId>,
    Body(signing): Body<Signing>,
) -> Answer<IssuedView> {
    blocking(move || {
        let issued = app.issuer.issue(id, &signing.fingerprint, &signing.reason, &caller.profile)?;
        Ok(Json(IssuedView::of(&app.archive()?, &issued)?))
    })
    .await
}

/// Draft an issued report again by today's method. The draft is then checked, and issued as a revision.
#[utoipa::path(post, path = "/api/v1/tests/{id}/report/revise", params(("id" = u32, Path)), request_body = Signing, responses((status = OK, body = TestView)))]
async fn revise_report(
    State(app): Shared,
    caller: Caller,
    Path(id): Path<TestId>,
    Body(signing): Body<Signing>,
) -> Answer<TestView> {
    blocking(move || {
        app.issuer.open_revision(id, &signing.fingerprint, &caller.profile)?;
        view_of(&app.archive()?, id).map(Json)
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Keeping {
    /// Why the differences do not call for a revision.
    reason: String,
}

/// Let an outdated report stand as it was issued, which takes it off the list.
#[utoipa::path(post, path = "/api/v1/tests/{id}/report/keep", params(("id" = u32, Path)), request_body = Keeping, responses((status = OK, body = TestView)))]
async fn keep_report(
    State(app): Shared,
    caller: Caller,
    Path(id): Path<TestId>,
    Body(keeping): Body<Keeping>,
) -> Answer<TestView> {
    blocking(move || {
        app.issuer.keep(id, &keeping.reason, &caller.profile)?;
        view_of(&app.archive()?, id).map(Json)
    })
    .await
}

#[derive(Serialize, ToSchema)]
struct OutdatedPage {
    #[serde(flatten)]
    page: Page<OutdatedView>,
    /// How many tests have yet to be looked at since the upgrade. The list is whole once this is zero.
    tests_left: u32,
}

/// The issued reports whose figures would differ by today's method, newest test first.
#[utoipa::path(get, path = "/api/v1/reports/outdated", params(Paging), responses((status = OK, body = OutdatedPage)))]
async fn list_outdated(State(app): Shared, uri: Uri, Query(paging): Query<Paging>) -> Answer<OutdatedPage> {
    blocking(move || {
        let archive = app.archive()?;
        let tests_left = upgrade::tests_left(&archive)?;
        let found = OutdatedView::list(&archive, paging.cursor, paging.wanted())?.into_iter().map(|(_, view)| view);
        Ok(Json(OutdatedPage { page: paging.page(&uri, found.collect(), |view| view.report.test.0), tests_left }))
    })
    .await
}

/// Every issued report, newest first.
#[utoipa::path(get, path = "/api/v1/reports", params(Paging), responses((status = OK, body = Page<IssuedView>)))]
async fn list_issued(State(app): Shared, uri: Uri, Query(paging): Query<Paging>) -> Answer<Page<IssuedView>> {
    blocking(move || {
        let archive = app.archive()?;
        let issued = archive.issued_reports(paging.cursor, paging.wanted(), |_| true)?;
        Ok(Json(paging.page(&uri, IssuedView::all(&archive, &issued)?, |issued| issued.id)))
    })
    .await
}

/// An issued report, exactly as it was issued.
#[utoipa::path(get, path = "/api/v1/reports/{id}/pdf", params(("id" = u32, Path)), responses((status = OK, content_type = "application/pdf")))]
async fn show_issued(State(app): Shared, Path(id): Path<u32>) -> Result<Response, Failure> {
    blocking(move || issued_pdf(&app.archive()?, id)).await
}

fn view_of(archive: &Archive, id: TestId) -> Result<TestView, Failure> {
    Ok(TestView::of(archive, &find_test(archive, id)?)?)
}

fn issued_pdf(archive: &Archive, id: u32) -> Result<Response, Failure> {
    let issued = archive.issued(id)?.ok_or_else(|| Failure::not_found(format!("report {id}")))?;
    pdf(archive, &issued_name(id, evidence::PDF), issued.number())
}

fn pdf(archive: &Archive, document: &str, file_name: &str) -> Result<Response, Failure> {
    let found = archive
        .journal
        .document(document)
        .map_err(crate::Error::from)?
        .ok_or_else(|| Failure::not_found("such report"))?;
    Ok(files::pdf(file_name, found.bytes))
}
