//! Makes the services, hands each its handles, and starts and stops them in the order that loses nothing.

mod reload;
mod watchdog;

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::Duration;

use lempung_instruments::Sources;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use self::reload::{LISTEN, Reloader};
use self::watchdog::Watchdog;
use crate::config::{Config, base_address};
use crate::model::{AlertKind, Profile, Role, Shutdown, details};
use crate::results::Evaluator;
use crate::services::accounts::{Accounts, CredentialKind, Invitation};
use crate::services::alerts::{self, Dispatcher, Watch};
use crate::services::audit::{Verifier, public_key, sealing};
use crate::services::catalog::Catalog;
use crate::services::computing::Computing;
use crate::services::importing::Importer;
use crate::services::ingest::{self, Ingest};
use crate::services::issuing::Issuer;
use crate::services::mirror::Mirror;
use crate::services::nightly::Nightly;
use crate::services::running::{Command, Engine, EngineHandle};
use crate::store::{Board, Clock, CurrentSetup, Setup, Store};
use crate::web::{self, App};
use crate::{Error, Result};

const LISTEN_RETRY: Duration = Duration::from_secs(1);

/// A running laboratory.
pub struct Daemon {
    app: Arc<App>,
    address: SocketAddr,
    parts: JoinSet<Result<()>>,
}

/// The ways into a demonstration's account.
pub struct DemoAccess {
    pub token: String,
    /// Signs a browser in.
    pub link: String,
}

impl Daemon {
    /// Opens the journal, takes up the running tests, and starts the sources and the web server. If the journal is too
    /// damaged for that, it is set aside and a new one stands in for it.
    pub async fn start(config: Config, clock: Clock) -> Result<Self> {
        match Self::try_start(config.clone(), clock.clone()).await {
            Err(Error::Journal(error)) if error.is_ruin() => {
                lempung_journal::condemn(&config.store, &error.cause())?;
                Self::try_start(config, clock).await
            }
            outcome => outcome,
        }
    }

    async fn try_start(config: Config, clock: Clock) -> Result<Self> {
        let (listen, shutdown) = (config.http.listen, Shutdown::default());
        let (store, alerts) = Store::open(&config.store, clock.clone(), shutdown.clone())?;
        let setup = CurrentSetup::new(Setup::new(config, &store)?);
        let listener = match TcpListener::bind(listen).await {
            Ok(listener) => Some(listener),
            // It has worked before, so the network may be late or another program in the way.
            Err(_) if setup.get().config.has_run_before() => None,
            Err(cause) => return Err(Error::Listen { address: listen, cause }),
        };
        let address = listener.as_ref().map_or(Ok(listen), TcpListener::local_addr)?;
        let (evaluator, (engine, commands)) = (Evaluator::new(&store), EngineHandle::new());
        let catalog = Arc::new(Catalog::new(store.clone()));
        let app = Arc::new(App {
            board: Board::new(&store.archive()?)?,
            queue: Default::default(),
            accounts: Accounts::load(store.clone())?,
            importer: Importer::new(store.clone(), catalog.clone(), engine.clone(), alerts.clone()),
            catalog,
            issuer: Issuer::new(store.clone(), setup.clone(), evaluator.clone()),
            verifier: Verifier::of(store.directory()),
            public_key: public_key(store.directory()).map(|key| key.to_string()).unwrap_or_default(),
            mirror: Mirror::new(store.clone(), setup.clone()),
            nightly: Nightly { clock, setup: setup.clone(), alerts: alerts.clone(), shutdown: shutdown.clone() },
            store,
            setup,
            alerts,
            evaluator,
            engine,
            shutdown,
        });
        if let Err(error) = app.catalog.add_standard_programmes(app.setup().reporter.locale()) {
            tracing::warn!("some standard programmes are left for the next start: {error}");
        }
        let mut daemon = Self { app: app.clone(), address, parts: JoinSet::new() };
        daemon.start_threads(commands)?;
        app.setup().config.keep_as_last_good();
        daemon.parts.spawn(serve(app, address, listener));
        Ok(daemon)
    }

