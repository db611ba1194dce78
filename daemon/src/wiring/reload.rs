//! Picks up a changed `rigs.toml` or a renewed certificate. A bad one is refused, and the old one keeps running.

use std::time::Duration;

use lempung_instruments::Sources;

use crate::Result;
use crate::config::{Config, Files};
use crate::model::{AlertKind, Shutdown, details};
use crate::services::running::EngineHandle;
use crate::store::{Alerts, Board, CurrentSetup, Setup, Store};

const POLL: Duration = Duration::from_millis(500);
const SUBJECT: &str = "configuration";

#[derive(Clone)]
pub(super) struct Reloader {
    pub store: Store,
    pub setup: CurrentSetup,
    pub board: Board,
    pub alerts: Alerts,
    pub engine: EngineHandle,
}

impl Reloader {
    /// Keeps `sources` in step with the configuration until the daemon stops, and then stops them.
    ///
    /// Files are applied once they have changed and then stayed the same for a moment, so that none is caught half
    /// written. A refused change is tried again each time, since what it lacked may have been supplied.
    pub async fn run(self, mut sources: Sources, shutdown: Shutdown) -> Result<()> {
        let (mut last_seen, mut last_refusal) = (Files::default(), None);
        while tokio::time::timeout(POLL, shutdown.wait()).await.is_err() {
            let setup = self.setup.get();
            let Ok(files) = tokio::task::spawn_blocking(move || setup.config.files.reread()).await else { continue };
            if std::mem::replace(&mut last_seen, files.clone()) != files {
                continue;
            }
            let is_in_use = files == self.setup.get().config.files;
            let refusal = if is_in_use { None } else { self.apply(&mut sources).await.err() };
            let refusal = refusal.map(|error| error.to_string());
            self.alert(refusal.as_deref(), refusal != last_refusal);
            last_refusal = refusal;
        }
        sources.stop().await;
        Ok(())
    }

    fn alert(&self, refusal: Option<&str>, is_new: bool) {
        if is_new {
            self.alerts.set(AlertKind::ConfigRefused, SUBJECT, None);
            if let Some(reason) = refusal {
                tracing::error!("the changed configuration is refused, and the old one keeps running: {reason}");
            }
        }
        let details = refusal.map(|reason| details([("reason", reason.to_owned())]));
        self.alerts.set(AlertKind::ConfigRefused, SUBJECT, details);
    }

    async fn apply(&self, sources: &mut Sources) -> Result<()> {
        let reloader = self.clone();
        tokio::task::spawn_blocking(move || reloader.reconfigure()).await.map_err(std::io::Error::other)??;
        let setup = self.setup.get();
        sources.apply(setup.config.sources.clone()).await;
        tracing::info!("the changed configuration is in use ({})", setup.config.summary());
        setup.config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok(())
    }

    fn reconfigure(&self) -> Result<()> {
        let old = &self.setup.get().config;
        let new = Config::read(&old.path)?;
        let fixed = [
            ("store.path", new.store != old.store),
            ("http.listen", new.http.listen != old.http.listen),
            ("http.cert_file", new.http.tls.is_some() != old.http.tls.is_some()),
            ("site", new.site != old.site),
        ];
        if let Some((key, _)) = fixed.into_iter().find(|(_, has_changed)| *has_changed) {
            return Err(new
                .error(key, "it cannot change while the daemon runs; restart the daemon, or change it back")
                .into());
        }
        if new.rigs.is_empty() && !old.rigs.is_empty() {
            return Err(new.error("rig", "no rig is left, so the file may have been cut short; restore it").into());
        }
        let removed = self
            .board
            .lock()
            .runs
            .iter()
            .find(|(rig, _)| new.rig(rig).is_none())
            .map(|(rig, run)| (rig.clone(), run.test.id));
        if let Some((rig, test)) = removed {
            return Err(new
                .error("rig", format!("{rig} is running test {test}; keep it until that is finished or aborted"))
                .into());
        }
        self.setup.replace(Setup::new(new, &self.store)?);
        self.engine.reload();
        Ok(())
    }
}
