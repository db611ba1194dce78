//! A view as plain text, for the terminal.

use lempung_soil::{Analysis, Sheet};

use crate::locale::Locale;
use crate::view::{Block, Fact, Paragraph, Section, Table};
use crate::views;

/// Longer heads take several lines, so that a table of many columns fits a terminal.
const HEAD_WIDTH: usize = 10;

/// The report without its charts and its tables of readings.
pub fn plain_text(sheet: &Sheet, analysis: &Analysis, locale: Locale) -> String {
    let view = views::view(sheet, analysis, locale);
    let mut parts = vec![underlined(&format!("{} ({})", view.title, view.standard), "=")];
    parts.extend(view.notices.iter().map(paragraph));
    parts.extend([facts(&view.sample), facts(&view.headlines)]);
    parts.extend(view.sections.iter().filter(|section| !section.is_appendix).filter_map(section));
    parts.retain(|part| !part.is_empty());
    // Control characters in people's text could drive the terminal.
    parts.join("\n").replace(|c: char| c.is_control() && c != '\n', " ")
}

fn section(section: &Section) -> Option<String> {
    let mut text = String::new();
    let mut after_paragraph = false;
    for block in &section.blocks {
        let lines = match block {
            Block::Facts(list) => facts(list),
            Block::Table(content) => table(content),
            Block::Paragraph(content) => paragraph(content),
            Block::Chart(_) => continue,
        };
        let is_paragraph = matches!(block, Block::Paragraph(_));
        let runs_on = text.is_empty() || (after_paragraph && is_paragraph);
        text = text + if runs_on { "" } else { "\n" } + &lines;
        after_paragraph = is_paragraph;
    }
    (!text.is_empty()).then(|| underlined(&section.title, "-") + &text)
}

fn underlined(title: &str, rule: &str) -> String {
    format!("{title}\n{}\n", rule.repeat(title.chars().count()))
}

fn paragraph(Paragraph { lead, text, .. }: &Paragraph) -> String {
    if lead.is_empty() { format!("{text}\n") } else { format!("[{lead}] {text}\n") }
}

fn facts(facts: &[Fact]) -> String {
    let rows: Vec<_> = facts.iter().map(|fact| vec![fact.label.clone(), fact.text()]).collect();
    aligned(&rows, &[false, false])
}

fn table(table: &Table) -> String {
    let heads: Vec<_> = table.columns.iter().map(|column| wrapped(&column.label)).collect();
    // Heads stand on their last line.
    let head_line =
        |from_end| heads.iter().map(|lines| lines.iter().nth_back(from_end).cloned().unwrap_or_default()).collect();
    let mut rows: Vec<_> = (0..heads.iter().map(Vec::len).max().unwrap_or(0)).rev().map(head_line).collect();
    if table.columns.iter().any(|column| !column.unit.is_empty()) {
        rows.push(table.columns.iter().map(|column| column.unit.clone()).collect());
    }
    rows.extend(table.rows.iter().cloned());
    let caption = if table.caption.is_empty() { String::new() } else { format!("{}\n", table.caption) };
    caption + &aligned(&rows, &table.columns.iter().map(|column| column.is_numeric).collect::<Vec<_>>())
}

fn wrapped(head: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in head.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < HEAD_WIDTH => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}

fn aligned(rows: &[Vec<String>], flush_right: &[bool]) -> String {
    let width = |index| rows.iter().filter_map(|row| row.get(index)).map(|cell: &String| cell.chars().count()).max();
    let widths: Vec<_> = (0..flush_right.len()).filter_map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).zip(flush_right).map(|((cell, width), &right)| {
            let (cell, padding) = (cell.replace('\n', " "), " ".repeat(width - cell.chars().count()));
            if right { padding + &cell } else { cell + &padding }
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use lempung_soil::quantity::Density;

    use super::*;

    #[test]
    fn a_table_lines_up_under_its_wrapped_heads() {
        let content = Table::of(Locale::default(), [("A", 1.5), ("Bb", 12.25)])
            .column("field.rig", |row| row.0)
            .column("field.dry_density", |row| Density::g_cm3(row.1));
        let lines = ["      Densitas", "Alat    kering", "         g/cm³", "A        1,500", "Bb      12,250"];
        assert_eq!(table(&content.into()).lines().collect::<Vec<_>>(), lines);
    }

    #[test]
    fn a_summary_has_the_published_results_but_not_the_readings() {
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/cbr-soaked-bojonegoro/sheet.toml");
        let sheet = lempung_sheet::read_file(file.as_ref()).unwrap();
        let text = plain_text(&sheet, &lempung_soil::analyze(&sheet), Locale::default());
        assert!(["SNI 1744", "7,23", "6,21", "5,96"].iter().all(|part| text.contains(part)), "{text}");
        assert!(!text.contains("Data pembacaan") && !text.contains("<svg"));
    }
}
