//! All that a template can see: the templates, the data, the logo and the fonts. No clock, packages or network.

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use typst::diag::{FileError, FileResult, SourceDiagnostic};
use typst::foundations::{Bytes, Datetime, Duration};
use typst::syntax::{FileId, RootedPath, Source, VirtualPath, VirtualRoot};
use typst::text::{Font, FontBook};
use typst::utils::LazyHash;
use typst::{Library, LibraryExt, World, WorldExt};

use crate::fonts::{FONTS, printable};
use crate::job::{Error, Job};

static LIBRARY: LazyLock<LazyHash<Library>> = LazyLock::new(|| LazyHash::new(Library::default()));
static BOOK: LazyLock<LazyHash<FontBook>> = LazyLock::new(|| LazyHash::new(FontBook::from_fonts(FONTS.iter())));

/// A job as Typst sees it.
pub(crate) struct JobWorld<'a> {
    job: &'a Job<'a>,
    main: FileId,
    data: Bytes,
}

impl<'a> JobWorld<'a> {
    pub fn new(job: &'a Job) -> Result<Self, Error> {
        let path = VirtualPath::new(format!("{}.typ", job.template))
            .map_err(|_| Error::Other(format!("\"{}\" is not the name of a template", job.template)))?;
        let data = Bytes::from_string(printable(job.data).to_string());
        Ok(Self { job, main: RootedPath::new(VirtualRoot::Project, path).intern(), data })
    }

    /// Names the file and line of a fault. If the laboratory's template led to it, that is the one to mend.
    pub fn explain(&self, fault: Option<&SourceDiagnostic>) -> Error {
        let Some(fault) = fault else { return Error::Other("Typst gave no reason".to_owned()) };
        let message = fault.hints.iter().fold(fault.message.to_string(), |text, hint| format!("{text}; {}", hint.v));
        let spans = [fault.span].into_iter().chain(fault.trace.iter().map(|call| call.span.into()));
        let places = spans.filter_map(|span| {
            let id = span.id()?;
            Some((id, self.source(id).ok()?.lines().byte_to_line(self.range(span)?.start)? + 1))
        });
        match places.min_by_key(|&(id, _)| self.own_file(id).is_none()) {
            Some((id, line)) => {
                let file = self.own_file(id).unwrap_or_else(|| id.vpath().get_without_slash().into());
                Error::Template { file, line, message }
            }
            None => Error::Other(format!("{}: {message}", self.main.vpath().get_without_slash())),
        }
    }

    fn own_file(&self, id: FileId) -> Option<PathBuf> {
        id.vpath().realize(self.job.folder?).ok().filter(|path| path.exists())
    }
}

impl World for JobWorld<'_> {
    fn library(&self) -> &LazyHash<Library> {
        &LIBRARY
    }

    fn book(&self) -> &LazyHash<FontBook> {
        &BOOK
    }

    fn main(&self) -> FileId {
        self.main
    }

    fn source(&self, id: FileId) -> FileResult<Source> {
        let bytes = self.file(id)?;
        let text = str::from_utf8(&bytes).map_err(|_| FileError::InvalidUtf8)?;
        Ok(Source::new(id, text.trim_start_matches('\u{feff}').to_owned()))
    }

    fn file(&self, id: FileId) -> FileResult<Bytes> {
        if !matches!(id.root(), VirtualRoot::Project) {
            return Err(FileError::Other(Some("packages are not available; copy it into the templates folder".into())));
        }
        let name = id.vpath().get_without_slash();
        let found = match (name, self.own_file(id)) {
            ("data.json", _) => Some(self.data.clone()),
            ("logo", _) => self.job.logo.map(|logo| logo.0.clone()),
            (_, Some(path)) => Some(Bytes::new(fs::read(&path).map_err(|error| FileError::from_io(error, &path))?)),
            _ => self.job.built_in.iter().find(|(file, _)| *file == name).map(|(_, text)| Bytes::from_string(*text)),
        };
        found.ok_or_else(|| FileError::NotFound(name.into()))
    }

    fn font(&self, index: usize) -> Option<Font> {
        FONTS.get(index).cloned()
    }

    fn today(&self, _: Option<Duration>) -> Option<Datetime> {
        None
    }
}
