//! Consolidation before shear: the specimen's new size, and how fast it may then be sheared.

use std::ops::Range;

use serde::Serialize;

use super::path::Size;
use super::pressures::stages;
use super::{Drainage, Settings, column, form, steps};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::Point;
use crate::loading_curve::{reading_error, without_spikes};
use crate::primary::{Loading, Progress, Stop, T50, T90, Timed, gaps, stalled_after};
use crate::quantity::{Area, Duration, Length, Percent, Pressure, StrainRate, Volume};
use crate::sheet::Record;
use crate::table::Table;

const NOT_RECORDED: Code = Code::note("triaxial-consolidation-missing");
const ISOTROPY_ASSUMED: Code = Code::note("triaxial-isotropy-assumed");
const ISOTROPY_DOUBTFUL: Code = Code::warning("triaxial-isotropy-assumed");
const SWELLED: Code = Code::warning("triaxial-consolidation-swelled");
const UNEVEN: Code = Code::warning("triaxial-consolidation-uneven");
const IMPOSSIBLE: Code = Code::error("triaxial-consolidation-impossible");
const INCOMPLETE: Code = Code::warning("triaxial-consolidation-incomplete");

/// Even peat keeps this share of its height and volume.
const LEAST_LEFT: f64 = 0.3;
/// The share of the height that bedding of the ends can account for.
const BEDDING: f64 = 0.01;
/// A smaller gain in volume is the burette's error.
const NOTABLE_SWELL: Percent = Percent::new(0.1);
const LEAST_DISSIPATION: Percent = Percent::new(95.0);
/// A smaller excess pore pressure is too small to measure its dissipation.
const LEAST_EXCESS: Pressure = Pressure::kpa(5.0);
/// t90 over t50 in Terzaghi's theory, for when only one of the constructions could be made.
const T90_OVER_T50: f64 = T90 / T50;

/// The results of consolidating one specimen.
#[derive(Clone, Debug, Serialize)]
pub struct Consolidation {
    /// The water that left.
    pub volume_change: Option<Volume>,
    pub volumetric_strain: Option<Percent>,
    /// Hc = H0 − ΔH.
    pub height: Option<Length>,
    /// Ac = (V0 − ΔV) / Hc.
    pub area: Option<Area>,
    pub void_ratio: Option<f64>,
    /// How much of the excess pore pressure had gone by the end.
    pub dissipation: Option<Percent>,
    pub t50: Option<Duration>,
    pub t90: Option<Duration>,
    /// The fastest shear that lets the pore pressure equalise (CU) or drain (CD).
    pub advised_rate: Option<StrainRate>,
    /// The constructions, made on ΔV / A0 or, without a volume gauge, on ΔH.
    #[serde(skip)]
    pub progress: Progress,
    /// The water that had left by the end of each later step, since the first shear.
    #[serde(skip)]
    later_outflows: Vec<(f64, Volume)>,
}

