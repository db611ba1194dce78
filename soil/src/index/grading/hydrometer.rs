//! Sizes below the sieves, from the density of a litre of suspension as it settles.

use serde::Serialize;

use super::{DRY_MASS, NO_10, WHOLE};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::{Form, Key, choice};
use crate::index::specific_gravity::TEMPERATURE;
use crate::index::water;
use crate::phase_relations::check_specific_gravity;
use crate::quantity::{Duration, Length, Mass, Percent, Temperature};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials;
use crate::unit::GRAVITY;

choice! {
    pub enum Type {
        /// Reads the suspension's relative density.
        H151 = "151H",
        /// Reads grams a litre of a soil whose Gs is 2.65.
        H152 = "152H",
    }
}

const TYPE: Key<Type> = Key::choice("type");
/// The sieve that the specimen passed.
const SIEVE: Key<Length> = Key::positive("sieve");
/// Added to a reading to find its depth. This and the next are written as the readings are.
const MENISCUS_CORRECTION: Key<f64> = Key::any("meniscus_correction");
/// How far above pure water's mark the dispersant alone reads at 20 °C.
const ZERO_CORRECTION: Key<f64> = Key::any("zero_correction");
pub(crate) const TIME: Key<Duration> = Key::not_negative("time").required();
/// At the top of the meniscus.
const READING: Key<f64> = Key::any("reading").required();
/// The same in a cylinder of dispersant alone, which stands in for the zero and temperature corrections.
const BLANK: Key<f64> = Key::any("blank");
pub(crate) const READINGS: Key<Table> =
    Key::table("readings", &[TIME.field, READING.field, TEMPERATURE.field, BLANK.field]);

pub(crate) const FORM: Form = &[
    TYPE.field,
    DRY_MASS.field,
    SIEVE.field,
    MENISCUS_CORRECTION.field,
    ZERO_CORRECTION.field,
    TEMPERATURE.field,
    READINGS.field,
];

const UNCORRECTED: Code = Code::warning("hydrometer-uncorrected");
const IMPOSSIBLE: Code = Code::error("hydrometer-reading-impossible");
const RISES: Code = Code::warning("hydrometer-rises");

/// ASTM D422: the bulb's centre is 10.5 + 14 / 2 cm below the top mark, less half the rise of 67 cm³ in 27.8 cm².
const DEPTH_AT_ZERO: Length = Length::cm(10.5 + (14.0 - 67.0 / 27.8) / 2.0);
/// ASTM D422: from the top mark to 1.031 on a 151H, or to 50 g/l on a 152H.
const STEM: Length = Length::cm(8.2);
/// The cubical expansion of hydrometer glass, for each degree.
const GLASS_EXPANSION: f64 = 25e-6;
/// A 151H written as a relative density reads within this; otherwise it is written in thousandths.
const RELATIVE_DENSITY: std::ops::RangeInclusive<f64> = 0.99..=1.06;
/// The same without its point, as `1021`, is at least this.
const IN_THOUSANDTHS: f64 = 990.0;
/// One mark in a specimen of 50 g, and as much again for the corrections.
const READING_ERROR: Percent = Percent::new(4.0);

impl Type {
    /// The rise in density that one mark stands for, in g/l.
    fn mark(self) -> f64 {
        match self {
            Self::H151 => 1.0,
            Self::H152 => 1.65 / 2.65,
        }
    }

    fn depth(self, marks: f64) -> Length {
        DEPTH_AT_ZERO - STEM * (marks / if self == Self::H151 { 31.0 } else { 50.0 })
    }
}

/// A sedimentation test.
#[derive(Clone, Debug, Serialize)]
pub struct Hydrometer {
    #[serde(rename = "type")]
    pub instrument: Type,
    pub dry_mass: Mass,
    pub specific_gravity: f64,
    pub sieve: Length,
    /// The share of the whole sample that passes that sieve.
    pub represents: Percent,
    pub meniscus_correction: f64,
    pub zero_correction: Option<f64>,
    /// In order of time.
    pub readings: Vec<Reading>,
}

/// One reading, and the point of the curve that it gives.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Reading {
    pub time: Duration,
    pub reading: f64,
    pub temperature: Temperature,
    /// The soil's own share of the reading, in marks.
    pub corrected_reading: f64,
    pub effective_depth: Length,
    pub size: Length,
    /// Of the whole sample.
    pub passing: Percent,
}

