//! Workbooks into grids. A formula gives the value that was saved with it.

mod ods;
mod page;
mod xls;
mod xlsx;

use std::io::{self, Cursor, Read};

use self::page::damaged;
use crate::error::Result;
use crate::grid::Page;
use crate::limit;

const ZIP: &[u8] = b"PK\x03\x04";
/// Microsoft's compound file, which holds an xls workbook.
const COMPOUND: &[u8] = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1";

pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND)
}

pub fn read(bytes: &[u8]) -> Result<Vec<Page>> {
    let read = || {
        if bytes.starts_with(COMPOUND) {
            return xls::read(bytes);
        }
        let size = unpacked_size(bytes)?;
        ods::content(bytes).map_or_else(|| xlsx::read(bytes, size), |content| ods::read(&content))
    };
    // calamine does unchecked arithmetic on numbers from the file, such as cell addresses.
    std::panic::catch_unwind(read).unwrap_or_else(|_| Err(damaged("its cells cannot be read")))
}

/// Refuses at once by the sizes that the archive declares, then proves that they are true.
fn unpacked_size(bytes: &[u8]) -> Result<usize> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    limit::LIST.check(archive.len())?;
    let mut declared: u64 = 0;
    for index in 0..archive.len() {
        declared = declared.saturating_add(archive.by_index_raw(index).map_err(damaged)?.size());
    }
    let declared = usize::try_from(declared).unwrap_or(usize::MAX);
    limit::UNPACKED_BYTES.check(declared)?;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let size = entry.size();
        if io::copy(&mut entry.take(size + 1), &mut io::sink()).map_err(damaged)? > size {
            return Err(damaged("a part is larger than it claims"));
        }
    }
    Ok(declared)
}
