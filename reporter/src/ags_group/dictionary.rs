//! The part of the AGS 4.1.1 standard dictionary that is written, as python-ags4 1.2.0 distributes it.

use std::sync::LazyLock;

use lempung_soil::unit::Dimension;

pub(crate) const EDITION: &str = "4.1.1";

/// The groups that every file has, and those of the first kinds of test. Any other kind brings its own [`Dictionary`].
pub(crate) static COMMON: LazyLock<Dictionary> =
    LazyLock::new(|| Dictionary::new(include_str!("headings.txt"), &[], COMMON_ABBREVIATIONS));

/// A unit's symbol, its description, its dimension, and its size in that dimension's base unit.
pub(crate) type Unit = (&'static str, &'static str, Dimension, f64);
/// A heading, a code for it, and the code's description.
pub(crate) type Abbreviation = (&'static str, &'static str, &'static str);

const COMMON_UNITS: &[Unit] = &[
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

/// Only `REMOULDED` is not in the standard list.
const COMMON_ABBREVIATIONS: &[Abbreviation] = &[
    ("CMPG_TYPE", "2.5KG", "2.5kg"),
    ("CMPG_TYPE", "4.5KG", "4.5kg Heavy compaction"),
    ("CONG_TYPE", "OEDOMETER", "Oedometer"),
    ("CONG_TYPE", "SWELL", "Measurement of swelling"),
    ("CONG_TYPE", "SWELLPRESS", "Measurement of swelling pressure"),
    ("GCHM_CODE", "OGM", "Organic matter content (as %)"),
    ("GCHM_TTYP", "SOLID_TOTAL", "Solid (Total)"),
    ("GRAT_TYPE", "HY", "Hydrometer"),
    ("LUCT_TYPE", "REMOULDED", "Remoulded"),
    ("TREG_TYPE", "CD", "Consolidated drained (single stage)"),
    ("TREG_TYPE", "CDM", "Consolidated drained (multi-stage)"),
    ("TREG_TYPE", "CU", "Consolidated undrained with pwp measurement (single stage)"),
    ("TREG_TYPE", "CUM", "Consolidated undrained with pwp measurement (multi-stage)"),
    ("TRIG_TYPE", "UU", "Unconsolidated quick undrained (single stage)"),
    ("TRIG_TYPE", "UUM", "Unconsolidated quick undrained (multi-stage)"),
];

/// The standard codes of `SAMP_TYPE` for soil.
pub(crate) const SAMPLE_TYPES: &[(&str, &str)] = &[
    ("AMAL", "Amalgamated sample"),
    ("B", "Bulk disturbed sample"),
    ("BLK", "Block sample"),
    ("C", "Core sample"),
    ("CBR", "CBR mould sample"),
    (
        "COMP",
        "Composite sample - where the sample is made up of material from disparate unrecorded locations, coned and \
         quartered into one composite sample",
    ),
    ("D", "Small disturbed sample"),
    ("ES", "Soil sample for environmental testing"),
    ("L", "Liner sample (dynamic)"),
    ("LB", "Large bulk disturbed sample (for earthworks testing)"),
    ("M", "Mazier type sample"),
    ("MOS", "Mostap sample"),
    ("P", "Piston sample"),
    ("SPTLS", "Standard penetration test liner sample"),
    ("TW", "Thin walled push in sample"),
    ("U", "Undisturbed sample - open drive"),
    ("UT", "Thin wall open drive tube sampler"),
];

/// An extract of the standard dictionary.
pub(crate) struct Dictionary {
    /// In the order in which they are written.
    pub headings: Vec<Heading>,
    pub units: Vec<Unit>,
    pub abbreviations: &'static [Abbreviation],
}

impl Dictionary {
    /// Each line of `headings` is a group, a heading, its data type and any unit, in the standard's order.
    /// `units` are those that the common dictionary lacks.
    pub fn new(headings: &'static str, units: &[Unit], abbreviations: &'static [Abbreviation]) -> Self {
        let units = [COMMON_UNITS, units].concat();
        let heading = |line: &'static str| {
            let mut words = line.split_whitespace();
            let (group, name, kind, unit) = (words.next()?, words.next()?, words.next()?, words.next().unwrap_or(""));
            let listed = units.iter().find(|listed| listed.0 == unit).map(|listed| (listed.2, listed.3));
            let measures = listed.or(unit.is_empty().then_some((Dimension::Number, 1.0)));
            Some(Heading { group, name, kind, unit, measures })
        };
        let headings = headings.lines().filter(|line| !line.starts_with('#')).filter_map(heading).collect();
        Self { headings, units, abbreviations }
    }

    pub fn heading(&self, group: &str, name: &str) -> Option<&Heading> {
        self.headings.iter().find(|heading| heading.group == group && heading.name == name)
    }
}

pub(crate) struct Heading {
    pub group: &'static str,
    pub name: &'static str,
    /// Its data type, such as `2DP`.
    pub kind: &'static str,
    pub unit: &'static str,
    /// The dimension and size of its unit, if that is defined.
    pub measures: Option<(Dimension, f64)>,
}

/// How many digits a data type asks for.
pub(crate) enum Digits {
    Decimals(usize),
    Figures(usize),
    /// With a power of ten, and so many decimals before it.
    Scientific(usize),
}

pub(crate) fn digits(kind: &str) -> Option<Digits> {
    let count = |suffix| kind.strip_suffix(suffix)?.parse().ok();
    count("DP").map(Digits::Decimals).or(count("SF").map(Digits::Figures)).or(count("SCI").map(Digits::Scientific))
}

pub(crate) fn describe_type(kind: &str) -> String {
    match (digits(kind), kind) {
        (Some(Digits::Decimals(count)), _) => format!("Value; required number of decimal places, {count}"),
        (Some(Digits::Figures(count)), _) => format!("Value; required number of significant figures, {count}"),
        (Some(Digits::Scientific(count)), _) => {
            format!("Scientific Notation; required number of decimal places, {count}")
        }
        (None, "DT") => "Date time in international format".to_owned(),
        (None, "ID") => "Unique Identifier".to_owned(),
        (None, "PA") => "Text listed in ABBR Group".to_owned(),
        (None, "PU") => "Text listed in UNIT Group".to_owned(),
        (None, "U") => "Value with a variable format".to_owned(),
        (None, "XN") => "Text/numeric".to_owned(),
        (None, _) => "Text".to_owned(),
    }
}
