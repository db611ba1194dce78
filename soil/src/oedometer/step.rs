//! The results of one load step.

use serde::Serialize;

use super::movement::Movement;
use super::readings::RawStep;
use super::specimen::Specimen;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::primary::{Progress, Timed};
use crate::quantity::{Compressibility, Density, Diffusivity, Duration, Length, Percent, Pressure};

const STEP_SWELLED: Code = Code::warning("step-swelled");
const COMPRESSED_ON_UNLOADING: Code = Code::warning("compressed-on-unloading");

/// Movement against the change of load counts once it exceeds this many standard errors.
const CONTRARY_ERRORS: f64 = 4.0;
/// In minutes: the reading times of SNI 2812 and SNI 6424 together, and then whole days.
const STANDARD_TIMES: [f64; 22] = [
    0.0, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0, 120.0, 240.0, 480.0, 1440.0, 2880.0, 4320.0,
    5760.0, 7200.0, 8640.0, 10080.0,
];
/// A step with more readings than this was logged, and only those at the standard times are listed.
const MOST_LISTED: usize = 30;
/// How near a logged reading must be to a standard time to stand for it: a share of that time, and a little more.
const NEAR: (f64, Duration) = (0.005, Duration::seconds(0.5));

/// A dial reading as it was taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub time: Duration,
    pub pressure: Option<Pressure>,
    pub dial: Length,
}

/// One step. Values are those at its end, and compression counts from the sheet's first reading.
#[derive(Clone, Debug, Serialize)]
pub struct Step {
    /// Its number in the readings.
    pub step: u64,
    pub pressure: Option<Pressure>,
    /// From the moment of loading to the last reading.
    pub duration: Option<Duration>,
    pub dial: Length,
    /// The apparatus's own, under this pressure.
    pub deflection: Option<Length>,
    /// The compression that is added to the dial's for its resets and bumps so far.
    pub dial_correction: Option<Length>,
    /// The compression after the last reading, which the next step's zero reading shows.
    pub unread_movement: Option<Length>,
    pub compression: Option<Length>,
    pub strain: Option<Percent>,
    pub height: Option<Length>,
    pub void_ratio: Option<f64>,
    pub dry_density: Option<Density>,
    pub av: Option<Compressibility>,
    pub mv: Option<Compressibility>,
    pub drainage_path: Option<Length>,
    #[serde(flatten)]
    pub progress: Progress,
    /// Cα: the fall in void ratio over a log cycle of the tail; negative for secondary swell.
    pub secondary_compression_index: Option<f64>,
    /// The same as a share of the initial height.
    pub secondary_strain: Option<Percent>,
    /// In a swell test, from flooding on: the gain over the height just before it.
    pub heave: Option<Percent>,
    /// The readings to print: all that were taken by hand, or a logger's at the standard times and its last.
    #[serde(skip)]
    pub listed: Vec<Reading>,
    /// The pressure at its first reading, which is lower if load was added during it.
    #[serde(skip)]
    pub(crate) first_pressure: Option<Pressure>,
    /// The least and greatest compression during the step.
    #[serde(skip)]
    pub(crate) extremes: (Length, Length),
}

/// What a step's results depend on besides its own readings.
pub(super) struct Setting<'a> {
    pub index: usize,
    pub specimen: &'a Specimen,
    /// The pressure before the step; nothing, if the readings do not show the change from it.
    pub pressure_before: Option<Pressure>,
    pub is_direction_known: bool,
    /// Whether the specimen is taking up water, so that its movement is not a response to load.
    pub is_wetting: bool,
    /// Whether load is being added to stop it moving, so that it has no time curve.
    pub is_held: bool,
}

impl Step {
    pub fn cv_by_root_time(&self) -> Option<Diffusivity> {
        self.progress.root_time.as_ref()?.cv
    }

    pub fn cv_by_log_time(&self) -> Option<Diffusivity> {
        self.progress.log_time.as_ref()?.cv
    }

