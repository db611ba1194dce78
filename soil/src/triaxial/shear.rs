//! One stage of shear: its failure point, and what follows from that.

use serde::Serialize;

use super::form::Criterion;
use super::path::Path;
use super::{Drainage, Settings, Stress};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::quantity::{Angle, Percent, Pressure, StrainRate};

const NO_FAILURE: Code = Code::warning("triaxial-no-failure");
const STOPPED_EARLY: Code = Code::warning("triaxial-stopped-early");
const NO_PEAK: Code = Code::note("triaxial-no-peak");
const RATIO_UNKNOWN: Code = Code::warning("triaxial-stress-ratio-unknown");
const RATE_OUT_OF_TOLERANCE: Code = Code::warning("triaxial-rate-out-of-tolerance");
const RATE_TOO_FAST: Code = Code::warning("triaxial-rate-too-fast");
const NOT_DRAINED: Code = Code::warning("triaxial-not-drained");
const TENSION: Code = Code::error("triaxial-effective-stress-negative");
const CORRECTIONS_LARGE: Code = Code::warning("triaxial-corrections-large");
const DEVIATOR_IMPLAUSIBLE: Code = Code::warning("triaxial-deviator-implausible");
const STRAIN_IMPLAUSIBLE: Code = Code::warning("triaxial-strain-implausible");

/// A frame stopped at the strain limit falls this far short of it once its slack is taken off.
const LIMIT_LEEWAY: Percent = Percent::new(0.5);
/// A greatest value this close to the last reading is not yet known to be a peak.
const PEAK_MARGIN: Percent = Percent::new(0.2);
/// A frame's gears seldom give the very rate that was wanted.
const RATE_LEEWAY: f64 = 1.1;
/// Excess pore pressure above this share of the confining pressure is not a drained test.
const DRAINED_EXCESS: f64 = 0.1;
/// The corrections are rough, so they must not be a larger share of the deviator than this.
const GREATEST_CORRECTION: f64 = 0.2;
/// From soil that cannot stand up to weak rock.
const PLAUSIBLE_DEVIATOR: std::ops::RangeInclusive<Pressure> = Pressure::kpa(4.0)..=Pressure::kpa(5000.0);
/// A starting deviator under this, or under this share of that at failure, only seats the ram.
const LEAST_INITIAL: (Pressure, f64) = (Pressure::kpa(2.0), 0.05);
/// Beyond the travel of any cell.
const GREATEST_STRAIN: Percent = Percent::new(40.0);

/// The results of one stage of shear.
#[derive(Clone, Debug, Serialize)]
pub struct Shear {
    pub cell_pressure: Option<Pressure>,
    /// Absent for UU.
    pub back_pressure: Option<Pressure>,
    pub rate: Option<StrainRate>,
    /// The deviator that shear started from, if it is more than a seating load.
    pub initial_deviator: Option<Pressure>,
    /// K = σ′3 / σ′1 then; not for UU.
    pub initial_stress_ratio: Option<f64>,
    #[serde(flatten, serialize_with = "with_prefix")]
    pub failure: Option<Stress>,
    /// σ′1 / σ′3.
    pub failure_stress_ratio: Option<f64>,
    /// Half the deviator at failure; not for CD.
    pub undrained_strength: Option<Pressure>,
    /// The secant modulus from the start of shear, over half the rise in deviator to failure.
    pub e50: Option<Pressure>,
    /// Skempton's A at failure: Δu / Δ(σ1 − σ3).
    pub af: Option<f64>,
    /// φ′ of this circle alone, with no cohesion; not for UU.
    pub secant_friction_angle: Option<Angle>,
    /// The name of the failure strain's construction.
    #[serde(skip)]
    pub construction: String,
    #[serde(skip)]
    pub stresses: Vec<Stress>,
    #[serde(skip)]
    pub is_smoothed: bool,
}

