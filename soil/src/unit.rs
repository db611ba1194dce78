//! Dimensions, the units people write them in, and quantities as text.

/// Standard gravity in m/s², which defines the kilogram-force.
pub(crate) const GRAVITY: f64 = 9.806_65;
/// A Julian year, as used for cv in m²/year.
pub(crate) const SECONDS_PER_YEAR: f64 = 365.25 * 86_400.0;
/// No laboratory quantity comes near this size; refusing larger ones keeps all arithmetic finite.
pub const LARGEST_VALUE: f64 = 1e12;

const KN_PER_KGF: f64 = GRAVITY / 1000.0;
const KN_PER_LBF: f64 = 0.453_592_37 * KN_PER_KGF;
const KPA_PER_PSI: f64 = KN_PER_LBF / (0.0254 * 0.0254);
const G_CM3_PER_PCF: f64 = 453.592_37 / (30.48 * 30.48 * 30.48);

/// A unit's spellings, the printed one first, and its size in the dimension's base unit.
type Spellings = (&'static [&'static str], f64);

macro_rules! dimensions {
    ($($name:ident $noun:literal $suffix:literal [$($spellings:expr => $size:expr),+ $(,)?])+) => {
        /// What a number measures. Values are held in the dimension's base unit, the first of its list.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Dimension {
            $($name),+
        }

        impl Dimension {
            pub const ALL: &[Self] = &[$(Self::$name),+];

            /// The English word for it, for messages.
            pub fn noun(self) -> &'static str {
                match self { $(Self::$name => $noun),+ }
            }

            /// What a JSON key ends in when its value is in the base unit.
            pub fn key_suffix(self) -> &'static str {
                match self { $(Self::$name => $suffix),+ }
            }

            fn spellings(self) -> &'static [Spellings] {
                match self { $(Self::$name => &[$((&$spellings, $size)),+]),+ }
            }
        }
    };
}

