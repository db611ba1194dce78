//! Nights and their files.

use axum::Json;
use axum::extract::State;
use axum::http::Uri;
use axum::response::Response;
use utoipa_axum::routes;

use super::paging::{Page, Paging};
use super::{Answer, files};
use crate::model::Role;
use crate::services::nightly::{Log, Night};
use crate::web::access::Routes;
use crate::web::app::{App, Shared, blocking};
use crate::web::failure::{Failure, Path, Query};

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .api(Role::Auditor, routes!(list_nights))
        .api(Role::Manager, routes!(run_night))
        .api(Role::Auditor, routes!(show_night))
        .api(Role::Auditor, routes!(show_night_file))
}

/// Every night, newest first.
#[utoipa::path(get, path = "/api/v1/nights", params(Paging), responses((status = OK, body = Page<Night>)))]
async fn list_nights(State(app): Shared, uri: Uri, Query(paging): Query<Paging>) -> Answer<Page<Night>> {
    blocking(move || {
        let nights = Log::of(&app.setup().config).nights(paging.cursor, paging.wanted())?;
        Ok(Json(paging.page(&uri, nights, |night| night.id)))
    })
    .await
}

/// Make an extra night now. The answer comes once its files are written; webhooks and mail follow.
#[utoipa::path(post, path = "/api/v1/nights", responses((status = OK, body = Night)))]
async fn run_night(State(app): Shared) -> Answer<Night> {
    blocking(move || Ok(Json(app.nightly.make_extra()?))).await
}

/// One night.
#[utoipa::path(get, path = "/api/v1/nights/{id}", params(("id" = u32, Path)), responses((status = OK, body = Night)))]
async fn show_night(State(app): Shared, Path(id): Path<u32>) -> Answer<Night> {
    blocking(move || find_night(&app, id).map(Json)).await
}

/// A night's `digest.pdf`, or the `file` of one of its reports.
#[utoipa::path(get, path = "/api/v1/nights/{id}/files/{name}", params(("id" = u32, Path), ("name" = String, Path)), responses((status = OK, content_type = "application/pdf")))]
async fn show_night_file(State(app): Shared, Path((id, name)): Path<(u32, String)>) -> Result<Response, Failure> {
    blocking(move || {
        let night = find_night(&app, id)?;
        // Only a name that the night itself wrote ever reaches the file system.
        let file = night.files().find(|file| *file == name).ok_or_else(|| Failure::not_found("such file"))?;
        let path = Log::of(&app.setup().config).folder_of(&night).join(file);
        let pdf = std::fs::read(&path).map_err(|cause| {
            Failure::not_found(format!("{file} in the folder {}: {cause}", night.name()))
                .worded("failure.night_file_gone")
        })?;
        Ok(files::pdf(&format!("{}-{}", night.name(), file.trim_end_matches(".pdf")), pdf))
    })
    .await
}

fn find_night(app: &App, id: u32) -> Result<Night, Failure> {
    Log::of(&app.setup().config).night(id)?.ok_or_else(|| Failure::not_found(format!("night {id}")))
}
