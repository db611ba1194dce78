//! One worker, as the daemon sees it.

use std::io::{self, BufRead, BufReader};
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::frames::{self, Opening};
use super::stop::Stop;
use crate::SOFTWARE;

/// A worker with nothing to do is ended, which gives its memory back. Starting one costs a tenth of a second.
const LONGEST_IDLE: Duration = Duration::from_mins(2);
const LONGEST_START: Duration = Duration::from_mins(1);
/// The daemon has to hold an answer, so that is capped too.
const MOST_ANSWER_MEBIBYTES: usize = 128;
/// How Rust's runtime begins its last words when the allocator refuses.
const OUT_OF_MEMORY: &str = "memory allocation of";
const LONGEST_LAST_WORDS: usize = 300;

/// What one job may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowance {
    pub mebibytes: usize,
    pub seconds: u64,
}

/// Dropping it kills the worker.
pub(super) struct Process {
    requests: ChildStdin,
    answers: ChildStdout,
    allowance: Allowance,
    /// Tells the keeper how long the worker now has to answer, or that it has answered.
    deadlines: Sender<Option<Duration>>,
    keeper: JoinHandle<Ending>,
    listener: JoinHandle<LastWords>,
}

#[derive(Default)]
struct Ending {
    was_late: bool,
    status: String,
}

#[derive(Default)]
struct LastWords {
    is_out_of_memory: bool,
    line: String,
}

impl Process {
    pub fn start(command: Command, allowance: Allowance) -> Result<Self, Stop> {
        let mut process = Self::spawn(command, allowance).map_err(|cause| Stop::NoWorker(cause.to_string()))?;
        let opening = serde_json::to_vec(&Opening { most_bytes: allowance.mebibytes.saturating_mul(1 << 20) });
        match process.exchange(&[&opening.unwrap_or_default()], LONGEST_START) {
            Ok(version) if version == SOFTWARE.as_bytes() => Ok(process),
            Ok(_) => Err(Stop::NoWorker("the program has been replaced by another version; restart it".to_owned())),
            Err(cause) => Err(Stop::NoWorker(process.end(&cause).to_string())),
        }
    }

    fn spawn(mut command: Command, allowance: Allowance) -> io::Result<Self> {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).env("RUST_BACKTRACE", "0");
        let mut child = command.spawn()?;
        let (Some(requests), Some(answers), Some(errors)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        let (deadlines, told) = mpsc::channel();
        let keeper = thread::Builder::new().spawn(move || keep(child, &told))?;
        let listener = thread::Builder::new().spawn(move || last_words(errors))?;
        Ok(Self { requests, answers, allowance, deadlines, keeper, listener })
    }

    /// Gives the worker back with its answer, since one that fails is of no more use.
    pub fn ask(mut self, request: &[&[u8]]) -> Result<(Self, Vec<u8>), Stop> {
        match self.exchange(request, Duration::from_secs(self.allowance.seconds)) {
            Ok(answer) => Ok((self, answer)),
            Err(cause) => Err(self.end(&cause)),
        }
    }

    /// It cannot hang: at the deadline the keeper kills the worker, which closes both pipes.
    fn exchange(&mut self, request: &[&[u8]], patience: Duration) -> io::Result<Vec<u8>> {
        self.deadlines.send(Some(patience)).ok();
        request.iter().try_for_each(|frame| frames::write(&mut self.requests, frame))?;
        let answer = frames::read(&mut self.answers, MOST_ANSWER_MEBIBYTES << 20)?;
        self.deadlines.send(None).ok();
        Ok(answer)
    }

    fn end(self, cause: &io::Error) -> Stop {
        let Self { deadlines, keeper, listener, allowance: Allowance { mebibytes, seconds }, .. } = self;
        drop(deadlines);
        let (ending, said) = (keeper.join().unwrap_or_default(), listener.join().unwrap_or_default());
        match cause.kind() {
            io::ErrorKind::FileTooLarge => Stop::Answer { mebibytes: MOST_ANSWER_MEBIBYTES },
            _ if said.is_out_of_memory => Stop::Memory { mebibytes },
            _ if ending.was_late => Stop::Time { seconds },
            _ if said.line.is_empty() => Stop::Crash(ending.status),
            _ => Stop::Crash(said.line),
        }
    }
}

/// Kills the worker once it is late, idle or no longer wanted.
fn keep(mut child: Child, told: &Receiver<Option<Duration>>) -> Ending {
    let mut patience = None;
    let was_late = loop {
        match told.recv_timeout(patience.unwrap_or(LONGEST_IDLE)) {
            Ok(next) => patience = next,
            Err(RecvTimeoutError::Timeout) => break patience.is_some(),
            Err(RecvTimeoutError::Disconnected) => break false,
        }
    };
    child.kill().ok();
    Ending { was_late, status: child.wait().map_or_else(|cause| cause.to_string(), |status| status.to_string()) }
}

/// Reads all that the worker says, since a full pipe would stall it.
fn last_words(errors: ChildStderr) -> LastWords {
    let mut words = LastWords::default();
    for line in BufReader::new(errors).split(b'\n').map_while(Result::ok) {
        let line = String::from_utf8_lossy(&line);
        words.is_out_of_memory |= line.starts_with(OUT_OF_MEMORY);
        if !line.trim().is_empty() && !line.starts_with("note:") {
            words.line = line.chars().take(LONGEST_LAST_WORDS).collect();
        }
    }
    words
}
