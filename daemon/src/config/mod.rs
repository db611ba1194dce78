//! `rigs.toml`: read, checked, and turned into what the daemon works with.

mod alerts;
mod calibration;
mod checked;
mod fallback;
mod file;
mod files;
mod http;
mod influxdb;
mod nightly;
mod numbering;
mod problem;
mod rig;
mod secret;
#[cfg(test)]
mod tests;
pub(crate) mod tls;
mod webhook;

pub use self::checked::Config;
pub(crate) use self::checked::Fault;
pub(crate) use self::files::Files;
pub(crate) use self::http::base_address;
pub(crate) use self::influxdb::Database;
pub(crate) use self::nightly::{Mail, Security};
pub(crate) use self::rig::Rig;
pub(crate) use self::secret::{Secret, is_loopback};
pub(crate) use self::webhook::Webhook;
