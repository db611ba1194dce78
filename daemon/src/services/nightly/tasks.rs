//! What follows a night's files: its backup, webhooks and mail. Each is tried until it succeeds, and is done at least once.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::time::Duration;

use jiff::Timestamp;
use lempung_reporter::Locale;
use lettre::message::Mailbox;
use serde_json::{Value as Json, json};

use super::log::{Log, Night, Task};
use super::mail;
use super::make::is_published;
use crate::config::{Config, Mail, Webhook};
use crate::services::alerts::webhook::{LONGEST_WAIT, post};
use crate::services::audit;
use crate::{Error, Result};

/// The tasks of older nights are given up.
const NIGHTS_RETRIED: usize = 7;
const BACKUP: &str = "backup";

enum Target<'a> {
    Backup(&'a Path),
    Webhook(&'a Webhook),
    Mail(&'a Mail, &'a Mailbox),
}

#[derive(Default)]
struct Failure {
    reason: String,
    /// The task is given up.
    is_final: bool,
    /// How long the receiver has asked to be left alone.
    wait: Duration,
}

impl Target<'_> {
    fn attempt(&self, config: &Config, night: &mut Night, locale: Locale) -> std::result::Result<(), Failure> {
        match self {
            // Each attempt on a journal that is not intact would leave another copy of it.
            Self::Backup(folder) => back_up(config, night, folder).map_err(|error| Failure {
                is_final: matches!(error, Error::NotIntact { .. }),
                reason: error.to_string(),
                wait: Duration::ZERO,
            }),
            // No night waits for another, so even one that is refused can be tried until the webhook is mended.
            Self::Webhook(webhook) => post(webhook, &notice(config, night, locale)).map_err(|failure| Failure {
                reason: failure.reason,
                is_final: false,
                wait: failure.wait,
            }),
            Self::Mail(server, to) => mail::send(server, to, &config.site, night, locale)
                .map_err(|reason| Failure { reason, ..Failure::default() }),
        }
    }
}

/// The tasks that the configuration asks for, by name. The backup sorts first.
fn targets(config: &Config) -> BTreeMap<String, Target<'_>> {
    let settings = &config.nightly;
    let backup = settings.backup_folder.iter().map(|folder| (BACKUP.to_owned(), Target::Backup(folder)));
    let webhooks =
        settings.webhooks.iter().map(|webhook| (format!("webhook {}", webhook.id), Target::Webhook(webhook)));
    // One message each, so that one refused address holds up no other.
    let recipients = settings.mail.iter().flat_map(|mail| mail.to.iter().map(move |to| (mail, to)));
    let mails = recipients.map(|(mail, to)| (format!("mail {}", to.email), Target::Mail(mail, to)));
    backup.chain(webhooks).chain(mails).collect()
}

/// An extra night makes no backup, which would only push out an older one.
pub(super) fn planned(config: &Config, has_backup: bool) -> Vec<Task> {
    let names = targets(config).into_keys().filter(|name| has_backup || name != BACKUP);
    names.map(|name| Task { name, done: false, failure: None, not_before: None }).collect()
}

/// The recent nights, oldest first, with only the tasks that are still wanted.
fn undone(config: &Config) -> Result<Vec<(Night, Vec<Task>)>> {
    let (targets, nights) = (targets(config), Log::of(config).nights(None, NIGHTS_RETRIED)?);
    // A backup is of the journal as it is now, so a later night's stands for an earlier one's.
    let last_dated = nights.iter().find(|night| night.date.is_some()).map(|night| night.id);
    let with_tasks = nights.into_iter().rev().map(|night| {
        let is_wanted = |name: &str| targets.contains_key(name) && (name != BACKUP || Some(night.id) == last_dated);
        let tasks = night.tasks.iter().filter(|task| !task.done && is_wanted(&task.name)).cloned().collect();
        (night, tasks)
    });
    Ok(with_tasks.collect())
}

