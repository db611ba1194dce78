//! A specimen and all its steps.

use std::ops::Range;

use serde::Serialize;

use super::corrections::movements;
use super::form::{Direction, SPECIMEN};
use super::movement::Movement;
use super::readings::{self, RawStep};
use super::resets;
use super::specimen::{self, Specimen};
use super::step::{Setting, Step};
use super::void_ratios;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::quantity::{Duration, Length, Pressure};
use crate::sheet::Record;

const NO_READINGS: Code = Code::warning("oedometer-no-readings");
const COMPRESSION_IMPOSSIBLE: Code = Code::error("compression-impossible");

/// What both tests give.
#[derive(Clone, Debug, Serialize)]
pub struct Reduction {
    /// As stated or inferred.
    pub dial: Option<Direction>,
    pub specimen: Specimen,
    /// Every step of the readings, in order.
    pub steps: Vec<Step>,
}

/// Where a swell test departs from plain loading.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Protocol {
    /// The number of the step that starts with flooding.
    pub flooded: Option<u64>,
    /// If load is added from then on to hold the height, how closely it counts as held.
    pub held_within: Option<Length>,
}

impl Reduction {
    /// Also gives the steps over which the specimen takes up water, which are none in a consolidation test.
    pub(crate) fn reduce(root: &Record, protocol: Protocol, workings: &mut Workings) -> (Self, Range<usize>) {
        Self::from_dial(void_ratios::as_dial(root).as_ref().unwrap_or(root), protocol, workings)
    }

    /// A table of void ratios is reduced at any height if its sheet has none. That height is no result.
    pub(crate) fn without_assumed_height(mut self, root: &Record) -> Self {
        if root.group(SPECIMEN).get(super::form::HEIGHT).is_none() && self.specimen.height.is_some() {
            void_ratios::forget_height(&mut self.specimen, &mut self.steps);
        }
        self
    }

    fn from_dial(root: &Record, protocol: Protocol, workings: &mut Workings) -> (Self, Range<usize>) {
        let record = root.group(SPECIMEN);
        let raw = resets::marked(readings::split(record, specimen::area(record), workings));
        if raw.is_empty() {
            workings.report(NO_READINGS.at(Place::Test));
        }
        let dial = readings::direction(root, &raw, protocol.flooded, workings);
        // Times do not depend on the direction, so either will do for them when it is unknown.
        let movements = movements(record, &raw, dial.unwrap_or(Direction::Rises), protocol.flooded, workings);
        let last = dial.and(movements.last()).filter(|last| last.is_end_known);
        let specimen = Specimen::read(record, last.map(|last| last.end), workings);
        let wetting = wetting(&raw, &movements, protocol);

        let has_zero_reading = raw.first().and_then(|step| step.rows.first()?.time) == Some(Duration::ZERO)
            || movements.first().is_some_and(|first| first.loading.at > Duration::ZERO);
        let mut pressure_before = has_zero_reading.then_some(Pressure::ZERO);
        let mut steps = Vec::new();
        for (index, (raw, movement)) in raw.iter().zip(&movements).enumerate() {
            let is_wetting = wetting.contains(&index);
            let is_held = is_wetting && protocol.held_within.is_some();
            let setting = Setting {
                index,
                specimen: &specimen,
                pressure_before,
                is_direction_known: dial.is_some(),
                is_wetting,
                is_held,
            };
            steps.push(Step::reduce(raw, movement, &setting, workings));
            pressure_before =
                raw.last.pressure.filter(|_| index > 0 || raw.last.time != Some(Duration::ZERO)).or(pressure_before);
        }
        let is_impossible =
            |step: &Step| step.compression.is_some() && specimen.height.is_some() && step.height.is_none();
        if let Some(index) = steps.iter().position(is_impossible) {
            workings.report(COMPRESSION_IMPOSSIBLE.at(Place::Step(index)));
        }
        (Self { dial, specimen, steps }, wetting)
    }
}

/// From flooding through every further step at the same pressure, or through the last that holds the height.
fn wetting(raw: &[RawStep], movements: &[Movement], protocol: Protocol) -> Range<usize> {
    let Some(first) = raw.iter().position(|step| Some(step.number) == protocol.flooded) else {
        return 0..0;
    };
    let pressure = |index: usize| raw.get(index).and_then(|step| step.last.pressure);
    let later = first + 1..raw.len();
    let last = match protocol.held_within.zip(movements.get(first)) {
        Some((limit, flooding)) => {
            // Rounding must not decide a reading that is exactly on the limit.
            let limit = flooding.start + limit * (1.0 + 1e-6);
            let rising = later.take_while(|&index| pressure(index) >= pressure(index - 1));
            rising.filter(|&index| movements.get(index).is_some_and(|movement| movement.end <= limit)).last()
        }
        None => later.take_while(|&index| pressure(index).is_some() && pressure(index) == pressure(first)).last(),
    };
    first..last.unwrap_or(first) + 1
}

/// The specimen and its height at the last reading, without the cost of the constructions.
pub(crate) fn last_height(root: &Record) -> Option<(Specimen, Length)> {
    let (record, workings) = (root.group(SPECIMEN), &mut Workings::default());
    let raw = resets::marked(readings::split(record, specimen::area(record), workings));
    let dial = readings::direction(root, &raw, None, workings);
    let compression = dial.and_then(|dial| Some(movements(record, &raw, dial, None, workings).last()?.end));
    let specimen = Specimen::read(record, compression, workings);
    let height = specimen.height_at(compression.unwrap_or_default())?;
    Some((specimen, height))
}
