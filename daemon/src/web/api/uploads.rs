//! Files that people send: sheets, and photos of specimens.

use axum::Json;
use axum::body::Bytes;
use axum::extract::multipart::MultipartRejection;
use axum::extract::rejection::BytesRejection;
use axum::extract::{DefaultBodyLimit, Multipart, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use lempung_soil::form::{Field, Shape};
use lempung_soil::sheet::{Record, Value};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::router::UtoipaMethodRouterExt;
use utoipa_axum::routes;

use super::Answer;
use crate::model::{Action, NewTest, Refusal, Role, TestId};
use crate::store::photo_name;
use crate::web::access::{Caller, Routes};
use crate::web::app::{MEBIBYTE, Shared, blocking};
use crate::web::failure::{Failure, Path, Query};
use crate::web::test_view::TestView;

pub(in crate::web) const LARGEST_UPLOAD: usize = 16 * MEBIBYTE;
pub(in crate::web) const LARGEST_PHOTO: usize = 10 * MEBIBYTE;
const MOST_FILES: usize = 100;
/// An uploaded sheet is kept whole in the test's record. `lempung report` takes larger ones.
const MOST_ROWS: usize = 250_000;

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .api(Role::Technician, routes!(upload_sheet).layer(DefaultBodyLimit::max(LARGEST_UPLOAD)))
        .api(Role::Technician, routes!(add_photo).layer(DefaultBodyLimit::max(LARGEST_PHOTO)))
        .api(Role::Auditor, routes!(show_photo))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct About {
    /// The catalog's sample.
    sample: Option<u32>,
    /// The kind of test, for files that do not name it.
    test: Option<String>,
}

/// File a test from a sheet and the tables that it names: at most 100 files, 16 MiB and 250,000 rows in all.
#[utoipa::path(post, path = "/api/v1/uploads", params(About), request_body(content_type = "multipart/form-data"), responses((status = CREATED, body = TestView)))]
async fn upload_sheet(
    State(app): Shared,
    caller: Caller,
    Query(about): Query<About>,
    parts: Result<Multipart, MultipartRejection>,
) -> Result<(StatusCode, Json<TestView>), Failure> {
    let files = files_of(parts.map_err(|rejection| Failure::new(rejection.status(), rejection.body_text()))?).await?;
    blocking(move || {
        let kind = about.test.as_deref().map(lempung_sheet::kind_named).transpose();
        let sheet = match kind.map_err(|error| Refusal::invalid("test", error.message()))? {
            Some(kind) => lempung_sheet::read_files_as(&files, kind),
            None => lempung_sheet::read_files(&files),
        };
        let sheet = sheet.map_err(|error| Refusal::invalid("files", error.to_string()))?;
        if row_count(sheet.kind.fields(), &sheet.root) > MOST_ROWS {
            return Err(
                Refusal::invalid("files", format!("they hold more than {MOST_ROWS} rows; thin the readings")).into()
            );
        }
        let new = NewTest { sample: about.sample, sheet: lempung_sheet::to_json(&sheet), runs: Vec::new(), at: None };
        let test = app.engine.create(new, caller.profile)?;
        Ok((StatusCode::CREATED, Json(TestView::of(&app.archive()?, &test)?)))
    })
    .await
}

async fn files_of(mut parts: Multipart) -> Result<Vec<(String, Vec<u8>)>, Failure> {
    let unreadable = |error: axum::extract::multipart::MultipartError| Failure::new(error.status(), error.body_text());
    let mut files = Vec::new();
    while let Some(part) = parts.next_field().await.map_err(unreadable)? {
        if files.len() == MOST_FILES {
            return Err(Refusal::invalid("files", format!("send at most {MOST_FILES} files")).into());
        }
        if let Some(name) = part.file_name().filter(|name| !name.is_empty()).map(str::to_owned) {
            files.push((name, part.bytes().await.map_err(unreadable)?.into()));
        }
    }
    Ok(files)
}

fn row_count<'a>(fields: impl IntoIterator<Item = &'a Field>, record: &Record) -> usize {
    let rows_of = |field: &Field| match (field.shape, record.value(field.key)) {
        (Shape::Table(_), Some(Value::Table(table))) => table.row_count(),
        (Shape::Group(form), Some(Value::Group(group))) => row_count(form, group),
        (Shape::Groups(form), Some(Value::Groups(groups))) => groups.iter().map(|group| row_count(form, group)).sum(),
        _ => 0,
    };
    fields.into_iter().map(rows_of).sum()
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
    caller: Caller,
    Path(id): Path<TestId>,
    body: Result<Bytes, BytesRejection>,
) -> Answer<TestView> {
    let photo = body.map_err(|rejection| Failure::new(rejection.status(), rejection.body_text()))?;
    image_type(&photo).ok_or_else(|| Refusal::invalid("photo", "send a JPEG or PNG picture"))?;
    blocking(move || {
        let test = app.engine.act(id, Action::Photograph(photo.into()), caller.profile)?;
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
