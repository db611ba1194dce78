//! The way to the engine's thread.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};

use crate::model::{Action, Arrival, Asker, NewTest, Refusal, Test, TestId};

/// Commits that may wait for the engine before ingest has to.
const QUEUE_LENGTH: usize = 256;

pub(super) type Answer = Result<Test, Refusal>;

pub(crate) enum Command {
    Arrived(Vec<Arrival>),
    Create(Box<NewTest>, Asker, Sender<Answer>),
    Act(TestId, Box<Action>, Asker, Sender<Answer>),
    Ping(Sender<()>),
    /// Times or calibrations have changed under the running tests.
    Reload,
    Stop,
}

/// Talks to the engine from any thread. Its methods block.
#[derive(Clone)]
pub(crate) struct EngineHandle(SyncSender<Command>);

impl EngineHandle {
    pub fn new() -> (Self, Receiver<Command>) {
        let (sender, receiver) = mpsc::sync_channel(QUEUE_LENGTH);
        (Self(sender), receiver)
    }

    pub fn create(&self, new: NewTest, asker: impl Into<Asker>) -> Result<Test, Refusal> {
        self.ask(|reply| Command::Create(Box::new(new), asker.into(), reply))?
    }

    pub fn act(&self, id: TestId, action: Action, asker: impl Into<Asker>) -> Result<Test, Refusal> {
        self.ask(|reply| Command::Act(id, Box::new(action), asker.into(), reply))?
    }

    /// Returns once the engine has done all that it was asked before.
    pub fn ping(&self) {
        self.ask(Command::Ping).ok();
    }

    pub fn arrived(&self, arrivals: Vec<Arrival>) {
        self.tell(Command::Arrived(arrivals));
    }

    pub fn reload(&self) {
        self.tell(Command::Reload);
    }

    pub fn stop(&self) {
        self.tell(Command::Stop);
    }

    fn tell(&self, command: Command) {
        // Once the engine has stopped, the next start catches up from the journal.
        self.0.send(command).ok();
    }

    fn ask<T>(&self, command: impl FnOnce(Sender<T>) -> Command) -> Result<T, Refusal> {
        let (reply, answer) = mpsc::channel();
        self.tell(command(reply));
        answer.recv().map_err(|_| Refusal::Unavailable("the daemon is stopping".to_owned()))
    }
}
