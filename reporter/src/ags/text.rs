//! Rows as the lines of a file: ASCII, every field quoted, CRLF, and each unit, type and abbreviation defined.

use std::collections::BTreeSet;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::ags_group::dictionary::{COMMON, Dictionary, Heading, describe_type};
use crate::ags_group::row::{Line, Row};

pub(super) fn file(mut lines: Vec<Line>) -> String {
    let mut dictionaries: Vec<&Dictionary> = vec![&COMMON];
    for line in &lines {
        if !dictionaries.iter().any(|&known| std::ptr::eq(known, line.dictionary)) {
            dictionaries.push(line.dictionary);
        }
    }
    let used = used_headings(&dictionaries, &lines);
    let naming_units = used.iter().filter(|heading| heading.kind == "PU");
    let in_cells = naming_units.flat_map(|heading| lines.iter().filter_map(|line| line.cells.get(heading.name)));
    let mut undefined: BTreeSet<_> =
        used.iter().map(|heading| heading.unit.to_owned()).chain(in_cells.cloned()).collect();
    let units = dictionaries.iter().flat_map(|each| &each.units).filter(|unit| undefined.remove(unit.0));
    let kinds: BTreeSet<_> = used.iter().map(|heading| heading.kind).collect();
    let definitions = (units.map(|unit| Row::of("UNIT").key("UNIT_UNIT", unit.0).key("UNIT_DESC", unit.1)))
        .chain(kinds.iter().map(|kind| Row::of("TYPE").key("TYPE_TYPE", kind).key("TYPE_DESC", describe_type(kind))))
        .chain(dictionaries.iter().flat_map(|each| each.abbreviations).map(|(heading, code, description)| {
            Row::of("ABBR").key("ABBR_HDNG", heading).key("ABBR_CODE", code).key("ABBR_DESC", description)
        }));
    lines.extend(definitions.map(|row| row.line));
    let used = used_headings(&dictionaries, &lines);
    let groups: Vec<_> = used.chunk_by(|a, b| a.group == b.group).map(|headings| group(headings, &lines)).collect();
    groups.join("\r\n")
}

fn used_headings<'a>(dictionaries: &[&'a Dictionary], lines: &[Line]) -> Vec<&'a Heading> {
    let used: BTreeSet<_> = lines.iter().flat_map(|line| line.cells.keys().map(|name| (line.group, *name))).collect();
    let all = dictionaries.iter().flat_map(|each| &each.headings);
    all.filter(|heading| used.contains(&(heading.group, heading.name))).collect()
}

fn group(headings: &[&Heading], lines: &[Line]) -> String {
    let name = headings.first().map_or("", |heading| heading.group);
    let head = [
        record("GROUP", [name]),
        record("HEADING", headings.iter().map(|heading| heading.name)),
        record("UNIT", headings.iter().map(|heading| heading.unit)),
        record("TYPE", headings.iter().map(|heading| heading.kind)),
    ];
    let data = lines.iter().filter(|line| line.group == name).map(|line| {
        record("DATA", headings.iter().map(|heading| line.cells.get(heading.name).map_or("", String::as_str)))
    });
    head.into_iter().chain(data).collect()
}

fn record<'a>(descriptor: &'a str, fields: impl IntoIterator<Item = &'a str>) -> String {
    let quoted =
        [descriptor].into_iter().chain(fields).map(|field| format!("\"{}\"", ascii(field).replace('"', "\"\"")));
    quoted.collect::<Vec<_>>().join(",") + "\r\n"
}

/// The nearest printable ASCII. What has no likeness there becomes a question mark.
pub(super) fn ascii(text: &str) -> String {
    let mut plain = String::new();
    // Left to itself, a raised minus would turn 10⁻³ into 10-3, and a fraction 1½ into 11/2.
    let text = text.replace('⁻', "^-").replace('¼', " ¼").replace('½', " ½").replace('¾', " ¾");
    for letter in text.nfkd().filter(|letter| !is_combining_mark(*letter)) {
        match letter {
            ' '..='~' => plain.push(letter),
            '°' if plain.ends_with(' ') => plain.push_str("deg"),
            _ if letter.is_whitespace() => plain.push(' '),
            _ => plain.push_str(spelled(letter)),
        }
    }
    plain
}

fn spelled(letter: char) -> &'static str {
    match letter {
        '−' | '‐'..='―' | '·' => "-",
        '‘' | '’' | '′' => "'",
        '“' | '”' => "\"",
        '×' => "x",
        '⁄' => "/",
        '°' => " deg",
        '±' => "+/-",
        '≤' => "<=",
        '≥' => ">=",
        '≈' => "~",
        '√' => "root ",
        'μ' => "u",
        'α' => "alpha",
        'γ' => "gamma",
        'Δ' => "delta ",
        'ε' => "epsilon",
        'ρ' => "rho",
        'σ' => "sigma",
        'τ' => "tau",
        'φ' | 'ϕ' => "phi",
        _ => "?",
    }
}
