//! The progress of primary consolidation or swell within one step.
//!
//! Inside this module times are minutes and movements are millimetres, as on the planes that the lines are drawn on.

#[cfg(test)]
mod accuracy;
mod bins;
mod curve;
pub(crate) mod faults;
mod fit;
pub(crate) mod gaps;
mod loading;
mod log_time;
mod lull;
mod progress;
mod root_time;
mod stall;
mod terzaghi;
mod timed;
mod watch;

pub(crate) use loading::Loading;
pub use log_time::LogTime;
pub use progress::Progress;
pub use root_time::RootTime;
pub(crate) use stall::stalled_after;
pub use terzaghi::degree_of_consolidation;
pub(crate) use terzaghi::{T50, T90, T95};
pub(crate) use timed::{Stop, Timed};
pub use watch::{Forecast, Watch};
