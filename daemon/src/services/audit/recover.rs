//! Puts a sound journal in the place of a damaged one. Nothing is deleted: the damaged one is set aside.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use lempung_journal::{
    Change, Cursor, EmptyStore, Locked, PublicKey, Reader, Verdict, Writer, salvage, waiting_journals,
};
use serde_json::json;

use super::backup::{checked_copy, hidden_folder, last_folder, newest_in};
use super::verify;
use crate::config::Config;
use crate::model::{Shutdown, User};
use crate::services::accounts::Invitation;
use crate::store::{Clock, Records, Store, clear_damage_alerts, derived, key, pages, stand_in, subject};
use crate::{Error, Result};

const READINGS_PER_COMMIT: u64 = 500_000;

/// Which backup a recovery draws on.
pub enum Backup<'a> {
    /// The newest intact one where the nightly or the last backup went.
    Newest,
    /// A backup, or the newest intact one in a folder of them.
    In(&'a Path),
    None,
}

/// What a recovery did.
#[non_exhaustive]
pub struct Recovery {
    pub backup: Option<PathBuf>,
    /// How many readings had been recorded since the journal was set aside.
    pub joined: u64,
    pub losses: Vec<String>,
    /// Where the journal that was replaced is kept.
    pub set_aside: PathBuf,
    /// If no manager's account is left: a link that makes one, once and within a day.
    pub manager_link: Option<String>,
}

/// Joins what can be read of the laboratory's journal, a backup, and what has been recorded since. The daemon must be stopped.
pub fn recover(config_path: &Path, backup: Backup) -> Result<Recovery> {
    let store = &Config::read_store_path(config_path)?;
    let locked = Locked::claim(store)?;
    if locked.ruin()?.is_none() && waiting_journals(store).is_empty() {
        Reader::open(store)?;
    }
    let backup = match backup {
        Backup::Newest => newest_known(config_path, store)?,
        Backup::In(path) => Some(newest_in(path)?.ok_or_else(|| not_a_backup(path))?),
        Backup::None => None,
    };
    let ((damaged, stand_ins), new) = (journals_of(store, &locked)?, hidden_folder(store)?);
    let mut losses = salvage(&damaged, backup.as_deref(), new.path())?;
    let joined = join_all(&stand_ins, new.path(), &mut losses)?;
    let has_manager = finish(new.path(), json!({"backup": backup, "joined": joined, "losses": losses}))?;
    let set_aside = replace(&locked, new.path())?;
    let link = || Ok::<_, Error>(Config::read_base_address(config_path)? + &Invitation::new_manager().issue(store)?);
    Ok(Recovery { backup, joined, losses, set_aside, manager_link: (!has_manager).then(link).transpose()? })
}

/// Puts a backup into `store`. A backup that is not intact is refused unless `is_forced`.
///
/// A journal that is there already must be ruined or, if `is_forced`, at least not intact. It is set aside, and the readings
/// of one that stands in for it are added to the backup's.
pub fn restore(backup: &Path, store: &Path, pinned: Option<PublicKey>, is_forced: bool) -> Result<Verdict> {
    let occupied = match EmptyStore::claim(store) {
        Ok(_) => None,
        Err(error @ lempung_journal::Error::Occupied(_)) => Some(error),
        Err(error) => return Err(error.into()),
    };
    let locked = Locked::claim(store)?;
    let (_, stand_ins) = journals_of(store, &locked)?;
    let is_replacing = occupied.is_some();
    if let Some(error) = occupied
        && stand_ins.is_empty()
        && locked.ruin()?.is_none()
    {
        if verify(store, None).is_ok_and(|verdict| verdict.faults.is_empty()) {
            return Err(error.into());
        } else if !is_forced {
            let advice = "`lempung recover` keeps what is newer than the backup, and --force goes back to the backup";
            return Err(Error::Refused(format!(
                "the journal in {} is damaged, but can be read: {advice}",
                store.display()
            )));
        }
    }
    let (copy, mut verdict) = checked_copy(backup, store, pinned).map_err(|error| match error {
        Error::Journal(lempung_journal::Error::Missing(path)) => not_a_backup(&path),
        other => other,
    })?;
    if !verdict.faults.is_empty() && !is_forced {
        let outcome = "the backup is not intact, so nothing was restored; choose another, or add --force".to_owned();
        return Err(Error::NotIntact { outcome, faults: verdict.faults });
    }
    if !stand_ins.is_empty() {
        let joined = join_all(&stand_ins, copy.path(), &mut verdict.remarks)?;
        verdict.remarks.push(format!("Readings recorded since the journal was set aside, and added: {joined}."));
    }
    match is_replacing {
        true => verdict
            .remarks
            .push(format!("The journal that was here is kept in {}.", replace(&locked, copy.path())?.display())),
        false => locked.fill(copy.path()).and_then(|()| locked.end_waiting())?,
    }
    Ok(verdict)
}