dimensions! {
    Number "plain number" "" [["", "-", "1"] => 1.0]
    Percent "percentage" "_percent" [["%", "percent", "persen"] => 1.0]
    Length "length" "_mm" [
        ["mm"] => 1.0, ["cm"] => 10.0, ["m"] => 1000.0, ["µm", "um"] => 0.001,
        ["in", "inch", "inci", "inc", "inchi", "inches", "\"", "″"] => 25.4, ["ft"] => 304.8,
    ]
    Area "area" "_mm2" [["mm²"] => 1.0, ["cm²"] => 100.0, ["m²"] => 1e6, ["in²"] => 645.16]
    Volume "volume" "_cm3" [["cm³", "cc", "ml"] => 1.0, ["mm³"] => 0.001, ["l"] => 1000.0, ["m³"] => 1e6]
    Duration "time" "_min" [
        ["min", "mins", "minute", "minutes", "menit", "mnt", "m", "'", "′"] => 1.0,
        ["s", "sec", "second", "seconds", "detik", "det", "dtk", "secs", "\"", "″", "''"] => 1.0 / 60.0,
        ["ms"] => 1.0 / 60_000.0,
        ["h", "hr", "hrs", "hour", "hours", "jam"] => 60.0,
        ["day", "days", "d", "hari"] => 1440.0,
        ["year", "years", "yr", "tahun"] => SECONDS_PER_YEAR / 60.0,
    ]
    Mass "mass" "_g" [["g", "gr", "gram", "grams", "grm"] => 1.0, ["kg"] => 1000.0, ["lb"] => 453.592_37]
    Force "force" "_kn" [
        ["kN"] => 1.0, ["N"] => 0.001, ["kgf", "kg"] => KN_PER_KGF, ["gf", "g"] => KN_PER_KGF / 1000.0,
        ["tf", "t"] => GRAVITY, ["lbf", "lb", "lbs"] => KN_PER_LBF,
    ]
    Pressure "pressure" "_kpa" [
        ["kPa", "kN/m²"] => 1.0, ["kg/cm²", "kgf/cm²", "ksc"] => GRAVITY * 10.0,
        ["MPa", "N/mm²", "MN/m²"] => 1000.0, ["Pa"] => 0.001, ["t/m²", "tf/m²", "ton/m²"] => GRAVITY,
        ["bar"] => 100.0, ["psi", "lb/in²"] => KPA_PER_PSI,
    ]
    Density "density" "_g_cm3" [
        ["g/cm³", "gr/cm³", "gram/cm³", "g/cc", "gr/cc", "t/m³", "ton/m³", "Mg/m³"] => 1.0, ["kg/m³"] => 0.001,
        ["kN/m³"] => 1.0 / GRAVITY, ["pcf"] => G_CM3_PER_PCF,
    ]
    UnitWeight "unit weight" "_kn_m3" [
        ["kN/m³"] => 1.0, ["t/m³", "ton/m³", "g/cm³", "gr/cm³"] => GRAVITY, ["kg/m³"] => KN_PER_KGF,
    ]
    LineLoad "force per length" "_kn_per_m" [["kN/m", "N/mm"] => 1.0, ["kg/cm", "kgf/cm"] => GRAVITY / 10.0]
    Angle "angle" "_deg" [["°", "deg", "degree", "degrees", "derajat"] => 1.0]
    Temperature "temperature" "_c" [["°C", "C", "degC", "oC", "⁰C", "˚C", "℃", "celsius", "celcius"] => 1.0]
    Speed "rate of movement" "_mm_per_min" [
        ["mm/min", "mm/menit"] => 1.0, ["mm/h", "mm/jam"] => 1.0 / 60.0, ["mm/day"] => 1.0 / 1440.0, ["in/min"] => 25.4,
    ]
    StrainRate "rate of strain" "_percent_per_min" [["%/min", "%/menit"] => 1.0, ["%/h", "%/jam"] => 1.0 / 60.0]
    Diffusivity "coefficient of consolidation" "_m2_per_year" [
        ["m²/year", "m²/yr", "m²/tahun"] => 1.0, ["cm²/s", "cm²/detik"] => SECONDS_PER_YEAR / 1e4,
        ["cm²/min", "cm²/menit"] => SECONDS_PER_YEAR / 60e4, ["mm²/min"] => SECONDS_PER_YEAR / 60e6,
        ["m²/s"] => SECONDS_PER_YEAR,
    ]
    Compressibility "compressibility" "_m2_per_mn" [
        ["m²/MN", "1/MPa"] => 1.0, ["m²/kN", "1/kPa"] => 1000.0, ["cm²/kg"] => 100.0 / GRAVITY,
    ]
    Conductivity "permeability" "_m_per_s" [["m/s"] => 1.0, ["cm/s", "cm/detik"] => 0.01]
}

/// A unit of one dimension.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub symbol: &'static str,
    /// How many base units make one of this unit.
    pub size: f64,
}

/// Why a text is not the quantity that was wanted. Each message says how to mend it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum QuantityError {
    #[error("\"{0}\" does not start with a number; write one with a single decimal mark and no thousands separator")]
    NotANumber(String),
    #[error("\"{0}\" is too large to be a measurement")]
    TooLarge(String),
    #[error("\"{text}\" has no unit; write it like \"{text} {}\"", .dimension.base_unit().symbol)]
    MissingUnit { text: String, dimension: Dimension },
    #[error("\"{unit}\" is not a unit of {}; use {}", .dimension.noun(), .dimension.unit_list())]
    WrongUnit { unit: String, dimension: Dimension },
}

impl Dimension {
    /// Every unit of this dimension, the base unit first.
    pub fn units(self) -> impl Iterator<Item = Unit> {
        self.spellings().iter().map(unit_of)
    }

    pub fn base_unit(self) -> Unit {
        self.units().next().unwrap_or(Unit { symbol: "", size: 1.0 })
    }

    /// The unit written as `text`, whatever its letter case, spacing or way of writing powers.
    pub fn unit(self, text: &str) -> Result<Unit, QuantityError> {
        let wanted = fold(text);
        self.spellings()
            .iter()
            .find(|(names, _)| names.iter().any(|name| fold(name) == wanted))
            .map(unit_of)
            .ok_or_else(|| QuantityError::WrongUnit { unit: text.trim().to_owned(), dimension: self })
    }

