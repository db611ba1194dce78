//! Why a worker gave no answer.

use crate::Error;

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Stop {
    #[error("it needs more than the {mebibytes} MiB of memory that one job may have")]
    Memory { mebibytes: usize },
    #[error("it takes longer than the {seconds} s that one job may have")]
    Time { seconds: u64 },
    #[error("it gives more than the {mebibytes} MiB that one job may give")]
    Answer { mebibytes: usize },
    #[error("it brings down the process that works on it ({0})")]
    Crash(String),
    /// No fault of the job, which is worth trying again.
    #[error("cannot start a worker process: {0}")]
    NoWorker(String),
}

impl Stop {
    /// `Refused` if the job is to blame. `what` is the job, as in "reading the files".
    pub fn into_error(self, what: &str) -> Error {
        match self {
            Self::NoWorker(_) => std::io::Error::other(self).into(),
            _ => Error::Refused(format!("{what} was stopped: {self}")),
        }
    }
}
