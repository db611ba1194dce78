//! What the reader makes of a single heading, label or title.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use lempung_soil::Kind;
use lempung_soil::form::Form;
use lempung_soil::unit::Dimension;

use super::keys::{keys, unnumbered};
use crate::heading::{Heading, Wanted, division_size};
use crate::key_rows;
use crate::options::Options;
use crate::source::Source;
use crate::text::fold;
use crate::vocabulary::WORDS;

/// The file is part of the program, and a test proves that it parses.
static TITLES: LazyLock<BTreeMap<String, Vec<String>>> =
    LazyLock::new(|| toml::from_str(include_str!("../../titles.toml")).unwrap_or_default());

/// The kind of test that a title names.
pub fn kind(title: &str) -> Option<&'static Kind> {
    let title = format!(" {} ", fold(title));
    let all = TITLES.iter().flat_map(|(kind, names)| names.iter().map(move |name| (kind, name)));
    Kind::named(all.filter(|(_, name)| title.contains(&format!(" {name} "))).max_by_key(|(_, name)| name.len())?.0)
}

/// The column that a heading names best, and its unit. `unit_cell` stands after the heading.
pub fn column(form: Form, text: &str, unit_cell: Option<&str>) -> Option<(Wanted, String)> {
    let (heading, options) = (Heading::new(text).with_unit_cell(unit_cell.unwrap_or_default()), Options::default());
    let sources = Wanted::all(form).filter_map(|wanted| Source::new(wanted, 0, &heading, &options));
    let best = sources.min_by_key(|source| source.demerit(&options))?;
    // Brackets after a count hold its symbol.
    Some((best.wanted, if best.wanted.dimension == Dimension::Number { String::new() } else { best.heading.unit }))
}

/// The key that a label names, as [`keys`] spells it.
pub fn key(kind: &Kind, label: &str) -> Option<String> {
    let path = key_rows::resolve(kind, "", &Heading::new(label).name)?.join(".");
    keys(kind, 1).into_iter().map(|(key, _)| key).find(|key| unnumbered(key) == path)
}

pub fn is_unit_of(unit: &str, dimension: Dimension) -> bool {
    let is_divisions = dimension == Dimension::Length && WORDS.is_division(unit);
    is_divisions || dimension.unit(unit).is_ok() || division_size(unit, dimension).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_title_names_its_kind() {
        assert!(!TITLES.is_empty());
        for (id, name) in TITLES.iter().flat_map(|(id, names)| names.iter().map(move |name| (id, name))) {
            assert_eq!(kind(&format!("Uji {name}")).map(|kind| kind.id), Some(id.as_str()));
        }
    }
}
