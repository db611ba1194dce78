//! One row of readings into a coefficient of permeability.

use serde::Serialize;

use super::form::{FINAL_HEAD, FLOW_TIME, HEAD, INITIAL_HEAD, OUTFLOW, TEMPERATURE};
use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::index::water;
use crate::quantity::{Area, Conductivity, Duration, Length, Temperature, Volume, settled};
use crate::table::Table;
use crate::trials;

const HEAD_RISES: Code = Code::warning("permeability-head-rises");
const NO_FLOW: Code = Code::warning("permeability-no-flow");
const FALL_SMALL: Code = Code::warning("permeability-fall-small");
const UNCORRECTED: Code = Code::warning("permeability-uncorrected");

/// A standpipe is read to a millimetre, which is over a tenth of any smaller fall.
const LEAST_FALL: Length = Length::mm(10.0);

/// One timed flow. The readings of the other method are absent.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Trial {
    pub head: Option<Length>,
    pub outflow: Option<Volume>,
    pub gradient: Option<f64>,
    pub initial_head: Option<Length>,
    pub final_head: Option<Length>,
    pub flow_time: Option<Duration>,
    pub temperature: Option<Temperature>,
    pub uncorrected_permeability: Option<Conductivity>,
    /// The viscosity of water in the trial over that at 20 °C.
    pub viscosity_ratio: Option<f64>,
    pub permeability: Option<Conductivity>,
}

/// What all of a sheet's trials share.
pub(super) struct Permeameter {
    /// The specimen's.
    pub area: Option<Area>,
    pub flow_length: Option<Length>,
    pub standpipe_area: Option<Area>,
    /// For a row that has none.
    pub temperature: Option<Temperature>,
}

impl Permeameter {
    /// `table` is of either method. k₂₀ = k ηT / η₂₀, since flow is in inverse proportion to the water's viscosity.
    pub fn trial(&self, table: &Table, row: usize, workings: &mut Workings) -> Trial {
        let [head, initial_head, final_head] = [HEAD, INITIAL_HEAD, FINAL_HEAD].map(|key| table.cell(key, row));
        let (outflow, flow_time) = (table.cell(OUTFLOW, row), table.cell(FLOW_TIME, row));
        let gradient = head.zip(self.flow_length).map(|(head, length)| head / length).filter(|i| i.is_finite());
        let k_times_t = match (flow_time, head.and(outflow), initial_head.zip(final_head)) {
            (Some(_), Some(outflow), _) => self.under_constant_head(outflow, gradient, row, workings),
            (Some(_), _, Some(heads)) => self.under_falling_head(heads, row, workings),
            _ => trials::complete(None, row, workings),
        };
        let speed = |(length, time): (Length, Duration)| Conductivity::m_per_s(length.to_m() / time.to_seconds());
        let uncorrected = k_times_t.zip(flow_time).map(speed).and_then(Conductivity::finite);

        let temperature = table.cell(TEMPERATURE, row).or(self.temperature);
        let viscosity_ratio = temperature
            .and_then(|temperature| water::usable(temperature, Place::Test, workings))
            .map(|temperature| water::viscosity(temperature) / water::viscosity(water::STANDARD));
        if uncorrected.is_some() && viscosity_ratio.is_none() {
            report(UNCORRECTED, row, workings);
        }
        Trial {
            head,
            outflow,
            gradient,
            initial_head,
            final_head,
            flow_time,
            temperature,
            uncorrected_permeability: uncorrected,
            viscosity_ratio,
            permeability: uncorrected.zip(viscosity_ratio).map(|(k, ratio)| k * ratio),
        }
    }

    /// Darcy's law: k t = Q / (A i), with the gradient i = h / L.
    fn under_constant_head(
        &self,
        outflow: Volume,
        gradient: Option<f64>,
        row: usize,
        workings: &mut Workings,
    ) -> Option<Length> {
        if outflow <= Volume::ZERO {
            report(NO_FLOW, row, workings);
            return None;
        }
        Some(outflow / self.area? / gradient?)
    }

    /// Darcy's law, integrated as the standpipe empties: k t = (a L / A) ln(h₁ / h₂).
    fn under_falling_head(
        &self,
        (initial, last): (Length, Length),
        row: usize,
        workings: &mut Workings,
    ) -> Option<Length> {
        let fall = Length::mm(settled((initial - last).to_mm()));
        if fall <= Length::ZERO {
            report(if fall < Length::ZERO { HEAD_RISES } else { NO_FLOW }, row, workings);
            return None;
        }
        if fall < LEAST_FALL {
            workings.report(FALL_SMALL.at(Place::Test).with_count("trial", row + 1).with("fall", fall));
        }
        Some(self.flow_length? * (self.standpipe_area? / self.area?) * (initial / last).ln())
    }
}

fn report(code: Code, row: usize, workings: &mut Workings) {
    workings.report(code.at(Place::Test).with_count("trial", row + 1));
}
