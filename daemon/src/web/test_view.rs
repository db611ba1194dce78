//! A test as the API shows it.

use jiff::Timestamp;
use lempung_reporter::Status;
use serde::Serialize;
use serde_json::Value as Json;
use utoipa::ToSchema;

use crate::Result;
use crate::model::{
    Difference, Issued, Moment, Outcome, Outdated, Run, StagePlan, Standing, Summary, Test, TestId, TypedRow,
    unless_damaged,
};
use crate::store::originals::{self, Original};
use crate::store::{Archive, key};

#[derive(Serialize, ToSchema)]
pub(super) struct TestView {
    #[serde(flatten)]
    summary: Summary,
    /// The sheet without the readings that rigs supply.
    sheet: Json,
    runs: Vec<RunView>,
    /// The results stored after the test's last event; absent for the moment that it takes to work them out.
    analysis: Option<Json>,
    /// Its present report, once it has ended and been worked out.
    pub report: Option<ReportView>,
    /// The reports of it that have been issued, oldest first.
    pub issued: Vec<IssuedView>,
    /// The addresses of its photos.
    photos: Vec<String>,
    /// The files that it was read from, as they were uploaded.
    pub uploads: Vec<UploadView>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct UploadView {
    #[serde(flatten)]
    pub file: Original,
    pub address: String,
}

impl UploadView {
    fn all(archive: &Archive, test: TestId) -> Result<Vec<Self>> {
        let view = |(number, file)| Self { file, address: format!("/api/v1/tests/{test}/uploads/{number}") };
        Ok(originals::of(archive, test)?.into_iter().enumerate().map(view).collect())
    }
}

#[derive(Serialize, ToSchema)]
pub(super) struct ReportView {
    /// `draft`, `checked` or `issued`.
    #[schema(value_type = String)]
    pub status: Status,
    /// Changes whenever the data behind the report do. An upgrade leaves it alone.
    pub fingerprint: String,
    /// That of the method which gave its results.
    pub method_revision: u32,
    pub pdf: String,
    /// Its id among the issued reports.
    pub issued: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct IssuedView {
    pub id: u32,
    pub number: String,
    pub test: TestId,
    pub at: Timestamp,
    pub by: String,
    pub method_revision: u32,
    /// For a revision: the number of the report that it replaces, and why.
    pub replaces: Option<String>,
    pub reason: Option<String>,
    pub standing: Standing,
    /// The number of the revision that has replaced it.
    pub replaced_by: Option<String>,
    pub pdf: String,
}

impl IssuedView {
    pub fn all(archive: &Archive, issued: &[Issued]) -> Result<Vec<Self>> {
        issued.iter().map(|issued| Self::of(archive, issued)).collect()
    }

