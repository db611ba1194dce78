//! Values on their way to the page, and how many figures they deserve.

use lempung_soil::quantity::{self, Measure};
use lempung_soil::unit::{Dimension, Unit};

use crate::locale::{ABSENT, Locale, join_unit};

/// The only decades in which significant figures are written without a power of ten.
const PLAIN_DECADES: std::ops::RangeInclusive<i32> = -3..=6;

/// A measure, count or text that is not yet formatted, with any wishes for its format. See [`Show`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Datum {
    content: Option<Content>,
    digits: Option<Digits>,
    unit: Option<&'static str>,
}

#[derive(Clone, Debug, PartialEq)]
enum Content {
    Text(String),
    Measure(Measure),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Digits {
    Decimals(usize),
    Figures(usize),
}

/// What the numbers of a column share, so that they can be compared at a glance.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Style {
    decimals: usize,
    /// Whether significant figures are written with a power of ten.
    has_power: bool,
}

impl Style {
    /// A style that serves both.
    pub fn merge(self, other: Self) -> Self {
        Self { decimals: self.decimals.max(other.decimals), has_power: self.has_power || other.has_power }
    }
}

/// What a fact or a cell can hold: any quantity, `f64`, `Measure`, `usize`, text, or an `Option` of one.
///
/// A measure gets the reader's unit and the figures usual for its dimension, unless told otherwise:
/// `step.void_ratio.decimals(4)`, `specimen.height.in_unit("cm")`.
pub trait Show: Sized {
    fn datum(self) -> Datum;

    /// A fixed number of decimals, whatever the unit.
    fn decimals(self, decimals: usize) -> Datum {
        Datum { digits: Some(Digits::Decimals(decimals)), ..self.datum() }
    }

    /// A number of significant figures. Digits before the decimal mark are never dropped.
    fn figures(self, figures: usize) -> Datum {
        Datum { digits: Some(Digits::Figures(figures)), ..self.datum() }
    }

    /// A particular unit, written as in a sheet.
    fn in_unit(self, symbol: &'static str) -> Datum {
        Datum { unit: Some(symbol), ..self.datum() }
    }
}

impl Show for Datum {
    fn datum(self) -> Datum {
        self
    }
}

impl Show for Measure {
    fn datum(self) -> Datum {
        Datum { content: self.value.is_finite().then_some(Content::Measure(self)), ..Datum::default() }
    }
}

impl Show for String {
    fn datum(self) -> Datum {
        Datum { content: (!self.trim().is_empty()).then_some(Content::Text(self)), ..Datum::default() }
    }
}

impl Show for &str {
    fn datum(self) -> Datum {
        self.to_owned().datum()
    }
}

impl Show for usize {
    fn datum(self) -> Datum {
        (self as f64).decimals(0)
    }
}

impl<T: Show> Show for Option<T> {
    fn datum(self) -> Datum {
        self.map(T::datum).unwrap_or_default()
    }
}

macro_rules! show_quantities {
    ($($name:ident)+) => {
        show_quantities!(@each f64, $(quantity::$name),+);
    };
    (@each $($type:ty),+) => {$(
        impl Show for $type {
            fn datum(self) -> Datum {
                Measure::from(self).datum()
            }
        }
    )+};
}

show_quantities! {
    Percent Length Area Volume Duration Mass Force Pressure Density UnitWeight LineLoad Angle Temperature Speed
    StrainRate Diffusivity Compressibility Conductivity
}

impl Locale {
    /// A measure, a quantity or anything else that can be [`Show`]n, with its unit.
    pub fn measure(self, value: impl Show) -> String {
        let (number, unit) = value.datum().parts(self);
        join_unit(&number, &unit)
    }
}

impl Datum {
    pub(crate) fn is_absent(&self) -> bool {
        self.content.is_none()
    }

    pub(crate) fn is_text(&self) -> bool {
        matches!(self.content, Some(Content::Text(_)))
    }

    /// The number or text, and the unit's symbol.
    pub(crate) fn parts(&self, locale: Locale) -> (String, String) {
        self.parts_in(locale, self.style(locale))
    }

    /// As [`Self::parts`], in a style that it shares with its neighbours.
    pub(crate) fn parts_in(&self, locale: Locale, style: Style) -> (String, String) {
        match (&self.content, self.converted(locale)) {
            (Some(Content::Text(text)), _) => (text.clone(), String::new()),
            (_, None) => (ABSENT.to_owned(), String::new()),
            (_, Some((value, unit, digits))) => {
                let number = match digits {
                    Digits::Decimals(fixed) if self.digits.is_some() => locale.number(value, fixed),
                    Digits::Decimals(_) => locale.number(value, style.decimals),
                    Digits::Figures(figures) => significant(locale, value, figures, style.has_power),
                };
                (number, locale.symbol(unit).to_owned())
            }
        }
    }

