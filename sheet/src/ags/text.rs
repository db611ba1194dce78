//! The text of an AGS4 file into its groups.

use lempung_soil::unit::Dimension;

use crate::error::{Cause, Result, SheetError, excerpt};
use crate::limit;

/// A table of the file.
#[derive(Debug, Default)]
pub struct Group {
    pub name: String,
    headings: Vec<String>,
    units: Vec<String>,
    records: Vec<(u64, csv::StringRecord)>,
    /// Why none of its rows can be trusted.
    pub fault: Option<String>,
}

/// A `DATA` line.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    group: &'a Group,
    line: u64,
    record: &'a csv::StringRecord,
}

pub fn syntax(reason: impl Into<String>) -> SheetError {
    Cause::Syntax { format: "AGS4", reason: reason.into() }.into()
}

pub fn groups(text: &str) -> Result<Vec<Group>> {
    if text.trim_start().starts_with("\"**") {
        return Err(syntax("it is AGS3; have it converted to AGS4"));
    }
    // The parser counts lines by their line feeds, and is one short after a carriage return.
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let reader = csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut groups: Vec<Group> = Vec::new();
    for record in reader.into_records() {
        let mut record = record.map_err(|error| syntax(error.to_string()))?;
        record.trim();
        let line = record.position().map_or(0, csv::Position::line);
        match (record.get(0).unwrap_or_default(), groups.last_mut()) {
            _ if record.iter().all(str::is_empty) => {}
            ("GROUP", _) => {
                let name = excerpt(record.get(1).unwrap_or_default());
                if groups.iter().any(|group| group.name == name) {
                    return Err(syntax(format!("line {line}: group {name} is there twice; join the two")));
                }
                groups.push(Group { name, ..Group::default() });
                limit::COLUMNS.check(groups.len())?;
            }
            (_, Some(group)) => group.add(line, record),
            (_, None) => return Err(syntax(format!("line {line} stands before the first GROUP"))),
        }
    }
    Ok(groups)
}

impl Group {
    fn add(&mut self, line: u64, record: csv::StringRecord) {
        let cells = || record.iter().map(str::to_owned).collect();
        let (found, wanted) = (record.len(), self.headings.len());
        let fault = match record.get(0).unwrap_or_default() {
            "HEADING" if wanted == 0 && found <= limit::COLUMNS.most => {
                self.headings = cells();
                let is_repeat = |&(at, name): &(usize, &str)| record.iter().take(at).any(|other| other == name);
                let repeat = record.iter().enumerate().find(is_repeat);
                repeat.map(|(_, name)| format!("has the heading {} twice", excerpt(name)))
            }
            "UNIT" | "TYPE" | "DATA" if found != wanted => Some(format!("has {found} cells under {wanted} headings")),
            "UNIT" if self.units.is_empty() => {
                self.units = cells();
                None
            }
            "TYPE" => None,
            "DATA" => return self.records.push((line, record)),
            other => Some(format!("starts with \"{}\", which does not belong there", excerpt(other))),
        };
        self.fault = self.fault.take().or(fault.map(|fault| format!("line {line} {fault}")));
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.records.iter().map(|(line, record)| Row { group: self, line: *line, record })
    }
}

impl<'a> Row<'a> {
    fn index(self, heading: &str) -> Option<usize> {
        self.group.headings.iter().position(|name| name == heading)
    }

    /// Empty, if the group has no such heading.
    pub fn text(self, heading: &str) -> &'a str {
        self.index(heading).and_then(|index| self.record.get(index)).unwrap_or_default()
    }

    /// What the `UNIT` line says.
    pub fn unit(self, heading: &str) -> &'a str {
        self.index(heading).and_then(|index| self.group.units.get(index)).map_or("", String::as_str)
    }

    /// Each heading of the group's own that has a value here, with the value and its unit.
    pub fn stated(self) -> impl Iterator<Item = String> {
        let own = self.group.headings.iter().filter(move |heading| heading.starts_with(&self.group.name));
        own.filter(move |heading| !self.text(heading).is_empty()).map(move |heading| {
            format!("{heading}: {} {}", self.text(heading), self.unit(heading)).trim_end().to_owned()
        })
    }

    /// The value in the dimension's base unit; nothing, if the cell is empty.
    pub fn number(self, heading: &str, dimension: Dimension) -> std::result::Result<Option<f64>, String> {
        let (text, line) = (self.text(heading), self.line);
        if text.is_empty() {
            return Ok(None);
        }
        // The format marks an assumed value with a #.
        let value = text.trim_start_matches('#').parse::<f64>().ok().filter(|value| value.is_finite());
        let value = value.ok_or_else(|| format!("line {line}, {heading}: \"{}\" is not a number", excerpt(text)))?;
        match (self.unit(heading), dimension.unit(self.unit(heading))) {
            (_, Ok(unit)) => Ok(Some(value * unit.size)),
            ("", Err(_)) => Err(format!("the UNIT line gives no unit for {heading}")),
            (_, Err(error)) => Err(format!("the UNIT line, {heading}: {error}")),
        }
    }
}
