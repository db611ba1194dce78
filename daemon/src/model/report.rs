//! A report's way from draft through checked to issued.
//!
//! A signature is given to a fingerprint, not to a test. So once anything that the report prints has been corrected, a
//! check no longer holds, and an issued report stays as it is while a new draft waits to become its revision.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone};
use lempung_journal::Position;
use lempung_reporter::{Imprint, Status};
use lempung_soil::Kind;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::test::TestId;
use crate::SOFTWARE;

/// Records that state no method revision are of the first.
pub(crate) fn first_revision() -> u32 {
    1
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub(crate) enum ReportEvent {
    Checked(Check),
    /// An upgrade changed results that had been checked and not yet issued.
    CheckWithdrawn,
    Issued(Box<Issued>),
    /// A manager wants the issued report replaced by what today's method gives.
    RevisionOpened {
        by: String,
    },
    /// A manager has weighed what today's method would change, and lets the issued report stand.
    Kept {
        by: String,
        reason: String,
        differences: Vec<Difference>,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Check {
    pub by: String,
    /// The name that the report prints.
    pub signed: String,
    pub fingerprint: String,
    pub software: String,
    #[serde(default = "first_revision")]
    pub method_revision: u32,
}

/// The record of an issued report. Its evidence is stored as documents.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Issued {
    /// Counts all the laboratory's issued reports.
    pub id: u32,
    pub serial: u32,
    pub test: TestId,
    pub at: Timestamp,
    pub by: String,
    pub imprint: Imprint,
    pub software: String,
    #[serde(default = "first_revision")]
    pub method_revision: u32,
    pub time_zone: Option<String>,
    /// Stands in for a time zone that has no name.
    pub utc_offset_seconds: i32,
    /// How much of the journal there was when it was assembled.
    pub position: Position,
    /// The SHA-256 of each file of its evidence.
    pub files: BTreeMap<String, String>,
}

/// All that has been signed for one test.
#[derive(Default)]
pub(crate) struct Signatures {
    /// The last check, unless it has served for an issue.
    check: Option<Check>,
    /// Oldest first.
    pub issued: Vec<Issued>,
    is_revision_open: bool,
    /// The differences in spite of which the last issued report was kept.
    pub accepted_differences: Vec<Difference>,
}

/// A test's results as they stood after one of its events.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub computed: Timestamp,
    /// How many events the test had had.
    pub version: usize,
    pub software: String,
    /// What `lempung analyze --json` prints for the test's sheet.
    pub analysis: Json,
    pub fingerprint: String,
    pub has_report: bool,
    /// Turns the forecast for the running step into a cv.
    pub drainage_path_mm: Option<f64>,
}

/// An issued report whose figures would differ by today's method.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outdated {
    /// Its id among the issued reports.
    pub report: u32,
    pub test: TestId,
    pub differences: Vec<Difference>,
}

/// One value that is not what it was.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
pub(crate) struct Difference {
    /// Into the JSON, such as `steps/0/t50_min`.
    pub path: String,
    pub issued: Json,
    /// Null, if there is none now.
    pub now: Json,
}

impl Check {
    pub fn predates_upgrade(&self, kind: &Kind) -> bool {
        self.software != SOFTWARE || self.method_revision != kind.revision
    }
}

impl Issued {
    /// Whether today's code may work it out otherwise. The methods of its lenders count too, so any other version may.
    pub fn predates_upgrade(&self, kind: &Kind) -> bool {
        self.software != SOFTWARE || self.method_revision != kind.revision
    }

    pub fn fingerprint(&self) -> &str {
        self.imprint.fingerprint.as_deref().unwrap_or_default()
    }

    pub fn number(&self) -> &str {
        self.imprint.number.as_deref().unwrap_or_default()
    }

    /// The time zone of the dates in its sheet.
    pub fn zone(&self) -> TimeZone {
        let named = self.time_zone.as_deref().and_then(|name| TimeZone::get(name).ok());
        named.unwrap_or_else(|| Offset::from_seconds(self.utc_offset_seconds).unwrap_or(Offset::UTC).to_time_zone())
    }
}

impl Signatures {
    pub fn after(events: Vec<ReportEvent>) -> Self {
        let mut signatures = Self::default();
        for event in events {
            match event {
                ReportEvent::Checked(check) => signatures.check = Some(check),
                ReportEvent::CheckWithdrawn => signatures.check = None,
                ReportEvent::Issued(issued) => {
                    signatures = Self { issued: signatures.issued, ..Self::default() };
                    signatures.issued.push(*issued);
                }
                ReportEvent::RevisionOpened { .. } => signatures.is_revision_open = true,
                ReportEvent::Kept { differences, .. } => signatures.accepted_differences = differences,
            }
        }
        signatures
    }

    /// The last issued report, unless it is to be revised.
    pub fn standing_issue(&self) -> Option<&Issued> {
        self.issued.last().filter(|_| !self.is_revision_open)
    }

    /// The standing issue, if it is of this very content.
    pub fn issue_of(&self, fingerprint: &str) -> Option<&Issued> {
        self.standing_issue().filter(|issued| issued.fingerprint() == fingerprint)
    }

    /// The report that was issued in the place of `issued`.
    pub fn replacement_of(&self, issued: &Issued) -> Option<&Issued> {
        self.issued.iter().find(|later| later.id > issued.id)
    }

    /// A check of this very content.
    pub fn check_of(&self, fingerprint: &str) -> Option<&Check> {
        self.check.as_ref().filter(|check| check.fingerprint == fingerprint)
    }

    pub fn status(&self, fingerprint: &str) -> Status {
        match (self.issue_of(fingerprint), self.check_of(fingerprint)) {
            (Some(_), _) => Status::Issued,
            (None, Some(_)) => Status::Checked,
            (None, None) => Status::Draft,
        }
    }
}

impl Outcome {
    pub fn method_revision(&self) -> u32 {
        let stated = self.analysis.get("method_revision").and_then(Json::as_u64);
        stated.and_then(|revision| revision.try_into().ok()).unwrap_or_else(first_revision)
    }

    /// False for a draft that has yet to be redone after an upgrade.
    pub fn is_of_method_in_force(&self, kind: &Kind, signatures: &Signatures) -> bool {
        self.method_revision() == kind.revision || signatures.issue_of(&self.fingerprint).is_some()
    }
}
