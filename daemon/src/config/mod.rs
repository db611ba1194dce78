//! `rigs.toml`: read, checked, and turned into what the daemon works with.

mod alerts;
mod calibration;
mod files;
mod http;
mod influxdb;
mod nightly;
mod numbering;
mod problem;
mod rig;
mod secret;
#[cfg(test)]
mod tests;
pub(crate) mod tls;
mod webhook;

use std::path::{Path, PathBuf};

use jiff::tz::TimeZone;
use lempung_instruments::{MqttConfig, Plan, SourceConfig};
use lempung_reporter::{Reporter, Settings};
use serde::Deserialize;

pub(crate) use self::alerts::AlertSettings;
use self::alerts::{AlertsEntry, WebhookEntry};
pub(crate) use self::files::Files;
pub(crate) use self::http::base_address;
use self::http::{Http, HttpEntry};
pub(crate) use self::influxdb::Database;
use self::influxdb::InfluxEntry;
use self::nightly::NightlyEntry;
pub(crate) use self::nightly::{Mail, NightlySettings, Security};
use self::numbering::Numbering;
use self::problem::{Problem, check_id};
pub(crate) use self::rig::Rig;
use self::rig::RigEntry;
pub(crate) use self::secret::{Secret, is_loopback};
pub(crate) use self::webhook::Webhook;
use crate::model::ConfigError;

/// A checked configuration.
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) path: PathBuf,
    pub(crate) files: Files,
    pub(crate) site: String,
    pub(crate) time_zone: TimeZone,
    pub(crate) store: PathBuf,
    pub(crate) http: Http,
    pub(crate) nightly: NightlySettings,
    pub(crate) numbering: Numbering,
    pub(crate) lab: Settings,
    pub(crate) sources: Plan,
    pub(crate) source_ids: Vec<String>,
    pub(crate) rigs: Vec<Rig>,
    pub(crate) alerts: AlertSettings,
    pub(crate) influxdb: Option<Database>,
}

