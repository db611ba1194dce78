//! Files that become tests.

use std::sync::Arc;

use axum::Json;
use axum::extract::multipart::MultipartError;
use axum::extract::{DefaultBodyLimit, FromRequest, Multipart, State};
use axum::http::StatusCode;
use lempung_sheet::Question;
use lempung_sheet::account::Account;
use lempung_sheet::ags::Omission;
use lempung_sheet::intake::{Content, File};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::router::UtoipaMethodRouterExt;
use utoipa_axum::routes;

use super::Answer;
use crate::model::{Profile, Refusal, Role};
use crate::services::importing::{Filed, Request};
use crate::web::access::{Caller, Routes};
use crate::web::app::{App, MEBIBYTE, Shared, blocking};
use crate::web::failure::{Failure, Query};
use crate::web::test_view::TestView;
use crate::worker::reading::Part;

const LARGEST_UPLOAD: usize = 16 * MEBIBYTE;
pub(in crate::web) const LARGEST_IMPORT: usize = 64 * MEBIBYTE;
const MOST_FILES: usize = 1000;
const MOST_FILES_OF_A_TEST: usize = 100;

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .api(Role::Technician, routes!(upload_sheet).layer(DefaultBodyLimit::max(LARGEST_UPLOAD)))
        .api(Role::Technician, routes!(import_files).layer(DefaultBodyLimit::max(LARGEST_IMPORT)))
}

/// The parts of a multipart request.
pub(in crate::web) struct Upload {
    pub files: Vec<File>,
    /// A layout that is being made, as JSON.
    pub draft: Option<String>,
}

impl FromRequest<Arc<App>> for Upload {
    type Rejection = Failure;

    async fn from_request(request: axum::extract::Request, app: &Arc<App>) -> Result<Self, Failure> {
        let parts = Multipart::from_request(request, app).await;
        let mut parts = parts.map_err(|rejection| Failure::new(rejection.status(), rejection.body_text()))?;
        let unreadable = |error: MultipartError| Failure::new(error.status(), error.body_text());
        let mut upload = Self { files: Vec::new(), draft: None };
        while let Some(part) = parts.next_field().await.map_err(unreadable)? {
            if let Some(name) = part.file_name().filter(|name| !name.is_empty()).map(str::to_owned) {
                upload.files.push((name, part.bytes().await.map_err(unreadable)?.into()));
                upload.check_count(MOST_FILES)?;
            } else if part.name() == Some("draft") {
                upload.draft = Some(part.text().await.map_err(unreadable)?);
            }
        }
        Ok(upload)
    }
}

