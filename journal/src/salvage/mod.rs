//! Makes a sound journal of what can be read of a damaged one and of a backup.
//!
//! The chain is kept, link by link, so every head that was ever signed for it stays true and every id stays what it was. A
//! row is taken from whichever of the two has it as its link says. What neither has is an accepted loss.

mod chained;
mod loose;
mod source;
#[cfg(test)]
mod tests;
mod unchained;

use std::path::Path;

use jiff::Timestamp;
use rusqlite::Connection;

use self::source::Source;
use crate::append::Appender;
use crate::chain::{self, time};
use crate::head::{KeptHead, SignedHead};
use crate::key::Key;
use crate::schema::{self, Format};
use crate::writer::transact;
use crate::{Error, Result, Writer, loss, verify};

/// Writes a journal into the empty directory `to`, and says what has been lost. Neither source is changed.
pub fn salvage(damaged: &Path, backup: Option<&Path>, to: &Path) -> Result<Vec<String>> {
    let own = Source::open(damaged);
    let backup = backup.map(|path| backup_of(&own, path)).transpose()?;
    // The backup comes first, since it was checked when it was made.
    let sources: Vec<_> = backup.iter().chain([&own]).collect();
    let mut key = match sources.iter().find_map(|source| source.key.as_ref()) {
        Some(key) => key.clone(),
        None => Key::generate().map_err(Error::using(to))?,
    };
    key.is_strict = true;
    key.write(to)?;

    let mut connection = schema::open_to_write(to)?;
    let transaction = connection.transaction()?;
    schema::migrate(&transaction, Format(0))?;
    let has_holes = chained::copy(&sources, &transaction)?;
    let (mut end, mut faults) = (chain::head(&transaction)?, Vec::new());
    let last_signed = sources.iter().filter_map(|source| source.last_signed()).max_by_key(|head| head.link);
    if let Some(signed) = last_signed.filter(|signed| signed.link > end.0) {
        let last =
            chain::Link::numbered(&transaction, end.0)?.map_or_else(|| "the start".to_owned(), |link| link.label);
        faults.push(format!("cut off: all after {last}, until at least {}", time(signed.at)));
        end = signed.end();
    } else if own.connection.is_none() {
        faults.push("unreadable: the whole journal, with any readings that the backup lacks".to_owned());
    }
    let mut appender = Appender::from(end, &transaction, &key);
    if has_holes || !faults.is_empty() {
        faults.extend(chained::link_orphans(&own, &mut appender)?);
    }
    faults.extend(unchained::copy_signatures(&sources, &transaction, key.public())?);
    faults.extend(unchained::seal_loose_readings(&sources, &mut appender)?);
    unchained::copy_notes(&sources, &mut appender)?;
    faults.iter().try_for_each(|fault| appender.record_damage(Timestamp::now(), fault))?;
    let head = SignedHead::new(appender.end()?, Timestamp::now(), &key);
    appender.finish()?;
    let signings = transaction.prepare("INSERT INTO signature VALUES (NULL, ?)")?.insert([head.to_bytes()])?;
    transaction.commit()?;
    KeptHead::new(head, signings, &key).write(to)?;

    let losses = accept_losses(&mut connection, to, &key)?;
    // Cursors and the like would point at what is gone.
    if losses.is_empty() {
        transact(&mut connection, &key, |appender| unchained::copy_working_notes(&own, appender))?;
    }
    drop(connection);
    Writer::open(to)?.sign(Timestamp::now())?;
    Ok(losses)
}

/// Refuses a backup of another laboratory, or of a history that this one has parted from.
fn backup_of(own: &Source, path: &Path) -> Result<Source> {
    let backup = Source::open(path);
    let refuse =
        |why: &str| Err(Error::using(path)(std::io::Error::other(format!("this backup {why}; name another, or none"))));
    let (Some(_), Some(kept)) = (&backup.connection, &backup.kept) else { return refuse("cannot be read") };
    // The key may be what is damaged, and a new one may have signed since.
    let first = own.rows("signature", 0, |row| SignedHead::from_bytes(chain::bytes(&chain::after_id(row), 0))).next();
    let keys = [
        first.map(|(_, head)| head.key),
        own.kept.as_ref().map(|kept| kept.head.key),
        own.key.as_ref().map(Key::public),
    ];
    if keys.iter().any(Option::is_some) && !keys.contains(&Some(kept.head.key)) {
        return refuse("is of another laboratory");
    }
    // A chain that is sound there, and leads to its own signed head, has not been damaged but has gone another way.
    let is_signed = own
        .kept
        .as_ref()
        .is_some_and(|own_kept| own.link(own_kept.head.link).is_some_and(|link| link.hash == own_kept.head.hash));
    let follows = |id: i64| {
        own.link(id - 1).zip(own.link(id)).is_some_and(|(before, link)| link.hash == link.hash_after(&before.hash))
    };
    let shared = own.kept.as_ref().map_or(0, |own_kept| own_kept.head.link).min(kept.head.link);
    let differs = own.link(shared).zip(backup.link(shared)).is_some_and(|(own, theirs)| own.hash != theirs.hash);
    match is_signed && differs && follows(shared) {
        true => refuse("is of a history that this journal has parted from"),
        false => Ok(backup),
    }
}

fn accept_losses(connection: &mut Connection, directory: &Path, key: &Key) -> Result<Vec<String>> {
    let (faults, now) = (verify::all_faults(directory)?, Timestamp::now());
    transact(connection, key, |appender| faults.iter().try_for_each(|fault| loss::accept(appender, key, now, fault)))?;
    Ok(faults)
}