/// The file as it is written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    site: Option<String>,
    time_zone: Option<String>,
    #[serde(default)]
    store: StoreEntry,
    #[serde(default)]
    http: HttpEntry,
    #[serde(default)]
    reports: ReportsEntry,
    #[serde(default)]
    nightly: NightlyEntry,
    #[serde(default)]
    lab: Settings,
    mqtt: Option<MqttConfig>,
    #[serde(default)]
    source: Vec<SourceConfig>,
    #[serde(default)]
    rig: Vec<RigEntry>,
    #[serde(default)]
    alerts: AlertsEntry,
    #[serde(default)]
    webhook: Vec<WebhookEntry>,
    influxdb: Option<InfluxEntry>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoreEntry {
    path: Option<PathBuf>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ReportsEntry {
    number: Numbering,
}

impl Config {
    /// Reads and checks a file. An environment variable such as `LEMPUNG__HTTP__LISTEN` overrides its key.
    pub fn read(path: &Path) -> Result<Self, ConfigError> {
        let mut files = Files::default();
        files.add(path.to_owned());
        File::read(path).and_then(|file| file.check(path, files)).map_err(|problem| problem.in_file(path))
    }

    /// The data directory that a file names. This needs none of the file's secrets or devices.
    pub fn read_store_path(path: &Path) -> Result<PathBuf, ConfigError> {
        File::read(path).map(|file| file.store_path(path)).map_err(|problem| problem.in_file(path))
    }

    pub(crate) fn read_base_address(path: &Path) -> Result<String, ConfigError> {
        File::read(path)
            .and_then(|file| file.http.base_address().map_err(|problem| problem.under("http")))
            .map_err(|problem| problem.in_file(path))
    }

    /// The `[lab]` table of a file. This needs none of the file's secrets or devices.
    pub fn read_lab(path: &Path) -> Result<Settings, ConfigError> {
        File::read(path).map(|file| file.lab).map_err(|problem| problem.in_file(path))
    }

    pub fn time_zone(&self) -> &TimeZone {
        &self.time_zone
    }

    pub fn sources(&self) -> &Plan {
        &self.sources
    }

    /// A reporter with the laboratory's letterhead, language and templates.
    pub fn reporter(&self) -> Result<Reporter, ConfigError> {
        Reporter::new(self.lab.clone()).map_err(|error| self.error("lab", error))
    }

    /// What it holds, in a line.
    pub fn summary(&self) -> String {
        let channels: usize = self.rigs.iter().map(|rig| rig.channels.len()).sum();
        format!("rigs: {}, channels: {channels}, sources: {}", self.rigs.len(), self.source_ids.len())
    }

    /// What is allowed, since readings can still be recorded, but would stop a test from starting or looks like a slip.
    pub fn warnings(&self) -> Vec<String> {
        let no_rig = self.rigs.is_empty().then(|| "there is no [[rig]], so nothing is recorded".to_owned());
        let labels = self.reporter().map(|reporter| reporter.warnings()).unwrap_or_default();
        self.rigs.iter().flat_map(Rig::warnings).chain(no_rig).chain(labels).collect()
    }

    pub(crate) fn rig(&self, id: &str) -> Option<&Rig> {
        self.rigs.iter().find(|rig| rig.id == id)
    }

    pub(crate) fn error(&self, key: &str, message: impl ToString) -> ConfigError {
        Problem::new(key, message).in_file(&self.path)
    }
}

impl File {
    fn read(path: &Path) -> Result<Self, Problem> {
        let unreadable = |cause| Problem::new("", format!("cannot read it: {cause}; `lempung init` writes a starter"));
        let bytes = std::fs::read(path).map_err(unreadable)?;
        let text = lempung_sheet::decode_text(&bytes).map_err(|error| Problem::new("", error))?;
        let merged = config::Config::builder()
            .add_source(config::File::from_str(&text, config::FileFormat::Toml))
            .add_source(config::Environment::with_prefix("LEMPUNG").separator("__"))
            .build()
            .map_err(|error| Problem::new("", error.to_string().trim_end()))?;
        let mut file: Self = serde_path_to_error::deserialize(merged)
            .map_err(|error| Problem::new(error.path().to_string().trim_matches('.'), without_key(error.inner())))?;
        file.lab.resolve_paths(folder_of(path));
        Ok(file)
    }

    fn store_path(&self, path: &Path) -> PathBuf {
        folder_of(path).join(self.store.path.as_deref().unwrap_or(Path::new("data")))
    }

    fn check(self, path: &Path, mut files: Files) -> Result<Config, Problem> {
        let folder = folder_of(path);
        let store = self.store_path(path);
        let site = self.site.unwrap_or_else(|| "lab".to_owned());
        check_id(&site).map_err(|problem| problem.under("site"))?;
        let time_zone = match &self.time_zone {
            None => TimeZone::system(),
            Some(name) => TimeZone::get(name).map_err(|_| {
                Problem::new("time_zone", format!("\"{name}\" is no time zone; write one like \"Asia/Jakarta\""))
            })?,
        };
        let sources = Plan::new(&self.source, self.mqtt.as_ref(), folder, &format!("lempung-{site}"))
            .map_err(|error| Problem::new(&error.key, error.message))?;
        let source_ids: Vec<_> = self.source.into_iter().map(|source| source.id).collect();
        let mut rigs: Vec<Rig> = Vec::new();
        for (index, entry) in self.rig.into_iter().enumerate() {
            let rig = entry.check(&rigs, &sources, &source_ids, &time_zone);
            rigs.push(rig.map_err(|problem| problem.under(&format!("rig[{index}]")))?);
        }
        let http = self.http.check(folder, &mut files).map_err(|problem| problem.under("http"))?;
        let alerts = self.alerts.check(self.webhook, self.mqtt.is_some(), folder)?;
        let influxdb =
            self.influxdb.map(|entry| entry.check(folder).map_err(|problem| problem.under("influxdb"))).transpose()?;
        let (path, lab) = (path.to_owned(), self.lab);
        Ok(Config {
            path,
            files,
            site,
            time_zone,
            store,
            http,
            nightly: self.nightly.check(folder, &alerts.webhooks).map_err(|problem| problem.under("nightly"))?,
            numbering: self.reports.number,
            lab,
            sources,
            source_ids,
            rigs,
            alerts,
            influxdb,
        })
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new(""))
}

/// The cause of an error, without the part of its key that the `config` crate appends.
fn without_key(error: &config::ConfigError) -> String {
    match error {
        config::ConfigError::At { error, .. } => without_key(error),
        config::ConfigError::Type { unexpected, expected, .. } => format!("it is {unexpected}; write {expected}"),
        config::ConfigError::NotFound(key) => format!("`{}` is missing; add it", key.rsplit('.').next().unwrap_or(key)),
        other => other.to_string(),
    }
}
