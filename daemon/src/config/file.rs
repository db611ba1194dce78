//! `rigs.toml` as it is written, and its checking.

use std::path::{Path, PathBuf};

use jiff::tz::TimeZone;
use lempung_instruments::{MqttConfig, Plan, SourceConfig};
use lempung_reporter::Settings;
use serde::Deserialize;

use super::alerts::{AlertsEntry, WebhookEntry};
use super::checked::Config;
use super::files::Files;
use super::http::HttpEntry;
use super::influxdb::InfluxEntry;
use super::nightly::NightlyEntry;
use super::numbering::Numbering;
use super::problem::{Problem, check_id};
use super::rig::{Rig, RigEntry};
use super::secret::Secret;
use crate::model::ConfigError;

/// The file as it is written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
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
        let read = || {
            let bytes = bytes_of(path)?;
            File::of(values_in(&bytes)?, path)?.check(path, &bytes, &[])
        };
        read().map_err(|problem| problem.in_file(path))
    }

    /// The data directory that a file names. This needs none of the file's secrets or devices.
    pub fn read_store_path(path: &Path) -> Result<PathBuf, ConfigError> {
        File::read(path).map(|file| file.store_path(path)).map_err(|problem| problem.in_file(path))
    }

    pub(crate) fn read_backup_folder(path: &Path) -> Result<Option<PathBuf>, ConfigError> {
        File::read(path)
            .map(|file| file.nightly.backup_folder(folder_of(path)))
            .map_err(|problem| problem.in_file(path))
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
}

impl File {
    fn read(path: &Path) -> Result<Self, Problem> {
        Self::of(values_in(&bytes_of(path)?)?, path)
    }

    pub fn of(values: config::Config, path: &Path) -> Result<Self, Problem> {
        let mut file: Self = serde_path_to_error::deserialize(values)
            .map_err(|error| Problem::new(error.path().to_string().trim_matches('.'), without_key(error.inner())))?;
        file.lab.resolve_paths(folder_of(path));
        Ok(file)
    }

    fn store_path(&self, path: &Path) -> PathBuf {
        folder_of(path).join(self.store.path.as_deref().unwrap_or(Path::new("data")))
    }

    /// Rigs may name the sources that have been `set_aside`, which never deliver.
    pub fn check(self, path: &Path, bytes: &[u8], set_aside: &[String]) -> Result<Config, Problem> {
        let (folder, mut files) = (folder_of(path), Files::of(path, bytes));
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
        let source_ids: Vec<_> =
            self.source.into_iter().map(|source| source.id).chain(set_aside.iter().cloned()).collect();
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
            text: Secret(text_of(bytes)?),
            files,
            faults: Vec::new(),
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

pub(super) fn bytes_of(path: &Path) -> Result<Vec<u8>, Problem> {
    std::fs::read(path)
        .map_err(|cause| Problem::new("", format!("cannot read it: {cause}; `lempung init` writes a starter")))
}

fn text_of(bytes: &[u8]) -> Result<String, Problem> {
    lempung_sheet::decode_text(bytes).map(String::from).map_err(|error| Problem::new("", error))
}

/// The file's values, with those of the environment laid over them.
pub(super) fn values_in(bytes: &[u8]) -> Result<config::Config, Problem> {
    config::Config::builder()
        .add_source(config::File::from_str(&text_of(bytes)?, config::FileFormat::Toml))
        .add_source(config::Environment::with_prefix("LEMPUNG").separator("__"))
        .build()
        .map_err(|error| Problem::new("", error.to_string().trim_end()))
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
