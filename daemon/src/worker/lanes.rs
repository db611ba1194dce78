//! Hands each task to a worker, which is started when it is first needed.
//!
//! Whether a program can serve as a worker, and how much memory it may use, belong to the process and not to any one
//! laboratory in it. So this is the one piece of the daemon that is not handed round.

use std::path::PathBuf;
use std::process::Command;
use std::sync::OnceLock;

use lempung_sheet::intake::File;
use parking_lot::{Mutex, MutexGuard};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::frames::Heading;
use super::process::{Allowance, Process};
use super::stop::Stop;
use crate::{Error, Result};

/// Both lanes at their cap still leave a site of 2 GB room to record.
const USUAL: Allowance = Allowance { mebibytes: 768, seconds: 60 };
const MEMORY_VARIABLE: &str = "LEMPUNG_WORKER_MIB";
const TIME_VARIABLE: &str = "LEMPUNG_WORKER_SECONDS";

static WORKERS: OnceLock<Workers> = OnceLock::new();

/// Work that depends on nothing but what it is sent. A new one also needs a line in `serving.rs`.
pub(super) trait Task: Serialize + DeserializeOwned {
    const NAME: &str;
    const LANE: Lane;
    type Answer: Serialize + DeserializeOwned;

    fn run(self, files: Vec<File>) -> Self::Answer;
}

/// Each has a worker of its own, which does one task at a time. So an upload never waits for a report.
pub(super) enum Lane {
    Uploads,
    Reports,
}

struct Workers {
    program: PathBuf,
    argument: &'static str,
    allowance: Allowance,
    uploads: Mutex<Option<Process>>,
    reports: Mutex<Option<Process>>,
}

/// From now on, uploads are read and reports typeset by this program, started again with `argument`. Started so, it must
/// call [`serve`](crate::worker::serve) and nothing else.
pub fn enable(argument: &'static str) -> Result<()> {
    let allowance = Allowance {
        mebibytes: setting(MEMORY_VARIABLE)?.map_or(USUAL.mebibytes, |mebibytes| mebibytes as usize),
        seconds: setting(TIME_VARIABLE)?.map_or(USUAL.seconds, u64::from),
    };
    // This name leads to the running program even after an upgrade has replaced its file.
    let running = Some(PathBuf::from("/proc/self/exe")).filter(|link| link.exists());
    let program = running.map_or_else(std::env::current_exe, Ok)?;
    WORKERS.get_or_init(|| Workers { program, argument, allowance, uploads: None.into(), reports: None.into() });
    Ok(())
}

fn setting(variable: &str) -> Result<Option<u32>> {
    let Some(text) = std::env::var_os(variable) else { return Ok(None) };
    let number = text.to_str().and_then(|text| text.parse().ok()).filter(|number| *number > 0);
    number.map(Some).ok_or_else(|| Error::Refused(format!("{variable} must be a whole number above zero")))
}

/// Nothing, in a program that has no workers.
pub(crate) fn allowance() -> Option<Allowance> {
    WORKERS.get().map(|workers| workers.allowance)
}

pub(super) fn run<T: Task>(task: T, files: &[&File]) -> std::result::Result<T::Answer, Stop> {
    let Some(workers) = WORKERS.get() else { return Ok(task.run(files.iter().copied().cloned().collect())) };
    let garbled = |cause: serde_json::Error| Stop::Crash(cause.to_string());
    let heading = Heading { task: T::NAME.to_owned(), files: files.iter().map(|(name, _)| name.clone()).collect() };
    let (heading, json) = (serde_json::to_vec(&heading).map_err(garbled)?, serde_json::to_vec(&task).map_err(garbled)?);
    drop(task);
    let contents = files.iter().map(|(_, bytes)| bytes);
    let request: Vec<_> = [&heading, &json].into_iter().chain(contents).map(Vec::as_slice).collect();
    let mut lane = match T::LANE {
        Lane::Uploads => workers.uploads.lock(),
        Lane::Reports => workers.reports.lock(),
    };
    let answer = workers.ask(&mut lane, &request);
    // Otherwise a long queue of drafts would keep somebody who is issuing a report waiting.
    MutexGuard::unlock_fair(lane);
    let answer = answer.inspect_err(|stop| tracing::warn!("a worker stopped at the task \"{}\": {stop}", T::NAME))?;
    serde_json::from_slice(&answer).map_err(garbled)
}

impl Workers {
    /// A task is blamed only on good grounds: a worker may have been killed from outside, or ended as idle, or may still
    /// hold memory from the task before. Then a new one has a second try.
    fn ask(&self, lane: &mut Option<Process>, request: &[&[u8]]) -> std::result::Result<Vec<u8>, Stop> {
        let was_used = lane.is_some();
        let mut attempt = || {
            let process = lane.take().map_or_else(|| Process::start(self.command(), self.allowance), Ok)?;
            let (process, answer) = process.ask(request)?;
            *lane = Some(process);
            Ok(answer)
        };
        match attempt() {
            Err(Stop::Crash(_)) => attempt(),
            Err(Stop::Memory { .. }) if was_used => attempt(),
            outcome => outcome,
        }
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        // So that a list of processes shows whose it is.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::arg0(&mut command, std::env::args_os().next().unwrap_or_default());
        command.arg(self.argument);
        command
    }
}
