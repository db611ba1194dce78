//! Particle size by sieve and hydrometer (SNI 3423).

pub mod hydrometer;
mod sieves;

use serde::Serialize;

pub use hydrometer::Hydrometer;
pub use sieves::Sieve;

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::form::Key;
use crate::kind::{Kind, Results};
use crate::line::{Point, Scale};
use crate::phase_relations::SPECIFIC_GRAVITY;
use crate::polyline::interpolate;
use crate::quantity::{Length, Mass, Percent};
use crate::sheet::Record;
use crate::table::Table;

/// The pan has none, or zero.
pub(crate) const OPENING: Key<Length> = Key::not_negative("opening").required();
/// On this sieve alone.
pub(crate) const RETAINED: Key<Mass> = Key::not_negative("retained");
/// Stands in for the masses.
pub(crate) const PASSING: Key<Percent> = Key::not_negative("passing");
pub(crate) const SIEVES: Key<Table> = Key::table("sieves", &[OPENING.field, RETAINED.field, PASSING.field]);
/// Before washing.
pub(crate) const DRY_MASS: Key<Mass> = Key::positive("dry_mass");
pub(crate) const HYDROMETER: Key<Record> = Key::group("hydrometer", hydrometer::FORM);

pub static KIND: Kind = Kind {
    id: "grading",
    revision: 2,
    form: &[DRY_MASS.field, SPECIFIC_GRAVITY.field, SIEVES.field, HYDROMETER.field],
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::Grading(Box::new(analyze(root, workings))),
};

const CURVES_APART: Code = Code::warning("grading-curves-apart");
const COBBLES: Code = Code::note("grading-cobbles");
const COBBLES_UNKNOWN: Code = Code::note("grading-cobbles-unknown");
const BEYOND_CURVE: Code = Code::note("grading-beyond-curve");

/// The sieves that bound gravel, sand and fines in the unified system, and the size that bounds clay.
pub const NO_4: Length = Length::mm(4.75);
const NO_10: Length = Length::mm(2.0);
const NO_40: Length = Length::mm(0.425);
pub const NO_200: Length = Length::mm(0.075);
pub const CLAY_SIZE: Length = Length::mm(0.002);
/// Where gravel ends in the unified system.
pub const COBBLE_SIZE: Length = Length::mm(75.0);
/// What a top sieve this coarse retains may well be cobbles.
const COARSE_SIEVE: Length = Length::mm(37.5);
const WHOLE: Percent = Percent::new(100.0);
/// Older tables give the same sieves as 4.76, 0.42 and 0.074 mm.
const SAME_SIEVE: f64 = 0.02;
/// The first hydrometer reading may lie this far above the last sieve, by the errors of the two methods,
const JOIN_RISE: Percent = Percent::new(3.0);
/// and this far below it, with [`STEEPEST_FALL`] more for each log cycle between them.
const JOIN_FALL: Percent = Percent::new(10.0);
const STEEPEST_FALL: Percent = Percent::new(60.0);

/// A grading curve and what is read from it.
#[derive(Clone, Debug, Serialize)]
pub struct Grading {
    #[serde(flatten)]
    pub fractions: Fractions,
    /// Coarser than 75 mm, boulders included; absent if there are none.
    pub cobbles: Option<Percent>,
    /// Of the part that is finer than that, if there are cobbles. A soil is classified by this.
    pub without_cobbles: Option<Fractions>,
    pub dry_mass: Option<Mass>,
    /// Coarsest first.
    pub sieves: Vec<Sieve>,
    pub hydrometer: Option<Hydrometer>,
}

/// The shares and sizes that describe a grading. None is extrapolated.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Fractions {
    pub gravel: Option<Percent>,
    pub sand: Option<Percent>,
    pub fines: Option<Percent>,
    pub silt: Option<Percent>,
    pub clay: Option<Percent>,
    pub passing_no10: Option<Percent>,
    pub passing_no40: Option<Percent>,
    pub d10: Option<Length>,
    pub d30: Option<Length>,
    pub d60: Option<Length>,
    /// Cu = D60 / D10.
    pub uniformity: Option<f64>,
    /// Cc = D30² / (D10 D60).
    pub curvature: Option<f64>,
}

impl Fractions {
    /// Fills in all that follows from the values already there, which are kept.
    pub(crate) fn completed(self) -> Self {
        let rest = |a: Option<Percent>, b: Option<Percent>| Some((WHOLE - a? - b?).max(Percent::ZERO));
        let fines = self.fines.or(rest(self.gravel, self.sand));
        Self {
            gravel: self.gravel.or(rest(self.sand, fines)),
            sand: self.sand.or(rest(self.gravel, fines)),
            fines,
            silt: fines.zip(self.clay).map(|(fines, clay)| fines - clay).filter(|&silt| silt >= Percent::ZERO),
            uniformity: self.uniformity.or_else(|| Some(self.d60? / self.d10?)),
            curvature: self.curvature.or_else(|| Some(self.d30? / self.d10? * (self.d30? / self.d60?))),
            ..self
        }
    }
}

impl Grading {
    /// The sieves and then the hydrometer readings finer than the last of them, coarsest first.
    pub fn curve(&self) -> Vec<(Length, Percent)> {
        let finest = self.sieves.last().map(|sieve| sieve.opening);
        let settled = self.hydrometer.iter().flat_map(Hydrometer::points);
        let mut curve: Vec<_> = (self.sieves.iter().map(|sieve| (sieve.opening, sieve.passing)))
            .chain(settled.filter(|&(size, _)| finest.is_none_or(|finest| size < finest)))
            .collect();
        curve.sort_by(|a, b| b.0.total_cmp(&a.0));
        curve
    }