    pub fn of(archive: &Archive, issued: &Issued) -> Result<Self> {
        let (revision, signatures) =
            (issued.imprint.revision.as_ref(), unless_damaged(archive.signatures(issued.test))?);
        let fingerprint = archive.outcome(issued.test)?.map(|outcome| outcome.fingerprint);
        let is_outdated = unless_damaged(archive.note::<Outdated>(&key::outdated(issued.test)))?.flatten().is_some();
        Ok(Self {
            standing: signatures
                .as_ref()
                .map_or(Standing::Unknown, |known| Standing::of(issued, known, fingerprint.as_deref(), is_outdated)),
            replaced_by: signatures
                .as_ref()
                .and_then(|known| known.replacement_of(issued))
                .map(|later| later.number().to_owned()),
            id: issued.id,
            number: issued.imprint.number.clone().unwrap_or_default(),
            test: issued.test,
            at: issued.at,
            by: issued.by.clone(),
            method_revision: issued.method_revision,
            replaces: revision.map(|revision| revision.replaces.clone()),
            reason: revision.map(|revision| revision.reason.clone()),
            pdf: format!("/api/v1/reports/{}/pdf", issued.id),
        })
    }
}

/// An issued report whose figures would differ by today's method.
#[derive(Serialize, ToSchema)]
pub(super) struct OutdatedView {
    pub report: IssuedView,
    /// The revision of today's method.
    pub method_revision: u32,
    /// Each with its path into the results. The results that the test was done for come first.
    pub differences: Vec<Difference>,
}

impl OutdatedView {
    /// Up to `limit`, each with its test, newest test first, starting below the test `before`.
    pub fn list(archive: &Archive, before: Option<u32>, limit: usize) -> Result<Vec<(Test, Self)>> {
        let mut views = Vec::new();
        for Outdated { report, test, differences } in archive.outdated_reports(before, limit)? {
            if let (Some(issued), Some(test)) =
                (unless_damaged(archive.issued(report))?.flatten(), unless_damaged(archive.test(test))?.flatten())
            {
                let view = Self {
                    report: IssuedView::of(archive, &issued)?,
                    method_revision: test.kind.revision,
                    differences,
                };
                views.push((test, view));
            }
        }
        Ok(views)
    }
}

#[derive(Serialize, ToSchema)]
struct RunView {
    rig: String,
    specimen: usize,
    mounted: Option<Timestamp>,
    /// When the operator said "next load", while the dial has yet to show it.
    tapped: Option<Timestamp>,
    stages: Vec<StageView>,
    /// The readings that were typed and still stand.
    typed: Vec<TypedView>,
}

#[derive(Serialize, ToSchema)]
struct TypedView {
    at: Timestamp,
    #[serde(flatten)]
    row: TypedRow,
}

#[derive(Serialize, ToSchema)]
pub(super) struct StageView {
    #[serde(flatten)]
    pub plan: StagePlan,
    pub began: Option<Moment>,
    pub completed: Option<Moment>,
}

impl TestView {
    pub fn of(archive: &Archive, test: &Test) -> Result<Self> {
        let signatures = archive.signatures(test.id)?;
        let is_current = |outcome: &Outcome| {
            outcome.version >= test.version && outcome.is_of_method_in_force(test.kind, &signatures)
        };
        let outcome = archive.outcome(test.id)?.filter(is_current);
        let report = |outcome: &Outcome| ReportView {
            status: signatures.status(&outcome.fingerprint),
            issued: signatures.issue_of(&outcome.fingerprint).map(|issued| issued.id),
            fingerprint: outcome.fingerprint.clone(),
            method_revision: outcome.method_revision(),
            pdf: report_address(test.id),
        };
        Ok(Self {
            issued: IssuedView::all(archive, &signatures.issued)?,
            uploads: UploadView::all(archive, test.id)?,
            summary: Summary::of(test),
            sheet: test.sheet.clone(),
            runs: test.runs.iter().map(RunView::of).collect(),
            report: outcome.as_ref().filter(|outcome| outcome.has_report).map(report),
            photos: (0..test.photos).map(|number| format!("/api/v1/tests/{}/photos/{number}", test.id)).collect(),
            analysis: outcome.map(|outcome| outcome.analysis),
        })
    }
}

pub(super) fn report_address(id: TestId) -> String {
    format!("/api/v1/tests/{id}/report")
}

impl RunView {
    fn of(run: &Run) -> Self {
        let stages = (0..run.plan.stages.len()).filter_map(|index| StageView::of(run, index)).collect();
        Self {
            rig: run.plan.rig.clone(),
            specimen: run.plan.specimen,
            mounted: run.mounted,
            tapped: run.tapped,
            stages,
            typed: run.corrections.typed.0.iter().map(|(at, row)| TypedView { at: *at, row: row.clone() }).collect(),
        }
    }
}

impl StageView {
    pub fn of(run: &Run, index: usize) -> Option<Self> {
        let (plan, stage) = (run.plan.stages.get(index)?, run.stages.get(index));
        Some(Self {
            plan: StagePlan { until: Some(run.until(plan).clone()), ..plan.clone() },
            began: stage.map(|stage| stage.began),
            completed: stage.and_then(|stage| stage.completed),
        })
    }
}
