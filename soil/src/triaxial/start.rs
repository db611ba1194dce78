//! Where shear starts in a table of ready-made strains and deviators.

use crate::quantity::{Percent, Pressure};

/// The curve's first slope is taken over at least this much strain, which a gauge's rounding does not upset.
const OPENING: Percent = Percent::new(0.1);
/// The secant to a first row that lies on a curve from the origin is at least this share of the slope after it.
const LEAST_SECANT: f64 = 0.3;
/// A first row within this strain of zero, whose secant is this many times that slope, began under load.
const BEGAN_LOADED: (Percent, f64) = (Percent::new(0.1), 5.0);
/// A first row this few intervals from zero is where the table would start anyway.
const FIRST_INTERVALS: f64 = 3.0;

/// What a table's first row is.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Start {
    /// The strain from before shear, such as that of consolidation, which the column includes.
    pub strain: Percent,
    /// The stated deviator from before shear, if the column leaves it out.
    pub carried: Pressure,
    /// The deviator that shear started from.
    pub deviator: Pressure,
}

impl Start {
    pub fn of(mut rows: impl Iterator<Item = (Percent, Pressure)>, stated: Option<Pressure>) -> Self {
        let Some((strain, deviator)) = rows.next() else { return Self::default() };
        let carried = stated.filter(|&stated| deviator < stated / 2.0).unwrap_or_default();
        let as_it_stands = Self { strain: Percent::ZERO, carried, deviator: deviator + carried };
        let mut later = rows.filter(|row| row.0 > strain).peekable();
        let interval = later.peek().map(|row| row.0 - strain);
        let next = later.find(|row| row.0 - strain >= OPENING);
        let Some((next, interval)) = next.zip(interval).filter(|_| strain > Percent::ZERO) else { return as_it_stands };
        let secant = (deviator + carried - stated.unwrap_or_default()).to_kpa() / strain.to_percent();
        let slope = (next.1 - deviator).to_kpa() / (next.0 - strain).to_percent();
        match strain {
            _ if secant < LEAST_SECANT * slope && strain > OPENING.max(interval * FIRST_INTERVALS) => {
                Self { strain, ..as_it_stands }
            }
            _ if strain <= BEGAN_LOADED.0 && secant > BEGAN_LOADED.1 * slope => as_it_stands,
            // The table lacks its zero row.
            _ => Self { deviator: stated.unwrap_or_default(), ..as_it_stands },
        }
    }
}
