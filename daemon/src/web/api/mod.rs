//! The JSON API. Its OpenAPI document is made from the handlers themselves.

mod alerts;
mod audit;
mod catalog;
mod files;
mod gathered;
mod imports;
mod kinds;
mod monitoring;
mod nights;
mod originals;
mod paging;
mod photos;
mod reports;
mod rigs;
mod series;
mod session;
mod tests;
mod users;

use std::sync::Arc;

use axum::{Extension, Json};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Info, OpenApi, Ref, ResponseBuilder};
use utoipa::{PartialSchema, ToSchema};
use utoipa_axum::routes;

pub(super) use self::imports::{LARGEST_IMPORT, Upload};
pub(super) use self::photos::LARGEST_PHOTO;
pub(super) use self::series::Series;
pub(super) use self::session::start_session;
pub(super) use self::tests::find_test;
use super::access::{Routes, TOKEN_SCHEME};
use super::failure::Failure;
use crate::model::Role;

type Answer<T> = Result<Json<T>, Failure>;

pub(super) fn add(routes: Routes) -> Routes {
    let parts = [
        session::add,
        users::add,
        rigs::add,
        series::add,
        alerts::add,
        catalog::add,
        kinds::add,
        tests::add,
        reports::add,
        gathered::add,
        audit::add,
        nights::add,
        imports::add,
        originals::add,
        photos::add,
        monitoring::add,
    ];
    parts.into_iter().fold(routes, |routes, add| add(routes)).api(Role::Auditor, routes!(document))
}

/// This document.
#[utoipa::path(get, path = "/api/v1/openapi.json", responses((status = OK, body = Object)))]
async fn document(Extension(document): Extension<Arc<OpenApi>>) -> Json<Arc<OpenApi>> {
    Json(document)
}

/// Adds what all operations share.
pub(super) fn complete_document(mut document: OpenApi) -> OpenApi {
    document.info = Info::new("Lempung", env!("CARGO_PKG_VERSION"));
    document.info.description = Some("An operation's scope is the least role that may use it.".to_owned());
    let components = document.components.get_or_insert_default();
    components.add_security_scheme(TOKEN_SCHEME, SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    components.schemas.insert(Failure::name().into_owned(), Failure::schema());
    let body = Content::new(Some(Ref::from_schema_name(Failure::name())));
    let failure = ResponseBuilder::new().description("Refused").content("application/json", body).build();
    for item in document.paths.paths.values_mut() {
        for operation in
            [&mut item.get, &mut item.post, &mut item.put, &mut item.patch, &mut item.delete].into_iter().flatten()
        {
            operation.responses.responses.insert("default".to_owned(), failure.clone().into());
        }
    }
    document
}