impl Consolidation {
    /// All steps come before a single shear. In a multistage test, step n comes before stage n.
    pub(super) fn reduce(
        record: &Record,
        index: usize,
        trimmed: Option<Size>,
        void_ratio: Option<f64>,
        settings: &Settings,
        workings: &mut Workings,
    ) -> Option<Self> {
        let place = Place::Specimen(index);
        let stages = record.get(form::READINGS).map(stages).unwrap_or_default();
        let Some(table) = record.get(form::CONSOLIDATION).filter(|table| table.row_count() > 1) else {
            if settings.drainage != Drainage::Uu && trimmed.is_some() && !stages.is_empty() {
                workings.report(NOT_RECORDED.at(place));
            }
            return None;
        };
        let steps = steps(table);
        let first_stage = stages.first().filter(|_| stages.len() > 1).map_or(f64::MAX, |&(step, _)| step);
        let (earlier, later) = steps.split_at(steps.iter().take_while(|(step, _)| *step <= first_stage).count().max(1));
        let last_step = earlier.last()?.1.clone();

        let outflow_by = |end: usize| {
            let readings = || column(table, form::VOLUME, 0..end);
            Some((readings().next_back()? - readings().next()?) * settings.outflow_sign)
        };
        let volume_change = outflow_by(last_step.end);
        let settlement = settlement(table, last_step.end, volume_change);
        let is_isotropic = record.get(form::INITIAL_DEVIATOR).is_none_or(|deviator| deviator == Pressure::ZERO);
        let size =
            trimmed.and_then(|size| consolidated(size, (volume_change, settlement), is_isotropic, place, workings));
        let volumetric_strain =
            size.zip(trimmed).map(|(after, before)| Percent::fraction(1.0 - after.volume() / before.volume()));
        if let Some(strain) = volumetric_strain.filter(|&strain| strain < -NOTABLE_SWELL) {
            workings.report(SWELLED.at(place).with("strain", -strain));
        }

        let progress = progress(table, &last_step, index, trimmed, settings, workings);
        let t50 = progress.log_time.as_ref().map(|log| log.t50);
        let t90 = progress.root_time.as_ref().map(|root| root.t90);
        let since_shear = |(step, rows): &(f64, Range<usize>)| Some((*step, outflow_by(rows.end)? - volume_change?));
        Some(Self {
            volume_change,
            volumetric_strain,
            height: size.map(|size| size.height),
            area: size.map(|size| size.area),
            void_ratio: void_ratio.zip(volumetric_strain).map(|(e, strain)| e - (1.0 + e) * strain.to_fraction()),
            dissipation: dissipation(record, table, last_step, place, workings),
            t50,
            t90,
            advised_rate: advised_rate(t50, t90, settings),
            progress,
            later_outflows: later.iter().filter_map(since_shear).collect(),
        })
    }

    pub(super) fn size(&self) -> Option<Size> {
        Some(Size { height: self.height?, area: self.area? })
    }

    /// The water that left between the first stage of shear and the stage numbered `step`.
    pub(super) fn outflow_before(&self, step: f64) -> Volume {
        self.later_outflows.iter().rfind(|(number, _)| *number <= step).map(|&(_, volume)| volume).unwrap_or_default()
    }
}

/// A specimen that loses water gets shorter, whichever way the gauge runs. A gauge that never moved was not touching.
fn settlement(table: &Table, end: usize, outflow: Option<Volume>) -> Option<Length> {
    let readings = || column(table, form::DISPLACEMENT, 0..end);
    let moved = Some((readings().next_back()? - readings().next()?).abs()).filter(|&moved| moved > Length::ZERO)?;
    Some(if outflow.is_some_and(|outflow| outflow < Volume::ZERO) { -moved } else { moved })
}

/// Where only one change was measured, the other follows from equal strain in all directions.
fn consolidated(
    size: Size,
    (outflow, settlement): (Option<Volume>, Option<Length>),
    is_isotropic: bool,
    place: Place,
    workings: &mut Workings,
) -> Option<Size> {
    let volume_left = outflow.map(|outflow| 1.0 - outflow / size.volume());
    let height_left = settlement.map(|settlement| 1.0 - settlement / size.height);
    if volume_left.is_some() != height_left.is_some() {
        workings.report(if is_isotropic { ISOTROPY_ASSUMED } else { ISOTROPY_DOUBTFUL }.at(place));
    }
    // Held at its sides, a specimen would shorten by as much as it loses in volume; under a cell pressure, by less.
    if let Some((volume, height)) =
        volume_left.zip(height_left).filter(|(volume, height)| is_isotropic && volume.min(1.0) - height > BEDDING)
    {
        let lost = |left: f64| Percent::fraction(1.0 - left);
        workings.report(UNEVEN.at(place).with("axial", lost(height)).with("volumetric", lost(volume)));
    }
    let volume_left = volume_left.or(height_left.map(|left| left.powi(3))).unwrap_or(1.0);
    let height_left = height_left.unwrap_or(volume_left.cbrt());
    if [volume_left, height_left].iter().any(|left| !(LEAST_LEFT..=1.0 / LEAST_LEFT).contains(left)) {
        workings.report(IMPOSSIBLE.at(place));
        return None;
    }
    Some(Size { height: size.height * height_left, area: size.area * (volume_left / height_left) })
}

