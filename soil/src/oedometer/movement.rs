//! What one step's readings come to, once they are corrected.

use crate::line::Point;
use crate::primary::{Loading, Stop};
use crate::quantity::{Duration, Length};

/// One step's compression since the sheet's first reading.
#[derive(Debug)]
pub(super) struct Movement {
    pub start: Length,
    pub end: Length,
    /// Not so, where the dial had stopped.
    pub is_start_known: bool,
    pub is_end_known: bool,
    /// Against the time since the load went on.
    pub timed: Vec<Point>,
    /// The standard error of one reading.
    pub noise: Length,
    /// The apparatus's deflection under the step's pressure, if the sheet has a table of it.
    pub deflection: Option<Length>,
    /// What bumps and resets have added to the dial's compression so far.
    pub dial_shift: Length,
    pub loading: Loading,
    /// From then to the last reading.
    pub duration: Option<Duration>,
    pub stop: Option<Stop>,
    /// The part of `end` that came after the last reading.
    pub went_on: Option<Length>,
}

impl Movement {
    /// Whether its last two readings show the dial still free.
    pub fn moved_to_the_end(&self) -> bool {
        self.timed.last_chunk().is_some_and(|[before, last]| before.1 != last.1)
    }
}
