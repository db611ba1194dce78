//! All of one sample's results.

use lempung_soil::Kind;
use lempung_soil::common::Variable;
use lempung_soil::kind::KINDS;
use lempung_soil::stored::Stored;

use super::Reported;
use crate::chart::Size;
use crate::locale::{ABSENT, Locale};
use crate::view::{Block, Section, Table, View};
use crate::views::common;

/// Each test's headlines and first chart.
pub(crate) fn summary(tests: &[Reported], locale: Locale) -> View {
    let mut tests: Vec<&Reported> = tests.iter().collect();
    tests.sort_by_key(|test| (test.is_opinion(), order(test.sheet.kind)));
    let section = |name, title, of_opinions: bool| {
        let rows =
            tests.iter().filter(|test| test.is_opinion() == of_opinions).flat_map(|Reported { view, .. }| {
                let determined = view.headlines.iter().filter(|fact| fact.value != ABSENT);
                determined.enumerate().map(move |(index, fact)| (index == 0, view, fact))
            });
        // An empty cell would show a dash, so the rows after a test's first hold a space of no width.
        let once = |is_first: bool, text: &str| if is_first { text.to_owned() } else { "\u{200b}".to_owned() };
        let table = Table::of(locale, rows)
            .column("summary.test", |&(is_first, view, _)| once(is_first, &view.title))
            .column("summary.result", |(_, _, fact)| fact.label.clone())
            .column("field.value", |(_, _, fact)| fact.text());
        Section::new(locale, name, title).table(table)
    };
    let opinions = section("opinions", "footing.opinion_lead", true);
    let opinions = if opinions.blocks.is_empty() { opinions } else { opinions.paragraph("footing.opinion") };
    let charts = tests.iter().filter(|test| !test.is_opinion()).filter_map(|test| {
        test.view.sections.iter().flat_map(|section| &section.blocks).find_map(|block| match block {
            Block::Chart(chart) => Some(chart.as_ref().clone().size(Size::Narrow)),
            _ => None,
        })
    });
    let sources = Table::of(locale, &tests)
        .column("summary.test", |test| test.view.title.clone())
        .column("report.method", |test| test.view.standard.clone())
        .column("field.source", |test| test.name.clone())
        .column("section.overrides", |test| {
            Stored(&test.analysis).has("automatic_results").then(|| locale.yes_or_no(true))
        });
    let mut view = super::head(locale, locale.text("summary.title"), &tests);
    view.sample.extend(tests.first().into_iter().flat_map(|test| common::variables(Variable::all(&test.sheet.root))));
    view.section(section("results", "section.results", false))
        .section(opinions)
        .section(Section::of_charts(locale).charts(charts))
        .section(Section::new(locale, "sources", "summary.sources").table(sources))
        .sections(super::remarks(locale, &tests))
}

/// What a soil is comes before how it behaves on a rig.
fn order(kind: &Kind) -> (bool, Option<usize>) {
    (!kind.phases.is_empty(), KINDS.iter().position(|&other| other == kind))
}
