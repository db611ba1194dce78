//! Makes a night's folder, exactly once.
//!
//! The files are written to a hidden folder, the night is logged, and the folder is given its name. After a crash before
//! the second step the night is done afresh; after a crash before the third, only that step is.

use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::civil::Date;
use lempung_reporter::{Imprint, Reporter};

use super::check::JournalCheck;
use super::drafts::Drafter;
use super::facts::Facts;
use super::log::{DIGEST, Log, NIGHTS, Night, Schedule, rename_durably, sync_folder, write_durably};
use super::schedule::last_due;
use super::{digest, tasks};
use crate::config::Config;
use crate::store::Archive;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Trigger {
    /// The daemon's own: the night that has fallen due since it last looked.
    Scheduled,
    /// The last night due, even if that was before the very first start.
    Asked,
    /// A run apart from the schedule, which leaves the next night due.
    Extra,
}

/// Gives nothing if no night is to be done, or if `is_stopping` cuts it short.
pub(crate) fn make(
    config: &Config,
    reporter: &Reporter,
    trigger: Trigger,
    now: Timestamp,
    is_stopping: &dyn Fn() -> bool,
) -> Result<Option<Night>> {
    let (archive, log) = (Archive::open(&config.store)?, Log::of(config));
    let _one_at_a_time = log.lock("making")?;
    let earlier = log.nights(None, usize::MAX)?;
    earlier.first().map_or(Ok(()), |last| publish(config, last))?;

    let due = last_due(&config.time_zone, config.nightly.at, now);
    let recorded = log.schedule()?;
    let schedule = recorded.unwrap_or(Schedule { began: now, seen: due });
    let is_done = earlier.iter().any(|night| night.date == Some(due));
    let is_wanted = match trigger {
        Trigger::Scheduled => config.nightly.is_scheduled && due > schedule.seen && !is_done,
        Trigger::Asked => !is_done,
        Trigger::Extra => true,
    };
    let mut made = None;
    if is_wanted {
        let date = (trigger != Trigger::Extra).then_some(due);
        let drafter = Drafter::new(config, reporter, &archive, &earlier, schedule.began, now)?;
        let Some(night) = write_files(&drafter, earlier.first(), date, is_stopping)? else { return Ok(None) };
        log.save(&night)?;
        publish(config, &night)?;
        made = Some(night);
    }
    // It follows a clock that steps back too, so that one wrong date in the future cannot silence the nights until then.
    if recorded.is_none() || trigger != Trigger::Extra && schedule.seen != due {
        log.save_schedule(Schedule { seen: due, ..schedule })?;
    }
    Ok(made)
}

fn write_files(
    drafter: &Drafter,
    last: Option<&Night>,
    date: Option<Date>,
    is_stopping: &dyn Fn() -> bool,
) -> Result<Option<Night>> {
    let Drafter { config, reporter, archive, began, now, .. } = *drafter;
    let id = last.map_or(1, |last| last.id.saturating_add(1));
    let folder = free_folder(config, date, now)?;
    let partial = partial_of(config, &folder, id);
    if partial.exists() {
        fs::remove_dir_all(&partial).map_err(Error::using(&partial))?;
    }
    fs::create_dir_all(&partial).map_err(Error::using(&partial))?;

    let since = last.map_or(began, |last| last.made).min(now);
    let facts = Facts::gather(config, archive, since, now)?;
    let mut reports = Vec::new();
    for test in &facts.ended {
        if is_stopping() {
            return Ok(None);
        }
        if let Some((report, pdf)) = drafter.draft(test) {
            pdf.map_or(Ok(()), |pdf| write_durably(&partial.join(&report.file), &pdf))?;
            reports.push(report);
        }
    }
    let tasks = tasks::planned(config, date.is_some());
    let (counts, digest_failure, backup) = (facts.counts(), None, None);
    let journal = JournalCheck::after(last.map(|last| &last.journal), &config.store);
    let reporter = journal.witness().map_or_else(|| reporter.clone(), |head| head.carried_by(reporter.clone()));
    let mut night =
        Night { id, date, since, made: now, folder, digest_failure, reports, counts, journal, tasks, backup };
    let imprint = Imprint { date: Some(config.time_zone.to_datetime(now).date()), ..Imprint::default() };
    match reporter.render("digest", &digest::view(&night, &facts, config, reporter.locale()), &imprint) {
        Ok(pdf) => write_durably(&partial.join(DIGEST), &pdf)?,
        Err(error) => night.digest_failure = Some(error.to_string()),
    }
    sync_folder(&partial);
    partial.parent().into_iter().for_each(sync_folder);
    Ok(Some(night))
}

/// A dated folder that does not exist yet.
fn free_folder(config: &Config, date: Option<Date>, now: Timestamp) -> Result<PathBuf> {
    let parent = config.nightly.folder.clone().unwrap_or_else(|| config.store.join(NIGHTS));
    // The next reader of the log may have another working directory.
    let parent = std::path::absolute(&parent).map_err(Error::using(&parent))?;
    let extra = || config.time_zone.to_datetime(now).strftime("%FT%H%M").to_string();
    let name = date.map_or_else(extra, |date| date.to_string());
    let (mut folder, mut number) = (parent.join(&name), 1);
    while folder.exists() {
        number += 1;
        folder = parent.join(format!("{name}_{number}"));
    }
    Ok(folder)
}

/// Several sites may share one folder.
fn partial_of(config: &Config, folder: &Path, id: u32) -> PathBuf {
    folder.with_file_name(format!(".{}-{id}.partial", config.site))
}

pub(super) fn is_published(config: &Config, night: &Night) -> bool {
    !partial_of(config, &night.folder, night.id).exists()
}

fn publish(config: &Config, night: &Night) -> Result<()> {
    match is_published(config, night) {
        true => Ok(()),
        false => rename_durably(&partial_of(config, &night.folder, night.id), &night.folder),
    }
}