    fn start_threads(&mut self, commands: Receiver<Command>) -> Result<()> {
        let app = self.app.clone();
        let (store, setup, board) = (|| app.store.clone(), || app.setup.clone(), || app.board.clone());
        let (alerts, engine, shutdown) = (|| app.alerts.clone(), || app.engine.clone(), || app.shutdown.clone());

        // All that can fail comes before the first thread.
        let running = Engine::load(store(), setup(), board(), alerts())?;
        let watch = Watch::new(store(), setup(), board(), alerts(), app.mirror.clone())?;
        let ingest = Ingest::new(store(), setup(), board(), alerts(), engine(), shutdown())?;
        let (sink, reports) = tokio::sync::mpsc::channel(ingest::QUEUE_LENGTH);
        let sources = Sources::start(app.setup().config.sources.clone(), sink.clone());
        let dispatcher = Dispatcher::new(store(), setup(), alerts(), sources.publisher())?;

        let runtime = tokio::runtime::Handle::current();
        self.parts.spawn_blocking(move || ingest.run(reports, &runtime));
        self.spawn(move |_| running.run(&commands));
        let evaluator = app.evaluator.clone();
        let computing = Computing { store: store(), setup: setup(), evaluator, alerts: alerts(), shutdown: shutdown() };
        self.spawn(move |_| computing.run());
        self.spawn(move |shutdown| alerts::run(watch, dispatcher, shutdown));
        let (mirror, nightly, journal) = (app.mirror.clone(), app.nightly.clone(), store());
        self.spawn(move |shutdown| mirror.run(shutdown));
        self.spawn(move |_| nightly.run());
        self.spawn(move |shutdown| sealing::run(&journal, shutdown));
        if watchdog::is_wanted() {
            self.parts.spawn(Watchdog { ingest: sink, engine: engine(), alerts: alerts() }.run(shutdown()));
        }
        let reloader = Reloader { store: store(), setup: setup(), board: board(), alerts: alerts(), engine: engine() };
        reloader.tell_faults();
        self.parts.spawn(reloader.run(sources, shutdown()));
        Ok(())
    }

    /// Gives a service that cannot fail a thread of its own.
    fn spawn(&mut self, run: impl FnOnce(&Shutdown) + Send + 'static) {
        let shutdown = self.app.shutdown.clone();
        self.parts.spawn_blocking(move || {
            run(&shutdown);
            Ok(())
        });
    }

    /// The dashboard's address, such as `http://127.0.0.1:8080`.
    pub fn address(&self) -> String {
        base_address(self.address, self.app.setup().config.http.tls.is_some())
    }

    /// A one-time link that makes the first manager, if there has never been an account.
    pub fn first_manager_link(&self) -> Result<Option<String>> {
        let is_new = self.app.accounts.is_new_laboratory();
        let path = is_new.then(|| Invitation::FirstManager.issue(self.app.store.directory())).transpose()?;
        Ok(path.map(|path| self.address() + &path))
    }

    /// Makes an account with no password, for a demonstration. `lempung run` never does.
    pub fn open_demo_account(&self, name: &str, full_name: &str, role: Role) -> Result<DemoAccess> {
        let accounts = &self.app.accounts;
        let name = accounts.create(Profile::new(name, full_name, role), None, name)?.name;
        let (_, token) = accounts.grant(&name, (CredentialKind::Token, "Demo"), None)?;
        let (_, key) = accounts.grant(&name, (CredentialKind::Link, "Demo"), None)?;
        Ok(DemoAccess { token, link: format!("{}/sign-in?key={key}", self.address()) })
    }

    /// Runs until `stop` is ready or a part fails, and then stops with everything that was received on disk.
    pub async fn run_until(mut self, stop: impl Future<Output = ()>) -> Result<()> {
        let mut outcome = tokio::select! {
            () = stop => Ok(()),
            Some(ended) = self.parts.join_next() => flatten(ended),
        };
        self.app.shutdown.begin();
        let engine = self.app.engine.clone();
        self.spawn(move |_| engine.stop());
        while let Some(ended) = self.parts.join_next().await {
            outcome = outcome.and(flatten(ended));
        }
        let outcome = outcome.and(self.app.store.save_alerts()).and(self.app.store.flush());
        self.app.store.shrink();
        outcome
    }
}

fn flatten(ended: std::result::Result<Result<()>, tokio::task::JoinError>) -> Result<()> {
    ended.map_err(std::io::Error::other)?
}

/// Serves the dashboard, as soon as its address can be had.
async fn serve(app: Arc<App>, address: SocketAddr, mut listener: Option<TcpListener>) -> Result<()> {
    loop {
        if let Some(listener) = listener {
            app.alerts.set(AlertKind::ConfigFault, LISTEN, None);
            return web::serve(app, listener).await;
        }
        match TcpListener::bind(address).await {
            Ok(bound) => listener = Some(bound),
            Err(cause) => {
                let reason = Error::Listen { address, cause }.to_string();
                if !app.alerts.is_open(AlertKind::ConfigFault, LISTEN) {
                    tracing::error!("recording goes on with no dashboard: {reason}");
                    app.alerts.set(AlertKind::ConfigFault, LISTEN, Some(details([("reason", reason)])));
                }
                if tokio::time::timeout(LISTEN_RETRY, app.shutdown.wait()).await.is_ok() {
                    return Ok(());
                }
            }
        }
    }
}
