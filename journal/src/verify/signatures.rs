//! Each signed head against the key and against the chain as it now is.

use rusqlite::Connection;

use super::Check;
use crate::Result;
use crate::chain::{self, Link, time};
use crate::head::{self, Head, KeptHead, SignedHead};
use crate::key::PublicKey;

pub(super) fn check(check: &mut Check, kept: Option<&KeptHead>, key: PublicKey, is_strict: bool) -> Result<()> {
    let snapshot = check.snapshot;
    let mut fault = check_signings(snapshot, key)?;
    // Each of these would only say the same again.
    if fault.is_none() {
        fault = check_kept_head(snapshot, kept, key, is_strict)?;
    }
    if fault.is_none() && check.format.has_versions() {
        fault = check_tip(snapshot, key)?;
    }
    match (fault, kept) {
        (Some(fault), _) => check.fault(fault),
        (None, Some(KeptHead { head: SignedHead { link, at, hash, .. }, .. })) => {
            let (at, hash, later) = (time(*at), hex::encode(hash), chain::head(snapshot)?.0.saturating_sub(*link));
            check.remark(format!("Signed at {at} up to link {link}, whose hash is {hash}."));
            check.remark(format!("Links not yet signed: {later}."));
            check.remark(format!("Signed with the key {key}."));
        }
        (None, None) => {}
    }
    Ok(())
}

/// The first fault among the signatures.
fn check_signings(connection: &Connection, key: PublicKey) -> Result<Option<String>> {
    let mut statement = connection.prepare("SELECT id, head FROM signature ORDER BY id")?;
    let (mut rows, mut last_id, mut sound_until) = (statement.query([])?, 0, 0);
    while let Some(row) = rows.next()? {
        let Some(head) = SignedHead::from_bytes(chain::bytes(&chain::after_id(row), 0)) else {
            return Ok(Some("altered: a signature".to_owned()));
        };
        if let Some(fault) = fault_of(connection, &head, key, sound_until)? {
            return Ok(Some(fault));
        }
        last_id += 1;
        if row.get::<_, i64>(0)? != last_id {
            return Ok(Some(format!("removed: signatures before that of {}", time(head.at))));
        }
        sound_until = head.link;
    }
    Ok(None)
}

fn check_tip(connection: &Connection, key: PublicKey) -> Result<Option<String>> {
    let tip = head::tip(connection, key)?;
    match (head::fault_of_tip(connection, tip.as_ref())?, tip) {
        (None, Some(tip)) => fault_of(connection, &tip, key, 0),
        (fault, _) => Ok(fault),
    }
}

/// What is wrong, if the chain does not lead to the head that is kept beside the key.
pub(crate) fn check_kept_head(
    connection: &Connection,
    kept: Option<&KeptHead>,
    key: PublicKey,
    is_strict: bool,
) -> Result<Option<String>> {
    let Some(kept @ KeptHead { head, .. }) = kept else {
        return Ok(Some(format!("removed: the file {}, which shows where the chain should end", head::FILE)));
    };
    if let Some(fault) = fault_of(connection, head, key, 0)? {
        return Ok(Some(fault));
    }
    let is_stored = match kept.signings() {
        None if is_strict => {
            return Ok(Some(format!("replaced: the file {}, by a signature of {}", head::FILE, time(head.at))));
        }
        None => connection.prepare("SELECT 1 FROM signature WHERE head = ?")?.exists([head.to_bytes()])?,
        Some(id) => {
            connection.prepare("SELECT 1 FROM signature WHERE id = ? AND head = ?")?.exists((id, head.to_bytes()))?
        }
    };
    // The head of an empty journal is in the file alone.
    Ok((!is_stored && head.link > 0).then(|| format!("removed: the signature of {}", time(head.at))))
}

/// For a head from outside, which no accepted loss excuses.
pub(super) fn check_given_head(connection: &Connection, head: &Head, key: Option<PublicKey>) -> Result<Option<String>> {
    if let Some(signed) = &head.signed {
        return fault_of(connection, signed, key.unwrap_or(signed.key), 0);
    }
    Ok(match Link::numbered(connection, head.link)? {
        _ if head.link == 0 => None,
        Some(link) if link.hash.starts_with(&head.hash) => None,
        Some(_) => Some(format!("rewritten: link {} of the chain is not that of the head {head}", head.link)),
        None => Some(format!("cut off: the chain lacks link {}, of the head {head}", head.link)),
    })
}

pub(crate) fn is_sound(connection: &Connection, head: &SignedHead, key: PublicKey) -> Result<bool> {
    Ok(fault_of(connection, head, key, 0)?.is_none())
}

fn fault_of(connection: &Connection, head: &SignedHead, key: PublicKey, sound_until: i64) -> Result<Option<String>> {
    let at = time(head.at);
    if !head.is_genuine() {
        return Ok(Some(format!("altered: the signature of {at}")));
    }
    if head.key != key {
        return Ok(Some(format!("signed with another key: {} signed at {at}, not {key}", head.key)));
    }
    let (last, found) = (chain::head(connection)?.0, Link::numbered(connection, head.link)?);
    let named = |id| {
        Link::numbered(connection, id).map(|found| found.map_or_else(|| "the start".to_owned(), |link| link.label))
    };
    Ok(match found {
        _ if head.link == 0 => None,
        Some(link) if link.hash == head.hash => None,
        None if last < head.link => Some(format!(
            "cut off: the chain had {} links at {at}, but now ends at link {last}, with {}",
            head.link,
            named(last)?
        )),
        _ => Some(format!(
            "rewritten: the chain after {}; by link {} it is not what was signed at {at}",
            named(sound_until)?,
            head.link
        )),
    })
}
