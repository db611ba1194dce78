//! What is done every night: drafts and a digest in a dated folder, then a backup, webhooks and mail.
//!
//! Nothing here writes to the journal, whose one writer may be another process. What has been done is kept beside it, in
//! the [`Log`], so the daemon and `lempung nightly` share one way of working and one memory.

mod check;
mod digest;
mod drafts;
mod facts;
mod log;
mod mail;
mod make;
mod schedule;
mod scheduler;
mod tasks;

use std::path::PathBuf;

use jiff::Timestamp;

pub(crate) use self::log::{DIGEST, Log, Night, NightReport, Task};
use self::make::{Trigger, make};
pub(crate) use self::scheduler::Nightly;
use crate::Result;
use crate::config::Config;

/// What [`run_once`] did.
pub struct Done {
    /// The new night's folder; nothing if the night had been done already.
    pub folder: Option<PathBuf>,
    /// What has failed, in words.
    pub failures: Vec<String>,
}

/// Does the last night that is due by `now`, unless it has been done, and whatever earlier nights have left undone.
/// With `is_extra`, it makes a run apart from the schedule instead.
pub fn run_once(config: &Config, now: Timestamp, is_extra: bool) -> Result<Done> {
    let reporter = config.reporter()?;
    let trigger = if is_extra { Trigger::Extra } else { Trigger::Asked };
    let night = make(config, &reporter, trigger, now, &|| false)?;
    tasks::run(config, reporter.locale())?;
    let failures = tasks::failures(config)?.into_iter().map(|(what, reason)| format!("{what}: {reason}"));
    let faults = night.iter().flat_map(|night| &night.journal.faults).map(|fault| format!("journal: {fault}"));
    Ok(Done { failures: failures.chain(faults).collect(), folder: night.map(|night| night.folder) })
}