    pub(super) fn reduce(raw: &RawStep, movement: &Movement, setting: &Setting, workings: &mut Workings) -> Self {
        let specimen = setting.specimen;
        let known = |compression, is_known| (is_known && setting.is_direction_known).then_some(compression);
        let (start, end) = (known(movement.start, movement.is_start_known), known(movement.end, movement.is_end_known));
        let [height_before, height] = [start, end].map(|compression| specimen.height_at(compression?));
        let drainage_path = height_before.zip(height).map(|(a, b)| specimen.drainage_path((a + b) / 2.0));
        let response =
            start.and(end).and_then(|_| response(raw, movement, setting, workings)).filter(|_| height.is_some());
        let per = |length: Option<Length>| Compressibility::per_kpa(response? / length?.to_mm()).finite();
        let mv = per(height_before);
        let readings = if setting.is_held { &[] } else { movement.timed.as_slice() };
        let timed = Timed {
            place: Place::Step(setting.index),
            readings,
            start: movement.start,
            noise: movement.noise,
            drainage_path,
            mv,
            loading: Some(&movement.loading),
            stop: movement.stop.as_ref(),
            went_on: movement.went_on.is_some(),
        };
        let progress = Progress::of(&timed, workings);
        let creep = progress.tail.filter(|_| height.is_some()).map(|tail| Length::mm(tail.slope()));
        let strain_of = |length: Option<Length>| Percent::fraction(length? / specimen.height?).finite();
        let compressions = || movement.timed.iter().map(|&(_, compression)| Length::mm(compression));
        Self {
            step: raw.number,
            pressure: raw.last.pressure,
            duration: movement.duration,
            dial: raw.last.dial,
            deflection: movement.deflection,
            dial_correction: known(-movement.dial_shift, movement.dial_shift != Length::ZERO),
            unread_movement: movement.went_on.and_then(|movement| known(movement, true)),
            compression: end,
            strain: strain_of(height.map(|_| movement.end)),
            height,
            void_ratio: height.and_then(|height| specimen.void_ratio_at(height)),
            dry_density: height
                .and_then(|height| (specimen.initial.dry_density? * (specimen.height? / height)).finite()),
            av: per(specimen.solids_height),
            mv,
            drainage_path,
            secondary_compression_index: creep.zip(specimen.solids_height).map(|(creep, solids)| creep / solids),
            secondary_strain: strain_of(creep),
            progress,
            heave: None,
            listed: listed(raw),
            first_pressure: raw.rows.first().and_then(|row| row.pressure),
            extremes: (compressions().fold(movement.end, Length::min), compressions().fold(movement.end, Length::max)),
        }
    }
}

/// Compression per change of pressure, in mm/kPa, if the step has one that a compressibility can be drawn from.
fn response(raw: &RawStep, movement: &Movement, setting: &Setting, workings: &mut Workings) -> Option<f64> {
    let load = raw.last.pressure? - setting.pressure_before?;
    let has_load_acted = load != Pressure::ZERO && raw.last.time != Some(Duration::ZERO);
    if !has_load_acted || setting.is_wetting || setting.is_held {
        return None;
    }
    let change = movement.end - movement.start;
    let response = change.to_mm() / load.to_kpa();
    if response < 0.0 && change.abs() > movement.noise * CONTRARY_ERRORS {
        let code = if load > Pressure::ZERO { STEP_SWELLED } else { COMPRESSED_ON_UNLOADING };
        workings.report(code.at(Place::Step(setting.index)).with("movement", change.abs()));
    }
    (response >= 0.0).then_some(response)
}

fn listed(raw: &RawStep) -> Vec<Reading> {
    let all: Vec<Reading> = raw
        .rows
        .iter()
        .filter_map(|row| Some(Reading { time: row.time?, pressure: row.pressure, dial: row.dial }))
        .collect();
    if all.len() <= MOST_LISTED {
        return all;
    }
    let nearest = |time: Duration| {
        let next = all.partition_point(|reading| reading.time < time);
        let around = all.iter().skip(next.saturating_sub(1)).take(2);
        let best = around.min_by(|a, b| (a.time - time).abs().total_cmp(&(b.time - time).abs()))?;
        ((best.time - time).abs() <= time * NEAR.0 + NEAR.1).then_some(Reading { time, ..*best })
    };
    let mut listed: Vec<Reading> = STANDARD_TIMES.into_iter().map(Duration::minutes).filter_map(nearest).collect();
    let reached = listed.last().map_or(Duration::ZERO, |reading| reading.time * (1.0 + NEAR.0) + NEAR.1);
    listed.extend(all.last().filter(|last| last.time > reached));
    listed
}