fn not_a_backup(path: &Path) -> Error {
    Error::Refused(format!("{} is not a backup; name a folder that `lempung backup` made", path.display()))
}

/// A folder that is out of reach is an error, since going on without its backup would lose what it holds.
fn newest_known(config_path: &Path, store: &Path) -> Result<Option<PathBuf>> {
    let (last, mut found) = (last_folder(store), Vec::new());
    for folder in last.iter().chain(&Config::read_backup_folder(config_path)?.filter(|folder| folder.exists())) {
        let advice = |error| {
            Error::Refused(format!("the backups are out of reach ({error}); name their folder, or add --no-backup"))
        };
        found.extend(newest_in(folder).map_err(advice)?);
    }
    Ok(found.into_iter().max_by(|one, other| one.file_name().cmp(&other.file_name())))
}

/// The folder of the laboratory's own journal, and those of the ones that have stood in for it, oldest first.
fn journals_of(store: &Path, locked: &Locked) -> Result<(PathBuf, Vec<PathBuf>)> {
    let is_own = locked.ruin()?.is_none() && stand_in::is_own(store);
    let waiting = waiting_journals(store).into_iter().map(|(folder, _)| folder).filter(|_| !is_own);
    let mut folders = waiting.chain([store.to_owned()]).filter(|folder| {
        folder != store || store.join("signed-head").exists() || store.join("journal.sqlite").exists()
    });
    Ok((folders.next().unwrap_or_else(|| store.to_owned()), folders.collect()))
}

/// Until the new journal is in place, the old one counts as waiting: a power cut in between only calls for another try.
fn replace(locked: &Locked, new: &Path) -> Result<PathBuf> {
    let folder = locked.set_aside(Some("a recovery was cut short"))?;
    locked.fill(new)?;
    Ok(locked.end_waiting().map(|()| folder)?)
}

/// Says how many readings it has added.
fn join_all(stand_ins: &[PathBuf], to: &Path, losses: &mut Vec<String>) -> Result<u64> {
    let mut writer = Writer::open(to)?;
    let before = writer.reading_count();
    for folder in stand_ins {
        let sound = hidden_folder(to)?;
        losses.extend(salvage(folder, None, sound.path())?);
        join(&Reader::open(sound.path())?, &mut writer, &Reader::open(to)?)?;
    }
    writer.sign(Timestamp::now())?;
    Ok(writer.reading_count() - before)
}

/// Adds all that a stand-in has recorded, and takes over what it knew of the sources.
fn join(stand_in: &Reader, writer: &mut Writer, joined: &Reader) -> Result<()> {
    let with_new_id = |each: lempung_journal::Series| Ok((each.id, writer.series(&each.rig, &each.channel)?));
    let series = stand_in.series()?.into_iter().map(with_new_id).collect::<Result<HashMap<_, _>>>()?;
    let mut cursor = Cursor::default();
    loop {
        let (segments, next) = stand_in.follow(&cursor, READINGS_PER_COMMIT)?;
        if segments.is_empty() {
            break;
        }
        let of_series =
            segments.into_iter().filter_map(|segment| Some((*series.get(&segment.series)?, segment.readings)));
        let readings =
            of_series.flat_map(|(id, readings)| readings.into_iter().map(move |reading| (id, reading))).collect();
        writer.replay(&Change { readings, ..Change::default() })?;
        writer.seal()?;
        cursor = next;
    }
    let rejects = pages(|after, limit| stand_in.rejects_after(after, limit)).collect::<Result<_>>()?;
    let mut change = Change { rejects, ..Change::default() };
    for prefix in [subject::CLOCK, &subject::gaps("")] {
        pages(|after, limit| stand_in.events_after(after, prefix, limit))
            .try_for_each(|event| event.map(|event| change.events.push(event)))?;
    }
    for prefix in key::OF_RECORDING {
        joined.used_keys(prefix).try_for_each(|key| key.map(|key| change.remove_note(key)))?;
        stand_in.visit_keyed_notes(prefix, None, |key, value| {
            change.notes.push((key.to_owned(), Some(value.to_owned())));
            true
        })?;
    }
    Ok(writer.commit(&change).map(drop)?)
}

/// Records the recovery, makes the notes that were lost, and says whether a manager can still sign in.
fn finish(directory: &Path, record: serde_json::Value) -> Result<bool> {
    let (store, alerts) = Store::open(directory, Clock::host(), Shutdown::default())?;
    store.flush()?;
    let archive = store.archive()?;
    let mut change = derived::fill_in(&archive)?;
    change.remove_note(key::STAND_IN.to_owned());
    change.event(subject::RECOVERY, store.clock().now(), &record)?;
    store.commit(&change)?;
    clear_damage_alerts(&alerts);
    store.save_alerts()?;
    store.sign()?;
    let users = archive.notes::<User>(key::USERS, usize::MAX)?;
    Ok(users.iter().any(|user| user.profile.is_active_manager()))
}
