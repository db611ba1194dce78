//! Rigs as they stand.

use axum::Json;
use axum::extract::State;
use axum::http::Uri;
use utoipa_axum::routes;

use super::Answer;
use super::paging::{Page, Paging};
use crate::model::Role;
use crate::web::access::Routes;
use crate::web::app::{Shared, blocking};
use crate::web::failure::{Failure, Path, Query};
use crate::web::rig_view::RigView;

pub(super) fn add(routes: Routes) -> Routes {
    routes.api(Role::Auditor, routes!(list_rigs)).api(Role::Auditor, routes!(show_rig))
}

/// Every rig, in the order of the configuration.
#[utoipa::path(get, path = "/api/v1/rigs", params(Paging), responses((status = OK, body = Page<RigView>)))]
async fn list_rigs(State(app): Shared, uri: Uri, Query(paging): Query<Paging>) -> Answer<Page<RigView>> {
    blocking(move || Ok(Json(paging.slice(&uri, RigView::all(&app, &app.archive()?)?)))).await
}

/// One rig.
#[utoipa::path(get, path = "/api/v1/rigs/{id}", params(("id" = String, Path)), responses((status = OK, body = RigView)))]
async fn show_rig(State(app): Shared, Path(id): Path<String>) -> Answer<RigView> {
    blocking(move || {
        RigView::one(&app, &app.archive()?, &id)?.map(Json).ok_or_else(|| Failure::not_found(format!("rig {id}")))
    })
    .await
}