    /// The share that is finer than `size`, if the curve shows it.
    pub fn passing(&self, size: Length) -> Option<Percent> {
        passing(&self.points(), size)
    }

    /// The curve in millimetres and per cent, finest first.
    fn points(&self) -> Vec<Point> {
        self.curve().iter().rev().map(|(size, passing)| (size.to_mm(), passing.to_percent())).collect()
    }
}

fn analyze(root: &Record, workings: &mut Workings) -> Grading {
    let (dry_mass, sieves) = sieves::reduce(root, workings);
    let mut grading = Grading {
        fractions: Fractions::default(),
        cobbles: None,
        without_cobbles: None,
        dry_mass,
        sieves,
        hydrometer: None,
    };
    let sieved = grading.points();
    grading.hydrometer = root.get(HYDROMETER).and_then(|record| {
        Hydrometer::reduce(record, root.get(SPECIFIC_GRAVITY), |size| passing(&sieved, size), workings)
    });
    if grading.hydrometer.is_none() {
        workings.need(root.get(SIEVES), "field.sieves", "grading.curve");
    }
    check_join(&grading, workings);

    let points = grading.points();
    let finer = passing(&points, COBBLE_SIZE).filter(|&finer| finer < WHOLE);
    let read = fractions(&points, finer.unwrap_or(WHOLE));
    let is_short = [read.gravel, read.fines].contains(&None) || [read.d10, read.d60].contains(&None);
    if let Some((finest, coarsest)) = points.first().zip(points.last()).filter(|_| is_short) {
        let finding = BEYOND_CURVE.at(Place::Test).with("lowest", Percent::new(finest.1));
        workings.report(finding.with("highest", Percent::new(coarsest.1)));
    }
    let cobbles = finer.map(|finer| WHOLE - finer);
    let coarsest = grading.sieves.first().filter(|top| top.opening >= COARSE_SIEVE && top.passing < WHOLE);
    if let Some(share) = cobbles {
        workings.report(COBBLES.at(Place::Test).with("share", share));
    } else if let Some(top) = coarsest.filter(|_| passing(&points, COBBLE_SIZE).is_none()) {
        workings
            .report(COBBLES_UNKNOWN.at(Place::Test).with("share", WHOLE - top.passing).with("opening", top.opening));
    }
    let without_cobbles = finer.map(|finer| {
        let rescaled =
            points.iter().map(|&(size, share)| (size, (share / finer.to_fraction()).min(WHOLE.to_percent())));
        fractions(&rescaled.filter(|_| finer > Percent::ZERO).collect::<Vec<_>>(), WHOLE)
    });
    Grading { fractions: read, cobbles, without_cobbles, ..grading }
}

/// `finer` is the share that is finer than cobbles.
fn fractions(points: &[Point], finer: Percent) -> Fractions {
    let [d10, d30, d60] = [10.0, 30.0, 60.0].map(|share| size_at(points, share));
    let (no_4, fines) = (passing(points, NO_4), passing(points, NO_200));
    Fractions {
        gravel: no_4.map(|passing| finer - passing),
        sand: no_4.zip(fines).map(|(no_4, fines)| (no_4 - fines).max(Percent::ZERO)),
        fines,
        clay: passing(points, CLAY_SIZE),
        passing_no10: passing(points, NO_10),
        passing_no40: passing(points, NO_40),
        d10,
        d30,
        d60,
        ..Fractions::default()
    }
    .completed()
}

/// By straight lines against log size. Beyond the ends it is known only if all, or nothing, passes there.
///
/// `points` are in millimetres and per cent, finest first.
pub fn passing(points: &[Point], size: Length) -> Option<Percent> {
    let size = size.to_mm();
    let same_sieve = points.iter().rfind(|point| (point.0 / size - 1.0).abs() <= SAME_SIEVE);
    let above_all = points.last().filter(|last| size > last.0 && last.1 >= WHOLE.to_percent());
    let below_all = points.first().filter(|first| size < first.0 && first.1 <= 0.0);
    let known = same_sieve.or(above_all).or(below_all).map(|point| point.1);
    known.or_else(|| interpolate(points, Scale::Log, size)).map(Percent::new)
}

/// The size that `share` per cent is finer than, where the curve first comes down to it.
fn size_at(points: &[Point], share: f64) -> Option<Length> {
    let [finer, coarser] = points.array_windows().rfind(|[a, b]| a.1 <= share && share <= b.1 && a.1 < b.1)?;
    Length::mm(finer.0 * (coarser.0 / finer.0).powf((share - finer.1) / (coarser.1 - finer.1))).finite()
}

fn check_join(grading: &Grading, workings: &mut Workings) -> Option<()> {
    let last = grading.sieves.last()?;
    let (size, settled) = grading.hydrometer.as_ref()?.points().find(|&(size, _)| size < last.opening)?;
    let fall = last.passing - settled;
    if fall < -JOIN_RISE || fall > JOIN_FALL + STEEPEST_FALL * (last.opening / size).log10() {
        workings.report(CURVES_APART.at(Place::Test).with("sieve", last.passing).with("hydrometer", settled));
    }
    Some(())
}