    /// Reads text such as `1,93 cm` into the base unit.
    pub fn parse(self, text: &str) -> Result<f64, QuantityError> {
        let text = text.trim();
        let (number, unit) = split_number(text).ok_or_else(|| QuantityError::NotANumber(text.to_owned()))?;
        if unit.is_empty() && self != Self::Number {
            return Err(QuantityError::MissingUnit { text: text.to_owned(), dimension: self });
        }
        Some(number * self.unit(unit)?.size)
            .filter(|value| value.abs() <= LARGEST_VALUE)
            .ok_or_else(|| QuantityError::TooLarge(text.to_owned()))
    }

    /// Splits a JSON key such as `t50_min` into its name and dimension.
    pub fn of_key(key: &str) -> (&str, Self) {
        Self::ALL
            .iter()
            .filter_map(|&dimension| Some((key.strip_suffix(dimension.key_suffix())?, dimension)))
            .min_by_key(|(name, _)| name.len())
            .unwrap_or((key, Self::Number))
    }

    fn unit_list(self) -> String {
        match self {
            Self::Number => "no unit".to_owned(),
            _ => self.units().map(|unit| unit.symbol).collect::<Vec<_>>().join(", "),
        }
    }
}

fn unit_of((names, size): &Spellings) -> Unit {
    Unit { symbol: names.first().copied().unwrap_or_default(), size: *size }
}

fn fold(unit: &str) -> String {
    unit.chars()
        .filter(|c| !c.is_whitespace() && *c != '^')
        .map(|c| match c {
            '²' => '2',
            '³' => '3',
            'µ' | 'μ' => 'u',
            'º' => '°',
            _ => c.to_ascii_lowercase(),
        })
        .collect()
}

/// The number that `text` starts with, read with a decimal point or comma, and the trimmed rest.
pub fn split_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let is_numeric = |c: char| c.is_ascii_digit() || matches!(c, '.' | ',' | '+' | '-' | '−' | 'e' | 'E');
    let (number, rest) = text.split_at_checked(text.find(|c| !is_numeric(c)).unwrap_or(text.len()))?;
    let value: f64 = number.replace(',', ".").replace('−', "-").parse().ok()?;
    value.is_finite().then_some((value, rest.trim()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn close(a: f64, b: f64) -> bool {
        (a - b).abs() <= 1e-5 * b.abs()
    }

    #[test]
    fn units_agree_with_their_definitions() {
        for (dimension, text, base) in [
            (Dimension::Pressure, "1 kg/cm2", 98.0665),
            (Dimension::Pressure, "1 KG/CM²", 98.0665),
            (Dimension::Pressure, "1 psi", 6.894_757),
            (Dimension::Force, "3000 lbf", 13.344_66),
            (Dimension::Length, "1,93cm", 19.3),
            (Dimension::Length, "0,1 inc", 2.54),
            (Dimension::Duration, "15\"", 0.25),
            (Dimension::Temperature, "27 oC", 27.0),
            (Dimension::Length, "−2e-3 m", -2.0),
            (Dimension::Diffusivity, "1 cm^2/s", 3155.76),
            (Dimension::Compressibility, "1 cm2/kg", 10.197_16),
            (Dimension::Density, "62.428 pcf", 1.0),
            (Dimension::Number, "2,65", 2.65),
        ] {
            assert!(close(dimension.parse(text).unwrap(), base), "{text}");
        }
    }

    #[test]
    fn errors_say_how_to_mend_the_text() {
        let error = |text| Dimension::Length.parse(text).unwrap_err().to_string();
        assert!(error("20").contains("\"20 mm\""));
        assert!(error("20 kPa").contains("mm, cm, m"));
        assert!(error("1.234,5 mm").contains("thousands"));
        assert!(error("nan mm").contains("number"));
        assert!(error("1e300 mm").contains("too large"));
    }

    #[test]
    fn a_key_is_split_at_its_longest_suffix() {
        assert_eq!(Dimension::of_key("rate_mm_per_min"), ("rate", Dimension::Speed));
        assert_eq!(Dimension::of_key("dry_density_g_cm3"), ("dry_density", Dimension::Density));
        assert_eq!(Dimension::of_key("void_ratio"), ("void_ratio", Dimension::Number));
    }
}
