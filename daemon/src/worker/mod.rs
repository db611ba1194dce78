//! Reads uploads and typesets in other processes, so that recording does not share its fate with a file or a report.
//!
//! A worker is this same program, started again. It needs only pipes, a way to kill a child, and an allocator that
//! counts, which every platform has. A program that never calls [`enable`] does the work in its own process, with no caps.

mod frames;
mod lanes;
pub(crate) mod pasting;
mod process;
pub(crate) mod reading;
mod rehearsal;
mod serving;
mod stop;
pub(crate) mod typesetting;

pub(crate) use self::lanes::allowance;
pub use self::lanes::enable;
pub(crate) use self::rehearsal::rehearse;
pub use self::serving::serve;
pub(crate) use self::stop::Stop;