impl Upload {
    fn check_count(&self, most: usize) -> Result<(), Refusal> {
        if self.files.len() > most {
            Err(Refusal::invalid("files", format!("send at most {most} files")))
        } else {
            Ok(())
        }
    }
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum Uploaded {
    Test(Box<UploadedTest>),
    /// For an AGS4 file.
    Ags(Imported),
}

#[derive(Serialize, ToSchema)]
struct UploadedTest {
    #[serde(flatten)]
    test: TestView,
    /// How the files were read, and which numbers in them were not used.
    #[schema(value_type = Object)]
    account: Account,
}

#[derive(Serialize, ToSchema)]
struct Imported {
    /// One for each test or AGS4 file. A table that a sheet names has none of its own.
    files: Vec<ImportedFile>,
}

#[derive(Default, Serialize, ToSchema)]
struct ImportedFile {
    file: String,
    /// If each of its worksheets is a test.
    #[serde(skip_serializing_if = "Option::is_none")]
    worksheet: Option<String>,
    /// Why it was not imported.
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    /// The query parameter that would settle the error, and the values that it may have.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    question: Option<Question>,
    /// The name of the layout that read it.
    #[serde(skip_serializing_if = "Option::is_none")]
    layout: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    account: Option<Account>,
    /// For an AGS4 file.
    #[serde(skip_serializing_if = "Option::is_none")]
    project: Option<u32>,
    /// What an AGS4 file holds that is not imported, each with its `name` and `reason`.
    #[schema(value_type = Vec<Object>)]
    omissions: Vec<Omission>,
    /// None, in a preview.
    tests: Vec<Filed>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Preview {
    /// Only read the files.
    #[serde(default)]
    preview: bool,
}

/// File a test from a sheet and the tables that it names: at most 100 files, 16 MiB and 250,000 rows in all.
#[utoipa::path(post, path = "/api/v1/uploads", params(Request), request_body(content_type = "multipart/form-data"), responses((status = CREATED, body = Uploaded)))]
async fn upload_sheet(
    State(app): Shared,
    caller: Caller,
    Query(request): Query<Request>,
    upload: Upload,
) -> Result<(StatusCode, Json<Uploaded>), Failure> {
    upload.check_count(MOST_FILES_OF_A_TEST)?;
    blocking(move || {
        let files: Vec<_> = upload.files.iter().collect();
        let uploaded = match app.importer.read_one(&request, &upload.files)? {
            Content::Test(reading, _) => {
                let test = app.importer.file_anew(&reading.sheet, request.sample, &caller.profile)?;
                app.importer.keep_originals(&[test.id], &files, &caller.profile)?;
                Uploaded::Test(Box::new(UploadedTest {
                    test: TestView::of(&app.archive()?, &test)?,
                    account: reading.account,
                }))
            }
            ags @ Content::Ags(_) => {
                let name = upload.files.first().map_or("", |(name, _)| name);
                let mut file = ImportedFile { file: name.to_owned(), ..ImportedFile::default() };
                file.take(&app, (ags, &files), None, Some(&caller.profile))?;
                Uploaded::Ags(Imported { files: vec![file] })
            }
        };
        Ok((StatusCode::CREATED, Json(uploaded)))
    })
    .await
}

/// File the tests in up to 1000 files of 64 MiB in all. A file that fails does not stop the others, and a sheet that has
/// been imported before is not filed again.
#[utoipa::path(post, path = "/api/v1/imports", params(Request, Preview), request_body(content_type = "multipart/form-data"), responses((status = OK, body = Imported)))]
async fn import_files(
    State(app): Shared,
    caller: Caller,
    Query(request): Query<Request>,
    Query(Preview { preview }): Query<Preview>,
    upload: Upload,
) -> Answer<Imported> {
    blocking(move || {
        let import = |name: &str, files: &[&File], Part { worksheet, content }| {
            let mut file = ImportedFile { file: name.to_owned(), worksheet, ..ImportedFile::default() };
            match content
                .map(|content| file.take(&app, (content, files), request.sample, (!preview).then_some(&caller.profile)))
            {
                Ok(filed) => file.error = filed.err().map(|refusal| refusal.to_string()),
                Err(unread) => (file.error, file.question) = (Some(unread.message), unread.question),
            }
            file
        };
        Ok(Json(Imported { files: app.importer.read_each(&request, &upload.files, import)? }))
    })
    .await
}

impl ImportedFile {
    /// Notes how it was read, and files it if there is somebody to do that.
    fn take(
        &mut self,
        app: &App,
        (content, files): (Content, &[&File]),
        sample: Option<u32>,
        by: Option<&Profile>,
    ) -> Result<(), Refusal> {
        match content {
            Content::Test(reading, layout) => {
                (self.account, self.layout) = (Some(reading.account), layout);
                self.tests.extend(by.map(|by| app.importer.file(&reading.sheet, sample, by)).transpose()?);
            }
            Content::Ags(found) => {
                self.omissions.clone_from(&found.omissions);
                if let Some((project, tests)) = by.map(|by| app.importer.file_investigation(&found, by)).transpose()? {
                    (self.project, self.tests) = (Some(project), tests);
                }
            }
        }
        let tests: Vec<_> = self.tests.iter().map(|filed| filed.id).collect();
        by.map_or(Ok(()), |by| app.importer.keep_originals(&tests, files, by))
    }
}
