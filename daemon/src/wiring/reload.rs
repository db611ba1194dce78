//! Picks up a changed `rigs.toml` or a renewed certificate. A bad one is refused, and the old one keeps running.
//! It also tells of the parts that the daemon was started without, and takes them up once they are mended.

use std::time::Duration;

use lempung_instruments::Sources;

use crate::Result;
use crate::config::{Config, Fault, Files};
use crate::model::{AlertKind, Shutdown, details};
use crate::services::running::EngineHandle;
use crate::store::{Alerts, Board, CurrentSetup, Setup, Store};

const POLL: Duration = Duration::from_millis(500);
/// Parts that were set aside are tried again at every so many polls.
const POLLS_PER_RETRY: u32 = 6;
const SUBJECT: &str = "configuration";
/// The subject of the alert for an address that is taken, which is cleared by whoever gets it at last.
pub(super) const LISTEN: &str = "http.listen";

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
        for is_retry in (1..=POLLS_PER_RETRY).map(|poll| poll == POLLS_PER_RETRY).cycle() {
            if tokio::time::timeout(POLL, shutdown.wait()).await.is_ok() {
                break;
            }
            let reloader = self.clone();
            let reread = move || {
                is_retry.then(|| reloader.tell_faults());
                reloader.setup.get().config.files.reread()
            };
            let Ok(files) = tokio::task::spawn_blocking(reread).await else { continue };
            if std::mem::replace(&mut last_seen, files.clone()) != files {
                continue;
            }
            let config = &self.setup.get().config;
            let is_in_use = files == config.files && (config.faults.is_empty() || !is_retry);
            let refusal = if is_in_use { None } else { self.apply(&mut sources).await.err() };
            let refusal = refusal.map(|error| error.to_string());
            self.alert(refusal.as_deref(), refusal != last_refusal);
            last_refusal = refusal;
        }
        sources.stop().await;
        Ok(())
    }

    /// Raises an alert for each part that is not in use, and clears those of the parts that are.
    pub fn tell_faults(&self) {
        let setup = self.setup.get();
        let template = setup.reporter.template_faults().into_iter().next();
        let template = template.map(|reason| Fault { part: "template".to_owned(), reason });
        let faults: Vec<_> = setup.config.faults.iter().cloned().chain(template).collect();
        for alert in self.alerts.open().into_iter().filter(|alert| alert.kind == AlertKind::ConfigFault) {
            if alert.subject != LISTEN && faults.iter().all(|fault| fault.part != alert.subject) {
                self.alerts.set(alert.kind, &alert.subject, None);
            }
        }
        for Fault { part, reason } in faults {
            if !self.alerts.is_open(AlertKind::ConfigFault, &part) {
                tracing::error!("{part} cannot be used as it is, and recording goes on: {reason}");
                self.alerts.set(AlertKind::ConfigFault, &part, Some(details([("reason", reason)])));
            }
        }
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
        if !tokio::task::spawn_blocking(move || reloader.reconfigure()).await.map_err(std::io::Error::other)?? {
            return Ok(());
        }
        let setup = self.setup.get();
        sources.apply(setup.config.sources.clone()).await;
        tracing::info!("the changed configuration is in use ({})", setup.config.summary());
        setup.config.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        Ok(())
    }

    /// Says whether there was anything new to put to work.
    fn reconfigure(&self) -> Result<bool> {
        let running = self.setup.get();
        let old = &running.config;
        let (new, _) = Config::read_sound_parts(&old.path)?.with_usable_reporter()?;
        // Somebody is at work on the file, so nothing that runs is given up for it.
        if let Some(fault) = new.faults.iter().find(|fault| old.faults.iter().all(|known| known.part != fault.part)) {
            let strictly = Config::read(&old.path).and_then(|config| config.reporter()).err();
            return Err(strictly
                .filter(|_| old.faults.is_empty())
                .unwrap_or(new.error(&fault.part, &fault.reason))
                .into());
        }
        if new.files == old.files && new.faults.len() == old.faults.len() {
            return Ok(false);
        }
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
        // The history of the gauges must go on from all that was recorded before.
        self.store.flush()?;
        let setup = Setup::new(new, &self.store)?;
        let has_same_channels = setup.has_channels_of(&running);
        setup.config.keep_as_last_good();
        self.setup.replace(setup);
        self.tell_faults();
        if !has_same_channels {
            self.engine.reload();
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::running::Command;
    use crate::testing::{LOGGED_RIG, TestLab};

    #[test]
    fn running_tests_are_replayed_only_if_a_channel_has_changed() {
        let (lab, (engine, commands)) = (TestLab::new(LOGGED_RIG), EngineHandle::new());
        let (store, setup, board, alerts) =
            (lab.store.clone(), lab.setup.clone(), lab.board.clone(), lab.alerts.clone());
        let reloader = Reloader { store, setup, board, alerts, engine };
        let renamed = format!("{LOGGED_RIG}lab.name = \"Laboratorium\"");
        for (text, is_replayed) in [(renamed, false), (LOGGED_RIG.replace("\"mm\"", "\"cm\""), true)] {
            std::fs::write(&lab.setup.get().config.path, text).unwrap();
            assert!(reloader.reconfigure().unwrap());
            assert_eq!(matches!(commands.try_recv(), Ok(Command::Reload)), is_replayed);
        }
    }
}
