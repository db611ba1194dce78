//! The part of the AGS 4.1.1 standard dictionary that is written, as python-ags4 1.2.0 distributes it.

use std::sync::LazyLock;

use lempung_soil::unit::Dimension;

pub(super) const EDITION: &str = "4.1.1";

/// In the order in which they are written.
pub(super) static HEADINGS: LazyLock<Vec<Heading>> = LazyLock::new(|| {
    let lines = include_str!("headings.txt").lines().filter(|line| !line.starts_with('#'));
    let heading = |line: &'static str| {
        let mut words = line.split_whitespace();
        Some(Heading {
            group: words.next()?,
            name: words.next()?,
            kind: words.next()?,
            unit: words.next().unwrap_or(""),
        })
    };
    lines.filter_map(heading).collect()
});

/// Each unit with its description, its dimension, and its size in that dimension's base unit.
pub(super) const UNITS: [(&str, &str, Dimension, f64); 13] = [
    ("%", "percentage", Dimension::Percent, 1.0),
    ("%/hr", "percentage per hour", Dimension::StrainRate, 1.0 / 60.0),
    ("%/min", "percentage per minute", Dimension::StrainRate, 1.0),
    ("deg", "degree (angle)", Dimension::Angle, 1.0),
    ("kPa", "kiloPascal", Dimension::Pressure, 1.0),
    ("m", "metre", Dimension::Length, 1000.0),
    ("m2/MN", "square metres per megaNewton", Dimension::Compressibility, 1.0),
    ("m2/yr", "square metres per year", Dimension::Diffusivity, 1.0),
    ("Mg/m3", "megagrams per cubic metre", Dimension::Density, 1.0),
    ("mm", "millimetre", Dimension::Length, 1.0),
    ("mm/min", "millimetres per minute", Dimension::Speed, 1.0),
    ("MPa", "megaPascal", Dimension::Pressure, 1000.0),
    ("yyyy-mm-dd", "year month day", Dimension::Number, f64::NAN),
];

/// The heading, code and description of each abbreviation. Only `REMOULDED` is not in the standard list.
pub(super) const ABBREVIATIONS: [(&str, &str, &str); 13] = [
    ("CMPG_TYPE", "2.5KG", "2.5kg"),
    ("CMPG_TYPE", "4.5KG", "4.5kg Heavy compaction"),
    ("CONG_TYPE", "OEDOMETER", "Oedometer"),
    ("CONG_TYPE", "SWELL", "Measurement of swelling"),
    ("CONG_TYPE", "SWELLPRESS", "Measurement of swelling pressure"),
    ("GRAT_TYPE", "HY", "Hydrometer"),
    ("LUCT_TYPE", "REMOULDED", "Remoulded"),
    ("TREG_TYPE", "CD", "Consolidated drained (single stage)"),
    ("TREG_TYPE", "CDM", "Consolidated drained (multi-stage)"),
    ("TREG_TYPE", "CU", "Consolidated undrained with pwp measurement (single stage)"),
    ("TREG_TYPE", "CUM", "Consolidated undrained with pwp measurement (multi-stage)"),
    ("TRIG_TYPE", "UU", "Unconsolidated quick undrained (single stage)"),
    ("TRIG_TYPE", "UUM", "Unconsolidated quick undrained (multi-stage)"),
];

pub(super) struct Heading {
    pub group: &'static str,
    pub name: &'static str,
    /// Its data type, such as `2DP`.
    pub kind: &'static str,
    pub unit: &'static str,
}

/// How many digits a data type asks for.
pub(super) enum Digits {
    Decimals(usize),
    Figures(usize),
}

pub(super) fn heading(group: &str, name: &str) -> Option<&'static Heading> {
    HEADINGS.iter().find(|heading| heading.group == group && heading.name == name)
}

pub(super) fn digits(kind: &str) -> Option<Digits> {
    let count = |suffix| kind.strip_suffix(suffix)?.parse().ok();
    count("DP").map(Digits::Decimals).or(count("SF").map(Digits::Figures))
}

pub(super) fn describe_type(kind: &str) -> String {
    match (digits(kind), kind) {
        (Some(Digits::Decimals(count)), _) => format!("Value; required number of decimal places, {count}"),
        (Some(Digits::Figures(count)), _) => format!("Value; required number of significant figures, {count}"),
        (None, "DT") => "Date time in international format".to_owned(),
        (None, "ID") => "Unique Identifier".to_owned(),
        (None, "PA") => "Text listed in ABBR Group".to_owned(),
        (None, "XN") => "Text/numeric".to_owned(),
        (None, _) => "Text".to_owned(),
    }
}

impl Heading {
    /// What its unit measures.
    pub fn dimension(&self) -> Option<Dimension> {
        UNITS.iter().find(|unit| unit.0 == self.unit).map(|unit| unit.2)
    }

    /// The size of its unit, if that is one of `dimension`.
    pub fn unit_size(&self, dimension: Dimension) -> Option<f64> {
        let plain = (self.unit.is_empty() && dimension == Dimension::Number).then_some(1.0);
        UNITS.iter().find(|unit| unit.0 == self.unit && unit.2 == dimension).map(|unit| unit.3).or(plain)
    }
}
