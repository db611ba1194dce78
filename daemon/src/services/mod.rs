//! What the daemon does. Each service has its own thread or state, and is given only the handles that it uses.

pub(crate) mod accounts;
pub(crate) mod alerts;
pub mod audit;
mod backoff;
pub(crate) mod catalog;
pub(crate) mod computing;
pub(crate) mod importing;
pub(crate) mod ingest;
pub(crate) mod issuing;
pub(crate) mod mirror;
pub mod nightly;
pub(crate) mod running;
pub(crate) mod summaries;
