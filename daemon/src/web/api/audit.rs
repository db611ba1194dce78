//! Exports, evidence bundles and the check of the journal.

use std::io::{self, Seek, Write};

use axum::Json;
use axum::body::{Body, Bytes};
use axum::extract::State;
use axum::http::{HeaderMap, HeaderName};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use tokio::sync::mpsc;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{Answer, files};
use crate::model::{Issued, Refusal, Role};
use crate::services::audit::{self, Export, Records, Selection, Verdict};
use crate::store::Archive;
use crate::web::access::{Routes, is_from_a_link};
use crate::web::app::{Shared, blocking};
use crate::web::failure::{Failure, Path, Query};

/// Pieces of a download that may wait for a slow client before the journal is read further.
const PIECES_AHEAD: usize = 4;
/// Tells a program why its file has no rows.
const WHY_EMPTY: HeaderName = HeaderName::from_static("lempung-empty");

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .api(Role::Auditor, routes!(export))
        .api(Role::Auditor, routes!(show_issued_readings))
        .api(Role::Auditor, routes!(show_bundle))
        .api(Role::Auditor, routes!(show_public_key))
        .api(Role::Auditor, routes!(verify_journal))
}

/// Readings, rejected frames, gaps or people's actions, as a file. If it cannot be finished, the connection is broken off.
/// If it has no rows, the header `Lempung-Empty` says why.
#[utoipa::path(get, path = "/api/v1/export", params(Selection), responses((status = OK, content_type = "application/octet-stream")))]
async fn export(
    State(app): Shared,
    headers: HeaderMap,
    Query(selection): Query<Selection>,
) -> Result<Response, Failure> {
    let about =
        [Some(selection.records.to_string()), selection.rig.clone(), selection.test.map(|id| format!("test-{id}"))];
    let name = about.into_iter().flatten().collect::<Vec<_>>().join("-");
    blocking(move || exported(&name, app.archive()?, &selection, &headers)).await
}

/// The readings of an issued report's test, as they stood at its issue. `records` and `test` are not used.
#[utoipa::path(get, path = "/api/v1/reports/{id}/readings", params(("id" = u32, Path), Selection), responses((status = OK, content_type = "application/octet-stream")))]
async fn show_issued_readings(
    State(app): Shared,
    headers: HeaderMap,
    Path(id): Path<u32>,
    Query(selection): Query<Selection>,
) -> Result<Response, Failure> {
    blocking(move || {
        let archive = app.archive()?;
        let issued = find_issued(&archive, id)?;
        let selection = Selection { records: Records::Readings, test: Some(issued.test.0), ..selection };
        exported(&format!("readings-{}", issued.number()), archive.at(issued.position)?, &selection, &headers)
    })
    .await
}

fn exported(name: &str, archive: Archive, selection: &Selection, request: &HeaderMap) -> Result<Response, Failure> {
    let export = Export::of(archive, selection)?;
    let emptiness = export.emptiness()?;
    if let Some(emptiness) = emptiness.filter(|_| is_from_a_link(request)) {
        return Err(Failure::from(Refusal::Conflict(emptiness.in_english())).worded(emptiness.0));
    }
    let why_empty = emptiness.map(|emptiness| [(WHY_EMPTY, emptiness.in_english())]);
    Ok((why_empty, download(name, selection.format.file_type(), move |output| export.write(output))).into_response())
}

fn find_issued(archive: &Archive, id: u32) -> Result<Issued, Failure> {
    archive.issued(id)?.ok_or_else(|| Failure::not_found(format!("report {id}")))
}

/// An issued report with all that it was worked out from, for `lempung verify BUNDLE`.
#[utoipa::path(get, path = "/api/v1/reports/{id}/bundle", params(("id" = u32, Path)), responses((status = OK, content_type = "application/zip")))]
async fn show_bundle(State(app): Shared, Path(id): Path<u32>) -> Result<Response, Failure> {
    let (issued, mut file) = blocking(move || {
        let issued = find_issued(&app.archive()?, id)?;
        let file = tempfile::tempfile().map_err(crate::Error::from)?;
        match audit::write_bundle_of(app.store.directory(), &issued, io::BufWriter::new(&file)) {
            Err(crate::Error::Io(cause)) if cause.kind() == io::ErrorKind::FileTooLarge => {
                Err(Refusal::Conflict(cause.to_string()).into())
            }
            written => Ok(written.map(|()| (issued, file))?),
        }
    })
    .await?;
    Ok(download(issued.number(), ("zip", "application/zip"), move |output| {
        file.rewind()?;
        Ok(io::copy(&mut file, output).map(drop)?)
    }))
}

#[derive(Serialize, ToSchema)]
struct PublicKey {
    /// Ed25519, in hexadecimal.
    key: String,
}

/// The key that the journal and its bundles are signed with.
#[utoipa::path(get, path = "/api/v1/public-key", responses((status = OK, body = PublicKey)))]
async fn show_public_key(State(app): Shared) -> Answer<PublicKey> {
    blocking(move || Ok(Json(PublicKey { key: audit::public_key(app.store.directory())?.to_string() }))).await
}

#[derive(Serialize, ToSchema)]
struct Verification {
    intact: bool,
    /// What was checked, and what could not be.
    remarks: Vec<String>,
    faults: Vec<String>,
}

/// Checks the whole journal, as `lempung verify` does.
#[utoipa::path(get, path = "/api/v1/verification", responses((status = OK, body = Verification)))]
async fn verify_journal(State(app): Shared) -> Answer<Verification> {
    let Verdict { remarks, faults } = blocking(move || Ok(app.verifier.verify()?)).await?;
    Ok(Json(Verification { intact: faults.is_empty(), remarks, faults }))
}

/// The end of a response's body that a blocking thread writes to.
struct Pipe(mpsc::Sender<io::Result<Bytes>>);

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.blocking_send(Ok(Bytes::copy_from_slice(bytes))).map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn download(
    name: &str,
    file_type: (&str, &str),
    write: impl FnOnce(&mut Pipe) -> crate::Result<()> + Send + 'static,
) -> Response {
    let (sender, mut pieces) = mpsc::channel(PIECES_AHEAD);
    tokio::task::spawn_blocking(move || {
        let mut pipe = Pipe(sender);
        // The client learns only that the download broke off, so the cause goes to the log.
        if let Err(error) = write(&mut pipe)
            && pipe.0.blocking_send(Err(io::ErrorKind::UnexpectedEof.into())).is_ok()
        {
            tracing::error!("a download was broken off: {error}");
        }
    });
    let body = Body::from_stream(futures_util::stream::poll_fn(move |context| pieces.poll_recv(context)));
    files::attachment(name, file_type, body)
}
