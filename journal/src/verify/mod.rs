//! Checks a journal, a row at a time, and names what is wrong with it.

mod links;
mod readings;
mod signatures;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

use rusqlite::Connection;

pub(crate) use self::signatures::{check_kept_head, is_sound};
use crate::head::{Head, KeptHead};
use crate::key::{Key, PublicKey};
use crate::schema::Format;
use crate::{Error, Reader, Result, chain, loss, notes, schema};

/// Keeps memory flat however much is wrong.
const MOST_FAULTS: usize = 200;

/// What a check found.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Verdict {
    /// What was checked, and what could not be.
    pub remarks: Vec<String>,
    /// What is wrong. The record is intact only if this is empty.
    pub faults: Vec<String>,
}

impl Verdict {
    pub fn fault(&mut self, fault: String) {
        self.fault_up_to(MOST_FAULTS, fault);
    }

    fn fault_up_to(&mut self, most: usize, fault: String) {
        match self.faults.len().cmp(&most) {
            std::cmp::Ordering::Less => self.faults.push(fault),
            std::cmp::Ordering::Equal => self.faults.push("there are more faults than are listed".to_owned()),
            std::cmp::Ordering::Greater => {}
        }
    }
}

/// A stretch of the chain: the links after one, until their rows come to so many bytes.
#[derive(Clone, Copy)]
struct Part {
    after: i64,
    bytes: u64,
}

/// One check, of one snapshot.
struct Check<'a> {
    snapshot: &'a Connection,
    format: Format,
    verdict: Verdict,
    most_faults: usize,
    accepted: BTreeMap<String, i64>,
}

/// Checks the journal in `directory` against the `pinned` key, or else against the key that lies beside it.
pub fn verify(directory: &Path, pinned: Option<PublicKey>) -> Result<Verdict> {
    Ok(check(directory, pinned, Part::ALL, MOST_FAULTS)?.0)
}

/// As [`verify`], for the links after `after` until their rows come to `bytes`. It gives the link to go on after, or nothing
/// once it has reached the end. The last part also checks all that is not on the chain.
pub fn verify_part(directory: &Path, after: Option<i64>, bytes: u64) -> Result<(Verdict, Option<i64>)> {
    check(directory, None, Part { after: after.unwrap_or(Part::ALL.after), bytes }, MOST_FAULTS)
}

/// Every fault, however many there are.
pub(crate) fn all_faults(directory: &Path) -> Result<Vec<String>> {
    Ok(check(directory, None, Part::ALL, usize::MAX)?.0.faults)
}

/// What is wrong, if the journal in `directory` has not grown from one that had `head`.
pub fn fault_of_head(directory: &Path, head: &Head, pinned: Option<PublicKey>) -> Result<Option<String>> {
    let key = pinned.or_else(|| Some(Key::read(directory).ok()?.public()));
    signatures::check_given_head(&Reader::open(directory)?.connection, head, key)
}

impl Part {
    const ALL: Self = Self { after: i64::MIN, bytes: u64::MAX };
}

fn check(
    directory: &Path,
    pinned: Option<PublicKey>,
    part: Part,
    most_faults: usize,
) -> Result<(Verdict, Option<i64>)> {
    // The key is read before the head and the head before the rest, since each may be rewritten after the next.
    let own = match Key::exists(directory).and_then(|exists| exists.then(|| Key::read(directory)).transpose()) {
        Err(_) if pinned.is_some() => None,
        other => other?,
    };
    let kept = KeptHead::read(directory)?;
    let reader = match Reader::open(directory) {
        Err(error) if error.is_ruin() => {
            return Ok((
                Verdict {
                    remarks: Vec::new(),
                    faults: vec![format!("the journal cannot be opened: {}", error.cause())],
                },
                None,
            ));
        }
        other => other?,
    };
    let snapshot = reader.connection.unchecked_transaction()?;
    let key = pinned.or(own.as_ref().map(Key::public));
    let accepted = key.and_then(|key| loss::accepted(&snapshot, key).ok()).unwrap_or_default();
    let mut check =
        Check { snapshot: &snapshot, format: reader.format, verdict: Verdict::default(), most_faults, accepted };

    let next = links::check(&mut check, part);
    let next = check.unless_failed(next).flatten();
    if next.is_none() {
        // SQLite's own check cannot be done in parts.
        let file = (part.after == Part::ALL.after).then_some(check_file as fn(&mut Check) -> Result<()>);
        for each in file.into_iter().chain([readings::check, check_notes, list_damage]) {
            let outcome = each(&mut check);
            check.unless_failed(outcome);
        }
        let is_strict = own.is_some_and(|key| key.is_strict);
        let signed = key.map(|key| signatures::check(&mut check, kept.as_ref(), key, is_strict));
        match signed {
            Some(outcome) => drop(check.unless_failed(outcome)),
            None => check.fault(format!("the key {} is missing; copy it from a backup", crate::key::FILE)),
        }
        check.list_losses();
    }
    Ok((check.verdict, next))
}

impl Check<'_> {
    fn fault(&mut self, fault: String) {
        if !self.accepted.contains_key(&fault) {
            self.verdict.fault_up_to(self.most_faults, fault);
        }
    }

    fn remark(&mut self, remark: String) {
        self.verdict.remarks.push(remark);
    }

    fn unless_failed<T>(&mut self, outcome: Result<T>) -> Option<T> {
        let fault =
            |error: &Error| self.verdict.fault(format!("part of the journal cannot be read: {}", error.cause()));
        outcome.inspect_err(fault).ok()
    }

    fn list_losses(&mut self) {
        let listed = self.accepted.iter().take(MOST_FAULTS);
        self.verdict
            .remarks
            .extend(listed.map(|(fault, at)| format!("Accepted as lost at {}: {fault}", chain::time(*at))));
        if self.accepted.len() > MOST_FAULTS {
            self.remark(format!("Further losses: {}.", self.accepted.len() - MOST_FAULTS));
        }
    }
}

/// Readers go through indexes and the checks through tables, so the two must agree and be what they claim to be.
fn check_file(check: &mut Check) -> Result<()> {
    if schema::definitions(check.snapshot)? != check.format.definitions()? {
        check.fault("altered: the definitions of the journal's tables".to_owned());
    }
    let mut statement = check.snapshot.prepare("PRAGMA integrity_check(10)")?;
    for found in statement.query_map([], |row| Ok(chain::text(&[row.get_ref(0)?], 0)))? {
        Some(found?)
            .filter(|found| found != "ok")
            .into_iter()
            .for_each(|found| check.fault(format!("damaged: {found}")));
    }
    Ok(())
}

/// Damage to a version is the links' to tell.
fn check_notes(check: &mut Check) -> Result<()> {
    for key in notes::keys(check.snapshot, check.format, "", None) {
        notes::find(check.snapshot, check.format, &key?)?.flaw.into_iter().for_each(|flaw| check.fault(flaw.fault));
    }
    for key in notes::garbled_keys(check.snapshot)? {
        check.fault(format!("added: the note {}", key.escape_ascii()));
    }
    Ok(())
}

fn list_damage(check: &mut Check) -> Result<()> {
    let mut statement = check.snapshot.prepare("SELECT * FROM damage ORDER BY id")?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        let columns = chain::after_id(row);
        check.fault(format!("{} (found at {})", chain::text(&columns, 1), chain::time(chain::number(&columns, 0))));
    }
    Ok(())
}
