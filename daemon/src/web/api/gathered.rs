//! What gathers several tests, made on demand: a sample's summary, a series across samples, and a project's AGS4 file.

use axum::extract::State;
use axum::response::Response;
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::files;
use crate::model::{Refusal, Role};
use crate::services::summaries::Summaries;
use crate::store::{Archive, Setup};
use crate::web::access::Routes;
use crate::web::app::{App, Shared, blocking};
use crate::web::failure::{Failure, Path, Query};

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .api(Role::Auditor, routes!(show_summary))
        .api(Role::Auditor, routes!(show_series_report))
        .api(Role::Auditor, routes!(show_ags))
}

/// The results of all a sample's finished tests, in one report.
#[utoipa::path(get, path = "/api/v1/samples/{id}/summary", params(("id" = u32, Path)), responses((status = OK, content_type = "application/pdf")))]
async fn show_summary(State(app): Shared, Path(id): Path<u32>) -> Result<Response, Failure> {
    blocking(move || {
        let (archive, setup) = (app.archive()?, app.setup());
        let (sample, pdf) = summaries(&app, &archive, &setup).of_sample(&setup.reporter, id)?;
        Ok(files::pdf(&format!("summary-{}", sample.code), pdf))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Series {
    /// The kind of test, a colon, and a path into its results: `cbr:specimens/0/cbr_percent`.
    result: String,
    /// The name of a variable, `depth`, or the path of another result.
    against: String,
}

/// One result across a project's finished tests of a kind, against a variable.
#[utoipa::path(get, path = "/api/v1/projects/{id}/series", params(("id" = u32, Path), Series), responses((status = OK, content_type = "application/pdf")))]
async fn show_series_report(
    State(app): Shared,
    Path(id): Path<u32>,
    Query(series): Query<Series>,
) -> Result<Response, Failure> {
    blocking(move || {
        let (archive, setup) = (app.archive()?, app.setup());
        let (kind, path) =
            series.result.split_once(':').ok_or_else(|| Refusal::invalid("result", "write it as KIND:PATH"))?;
        let pdf = summaries(&app, &archive, &setup).series(&setup.reporter, id, (kind, path), &series.against)?;
        Ok(files::pdf(&format!("series-{kind}"), pdf))
    })
    .await
}

/// A project's finished tests as AGS 4.1.1. `TRAN_REM` names each test that is left out, and why.
#[utoipa::path(get, path = "/api/v1/projects/{id}/ags", params(("id" = u32, Path)), responses((status = OK, content_type = "text/plain")))]
async fn show_ags(State(app): Shared, Path(id): Path<u32>) -> Result<Response, Failure> {
    blocking(move || {
        let export = summaries(&app, &app.archive()?, &app.setup()).ags(id, app.now())?;
        if export.exported == 0 {
            let reasons = ["there is no test to export".to_owned()].into_iter().chain(export.omissions);
            let refusal = Refusal::Conflict(reasons.collect::<Vec<_>>().join(". "));
            return Err(Failure::from(refusal).worded("failure.no_ags"));
        }
        Ok(files::attachment(&format!("project-{id}"), ("ags", "text/plain; charset=us-ascii"), export.text))
    })
    .await
}

fn summaries<'a>(app: &'a App, archive: &'a Archive, setup: &'a Setup) -> Summaries<'a> {
    Summaries { archive, config: &setup.config, evaluator: &app.evaluator }
}
