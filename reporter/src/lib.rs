//! Results as people read them. [`view()`] words and formats an analysis once; the PDF, the web page and the
//! terminal all lay out that same [`View`].

pub mod ags;
mod ags_group;
mod analysis_json;
pub mod chart;
mod datum;
mod error;
mod finding;
#[cfg(test)]
mod findings_page;
mod imprint;
mod labels;
mod locale;
mod pdf;
mod printed;
mod settings;
mod terminal;
pub mod view;
mod views;

pub use analysis_json::analysis_json;
pub use chart::Chart;
pub use datum::{Datum, Show};
pub use error::ReportError;
pub use imprint::{Imprint, Revision, Status};
pub use labels::Labels;
pub use locale::{Language, Locale, Units, Wording};
pub use pdf::{Manuscript, Press, Reporter};
pub use settings::Settings;
pub use terminal::plain_text;
pub use view::View;
pub use views::sample::Reported;
pub use views::view;
