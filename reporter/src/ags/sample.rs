//! The places and samples that tests hang from. The client's names for them are kept exactly, and no depth is guessed.

use std::collections::BTreeSet;

use lempung_soil::common::sample;
use lempung_soil::quantity::Length;
use lempung_soil::sheet::Record;
use lempung_soil::unit::Dimension;

use super::text::ascii;
use crate::ags_group::dictionary::{Digits, SAMPLE_TYPES};
use crate::ags_group::row::{Row, formatted};
use crate::locale::RANGE_MARKS;

/// Stands where the format demands a value that nobody has given.
pub(super) const NOT_STATED: &str = "Not stated";

#[derive(Default)]
pub(super) struct Samples(Vec<Sample>);

struct Sample {
    place: String,
    id: String,
    /// A code of `SAMP_TYPE`, several joined by `+`, or empty.
    kind: String,
    /// As written.
    depth: String,
    top: Option<Length>,
    base: Option<Length>,
    description: String,
    condition: String,
}

impl Samples {
    /// Finds or adds the sample that a sheet describes.
    pub fn index_of(&mut self, described: &Record) -> Result<usize, String> {
        let text = |key| described.get::<String>(key).filter(|text| !text.trim().is_empty());
        for name in [sample::ID, sample::BOREHOLE].into_iter().filter_map(text) {
            if ascii(name) != name {
                return Err(format!("\"{name}\" cannot be kept exactly, since AGS allows only ASCII; rename it"));
            }
        }
        let owned = |key| text(key).unwrap_or_default().to_owned();
        let (top, base) = text(sample::DEPTH).and_then(depths).unzip();
        let new = Sample {
            place: ascii(text(sample::BOREHOLE).or(text(sample::LOCATION)).unwrap_or(NOT_STATED)),
            id: owned(sample::ID),
            kind: type_codes(&owned(sample::SAMPLE_TYPE)),
            depth: owned(sample::DEPTH),
            top,
            base: base.flatten(),
            description: owned(sample::DESCRIPTION),
            condition: owned(sample::CONDITION),
        };
        let Some((index, known)) = self.0.iter_mut().enumerate().find(|(_, known)| known.is_same_as(&new)) else {
            self.0.push(new);
            return Ok(self.0.len() - 1);
        };
        if known.kind.is_empty() {
            known.kind = new.kind;
        }
        Ok(index)
    }

    /// The five cells by which each sample is known in every group.
    pub fn keys(&self) -> Vec<Row> {
        let key = |(number, sample): (usize, &Sample)| {
            // `SAMP_ID` must be unique, but a client may well have a UDS-1 in every borehole.
            let is_unique = !sample.id.is_empty() && self.0.iter().filter(|other| other.id == sample.id).count() == 1;
            let unique = match (is_unique, sample.top) {
                (true, _) => sample.id.clone(),
                (false, Some(_)) => String::new(),
                (false, None) => format!("LEMPUNG-{number}"),
            };
            let row = Row::of("SAMP").key("LOCA_ID", &sample.place).key("SAMP_TOP", sample.top_text());
            row.key("SAMP_REF", &sample.id).key("SAMP_TYPE", &sample.kind).key("SAMP_ID", unique)
        };
        (1..).zip(&self.0).map(key).collect()
    }

    pub fn rows(&self) -> Vec<Row> {
        let places: BTreeSet<_> = self.0.iter().map(|sample| &sample.place).collect();
        let samples = self.keys().into_iter().zip(&self.0).map(|(row, sample)| {
            let remark = match sample.depth.as_str() {
                "" => "No depth was stated".to_owned(),
                depth => format!("The depth was stated as: {depth}"),
            };
            row.number("SAMP_BASE", sample.base)
                .maybe("SAMP_REM", sample.top.is_none().then_some(remark))
                .text("SAMP_DESC", &sample.description)
                .text("SAMP_COND", &sample.condition)
        });
        let codes: BTreeSet<_> = self.0.iter().flat_map(|sample| sample.kind.split_terminator('+')).collect();
        let definitions = codes.into_iter().map(|code| {
            let standard = SAMPLE_TYPES.iter().find(|(known, _)| *known == code);
            let description = standard.map_or("Sample type as stated by the laboratory", |(_, words)| words);
            Row::of("ABBR").key("ABBR_HDNG", "SAMP_TYPE").key("ABBR_CODE", code).key("ABBR_DESC", description)
        });
        places
            .into_iter()
            .map(|place| Row::of("LOCA").key("LOCA_ID", place))
            .chain(samples)
            .chain(definitions)
            .collect()
    }
}

impl Sample {
    fn top_text(&self) -> String {
        self.top.map(|top| formatted(top.to_m(), Digits::Decimals(2))).unwrap_or_default()
    }

    /// With neither an id nor a depth, nothing says that two are the same.
    fn is_same_as(&self, other: &Self) -> bool {
        (&self.place, &self.id, self.top_text()) == (&other.place, &other.id, other.top_text())
            && (self.kind == other.kind || self.kind.is_empty() || other.kind.is_empty())
            && (self.top.is_some() || !self.id.is_empty() && self.depth == other.depth)
    }
}

/// A type is never turned into another code: a `UDS` may be any of four. The format's codes are in capitals.
fn type_codes(text: &str) -> String {
    let text = ascii(text).to_uppercase();
    text.split('+').map(str::trim).filter(|code| !code.is_empty()).collect::<Vec<_>>().join("+")
}

/// The top and perhaps the base, from text such as "5.50 m" or "1,5 - 2,0 m". A number with no unit is not read.
pub(super) fn depths(text: &str) -> Option<(Length, Option<Length>)> {
    let length = |text: &str| Dimension::Length.parse(text).ok().filter(|mm| *mm >= 0.0).map(Length::mm);
    let Some((from, to)) = RANGE_MARKS.iter().find_map(|mark| text.split_once(mark)) else {
        return Some((length(text)?, None));
    };
    let unit = to.trim_start_matches(|c: char| !c.is_alphabetic());
    let (top, base) = (length(from).or_else(|| length(&format!("{from} {unit}")))?, length(to)?);
    (top <= base).then_some((top, Some(base)))
}
