//! Room that is kept on the store's disk, so that the daemon can start when the rest is full. Even to open the journal,
//! SQLite must make two small files.

use std::fs::File;
use std::path::Path;

const FILE: &str = "reserve";
const SIZE: u64 = 4 << 20;
/// Enough for one start. Readings soon take what is left of it, so the rest is kept for further starts.
const PORTION: u64 = 256 << 10;

/// Nothing, if the system cannot say.
pub(crate) fn free_bytes(directory: &Path) -> Option<u64> {
    let disk = nix::sys::statvfs::statvfs(directory).ok()?;
    Some((disk.blocks_available() as f64 * disk.fragment_size() as f64) as u64)
}

/// Gives up a portion, if the disk has less than that left.
pub(super) fn draw_on(directory: &Path) {
    if free_bytes(directory).is_some_and(|free| free < PORTION) {
        let shrink = |file: File| file.set_len(file.metadata()?.len().saturating_sub(PORTION));
        if File::options().write(true).open(directory.join(FILE)).and_then(shrink).is_ok() {
            tracing::warn!("the disk is full, and some of the reserve has been given up to start; free some space");
        }
    }
}

/// Makes it whole, once the disk has room to spare.
pub(super) fn fill(directory: &Path) {
    let path = directory.join(FILE);
    if path.metadata().is_ok_and(|file| file.len() >= SIZE) || free_bytes(directory).is_none_or(|free| free < 2 * SIZE)
    {
        return;
    }
    // Allocated and not written, which spares the disk.
    let allocate = |file: File| Ok(nix::fcntl::posix_fallocate(&file, 0, SIZE.cast_signed())?);
    if let Err(error) = File::options().create(true).append(true).open(&path).and_then(allocate) {
        tracing::debug!("no reserve is kept in {}: {error}", path.display());
    }
}
