//! Pure water at laboratory temperatures.

use crate::construction::Workings;
use crate::finding::{Code, Place};
use crate::quantity::{Density, Temperature};

const OUT_OF_RANGE: Code = Code::error("temperature-out-of-range");

/// The temperature that densities are quoted at, and that soil hydrometers are calibrated for.
pub(crate) const STANDARD: Temperature = Temperature::celsius(20.0);
/// Where both formulas hold.
const RANGE: std::ops::RangeInclusive<Temperature> = Temperature::celsius(0.0)..=Temperature::celsius(40.0);

/// Nothing, with a finding, for a temperature at which the formulas here do not hold.
pub(crate) fn usable(temperature: Temperature, place: Place, workings: &mut Workings) -> Option<Temperature> {
    if !RANGE.contains(&temperature) {
        workings.report(OUT_OF_RANGE.at(place).with("temperature", temperature));
        return None;
    }
    Some(temperature)
}

/// The formula of Tanaka and others (2001).
pub(crate) fn density(temperature: Temperature) -> Density {
    let t = temperature.to_celsius();
    Density::g_cm3(0.999_974_95 * (1.0 - (t - 3.983_035).powi(2) * (t + 301.797) / (522_528.9 * (t + 69.348_81))))
}

/// Vogel's equation, in Pa·s.
pub(crate) fn viscosity(temperature: Temperature) -> f64 {
    2.414e-5 * 10f64.powf(247.8 / (temperature.to_celsius() + 133.15))
}
