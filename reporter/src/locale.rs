//! The reader's language and units.

use jiff::civil::{Date, DateTime};
use lempung_soil::Kind;
use lempung_soil::finding::Place;
use lempung_soil::unit::{Dimension, Unit};
use serde::{Deserialize, Serialize};

/// What stands between the two ends of a range, in either language.
pub(crate) const RANGE_MARKS: [&str; 8] = ["-", "–", "—", "s/d", "s.d.", "sampai", "hingga", "to"];

pub use crate::labels::Language;
use crate::labels::{Labels, fill, template_of};

/// Stands for a value that could not be determined.
pub(crate) const ABSENT: &str = "–";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Units {
    #[default]
    #[serde(rename = "si", alias = "SI")]
    Si,
    /// Kilograms-force and centimetres, as on older forms.
    #[serde(rename = "kg/cm2", alias = "kg/cm²")]
    KgCm2,
}

/// Words and formats everything that people read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Locale {
    pub language: Language,
    pub units: Units,
    /// [`crate::Reporter::locale`] has the laboratory's own.
    #[serde(skip)]
    pub labels: Labels,
}

/// A title or label: a `&str` is a label's key (empty for no text), and a `String` is text that is already worded.
pub trait Wording {
    fn worded(self, locale: Locale) -> String;
}

impl Wording for &str {
    fn worded(self, locale: Locale) -> String {
        if self.is_empty() { String::new() } else { locale.text(self) }
    }
}

impl Wording for String {
    fn worded(self, _: Locale) -> String {
        self
    }
}

impl Locale {
    pub fn new(language: Language, units: Units) -> Self {
        Self { language, units, labels: Labels::default() }
    }

    /// For what programs read: English, in SI, with the built-in labels.
    pub(crate) fn english() -> Self {
        Self::new(Language::En, Units::Si)
    }

