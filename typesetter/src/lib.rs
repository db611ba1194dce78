//! Sets a template and its data as PDF/A-2b. It knows nothing of soil or of reports.
//!
//! Only this crate names Typst. Its interface has no Typst type and nothing generic, and the templates are handed in, so
//! no edit elsewhere compiles any of Typst's code again.

mod fonts;
mod job;
mod logo;
mod world;

use typst::foundations::{Datetime, Smart};
use typst_layout::PagedDocument;
use typst_pdf::{PdfOptions, PdfStandard, PdfStandards, Timestamp};

pub use job::{Error, Job};
pub use logo::Logo;
use world::JobWorld;

/// What the last document left in Typst's cache speeds the next one up by a third. Each further one costs some 30 MB.
const DOCUMENTS_CACHED: usize = 1;

/// The same job gives the same bytes.
pub fn pdf(job: &Job) -> Result<Vec<u8>, Error> {
    let pdf = compile(job);
    // Typst memoises for ever unless told otherwise.
    typst::comemo::evict(DOCUMENTS_CACHED);
    pdf
}

/// The line and the message of a template's first fault of syntax. Other faults show only when it is used.
pub fn syntax_fault(template: &str) -> Option<(usize, String)> {
    let source = typst::syntax::Source::detached(template.trim_start_matches('\u{feff}'));
    let mut node = typst::syntax::LinkedNode::new(source.root());
    let message = source.root().errors_and_warnings().0.first()?.message.to_string();
    while let Some(child) = node.children().find(|child| !child.errors_and_warnings().0.is_empty()) {
        node = child;
    }
    Some((source.lines().byte_to_line(node.offset())? + 1, message))
}

fn compile(job: &Job) -> Result<Vec<u8>, Error> {
    let world = JobWorld::new(job)?;
    let compiled = typst::compile::<PagedDocument>(&world);
    let document = compiled.output.map_err(|errors| world.explain(errors.first()))?;
    // Typst would carry on in another font, and the laboratory would not learn that its own was missing.
    if let Some(warning) = compiled.warnings.iter().find(|warning| warning.message.contains("unknown font family")) {
        return Err(world.explain(Some(warning)));
    }
    let standards = PdfStandards::new(&[PdfStandard::A_2b]);
    let date = job.date;
    let midnight = Datetime::from_ymd_hms(date.year().into(), date.month() as u8, date.day() as u8, 0, 0, 0);
    let options = PdfOptions {
        creator: Smart::Custom(Some(job.creator.to_owned())),
        timestamp: midnight.map(Timestamp::new_utc),
        standards: standards.map_err(|error| Error::Other(error.message().to_string()))?,
        tagged: false,
        ..PdfOptions::default()
    };
    typst_pdf::pdf(&document, &options).map_err(|errors| world.explain(errors.first()))
}
