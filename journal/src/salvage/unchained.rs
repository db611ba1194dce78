//! Salvages what is not on the chain: signatures, unsealed readings, and the copies of notes.

use rusqlite::Connection;

use super::loose::Loose;
use super::source::Source;
use crate::append::Appender;
use crate::head::SignedHead;
use crate::key::PublicKey;
use crate::notes::{self, SEALED_COUNTS};
use crate::schema::Format;
use crate::{Result, batch, chain, verify};

/// Keeps those that are true of the new chain. The others are a loss only if they show that it was once another.
pub(super) fn copy_signatures(sources: &[&Source], to: &Connection, key: PublicKey) -> Result<Option<String>> {
    let head_in = |row: &rusqlite::Row| SignedHead::from_bytes(chain::bytes(&chain::after_id(row), 0));
    let (mut last_link, mut contradicted) = (0, None);
    for source in sources {
        let kept = source.kept.iter().map(|kept| kept.head.clone());
        for head in source.rows("signature", 0, head_in).map(|(_, head)| head).chain(kept) {
            if head.link <= last_link || !head.is_genuine() {
                continue;
            }
            if verify::is_sound(to, &head, key)? {
                to.execute("INSERT INTO signature VALUES (NULL, ?)", [head.to_bytes()])?;
                last_link = head.link;
            } else if chain::Link::numbered(to, head.link)?.is_some() {
                contradicted.get_or_insert(head);
            }
        }
    }
    Ok(contradicted.map(|head| {
        format!(
            "unproved: the chain from link {}, which is not as it was signed at {}",
            head.link,
            chain::time(head.at)
        )
    }))
}

/// Keeps those of the sound batches' readings that no block has. A backup's batches may fill in for a lost block.
pub(super) fn seal_loose_readings(sources: &[&Source], appender: &mut Appender) -> Result<Option<String>> {
    let (mut loose, mut last_batch, mut missing) = (Loose::default(), 0, 0);
    // The damaged journal first, so that its readings keep their numbers.
    for (place, source) in sources.iter().rev().enumerate() {
        let Some(from) = &source.connection else { continue };
        let (sealed, written, mut sound) = (batch::last_sealed(from).ok(), batch::last_id(from).ok(), 0);
        for (id, segments) in
            source.rows("batch", sealed.unwrap_or_default(), |row| batch::checked(from, row).ok()?.ok())
        {
            (last_batch, sound) = (last_batch.max(id), sound + 1);
            segments.into_iter().try_for_each(|segment| loose.add(segment, appender.connection))?;
        }
        last_batch = last_batch.max(written.unwrap_or_default());
        if let Some((sealed, written)) = sealed.zip(written).filter(|_| place == 0) {
            missing = written.saturating_sub(sealed).saturating_sub(sound);
        }
    }
    loose.seal(appender)?;
    batch::count_from(appender.connection, last_batch)?;
    Ok((missing > 0).then(|| format!("removed: unsealed batches of readings ({missing})")))
}

/// Fills the `note` table from the chain. If that has no notes, it is of an older format, and they are taken as they stand.
pub(super) fn copy_notes(sources: &[&Source], appender: &mut Appender) -> Result<()> {
    let to = appender.connection;
    if to.prepare("SELECT 1 FROM chain WHERE kind = 'version'")?.exists([])? {
        return notes::keys(to, Format::CURRENT, "", None).try_for_each(|key| notes::mend(to, &key?).map(drop));
    }
    // Accounts are only notes there, so the newest journal that has any notes is taken alone.
    let older = sources.iter().rev().filter(|source| !source.format().has_versions());
    let found = older.map(|source| notes_of(source, |key| !notes::is_working(key))).find(|notes| !notes.is_empty());
    found.into_iter().flatten().try_for_each(|(key, value)| notes::put(appender, &key, Some(&value)))
}

pub(super) fn copy_working_notes(source: &Source, appender: &mut Appender) -> Result<()> {
    let found = notes_of(source, |key| notes::is_working(key) && key != SEALED_COUNTS);
    found.into_iter().try_for_each(|(key, value)| notes::put(appender, &key, Some(&value)))
}

/// Those that are wanted and sound, as far as the first page that cannot be read.
fn notes_of(source: &Source, is_wanted: impl Fn(&str) -> bool) -> Vec<(String, String)> {
    let (Some(from), format) = (&source.connection, source.format()) else { return Vec::new() };
    let keys = notes::keys(from, Format::FIRST, "", None).map_while(Result::ok).filter(|key| is_wanted(key));
    keys.filter_map(|key| notes::find(from, format, &key).ok()?.value.ok()?.map(|value| (key, value))).collect()
}