    /// The label `key`, if there is one.
    pub fn label(self, key: &str) -> Option<&'static str> {
        self.labels.get(key, self.language)
    }

    /// The label `key`. A missing one shows as `{key}`, like a placeholder that was not filled.
    pub fn text(self, key: &str) -> String {
        self.label(key).map_or_else(|| format!("{{{key}}}"), str::to_owned)
    }

    /// The label `key` with its `{name}` placeholders filled.
    pub fn text_with(self, key: &str, values: &[(&str, &str)]) -> String {
        fill(&self.text(key), |name| values.iter().find(|(key, _)| *key == name).map(|(_, value)| (*value).to_owned()))
    }

    /// The label of a sheet's key or a table's column. Under `[field]`, a column's spaces are written `_`.
    pub fn field(self, key: &str) -> String {
        self.text(&format!("field.{}", key.replace(' ', "_")))
    }

    /// The label of one of a field's choices.
    pub fn choice(self, name: &str) -> String {
        self.text(&format!("choice.{name}"))
    }

    pub fn yes_or_no(self, answer: bool) -> String {
        self.text(if answer { "answer.yes" } else { "answer.no" })
    }

    /// The name of the step or specimen, counted from one; empty for the whole test.
    pub fn place(self, place: Place) -> String {
        let numbered = |key, index: usize| self.text_with(key, &[("number", &index.saturating_add(1).to_string())]);
        match place {
            Place::Test => String::new(),
            Place::Step(index) => numbered("place.step", index),
            Place::Specimen(index) => numbered("place.specimen", index),
        }
    }

    /// Words the path of a result or a construction, such as `steps/2/log_time/t50_min`, counting from one.
    ///
    /// Each word is looked up under the kind's own labels, then `[result]`, then `[field]`.
    pub fn path(self, kind: &Kind, path: &str) -> String {
        let worded = |word: &str| {
            let is_list = matches!(word, "steps" | "specimens");
            // Unconfined compression is reduced as a triaxial test is, and has its results.
            let relative = if kind.id == "unconfined" { "triaxial" } else { template_of(kind) };
            let tables: &[&str] = if is_list { &["result"] } else { &[template_of(kind), "result", "field", relative] };
            let label = |table| self.label(&format!("{table}.{word}")).filter(|text| !text.contains('{'));
            tables.iter().find_map(label).map_or_else(|| word.replace('_', " "), str::to_owned)
        };
        let (path, _) = Dimension::of_key(path.trim_matches('/'));
        path.split('/').fold(String::new(), |name, word| match word.parse::<u32>() {
            Ok(index) => format!("{name} {}", u64::from(index) + 1),
            Err(_) if name.is_empty() => worded(word),
            Err(_) => format!("{name} › {}", worded(word)),
        })
    }

    /// A number with no thousands separator, which readers of the other language would take for a decimal mark.
    pub fn number(self, value: f64, decimals: usize) -> String {
        if !value.is_finite() {
            return ABSENT.to_owned();
        }
        // Halves round away from zero, as on a calculator, even when binary fractions leave them just short.
        let digits = format!("{:.decimals$}", value.abs() * (1.0 + 4.0 * f64::EPSILON));
        let sign = if value < 0.0 && digits.contains(|c| ('1'..='9').contains(&c)) { "−" } else { "" };
        match self.language {
            Language::Id => format!("{sign}{}", digits.replace('.', ",")),
            Language::En => format!("{sign}{digits}"),
        }
    }

    /// The unit that this reader expects for `dimension`.
    pub fn unit(self, dimension: Dimension) -> Unit {
        let symbol = match (self.units, dimension) {
            (Units::KgCm2, Dimension::Pressure) => "kg/cm²",
            (Units::KgCm2, Dimension::Force) => "kgf",
            (Units::KgCm2, Dimension::UnitWeight) => "t/m³",
            (Units::KgCm2, Dimension::LineLoad) => "kg/cm",
            (Units::KgCm2, Dimension::Diffusivity) => "cm²/s",
            (Units::KgCm2, Dimension::Compressibility) => "cm²/kg",
            (Units::KgCm2, Dimension::Conductivity) => "cm/s",
            _ => return dimension.base_unit(),
        };
        dimension.unit(symbol).unwrap_or(dimension.base_unit())
    }

    /// The unit written `symbol`, if `dimension` has one; else the reader's usual.
    pub(crate) fn unit_or_usual(self, dimension: Dimension, symbol: Option<&str>) -> Unit {
        symbol.and_then(|symbol| dimension.unit(symbol).ok()).unwrap_or_else(|| self.unit(dimension))
    }

    /// A unit's symbol in the reader's language. A sheet accepts it too.
    pub fn symbol(self, unit: Unit) -> &'static str {
        self.label(&format!("unit.{}", unit.symbol)).unwrap_or(unit.symbol)
    }

    /// As in "17 Agustus 2026".
    pub fn date(self, date: Date) -> String {
        format!("{} {} {}", date.day(), self.text(&format!("month.{}", date.month())), date.year())
    }

    /// As in "17 Agustus 2026 14:20".
    pub fn date_time(self, moment: DateTime) -> String {
        format!("{} {:02}:{:02}", self.date(moment.date()), moment.hour(), moment.minute())
    }
}

/// Degrees of angle alone take no space before them.
pub(crate) fn join_unit(number: &str, unit: &str) -> String {
    if matches!(unit, "" | "°") { format!("{number}{unit}") } else { format!("{number} {unit}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_round_halves_up_and_have_no_negative_zero() {
        let id = Locale::default();
        assert_eq!(id.number(1234.5, 0), "1235");
        assert_eq!(id.number(1.005, 2), "1,01");
        assert_eq!(id.number(-0.125, 2), "−0,13");
        assert_eq!(id.number(-0.001, 2), "0,00");
        assert_eq!(id.number(f64::NAN, 2), "–");
        assert_eq!(Locale::new(Language::En, Units::Si).number(6.08, 2), "6.08");
    }

    #[test]
    fn every_printed_unit_can_be_typed_back() {
        let id = Locale::default();
        for dimension in Dimension::ALL {
            for unit in dimension.units() {
                assert_eq!(dimension.unit(id.symbol(unit)), Ok(unit));
            }
        }
    }

    #[test]
    fn dates_name_their_month() {
        assert_eq!(Locale::default().date_time(jiff::civil::date(2026, 8, 17).at(9, 5, 0, 0)), "17 Agustus 2026 09:05");
    }
}