    /// The style that it needs by itself.
    pub(crate) fn style(&self, locale: Locale) -> Style {
        match self.converted(locale) {
            Some((_, _, Digits::Decimals(decimals))) => Style { decimals, has_power: false },
            Some((value, _, Digits::Figures(figures))) => {
                Style { decimals: 0, has_power: !PLAIN_DECADES.contains(&decade(value, figures)) }
            }
            None => Style::default(),
        }
    }

    fn converted(&self, locale: Locale) -> Option<(f64, Unit, Digits)> {
        let Some(Content::Measure(Measure { value, dimension })) = self.content else { return None };
        let unit = locale.unit_or_usual(dimension, self.unit);
        let value = value / unit.size;
        Some((value, unit, self.digits.unwrap_or_else(|| usual_digits(value, dimension, unit))))
    }
}

/// So many significant figures, but no finer than a laboratory resolves; the decimals are those of the base unit.
fn usual_digits(value: f64, dimension: Dimension, unit: Unit) -> Digits {
    use Dimension::*;
    let (figures, finest) = match dimension {
        Conductivity => return Digits::Figures(2),
        Diffusivity | Compressibility | Speed | StrainRate => return Digits::Figures(3),
        Number if value.fract() == 0.0 => return Digits::Decimals(0),
        // Such as Cα, which three decimals would leave with one figure.
        Number if value.abs() < 0.01 => (4, 4),
        Number | Length | Force | Density | LineLoad => (4, 3),
        Percent | UnitWeight | Volume => (4, 2),
        Pressure | Area => (4, 1),
        Duration => (3, 2),
        Mass => (5, 2),
        Angle | Temperature => (3, 1),
    };
    let finest = finest + unit.size.log10().round() as i32;
    Digits::Decimals((figures - 1 - decade(value, figures as usize)).min(finest).max(0) as usize)
}

/// The power of ten of `value`'s first digit, once it is rounded to `figures`.
fn decade(value: f64, figures: usize) -> i32 {
    let rounded = format!("{value:.*e}", figures.saturating_sub(1));
    rounded.split_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0)
}

fn significant(locale: Locale, value: f64, figures: usize, has_power: bool) -> String {
    let decade = decade(value, figures);
    if !has_power || value == 0.0 {
        return locale.number(value, (figures as i32 - 1 - decade).max(0) as usize);
    }
    format!("{}×{}", locale.number(value / 10f64.powi(decade), figures.saturating_sub(1)), power_of_ten(decade))
}

/// A formatted number without the zeros that end its decimals.
pub(crate) fn trim_zeros(number: String) -> String {
    if number.contains(['.', ',']) {
        number.trim_end_matches('0').trim_end_matches(['.', ',']).to_owned()
    } else {
        number
    }
}

/// Superscripts, beside the characters that they raise.
pub(crate) const SUPERSCRIPTS: (&str, &str) = ("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789−");

pub(crate) fn power_of_ten(exponent: i32) -> String {
    let (raised, plain) = SUPERSCRIPTS;
    let exponent = exponent.to_string().replace('-', "−");
    "10".chars().chain(exponent.chars().filter_map(|c| transpose(c, plain, raised))).collect()
}

/// The character of `to` that stands where `c` does in `from`.
pub(crate) fn transpose(c: char, from: &str, to: &str) -> Option<char> {
    to.chars().nth(from.chars().position(|other| other == c)?)
}

#[cfg(test)]
mod tests {
    use lempung_soil::quantity::*;

    use super::*;
    use crate::{Language, Units};

    #[test]
    fn each_dimension_has_its_figures_in_both_systems() {
        let (si, metric) = (Locale::default(), Locale::new(Language::En, Units::KgCm2));
        for (datum, in_si, in_metric) in [
            (Percent::new(6.0812).datum(), "6,08 %", "6.08 %"),
            (Pressure::kpa(98.0665).datum(), "98,1 kPa", "1.000 kg/cm²"),
            (Pressure::kpa(2560.0).datum(), "2560 kPa", "26.10 kg/cm²"),
            (Force::kn(0.980_665).datum(), "0,981 kN", "100.0 kgf"),
            (Diffusivity::m2_per_s(1e-8).datum(), "0,316 m²/tahun", "1.00×10⁻⁴ cm²/s"),
            (Conductivity::m_per_s(9.97e-10).datum(), "1,0×10⁻⁹ m/s", "1.0×10⁻⁷ cm/s"),
            (Angle::degrees(19.04).datum(), "19,0°", "19.0°"),
            (0.00423.datum(), "0,0042", "0.0042"),
            (Length::mm(19.3).in_unit("cm").decimals(2), "1,93 cm", "1.93 cm"),
            (None::<Length>.decimals(2), "–", "–"),
            (f64::INFINITY.datum(), "–", "–"),
        ] {
            assert_eq!((si.measure(datum.clone()).as_str(), metric.measure(datum).as_str()), (in_si, in_metric));
        }
    }
}
