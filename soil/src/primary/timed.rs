//! What the constructions of one step are given.

use super::curve::Curve;
use super::loading::Loading;
use super::terzaghi;
use crate::finding::Place;
use crate::line::Point;
use crate::quantity::{Compressibility, Conductivity, Density, Diffusivity, Duration, Length};

/// A curve needs this many standard errors of movement, ten divisions of the dial, to have a shape.
pub(super) const LEAST_MOVEMENT: f64 = 20.0;

/// One step's readings against time, and what cv and k need besides.
#[derive(Debug)]
pub(crate) struct Timed<'a> {
    /// The load step or triaxial specimen that it is.
    pub place: Place,
    /// Compression against time, after time zero and in order.
    pub readings: &'a [Point],
    /// The compression before the load went on.
    pub start: Length,
    /// The standard error of one reading.
    pub noise: Length,
    pub drainage_path: Option<Length>,
    pub mv: Option<Compressibility>,
    pub loading: Option<&'a Loading>,
    pub stop: Option<&'a Stop>,
    /// Whether the load stayed on after the last reading, and the step's end is known from the next.
    pub went_on: bool,
}

impl<'a> Timed<'a> {
    /// Readings of which nothing else is known.
    pub fn bare(place: Place, readings: &'a [Point], noise: Length) -> Self {
        let start = Length::ZERO;
        Self { place, readings, start, noise, drainage_path: None, mv: None, loading: None, stop: None, went_on: false }
    }

    pub(super) fn name(&self, construction: &str) -> String {
        match self.place {
            Place::Step(index) => format!("steps/{index}/{construction}"),
            Place::Specimen(index) => format!("specimens/{index}/consolidation/{construction}"),
            Place::Test => construction.to_owned(),
        }
    }

    /// Whether the curve has a shape that the dial can show, from its first reading `until` a time.
    pub(super) fn has_moved(&self, curve: &Curve, until: f64) -> bool {
        (curve.value_at(until) - curve.value_at(curve.first_time)).abs() > LEAST_MOVEMENT * self.noise.to_mm()
    }

    /// cv, and k = cv mv γw.
    pub(super) fn coefficients(&self, time_factor: f64, time: Duration) -> (Option<Diffusivity>, Option<Conductivity>) {
        let cv = self.drainage_path.and_then(|path| terzaghi::cv(time_factor, path, time).finite());
        let water = Density::WATER.unit_weight().to_kn_m3();
        let k = cv
            .zip(self.mv)
            .and_then(|(cv, mv)| Conductivity::m_per_s(cv.to_m2_per_s() * mv.to_per_kpa() * water).finite());
        (cv, k)
    }
}

/// A dial that stopped for good within a step.
#[derive(Clone, Debug)]
pub(crate) struct Stop {
    /// Whether primary consolidation had ended, so that its times can be read.
    pub is_in_creep: bool,
    /// Whether so little of the creep was missed that the last reading stands for the step's end.
    pub is_harmless: bool,
    /// The readings from then on, averaged for plotting.
    pub left_out: Vec<Point>,
}
