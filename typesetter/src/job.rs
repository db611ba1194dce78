//! What goes in, and what can go wrong.

use std::path::{Path, PathBuf};

use jiff::civil::Date;
use serde_json::Value as Json;

use crate::logo::Logo;

/// One document to typeset.
#[derive(Debug)]
pub struct Job<'a> {
    /// The file to start from, without `.typ`.
    pub template: &'a str,
    /// The name and text of each built-in template.
    pub built_in: &'a [(&'static str, &'static str)],
    /// The laboratory's templates, which are looked in first.
    pub folder: Option<&'a Path>,
    /// A template reads it as `/data.json`.
    pub data: &'a Json,
    /// A template reads it as `/logo`.
    pub logo: Option<&'a Logo>,
    /// The program that the PDF names as its maker.
    pub creator: &'a str,
    /// PDF/A must carry a date.
    pub date: Date,
}

/// Why there is no PDF.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}, line {line}: {message}", .file.display())]
    Template { file: PathBuf, line: usize, message: String },
    #[error("{0}")]
    Other(String),
}
