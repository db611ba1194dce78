//! Salvages the links and their rows.

use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::source::Source;
use crate::Result;
use crate::append::Appender;
use crate::chain::{self, Chained, Link, VERSION};
use crate::{notes, series};

/// Copies every link that can be trusted, and each one's row. Says whether any link is missing in between.
pub(super) fn copy(sources: &[&Source], to: &Connection) -> Result<bool> {
    // A link beyond the last signed one is a forgery, unless the damaged journal, which comes last, has no tip to tell by.
    let is_tipped = sources.last().is_some_and(|own| own.tip.is_some());
    let last_signed = sources.iter().filter_map(|source| source.last_signed()).map(|head| head.link).max();
    let last = last_signed.filter(|_| is_tipped).unwrap_or(i64::MAX);
    let (mut end, mut has_holes) = (chain::End::default(), false);
    let mut ids: Vec<_> =
        sources.iter().map(|source| source.rows("chain", 0, |_| Some(())).fuse().peekable()).collect();
    while let Some(id) = ids.iter_mut().filter_map(|ids| Some(ids.peek()?.0)).min().filter(|id| *id <= last) {
        ids.iter_mut().for_each(|ids| _ = ids.next_if_eq(&(id, ())));
        let previous = (end.0 == id - 1).then_some(end.1);
        let Some(link) = sources.iter().find_map(|source| sound_link(source, id, previous)) else {
            has_holes = true;
            continue;
        };
        has_holes |= previous.is_none();
        link.insert(to)?;
        copy_row(sources, &link, to);
        end = link.end();
    }
    Ok(has_holes)
}

/// The link as it was written. One damaged column is mended from the others, from its row, or from the next link.
fn sound_link(source: &Source, id: i64, previous: Option<chain::Hash>) -> Option<Link> {
    let (link, connection) = (source.link(id)?, source.connection.as_ref()?);
    let leads_on = |hash: &[u8]| {
        let next = source.link(id.saturating_add(1));
        next.is_some_and(|next| next.hash == next.hash_after(hash))
            || source.last_signed().is_some_and(|head| head.hash == hash)
    };
    let Some(previous) = previous else { return link.kind().filter(|_| leads_on(&link.hash)).map(|_| link) };
    let hash = link.hash_after(&previous).to_vec();
    if link.hash == hash || leads_on(&hash) {
        return Some(Link { hash, ..link });
    }
    let of_row = |kind: Chained, columns: &[ValueRef]| {
        let (label, digest) = (kind.label(connection, link.item, columns).ok()?, chain::digest(columns).to_vec());
        Some(Link { table: kind.table().to_owned(), label, digest, ..link.clone() })
    };
    let mut mended = Chained::ALL
        .into_iter()
        .filter_map(|kind| kind.row(connection, link.item, |columns| of_row(kind, columns)).ok()??);
    mended.find(|mended| mended.hash == mended.hash_after(&previous))
}

/// A row that cannot be had is left out, and the check of the new journal names it.
fn copy_row(sources: &[&Source], link: &Link, to: &Connection) {
    let Some(kind) = link.kind() else { return };
    let insert =
        |columns: &[ValueRef]| link.digest == chain::digest(columns) && kind.insert(to, link.item, columns).is_ok();
    let connections = || sources.iter().filter_map(|source| source.connection.as_ref());
    if connections().any(|from| kind.row(from, link.item, insert).is_ok_and(|done| done == Some(true))) {
        return;
    }
    if let Some((rig, channel)) = series::names_in(link) {
        insert(&[rig.as_str().into(), channel.as_str().into()]);
    } else if let Some(key) = link.label.strip_prefix(VERSION) {
        let copy = |from: &Connection| {
            from.query_row("SELECT value FROM note WHERE key = ?", [key], |row| row.get::<_, String>(0)).ok()
        };
        connections().map(copy).chain([None]).any(|value| insert(&notes::columns(key, value.as_deref())));
    }
}

/// Keeps the rows whose links were lost, under new links. Nothing proves them, so each is named.
pub(super) fn link_orphans(source: &Source, appender: &mut Appender) -> Result<Vec<String>> {
    let (Some(from), to, mut faults) = (&source.connection, appender.connection, Vec::new()) else {
        return Ok(Vec::new());
    };
    for kind in Chained::ALL {
        for (item, ()) in source.rows(kind.table(), 0, |_| Some(())) {
            // No row's id is greater than the number of links.
            if item > appender.end()?.0 || kind.link_of(to, item)?.is_some() {
                continue;
            }
            let adopt = |columns: &[ValueRef]| -> Result<()> {
                if kind.insert(to, item, columns).is_ok() {
                    faults.push(format!("unproved: {}", kind.label(to, item, columns)?));
                    appender.link(kind, item, columns)?;
                }
                Ok(())
            };
            kind.row(from, item, adopt).ok().flatten().transpose()?;
        }
    }
    Ok(faults)
}