/// Puts `failure_` before each key, so that the state at failure reads `failure_deviator_kpa` and so on.
fn with_prefix<S: serde::Serializer>(failure: &Option<Stress>, serializer: S) -> Result<S::Ok, S::Error> {
    let json = serde_json::to_value(failure).map_err(serde::ser::Error::custom)?;
    serializer.collect_map(json.as_object().into_iter().flatten().map(|(key, value)| (format!("failure_{key}"), value)))
}

impl Shear {
    /// `path_name` is where the stage lies in the results, such as `specimens/0`.
    pub(super) fn reduce(
        path: &Path,
        path_name: &str,
        settings: &Settings,
        place: Place,
        workings: &mut Workings,
    ) -> Self {
        let stresses = path.stresses();
        let automatic = failure_strain(path, &stresses, settings, place, workings);
        let construction = format!("{path_name}/failure_strain");
        let failure = workings.value(&construction, automatic).and_then(|strain| path.at(strain));
        let failure = failure.filter(|failure| failure.deviator > Pressure::ZERO);
        path.check(failure.as_ref(), place, workings);

        // A toe is replaced by its tangent, and a table may lack its zero row: neither's first point is the start.
        let start = stresses.first().map(|&first| match path.is_first {
            true => Stress { strain: path.bedding, deviator: path.initial_deviator, ..first },
            false => first,
        });
        let confining = start.and_then(|start| start.effective_minor_stress.or(start.minor_stress));
        let initial_deviator = Some(path.initial_deviator).filter(|&deviator| {
            path.is_first
                && deviator > LEAST_INITIAL.0.max(failure.map_or(Pressure::ZERO, |at| at.deviator) * LEAST_INITIAL.1)
        });
        let (is_undrained, is_consolidated) = (settings.drainage != Drainage::Cd, settings.drainage != Drainage::Uu);
        let pore_response = |(start, failure): (Stress, Stress)| {
            Some(failure.excess_pore_pressure? / (failure.deviator - start.deviator)).filter(|a| a.is_finite())
        };
        let circle = failure.and_then(|failure| failure.effective_circle()).filter(|_| is_consolidated);
        let shear = Self {
            cell_pressure: path.pressures.cell,
            back_pressure: is_consolidated.then_some(path.pressures.back),
            rate: path.rate,
            initial_deviator,
            initial_stress_ratio: (initial_deviator.zip(confining).filter(|_| is_consolidated))
                .and_then(|(deviator, minor)| (minor > Pressure::ZERO).then(|| minor / (minor + deviator))),
            failure,
            failure_stress_ratio: failure.and_then(|failure| failure.stress_ratio()),
            undrained_strength: failure.filter(|_| is_undrained).map(|failure| failure.deviator / 2.0),
            e50: start.zip(failure).and_then(|(start, failure)| secant_modulus(&start, &failure, &stresses)),
            af: start.zip(failure).filter(|_| is_undrained).and_then(pore_response),
            secant_friction_angle: circle
                .and_then(|circle| Angle::radians((circle.radius / circle.centre).asin()).finite()),
            construction,
            stresses,
            is_smoothed: path.is_smoothed(),
        };
        shear.check(settings.drainage, place, workings);
        shear
    }

    fn check(&self, drainage: Drainage, place: Place, workings: &mut Workings) {
        let reached = self.stresses.last().map(|last| last.strain).unwrap_or_default();
        if reached > GREATEST_STRAIN {
            workings.report(STRAIN_IMPLAUSIBLE.at(place).with("strain", reached));
        }
        let Some(failure) = self.failure else {
            return workings.report(NO_FAILURE.at(place).with("strain", reached));
        };
        if !PLAUSIBLE_DEVIATOR.contains(&failure.deviator) {
            workings.report(DEVIATOR_IMPLAUSIBLE.at(place).with("deviator", failure.deviator));
        }
        let corrections =
            failure.membrane_correction.unwrap_or_default() + failure.filter_correction.unwrap_or_default();
        if corrections > failure.deviator * GREATEST_CORRECTION {
            workings.report(
                CORRECTIONS_LARGE.at(place).with("corrections", corrections).with("deviator", failure.deviator),
            );
        }
        if let Some(stress) = failure.effective_minor_stress.filter(|&stress| stress < Pressure::ZERO) {
            workings.report(TENSION.at(place).with("stress", stress));
        }
        let pressures = failure.excess_pore_pressure.zip(failure.minor_stress).filter(|_| drainage == Drainage::Cd);
        if let Some((excess, _)) = pressures.filter(|&(excess, confining)| excess.abs() > confining * DRAINED_EXCESS) {
            workings.report(NOT_DRAINED.at(place).with("excess", excess));
        }
    }

