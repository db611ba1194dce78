//! What the routes and pages work with.

use std::sync::Arc;

use axum::extract::State;
use jiff::Timestamp;

use super::failure::Failure;
use crate::model::{Shutdown, Test, TestId};
use crate::results::{Evaluation, Evaluator};
use crate::services::accounts::Accounts;
use crate::services::audit::Verifier;
use crate::services::catalog::Catalog;
use crate::services::importing::Importer;
use crate::services::issuing::Issuer;
use crate::services::mirror::Mirror;
use crate::services::nightly::Nightly;
use crate::services::running::EngineHandle;
use crate::store::{Alerts, Archive, Board, CurrentSetup, Queue, Setup, Store};

pub(super) const MEBIBYTE: usize = 1024 * 1024;

pub(super) type Shared = State<Arc<App>>;

/// The services. The web layer reads the store, and changes it only through them.
pub(crate) struct App {
    pub store: Store,
    pub setup: CurrentSetup,
    pub board: Board,
    pub queue: Queue,
    pub alerts: Alerts,
    pub evaluator: Evaluator,
    pub accounts: Accounts,
    pub catalog: Arc<Catalog>,
    pub importer: Importer,
    pub engine: EngineHandle,
    pub issuer: Issuer,
    pub mirror: Mirror,
    pub nightly: Nightly,
    pub verifier: Verifier,
    pub shutdown: Shutdown,
    /// The journal's, which sets this laboratory apart from any other.
    pub public_key: String,
}

impl App {
    pub fn setup(&self) -> Arc<Setup> {
        self.setup.get()
    }

    pub fn archive(&self) -> crate::Result<Archive> {
        self.store.archive()
    }

    pub fn now(&self) -> Timestamp {
        self.store.clock().now()
    }

    pub(super) fn evaluate(&self, archive: &Archive, id: TestId) -> crate::Result<Evaluation> {
        let evaluation = self.evaluator.evaluate(archive, &self.setup().config.time_zone, id)?;
        evaluation.ok_or_else(|| crate::Error::Record(format!("test {id} has no events")))
    }

    pub(super) fn preview(&self, archive: &Archive, test: Test) -> crate::Result<Evaluation> {
        self.evaluator.preview(archive, &self.setup().config.time_zone, test)
    }
}

/// Runs work that reads the journal or waits for the engine, off the threads that serve sources and requests.
pub(super) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    tokio::task::spawn_blocking(work).await.map_err(|error| crate::Error::from(std::io::Error::other(error)))?
}
