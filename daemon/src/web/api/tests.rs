//! Tests: starting them, moving them on, and what they have come to.

use axum::Json;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{StatusCode, Uri};
use serde_json::Value;
use utoipa_axum::router::UtoipaMethodRouterExt;
use utoipa_axum::routes;

use super::Answer;
use super::paging::{Page, Paging};
use crate::model::{Action, NewTest, Override, Role, Summary, Test, TestId};
use crate::store::{Archive, TestFilter};
use crate::web::access::{Caller, Routes};
use crate::web::app::{MEBIBYTE, Shared, blocking};
use crate::web::failure::{Body, Failure, Path, Query};
use crate::web::submitted::Submitted;
use crate::web::test_view::TestView;

/// A sheet may bring its readings with it.
const LARGEST_SHEET: usize = 32 * MEBIBYTE;

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .api(Role::Auditor, routes!(list_tests))
        .api(Role::Technician, routes!(create_test).layer(DefaultBodyLimit::max(LARGEST_SHEET)))
        .api(Role::Auditor, routes!(show_test))
        // An amended sheet may come with its base.
        .api(Role::Technician, routes!(act_on_test).layer(DefaultBodyLimit::max(2 * LARGEST_SHEET)))
        .api(Role::Auditor, routes!(list_test_events))
        .api(Role::Auditor, routes!(show_sheet))
        .api(Role::Manager, routes!(preview_override))
}

pub(in crate::web) fn find_test(archive: &Archive, id: TestId) -> Result<Test, Failure> {
    archive.test(id)?.ok_or_else(|| Failure::not_found(format!("test {id}")))
}

/// List tests, newest first.
#[utoipa::path(get, path = "/api/v1/tests", params(TestFilter, Paging), responses((status = OK, body = Page<Summary>)))]
async fn list_tests(
    State(app): Shared,
    uri: Uri,
    Query(filter): Query<TestFilter>,
    Query(paging): Query<Paging>,
) -> Answer<Page<Summary>> {
    blocking(move || {
        let tests = filter.list(&app.archive()?, &app.setup(), paging.cursor, paging.wanted())?;
        Ok(Json(paging.page(&uri, tests, |test| test.id.0)))
    })
    .await
}

/// Start a test on rigs, or file a sheet that has its readings already.
#[utoipa::path(post, path = "/api/v1/tests", request_body = NewTest, responses((status = CREATED, body = TestView)))]
async fn create_test(
    State(app): Shared,
    Submitted(new, asker): Submitted<NewTest>,
) -> Result<(StatusCode, Json<TestView>), Failure> {
    blocking(move || {
        let test = app.engine.create(new, asker)?;
        Ok((StatusCode::CREATED, Json(TestView::of(&app.archive()?, &test)?)))
    })
    .await
}

/// A test's stages and stored results.
#[utoipa::path(get, path = "/api/v1/tests/{id}", params(("id" = u32, Path)), responses((status = OK, body = TestView)))]
async fn show_test(State(app): Shared, Path(id): Path<TestId>) -> Answer<TestView> {
    blocking(move || {
        let archive = app.archive()?;
        Ok(Json(TestView::of(&archive, &find_test(&archive, id)?)?))
    })
    .await
}

/// Move a test on, or correct it. An action that has been done already changes nothing. With a `base`, an edit changes only
/// what differs from that.
#[utoipa::path(post, path = "/api/v1/tests/{id}/actions", params(("id" = u32, Path)), request_body = Action, responses((status = OK, body = TestView)))]
async fn act_on_test(
    State(app): Shared,
    Path(id): Path<TestId>,
    Submitted(action, asker): Submitted<Action>,
) -> Answer<TestView> {
    blocking(move || {
        let test = app.engine.act(id, action, asker)?;
        Ok(Json(TestView::of(&app.archive()?, &test)?))
    })
    .await
}

/// All that has happened to a test, oldest first: each `event`, `at` what time it took effect, when it was `recorded`, and `by` whom.
#[utoipa::path(get, path = "/api/v1/tests/{id}/events", params(("id" = u32, Path), Paging), responses((status = OK, body = Page<Value>)))]
async fn list_test_events(
    State(app): Shared,
    Path(id): Path<TestId>,
    uri: Uri,
    Query(paging): Query<Paging>,
) -> Answer<Page<Value>> {
    blocking(move || {
        let archive = app.archive()?;
        find_test(&archive, id)?;
        Ok(Json(paging.slice(&uri, archive.entries(id)?.iter().map(|entry| serde_json::json!(entry)).collect())))
    })
    .await
}

/// The whole sheet with its readings so far, which `lempung analyze` takes as a `.json` file.
#[utoipa::path(get, path = "/api/v1/tests/{id}/sheet", params(("id" = u32, Path)), responses((status = OK, body = Object)))]
async fn show_sheet(State(app): Shared, Path(id): Path<TestId>) -> Answer<Value> {
    blocking(move || {
        let archive = app.archive()?;
        find_test(&archive, id)?;
        Ok(Json(lempung_sheet::to_json(&app.evaluate(&archive, id)?.sheet)))
    })
    .await
}

/// The analysis that an override would give. Nothing is stored.
#[utoipa::path(post, path = "/api/v1/tests/{id}/preview", params(("id" = u32, Path)), request_body = Override, responses((status = OK, body = Object)))]
async fn preview_override(
    State(app): Shared,
    caller: Caller,
    Path(id): Path<TestId>,
    Body(moved): Body<Override>,
) -> Answer<Value> {
    blocking(move || {
        let archive = app.archive()?;
        let test = find_test(&archive, id)?.previewing(moved, &caller.profile.full_name);
        Ok(Json(app.preview(&archive, test)?.results))
    })
    .await
}
