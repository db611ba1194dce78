//! Reads back a view that was stored as JSON when its report was issued.

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value as Json;

use crate::locale::Locale;
use crate::view::{Block, Fact, Paragraph, Section, Table, View};

/// Release 0.1.0 stored these keys, so any that is added here needs a default.
#[derive(Deserialize)]
struct PrintedView {
    locale: Locale,
    title: String,
    standard: String,
    notices: Vec<Paragraph>,
    sample: Vec<Fact>,
    headlines: Vec<Fact>,
    sections: Vec<PrintedSection>,
}

#[derive(Deserialize)]
struct PrintedSection {
    name: String,
    title: String,
    is_appendix: bool,
    blocks: Vec<PrintedBlock>,
}

#[derive(Deserialize)]
#[serde(tag = "type", content = "content", rename_all = "lowercase")]
enum PrintedBlock {
    Facts(Vec<Fact>),
    Table(Table),
    Chart(IgnoredAny),
    Paragraph(Paragraph),
}

impl View {
    /// The view that `json` was written from, without its charts or the sections that held nothing else.
    ///
    /// It keeps the language and units that it was printed in; `locale` gives only the laboratory's labels.
    pub fn from_printed(json: &Json, locale: Locale) -> Result<Self, serde_json::Error> {
        let PrintedView { locale: printed, title, standard, notices, sample, headlines, sections } =
            PrintedView::deserialize(json)?;
        let locale = Locale { labels: locale.labels, ..printed };
        let view = Self { standard, notices, sample, headlines, ..Self::new(locale, title) };
        Ok(view.sections(sections.into_iter().map(|section| section.restored(locale))))
    }
}

impl PrintedSection {
    fn restored(self, locale: Locale) -> Section {
        let mut section = Section::new(locale, &self.name, self.title);
        section.is_appendix = self.is_appendix;
        section.blocks.extend(self.blocks.into_iter().filter_map(|block| match block {
            PrintedBlock::Facts(facts) => Some(Block::Facts(facts)),
            PrintedBlock::Table(table) => Some(Block::Table(table)),
            PrintedBlock::Paragraph(paragraph) => Some(Block::Paragraph(paragraph)),
            PrintedBlock::Chart(_) => None,
        }));
        section
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::{Language, Units};

    #[test]
    fn a_view_comes_back_in_its_own_language_with_all_but_its_charts() {
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/cbr-soaked-bojonegoro/sheet.toml");
        let sheet = lempung_sheet::read_file(file.as_ref()).unwrap();
        let mut view = crate::view(&sheet, &lempung_soil::analyze(&sheet), Locale::new(Language::En, Units::KgCm2));
        let restored = View::from_printed(&json!(view), Locale::default()).unwrap();
        view.sections.iter_mut().for_each(|section| section.blocks.retain(|block| !matches!(block, Block::Chart(_))));
        view.sections.retain(|section| !section.blocks.is_empty());
        assert_eq!(json!(restored), json!(view));
        assert!(View::from_printed(&json!({"title": "CBR"}), Locale::default()).is_err());
    }
}
