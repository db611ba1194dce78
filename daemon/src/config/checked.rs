//! A configuration as the daemon works with it.

use std::path::PathBuf;

use jiff::tz::TimeZone;
use lempung_instruments::Plan;
use lempung_reporter::{Reporter, Settings};

use super::alerts::AlertSettings;
use super::files::Files;
use super::http::Http;
use super::influxdb::Database;
use super::nightly::NightlySettings;
use super::numbering::Numbering;
use super::problem::Problem;
use super::rig::Rig;
use super::secret::Secret;
use crate::model::ConfigError;
use crate::worker::typesetting::confined;

/// A checked configuration.
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) path: PathBuf,
    /// The file's own text, which may hold a webhook's address.
    pub(super) text: Secret,
    pub(crate) files: Files,
    /// The parts that could not be used as they are written.
    pub(crate) faults: Vec<Fault>,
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

/// A part of the configuration without which recording can go on, and what is wrong with it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fault {
    /// Such as `lab.logo`, `influxdb` or `source dials`.
    pub part: String,
    pub reason: String,
}

impl Config {
    pub fn time_zone(&self) -> &TimeZone {
        &self.time_zone
    }

    pub fn sources(&self) -> &Plan {
        &self.sources
    }

    /// A reporter with the laboratory's letterhead, language and templates.
    pub fn reporter(&self) -> Result<Reporter, ConfigError> {
        Reporter::new(self.lab.clone()).map(confined).map_err(|error| self.error("lab", error))
    }

    /// As [`Self::reporter`], without whichever of the logo, the templates and the standards cannot be used. Each of those
    /// becomes a fault. Issuing reads them for itself, so only drafts go without.
    pub(crate) fn with_usable_reporter(mut self) -> Result<(Self, Reporter), ConfigError> {
        self.faults.retain(|fault| !fault.part.starts_with("lab."));
        if let Ok(reporter) = self.reporter() {
            return Ok((self, reporter));
        }
        let mut usable = Settings { logo: None, templates: None, standards: Default::default(), ..self.lab.clone() };
        for part in ["logo", "templates", "standards"] {
            let mut tried = usable.clone();
            match part {
                "logo" => tried.logo.clone_from(&self.lab.logo),
                "templates" => tried.templates.clone_from(&self.lab.templates),
                _ => tried.standards.clone_from(&self.lab.standards),
            }
            match Reporter::new(tried.clone()) {
                Ok(_) => usable = tried,
                Err(error) => self.faults.push(Fault { part: format!("lab.{part}"), reason: error.to_string() }),
            }
        }
        let reporter = Reporter::new(usable).map(confined).map_err(|error| self.error("lab", error))?;
        Ok((self, reporter))
    }

    /// What it holds, in a line.
    pub fn summary(&self) -> String {
        let channels: usize = self.rigs.iter().map(|rig| rig.channels.len()).sum();
        format!("rigs: {}, channels: {channels}, sources: {}", self.rigs.len(), self.source_ids.len())
    }

    /// What is allowed, since readings can still be recorded, but would stop a test from starting or looks like a slip.
    pub fn warnings(&self) -> Vec<String> {
        let no_rig = self.rigs.is_empty().then(|| "there is no [[rig]], so nothing is recorded".to_owned());
        let labels = self.reporter().map(|reporter| [reporter.warnings(), reporter.template_faults()].concat());
        self.rigs.iter().flat_map(Rig::warnings).chain(no_rig).chain(labels.unwrap_or_default()).collect()
    }

    pub(crate) fn rig(&self, id: &str) -> Option<&Rig> {
        self.rigs.iter().find(|rig| rig.id == id)
    }

    pub(crate) fn error(&self, key: &str, message: impl ToString) -> ConfigError {
        Problem::new(key, message).in_file(&self.path)
    }
}
