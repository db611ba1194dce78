//! Every document that a reporter makes, whatever its form, is typeset by a worker once the reporter is [`confined`].

use std::ffi::OsString;
use std::sync::{Arc, OnceLock};

use lempung_reporter::{Manuscript, Press, ReportError, Reporter};
use lempung_sheet::intake::File;
use serde::{Deserialize, Serialize};

use super::lanes::{self, Lane, Task};
use super::stop::Stop;

#[derive(Serialize, Deserialize)]
pub(super) struct Typeset(Manuscript);

#[derive(Serialize, Deserialize)]
pub(super) enum Typesetting {
    /// In hexadecimal.
    Pdf(String),
    Template {
        file: OsString,
        line: usize,
        message: String,
    },
    Failed(String),
}

impl Task for Typeset {
    const NAME: &str = "typeset";
    const LANE: Lane = Lane::Reports;
    type Answer = Typesetting;

    fn run(mut self, files: Vec<File>) -> Typesetting {
        self.0.files = files;
        match self.0.typeset() {
            Ok(pdf) => Typesetting::Pdf(hex::encode(pdf)),
            Err(ReportError::Template { file, line, message }) => {
                Typesetting::Template { file: file.into(), line, message }
            }
            Err(ReportError::Typesetting(message)) => Typesetting::Failed(message),
            Err(other) => Typesetting::Failed(other.to_string()),
        }
    }
}

#[derive(Debug, Default)]
struct InWorker {
    first_stop: OnceLock<Stop>,
}

impl Press for InWorker {
    fn typeset(&self, mut manuscript: Manuscript) -> Result<Vec<u8>, ReportError> {
        let files = std::mem::take(&mut manuscript.files);
        match lanes::run(Typeset(manuscript), &Vec::from_iter(&files)) {
            Ok(Typesetting::Pdf(pdf)) => hex::decode(pdf).map_err(|cause| ReportError::Typesetting(cause.to_string())),
            Ok(Typesetting::Template { file, line, message }) => {
                Err(ReportError::Template { file: file.into(), line, message })
            }
            Ok(Typesetting::Failed(message)) => Err(ReportError::Typesetting(message)),
            Err(stop) => {
                self.first_stop.get_or_init(|| stop.clone());
                Err(ReportError::Typesetting(stop.to_string()))
            }
        }
    }
}

/// To its callers a stopped worker is one more reason why a report cannot be typeset.
pub(crate) fn confined(reporter: Reporter) -> Reporter {
    reporter.with_press(Arc::new(InWorker::default()))
}

/// For a caller that must tell a stopped worker from a faulty template.
pub(crate) fn watched<T>(reporter: &Reporter, make: impl FnOnce(&Reporter) -> T) -> Result<T, Stop> {
    let press = Arc::new(InWorker::default());
    let made = make(&reporter.clone().with_press(press.clone()));
    press.first_stop.get().cloned().map_or(Ok(made), Err)
}
