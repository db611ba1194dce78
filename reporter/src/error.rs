//! Why a report could not be made.

use std::path::{Path, PathBuf};

/// A fault in the laboratory's settings, labels or templates, or a series that cannot be made. No sheet causes one.
#[derive(Debug, thiserror::Error)]
pub enum ReportError {
    #[error("cannot read {}: {cause}", .path.display())]
    Unreadable { path: PathBuf, cause: std::io::Error },
    #[error("the logo {} is damaged or is not a picture; save it as PNG, JPEG or SVG", .0.display())]
    Logo(PathBuf),
    #[error("lab.standards names the test \"{kind}\"; use one of {known}")]
    UnknownKind { kind: String, known: String },
    #[error("{}: {message}", .file.display())]
    Labels { file: PathBuf, message: String },
    #[error("{}, line {line}: {message}", .file.display())]
    Template { file: PathBuf, line: usize, message: String },
    #[error("cannot typeset the report: {0}")]
    Typesetting(String),
    #[error("no test has the result \"{path}\"; they have: {known}")]
    UnknownResult { path: String, known: String },
    #[error("{test} has no variable or result \"{name}\"; add a [[variable]] of that name (those stated: {known})")]
    NoVariable { test: String, name: String, known: String },
    #[error("\"{name}\" is written in \"{}\" and in \"{}\"; use one unit in all the sheets", .units[0], .units[1])]
    MixedUnits { name: String, units: [String; 2] },
}

impl ReportError {
    pub(crate) fn reading(path: &Path) -> impl Fn(std::io::Error) -> Self {
        |cause| Self::Unreadable { path: path.to_owned(), cause }
    }

    pub(crate) fn typesetting(error: lempung_typesetter::Error) -> Self {
        match error {
            lempung_typesetter::Error::Template { file, line, message } => Self::Template { file, line, message },
            lempung_typesetter::Error::Other(message) => Self::Typesetting(message),
        }
    }
}