/// Tries each undone task once, and says whether any is left.
pub(super) fn run(config: &Config, locale: Locale) -> Result<bool> {
    let (log, targets) = (Log::of(config), targets(config));
    let _one_at_a_time = log.lock("errands")?;
    let mut is_any_left = false;
    let nights = undone(config)?;
    let resting = nights.iter().flat_map(|(_, tasks)| tasks).filter(|task| task.not_before.is_some_and(is_to_come));
    let mut resting: BTreeSet<_> = resting.map(|task| task.name.clone()).collect();
    for (mut night, tasks) in nights {
        if !is_published(config, &night) {
            return Ok(true);
        }
        for (name, target) in tasks.iter().filter_map(|task| targets.get_key_value(&task.name)) {
            if resting.contains(name) {
                is_any_left = true;
                continue;
            }
            let outcome = target.attempt(config, &mut night, locale);
            let wait = outcome.as_ref().err().map(|failure| failure.wait).filter(|wait| !wait.is_zero());
            resting.extend(wait.map(|_| name.clone()));
            let done = outcome.as_ref().map_or_else(|failure| failure.is_final, |()| true);
            is_any_left |= !done;
            if let Some(task) = night.tasks.iter_mut().find(|task| task.name == *name) {
                (task.done, task.failure) = (done, outcome.err().map(|failure| failure.reason));
                task.not_before = wait.and_then(|wait| Timestamp::now().checked_add(wait).ok());
            }
            log.save(&night)?;
        }
    }
    Ok(is_any_left)
}

/// A time further off than any wait comes from a clock that has since been set back.
fn is_to_come(time: Timestamp) -> bool {
    Duration::try_from(time.duration_since(Timestamp::now())).is_ok_and(|left| left <= LONGEST_WAIT)
}

/// What is amiss, and why: what the last night lacks or gave up, and the tasks that are failing.
pub(super) fn failures(config: &Config) -> Result<BTreeMap<String, String>> {
    let nights = undone(config)?;
    let missing = nights.last().into_iter().flat_map(|(night, _)| night.missing());
    let given_up = nights.last().into_iter().flat_map(|(night, _)| &night.tasks).filter(|task| task.done);
    let tasks = nights.iter().flat_map(|(_, tasks)| tasks).chain(given_up);
    let failing = tasks.filter_map(|task| Some((task.name.as_str(), task.failure.as_deref()?)));
    let rolled_back = nights.last().and_then(|(night, _)| Some(("journal", night.journal.rolled_back.as_deref()?)));
    Ok(missing.chain(failing).chain(rolled_back).map(|(what, reason)| (what.to_owned(), reason.to_owned())).collect())
}

/// Old backups go only once a new one is there, and only those that the log names.
fn back_up(config: &Config, night: &mut Night, folder: &Path) -> Result<()> {
    let log = Log::of(config);
    if night.backup.is_none() {
        let folder = std::path::absolute(folder).map_err(Error::using(folder))?;
        night.backup = Some(audit::backup(&config.store, &folder)?);
        log.save(night)?;
    }
    let mut kept = BTreeSet::new();
    for mut older in log.nights(None, usize::MAX)? {
        let Some(path) = older.backup.take() else { continue };
        if kept.len() < config.nightly.backups_kept || kept.contains(&path) {
            kept.insert(path);
            continue;
        }
        if path.exists() {
            if path.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) }
                .map_err(Error::using(&path))?;
        }
        log.save(&older)?;
    }
    Ok(())
}

/// It has the keys of an alert's notice that a webhook's template may use.
fn notice(config: &Config, night: &Night, locale: Locale) -> Json {
    let files: Vec<_> = night.files().map(|file| night.address_of(file)).collect();
    json!({
        "id": night.id, "kind": "nightly", "state": "announced", "subject": night.name(),
        "site": config.site, "time": night.made,
        "message": format!("{} {}. {}", locale.text("nightly.title"), night.name(), night.message(locale)),
        "counts": night.counts, "files": files, "journal": night.journal,
    })
}
