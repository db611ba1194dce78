//! A document that is ready to be typeset, here or in another process.

use std::ffi::OsString;
use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::path::Path;

use jiff::civil::Date;
use lempung_typesetter::{Job, Logo};
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::error::ReportError;

pub(super) const SOFTWARE: &str = concat!("Lempung ", env!("CARGO_PKG_VERSION"));
/// The name of the logo among the files.
pub(super) const LOGO: &str = "logo";
const TEMPLATES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/typ_files.rs"));

/// All that typesetting takes, but for the laboratory's own templates. How it serialises may change with any version.
#[derive(Debug, Serialize, Deserialize)]
pub struct Manuscript {
    pub(super) template: String,
    /// A path need not be text, and only this serialises every one.
    pub(super) folder: Option<OsString>,
    pub(super) data: Json,
    pub(super) date: Date,
    /// Pictures, by name. They are not serialised, so whoever sends the rest sends these as they are.
    #[serde(skip)]
    pub files: Vec<(String, Vec<u8>)>,
}

/// Has manuscripts typeset on a [`crate::Reporter`]'s behalf.
pub trait Press: Debug + Send + Sync + RefUnwindSafe {
    fn typeset(&self, manuscript: Manuscript) -> Result<Vec<u8>, ReportError>;
}

impl Manuscript {
    /// The PDF, typeset in this process. A template is a program, and may take any amount of time and memory.
    pub fn typeset(self) -> Result<Vec<u8>, ReportError> {
        let logo = self.files.into_iter().find(|(name, _)| name == LOGO).and_then(|(_, bytes)| Logo::decode(bytes));
        let job = Job {
            template: &self.template,
            built_in: TEMPLATES,
            folder: self.folder.as_deref().map(Path::new),
            data: &self.data,
            logo: logo.as_ref(),
            creator: SOFTWARE,
            date: self.date,
        };
        lempung_typesetter::pdf(&job).map_err(ReportError::typesetting)
    }
}