fn progress(
    table: &Table,
    rows: &Range<usize>,
    index: usize,
    size: Option<Size>,
    settings: &Settings,
    workings: &mut Workings,
) -> Progress {
    let area = size.filter(|_| table.has(form::VOLUME)).map(|size| size.area);
    let read = |row| {
        let movement = match area {
            Some(area) => table.cell(form::VOLUME, row)? * settings.outflow_sign / area,
            None => table.cell(form::DISPLACEMENT, row)?,
        };
        Some((table.cell(form::TIME, row)?.to_minutes(), movement.to_mm()))
    };
    let mut readings: Vec<Point> = rows.clone().filter_map(read).collect();
    readings.sort_by(|a, b| a.0.total_cmp(&b.0));
    let Some(&(first_time, zero)) = readings.first() else { return Progress::default() };
    // A later step's clock may have run on from the step before.
    let previous_time = column(table, form::TIME, 0..rows.start).next_back().map(Duration::to_minutes);
    let start = previous_time.filter(|&time| time <= first_time).unwrap_or(0.0);
    let moved = without_spikes(&readings).into_iter().map(|(time, movement)| (time - start, movement - zero));
    let mut readings: Vec<Point> = moved.collect();
    let (place, name) = (Place::Specimen(index), |name| format!("specimens/{index}/consolidation/{name}"));
    let noise =
        Length::mm(reading_error(readings.get(readings.partition_point(|point| point.0 <= 0.0)..).unwrap_or_default()));
    let loading = Loading::of(&readings, noise, &name("loaded_at"), place, workings);
    let opened = loading.at.to_minutes();
    readings.retain(|&(time, _)| time > opened.max(0.0));
    readings.iter_mut().for_each(|reading| reading.0 -= opened);
    gaps::report(gaps::pauses(&readings), None, place, workings);
    let stop = stalled_after(&readings, noise)
        .and_then(|time| Stop::cut(&mut readings, time, noise, &name("dial_stopped"), place, workings));
    Progress::of(
        &Timed { loading: Some(&loading), stop: stop.as_ref(), ..Timed::bare(place, &readings, noise) },
        workings,
    )
}

/// (u at its highest − u at the end) / (u at its highest − back pressure).
fn dissipation(
    record: &Record,
    table: &Table,
    rows: Range<usize>,
    place: Place,
    workings: &mut Workings,
) -> Option<Percent> {
    let readings = column(table, form::PORE, rows).zip(0..).map(|(pore, row)| (f64::from(row), pore.to_kpa()));
    let pores: Vec<Pressure> =
        without_spikes(&readings.collect::<Vec<_>>()).iter().map(|&(_, u)| Pressure::kpa(u)).collect();
    let highest = pores.iter().copied().reduce(Pressure::max)?;
    let excess = Some(highest - record.get(form::BACK_PRESSURE)?).filter(|&excess| excess >= LEAST_EXCESS)?;
    let dissipation = Percent::fraction((highest - *pores.last()?) / excess);
    if dissipation < LEAST_DISSIPATION {
        workings.report(INCOMPLETE.at(place).with("dissipation", dissipation));
    }
    Some(dissipation)
}

fn advised_rate(t50: Option<Duration>, t90: Option<Duration>, settings: &Settings) -> Option<StrainRate> {
    let time = match settings.drainage {
        Drainage::Cd => t90.or(t50.map(|t50| t50 * T90_OVER_T50)),
        _ => t50.or(t90.map(|t90| t90 / T90_OVER_T50)),
    };
    (settings.rate_strain? / (time? * settings.rate_factor?)).finite()
}