impl Hydrometer {
    /// `sieved` gives the share of the sample that passes a size.
    pub(super) fn reduce(
        record: &Record,
        specific_gravity: Option<f64>,
        sieved: impl Fn(Length) -> Option<Percent>,
        workings: &mut Workings,
    ) -> Option<Self> {
        const RESULT: &str = "field.hydrometer";
        let table = record.get(READINGS)?;
        let sieve = record.get(SIEVE).unwrap_or(NO_10);
        let (instrument, dry_mass, specific_gravity, represents, temperature) = (
            workings.need(record.get(TYPE), "field.type", RESULT),
            workings.need(record.get(DRY_MASS), "field.dry_mass", RESULT),
            workings.need(specific_gravity.filter(|&gs| gs > 1.0), "field.specific_gravity", RESULT),
            workings.need(sieved(sieve), "grading.represents", RESULT),
            table.cells(TEMPERATURE).flatten().next().or(record.get(TEMPERATURE)),
        );
        let mut temperature = workings.need(temperature, "field.temperature", RESULT)?;
        let mut test = Self {
            instrument: instrument?,
            dry_mass: dry_mass?,
            specific_gravity: specific_gravity?,
            sieve,
            represents: represents?,
            meniscus_correction: record.get(MENISCUS_CORRECTION).unwrap_or(0.0),
            zero_correction: record.get(ZERO_CORRECTION),
            readings: Vec::new(),
        };
        check_specific_gravity(test.specific_gravity, workings);
        if test.zero_correction.is_none() && !table.has(BLANK) {
            workings.report(UNCORRECTED.at(Place::Test));
        }
        let is_density = table.cells(READING).flatten().all(|reading| RELATIVE_DENSITY.contains(&reading));
        let is_in_thousandths = table.cells(READING).flatten().all(|reading| reading >= IN_THOUSANDTHS);
        let notation = match test.instrument {
            Type::H151 if is_density => (1.0, 1000.0),
            Type::H151 if is_in_thousandths => (1000.0, 1.0),
            _ => (0.0, 1.0),
        };
        let mut blank = None;
        for row in 0..table.row_count() {
            // The thermometer and the blank are read less often than the suspension.
            temperature = table.cell(TEMPERATURE, row).unwrap_or(temperature);
            // Beside readings of 1021, the blank may be written as 1002 or as 2.
            let in_full =
                |blank: f64| if is_in_thousandths && blank < IN_THOUSANDTHS { notation.0 + blank } else { blank };
            blank = table.cell(BLANK, row).map(in_full).or(blank);
            let taken = trials::complete(table.cell(TIME, row).zip(table.cell(READING, row)), row, workings);
            let Some(taken) = taken.filter(|&(time, _)| time > Duration::ZERO) else { continue };
            let Some(temperature) = water::usable(temperature, Place::Test, workings) else { continue };
            match test.reading(taken, temperature, blank, notation) {
                Some(reading) => test.readings.push(reading),
                None => workings.report(IMPOSSIBLE.at(Place::Test).with("time", taken.0)),
            }
        }
        test.readings.sort_by(|a, b| a.time.total_cmp(&b.time));
        if let Some([_, later]) = test.readings.array_windows().find(|[a, b]| b.passing > a.passing + READING_ERROR) {
            workings.report(RISES.at(Place::Test).with("time", later.time));
        }
        Some(test)
    }

    /// Size and share passing, in order of time.
    pub fn points(&self) -> impl Iterator<Item = (Length, Percent)> {
        self.readings.iter().map(|reading| (reading.size, reading.passing))
    }

    /// Stokes's law, D = √(18 η L / ((Gs − 1) ρw g t)). A written value is `(value − origin) × scale` marks.
    fn reading(
        &self,
        (time, reading): (Duration, f64),
        temperature: Temperature,
        blank: Option<f64>,
        (origin, scale): (f64, f64),
    ) -> Option<Reading> {
        let (gs, mark) = (self.specific_gravity, self.instrument.mark());
        let thinning = (water::density(water::STANDARD) - water::density(temperature)).to_g_cm3();
        let warming = 1000.0 * (thinning - GLASS_EXPANSION * (temperature - water::STANDARD).to_celsius()) / mark;
        let corrected_reading = match blank {
            Some(blank) => (reading - blank) * scale,
            None => (reading - origin - self.zero_correction.unwrap_or(0.0)) * scale + warming,
        };
        let suspended = Percent::fraction(Mass::g(corrected_reading * mark * gs / (gs - 1.0)) / self.dry_mass);
        let effective_depth = self.instrument.depth((reading - origin + self.meniscus_correction) * scale);
        let buoyant_weight = (gs - 1.0) * 1000.0 * water::density(temperature).to_g_cm3() * GRAVITY;
        let speed = effective_depth.to_m() / time.to_seconds();
        let size = Length::m((18.0 * water::viscosity(temperature) * speed / buoyant_weight).sqrt()).finite()?;
        let passing = self.represents * suspended.to_fraction().clamp(0.0, 1.0);
        ((-READING_ERROR..=WHOLE + READING_ERROR).contains(&suspended) && size > Length::ZERO).then_some(Reading {
            time,
            reading,
            temperature,
            corrected_reading,
            effective_depth,
            size,
            passing,
        })
    }
}
