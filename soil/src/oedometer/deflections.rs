//! How far the apparatus itself gives under load.

use super::form::{DEFLECTION, DEFLECTIONS, PRESSURE};
use super::readings::RawStep;
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::line::{Point, Scale};
use crate::polyline::interpolate;
use crate::quantity::{Length, Pressure};
use crate::sheet::Record;

const DEFLECTION_BEYOND_TABLE: Code = Code::warning("deflection-beyond-table");

/// The apparatus's deflection against pressure, from the origin.
pub(super) struct Deflections(Vec<Point>);

impl Deflections {
    pub fn read(specimen: &Record) -> Option<Self> {
        let pairs = specimen.get(DEFLECTIONS)?.pairs(PRESSURE, DEFLECTION);
        let mut points: Vec<Point> = pairs.map(|(pressure, length)| (pressure.to_kpa(), length.to_mm())).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        if points.first()?.0 > 0.0 {
            points.insert(0, (0.0, 0.0));
        }
        Some(Self(points))
    }

    /// Beyond the table, its last value.
    pub fn at(&self, pressure: Option<Pressure>) -> Length {
        let within = interpolate(&self.0, Scale::Linear, pressure.unwrap_or_default().to_kpa());
        Length::mm(within.or(self.0.last().map(|&(_, last)| last)).unwrap_or(0.0))
    }

    pub fn check(&self, steps: &[RawStep], workings: &mut Workings) {
        /// Lets a table in round kPa serve loads in kg/cm².
        const SLACK: f64 = 1.03;
        let limit = Pressure::kpa(self.0.last().map_or(0.0, |&(pressure, _)| pressure));
        if let Some(index) = steps.iter().position(|step| step.last.pressure > Some(limit * SLACK)) {
            workings.report(DEFLECTION_BEYOND_TABLE.at(Place::Step(index)).with("limit", limit));
        }
    }
}