    /// UU has a range of rates. CU and CD have only the `advised` limit that consolidation gave.
    pub(super) fn check_rate(
        &self,
        advised: Option<StrainRate>,
        settings: &Settings,
        place: Place,
        workings: &mut Workings,
    ) {
        let Some(rate) = self.rate else { return };
        let range = settings.min_rate.zip(settings.max_rate);
        if let Some((min, max)) = range.filter(|&(min, max)| rate < min / RATE_LEEWAY || rate > max * RATE_LEEWAY) {
            workings.report(RATE_OUT_OF_TOLERANCE.at(place).with("rate", rate).with("min", min).with("max", max));
        }
        if let Some(advised) = advised.filter(|&advised| rate > advised * RATE_LEEWAY) {
            workings.report(RATE_TOO_FAST.at(place).with("rate", rate).with("advised", advised));
        }
    }
}

/// The strain at which the criterion is met. The limit counts from the start of the stage.
fn failure_strain(
    path: &Path,
    stresses: &[Stress],
    settings: &Settings,
    place: Place,
    workings: &mut Workings,
) -> Option<Percent> {
    let (start, end) = (stresses.first()?.strain, stresses.last()?.strain);
    let limit = settings.strain_limit + if path.is_first { Percent::ZERO } else { start };
    let reached_limit = end >= limit - LIMIT_LEEWAY;
    if settings.failure == Criterion::StatedStrain {
        return reached_limit.then_some(limit.min(end));
    }
    let within = || stresses.iter().copied().filter(|stress| stress.strain < limit).chain(path.at(limit));
    let mut peak = None;
    if settings.failure == Criterion::PeakStressRatio {
        peak = first_greatest(within(), Stress::stress_ratio);
        if peak.is_none() {
            workings.report(RATIO_UNKNOWN.at(place));
        }
    }
    let peak = peak.or_else(|| first_greatest(within(), |stress| Some(stress.deviator.to_kpa())))?;
    if peak.deviator > Pressure::ZERO && peak.strain >= limit.min(end) - PEAK_MARGIN {
        // A stage that is followed by another is stopped at its peak on purpose.
        match reached_limit {
            true => workings.report(NO_PEAK.at(place).with("strain", peak.strain)),
            false if path.is_last => workings.report(STOPPED_EARLY.at(place).with("strain", end).with("limit", limit)),
            false => {}
        }
    }
    Some(peak.strain)
}

fn first_greatest(stresses: impl Iterator<Item = Stress>, measure: impl Fn(&Stress) -> Option<f64>) -> Option<Stress> {
    let measured = stresses.filter_map(|stress| Some((stress, measure(&stress)?)));
    measured
        .reduce(|best, next| if next.1 > best.1 + 1e-9 * best.1.abs() { next } else { best })
        .map(|(stress, _)| stress)
}

/// From the start to where the deviator first comes half-way to failure.
fn secant_modulus(start: &Stress, failure: &Stress, stresses: &[Stress]) -> Option<Pressure> {
    let half = (start.deviator + failure.deviator) / 2.0;
    let [below, above] = stresses.array_windows().find(|[a, b]| a.deviator < half && b.deviator >= half)?;
    let strain =
        below.strain + (above.strain - below.strain) * ((half - below.deviator) / (above.deviator - below.deviator));
    ((half - start.deviator) / (strain - start.strain).to_fraction())
        .finite()
        .filter(|&modulus| modulus > Pressure::ZERO)
}
