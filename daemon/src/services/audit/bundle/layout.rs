//! Whether every program would unpack the same files from a bundle.
//!
//! A zip file names each entry twice, in its directory and before its data, and may hold two entries of one name. Programs
//! differ in which they take, so nothing may be there but the entries that have been checked.

use std::io::{Read, Seek, SeekFrom};

use zip::ZipArchive;

use crate::Result;

/// Of the header before an entry's data, and of its record in the directory, up to the name.
const LOCAL_LENGTH: u64 = 30;
const CENTRAL_LENGTH: u64 = 46;
/// What a program that zips as a stream puts after an entry's data, at most. No further entry fits into so little.
const LONGEST_DESCRIPTOR: u64 = 24;
const CENTRAL_RECORD: &[u8] = b"PK\x01\x02";

pub(super) fn faults(zip: &mut ZipArchive<impl Read + Seek>, file: &mut (impl Read + Seek)) -> Result<Vec<String>> {
    let (mut faults, mut spans, mut records) = (Vec::new(), Vec::new(), Vec::new());
    for index in 0..zip.len() {
        let entry = zip.by_index_raw(index).map_err(std::io::Error::from)?;
        let (start, name) = (entry.header_start(), entry.name_raw().to_vec());
        let end = entry.data_start().unwrap_or(start).saturating_add(entry.compressed_size());
        let (central, is_link) = (entry.central_header_start(), entry.is_symlink());
        drop(entry);
        let (local, record) =
            (bytes_at(file, start, LOCAL_LENGTH + name.len() as u64)?, bytes_at(file, central, CENTRAL_LENGTH)?);
        let is_named_alike = number(&local, 26) == name.len() as u64 && local.ends_with(&name);
        // The method of compression, in either header.
        if !is_named_alike || number(&local, 8) != number(&record, 10) || is_link {
            faults.push(format!("altered: the header of {}", name.escape_ascii()));
        }
        spans.push((start, end));
        records.push((
            central,
            central.saturating_add(CENTRAL_LENGTH + number(&record, 28) + number(&record, 30) + number(&record, 32)),
        ));
    }
    spans.sort_unstable();
    records.sort_unstable();
    let mut last_end = 0;
    let mut leaves_room = |&(start, end): &(u64, u64)| {
        start.checked_sub(std::mem::replace(&mut last_end, end)).is_none_or(|room| room > LONGEST_DESCRIPTOR)
    };
    if spans.iter().chain(&records).any(&mut leaves_room) || bytes_at(file, last_end, 4)? == CENTRAL_RECORD {
        faults.push("added: a second file of the same name, or data that belong to no file".to_owned());
    }
    Ok(faults)
}

fn bytes_at(file: &mut (impl Read + Seek), place: u64, count: u64) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(place))?;
    file.take(count).read_to_end(&mut bytes).map(|_| bytes)
}

/// The 16-bit field at `place`.
fn number(header: &[u8], place: usize) -> u64 {
    header.get(place..).and_then(<[u8]>::first_chunk).map_or(0, |bytes| u16::from_le_bytes(*bytes).into())
}
