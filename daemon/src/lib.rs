//! The running laboratory, in layers. Each uses only those before it: `model`, `worker`, `config`, `store`, `results`,
//! `services`, `web`, `wiring`. `docs/architecture.md` says what each holds, and `layers.rs` tests the rule.

mod config;
#[cfg(test)]
mod layers;
mod model;
mod results;
mod services;
mod store;
#[cfg(test)]
mod testing;
mod web;
mod wiring;
pub mod worker;

pub use lempung_reporter::analysis_json;

pub use crate::config::Config;
pub use crate::config::tls::for_webhooks as client_tls;
pub use crate::model::{ConfigError, Error, Result, Role};
pub use crate::services::accounts::password_reset_link;
pub use crate::services::mirror::{Backfilled, backfill};
pub use crate::services::summaries::project_ags;
pub use crate::services::{audit, nightly};
pub use crate::store::Clock;
pub use crate::wiring::{Daemon, DemoAccess};

/// The version that results and reports are recorded as having come from.
const SOFTWARE: &str = env!("CARGO_PKG_VERSION");
