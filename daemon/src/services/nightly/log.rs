//! The record of nights, as small files in the store. It is apart from the dated folders, which people move and delete.
//!
//! A night has happened once its file is here. That file is created under the lock for making and from then on changed
//! only under the lock for tasks, so a slow mail server never holds up a night's files.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Date;
use lempung_reporter::Locale;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::check::JournalCheck;
use crate::config::Config;
use crate::model::{TestId, first_revision};
use crate::store::encode;
use crate::{Error, Result};

pub(crate) const DIGEST: &str = "digest.pdf";
/// The folder in the store that takes the nights, unless the laboratory names another.
pub(super) const NIGHTS: &str = "nights";
const SCHEDULE: &str = "schedule.json";

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Night {
    pub id: u32,
    /// The day that it was due on. An extra night has none.
    pub date: Option<Date>,
    /// It tells of the time from here until it was made.
    pub since: Timestamp,
    pub made: Timestamp,
    #[schema(value_type = String)]
    pub folder: PathBuf,
    /// Why there is no `digest.pdf`.
    pub digest_failure: Option<String>,
    pub reports: Vec<NightReport>,
    pub counts: NightCounts,
    #[serde(default)]
    pub journal: JournalCheck,
    #[serde(rename = "errands")]
    pub tasks: Vec<Task>,
    /// Its backup, until that is pruned.
    #[schema(value_type = Option<String>)]
    pub backup: Option<PathBuf>,
}

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct NightReport {
    pub test: TestId,
    pub kind: String,
    /// What the sheet says of the project and the sample.
    pub label: String,
    pub file: String,
    pub fingerprint: String,
    #[serde(default = "first_revision")]
    pub method_revision: u32,
    /// The number of the issued report, if the file is one. Otherwise it is a draft, or release 0.1.0 made the night.
    #[serde(default)]
    pub issued: Option<String>,
    /// Why there is no such file. The next night tries again.
    pub failure: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct NightCounts {
    pub running: usize,
    pub awaiting_approval: usize,
    pub alerts: usize,
    pub gaps: usize,
    pub calibrations_due: usize,
}

/// What follows a night's files.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Errand)]
pub(crate) struct Task {
    /// `backup`, `webhook ID` or `mail ADDRESS`.
    pub name: String,
    /// It has succeeded or, if it has a `failure`, been given up.
    pub done: bool,
    /// Why the last attempt failed.
    pub failure: Option<String>,
    /// The receiver has asked not to be tried before this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub not_before: Option<Timestamp>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Schedule {
    /// The very first start.
    pub began: Timestamp,
    /// The last night that was due when the clock was last looked at.
    pub seen: Date,
}

impl NightReport {
    /// Whether its file is a draft or an issued report, in words.
    pub fn status(&self, locale: Locale) -> String {
        match &self.issued {
            Some(number) => locale.text_with("nightly.issued", &[("number", number)]),
            None => locale.text("report.draft"),
        }
    }
}

impl Night {
    pub fn name(&self) -> String {
        self.folder.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Where the web server has one of its files.
    pub fn address_of(&self, file: &str) -> String {
        format!("/api/v1/nights/{}/files/{file}", self.id)
    }

    /// The digest first.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        let digest = self.digest_failure.is_none().then_some(DIGEST);
        digest.into_iter().chain(self.drafted().map(|report| report.file.as_str()))
    }

    pub fn drafted(&self) -> impl Iterator<Item = &NightReport> {
        self.reports.iter().filter(|report| report.failure.is_none())
    }

    /// The files that could not be made, and why.
    pub fn missing(&self) -> impl Iterator<Item = (&str, &str)> {
        let reports = self.reports.iter().map(|report| (report.file.as_str(), &report.failure));
        let all = [(DIGEST, &self.digest_failure)].into_iter().chain(reports);
        all.filter_map(|(file, failure)| Some((file, failure.as_deref()?)))
    }

    /// The digest in a line.
    pub fn message(&self, locale: Locale) -> String {
        let NightCounts { running, awaiting_approval, alerts, gaps, calibrations_due } = self.counts;
        let counts = [
            ("reports", self.drafted().count()),
            ("running", running),
            ("awaiting", awaiting_approval),
            ("alerts", alerts),
            ("gaps", gaps),
            ("calibrations", calibrations_due),
            ("failed", self.missing().count()),
            ("faults", self.journal.all_faults().count()),
        ];
        let named = counts.into_iter().filter(|(name, count)| *count > 0 || *name == "reports");
        let parts = named.map(|(name, count)| format!("{}: {count}", locale.text(&format!("nightly.{name}"))));
        parts.collect::<Vec<_>>().join(". ") + "."
    }
}

pub(crate) struct Log(PathBuf);

impl Log {
    pub fn of(config: &Config) -> Self {
        Self(config.store.join("night-log"))
    }

    /// Where a night's folder is now. One in the store has moved with it, if the store was moved to another place.
    pub fn folder_of(&self, night: &Night) -> PathBuf {
        let in_store = self.0.with_file_name(NIGHTS).join(night.name());
        if !night.folder.exists() && in_store.exists() { in_store } else { night.folder.clone() }
    }

    /// Waits for a lock, which the system releases when the file is closed or the process ends.
    pub(super) fn lock(&self, name: &str) -> Result<File> {
        let path = self.0.join(format!("{name}.lock"));
        let locked = || {
            fs::create_dir_all(&self.0)?;
            let file = File::create(&path)?;
            file.lock().map(|()| file)
        };
        locked().map_err(Error::using(&path))
    }

    pub fn night(&self, id: u32) -> Result<Option<Night>> {
        self.read(&file_of(id))
    }

    pub(super) fn has(&self, id: u32) -> bool {
        self.0.join(file_of(id)).exists()
    }

    /// Up to `limit` nights, newest first, starting below the id `before`.
    pub fn nights(&self, before: Option<u32>, limit: usize) -> Result<Vec<Night>> {
        let entries = match fs::read_dir(&self.0) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.and_then(Iterator::collect::<std::io::Result<Vec<_>>>).map_err(Error::using(&self.0))?,
        };
        let id_of = |entry: &fs::DirEntry| entry.file_name().to_str()?.strip_suffix(".json")?.parse().ok();
        let mut ids: Vec<u32> = entries.iter().filter_map(id_of).collect();
        ids.sort_unstable();
        let wanted = ids.into_iter().rev().filter(|id| before.is_none_or(|before| *id < before)).take(limit);
        wanted.filter_map(|id| self.night(id).transpose()).collect()
    }

    pub(super) fn save(&self, night: &Night) -> Result<()> {
        self.write(&file_of(night.id), night)
    }

    pub(super) fn schedule(&self) -> Result<Option<Schedule>> {
        self.read(SCHEDULE)
    }

    pub(super) fn save_schedule(&self, schedule: Schedule) -> Result<()> {
        self.write(SCHEDULE, &schedule)
    }

    fn read<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        let path = self.0.join(name);
        match fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            bytes => serde_json::from_slice(&bytes.map_err(Error::using(&path))?)
                .map_err(|cause| Error::Refused(format!("{} is damaged ({cause}); delete it", path.display()))),
        }
    }

    fn write(&self, name: &str, value: &impl Serialize) -> Result<()> {
        let partial = self.0.join(format!("{name}.partial"));
        write_durably(&partial, encode(value)?.as_bytes())?;
        rename_durably(&partial, &self.0.join(name))
    }
}

fn file_of(id: u32) -> String {
    format!("{id:06}.json")
}

pub(super) fn write_durably(path: &Path, bytes: &[u8]) -> Result<()> {
    File::create(path)
        .and_then(|mut file| file.write_all(bytes).and_then(|()| file.sync_all()))
        .map_err(Error::using(path))
}

pub(super) fn rename_durably(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to).map_err(Error::using(to))?;
    to.parent().into_iter().for_each(sync_folder);
    Ok(())
}

/// Network shares cannot sync a folder, and must still be usable.
pub(super) fn sync_folder(folder: &Path) {
    File::open(folder).and_then(|folder| folder.sync_all()).ok();
}
