//! Photos of specimens.

use axum::Json;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::header;
use axum::response::IntoResponse;
use utoipa_axum::router::UtoipaMethodRouterExt;
use utoipa_axum::routes;

use super::Answer;
use crate::model::{Action, Refusal, Role, TestId};
use crate::store::photo_name;
use crate::web::access::Routes;
use crate::web::app::{MEBIBYTE, Shared, blocking};
use crate::web::failure::{Failure, Path};
use crate::web::submitted::SubmittedBytes;
use crate::web::test_view::TestView;

pub(in crate::web) const LARGEST_PHOTO: usize = 10 * MEBIBYTE;

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .api(Role::Technician, routes!(add_photo).layer(DefaultBodyLimit::max(LARGEST_PHOTO)))
        .api(Role::Auditor, routes!(show_photo))
}

/// By its first bytes, never by what the sender says. SVG is left out, since it can hold script.
fn image_type(bytes: &[u8]) -> Option<&'static str> {
    let signatures: [(&[u8], _); 2] = [(b"\xFF\xD8\xFF", "image/jpeg"), (b"\x89PNG\r\n\x1A\n", "image/png")];
    signatures.into_iter().find(|(signature, _)| bytes.starts_with(signature)).map(|(_, name)| name)
}

/// Add a photo of a specimen: a JPEG or PNG of at most 10 MiB as the body.
#[utoipa::path(post, path = "/api/v1/tests/{id}/photos", params(("id" = u32, Path)), request_body(content_type = "image/*"), responses((status = OK, body = TestView)))]
async fn add_photo(
    State(app): Shared,
    Path(id): Path<TestId>,
    SubmittedBytes(photo, asker): SubmittedBytes,
) -> Answer<TestView> {
    image_type(&photo).ok_or_else(|| Refusal::invalid("photo", "send a JPEG or PNG picture"))?;
    blocking(move || {
        let test = app.engine.act(id, Action::Photograph(photo.into()), asker)?;
        Ok(Json(TestView::of(&app.archive()?, &test)?))
    })
    .await
}

/// A test's photo, counting from zero.
#[utoipa::path(get, path = "/api/v1/tests/{id}/photos/{number}", params(("id" = u32, Path), ("number" = usize, Path)), responses((status = OK, content_type = "image/*")))]
async fn show_photo(
    State(app): Shared,
    Path((id, number)): Path<(TestId, usize)>,
) -> Result<impl IntoResponse, Failure> {
    blocking(move || {
        let photo = app.archive()?.journal.document(&photo_name(id, number)).map_err(crate::Error::from)?;
        let photo = photo.ok_or_else(|| Failure::not_found("such photo"))?.bytes;
        Ok(([(header::CONTENT_TYPE, image_type(&photo).unwrap_or("application/octet-stream"))], photo))
    })
    .await
}
