//! Wire formats and transports: bytes from instruments into timed numbers.
//!
//! A [`Plan`] is a checked configuration. [`Sources`] runs it and sends a [`Report`] for each delivery and each change
//! of link. [`Copies`] sets aside what has been stored before, and a [`Timekeeper`] says when the rest was measured.

mod config;
mod decode;
mod message;
mod mqtt;
#[cfg(test)]
#[path = "../../tests/fuzz/mutation.rs"]
mod mutation;
mod outbox;
mod plan;
mod ports;
mod report;
mod retry;
mod sources;
#[cfg(test)]
mod testing;
mod time;
mod wire;

pub use config::{ConfigError, MqttConfig, SourceConfig};
pub use message::{Content, Frame, Message, Signal};
pub use mqtt::{Publisher, Receipt};
pub use plan::Plan;
pub use ports::{Port, ports};
pub use report::{Delivery, Link, Report};
pub use sources::Sources;
pub use time::{Admission, Copies, Found, Listed, Lister, Mark, Marks, Postmark, Received, Sifted, Timekeeper};
