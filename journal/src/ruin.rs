//! A journal that cannot be written to any more, and setting it aside so that a new one can take its place.

use std::fs;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use crate::chain;
use crate::copy::sync;
use crate::head::{self, KeptHead};
use crate::key::{self, Key};
use crate::{Error, Result, schema, writer};

/// The folder, in the store, with a folder for each journal that has been set aside.
const SET_ASIDE: &str = "set-aside";
/// Beside a journal, it says why that can no longer be written to.
const CONDEMNED: &str = "condemned";
/// In the folder of one that is set aside, until it has been recovered. It says what was wrong.
const WAITING: &str = "not-recovered";

/// A store that no writer can open while this lasts.
pub struct Locked {
    directory: PathBuf,
    _lock: fs::File,
}

impl Locked {
    pub fn claim(directory: &Path) -> Result<Self> {
        Ok(Self { _lock: writer::lock(directory)?, directory: directory.to_owned() })
    }

    /// Why its journal cannot be carried on, if it cannot. A store that has never had one is not ruined.
    pub fn ruin(&self) -> Result<Option<String>> {
        let directory = &self.directory;
        if let Ok(reason) = fs::read(directory.join(CONDEMNED)) {
            return Ok(Some(String::from_utf8_lossy(&reason).into_owned()));
        }
        let kept = KeptHead::read(directory)?.map(|kept| kept.head);
        let has_had_one = kept.as_ref().map_or_else(|| Key::exists(directory), |kept| Ok(kept.link > 0))?;
        if !schema::file_in(directory).metadata().is_ok_and(|file| file.len() > 0) {
            return Ok(has_had_one.then(|| "the file is missing or empty".to_owned()));
        }
        let look = || {
            let connection = schema::open_to_read(directory)?;
            let format = schema::format(&connection, directory)?;
            if !schema::definitions(&connection)?.is_superset(&format.definitions()?) || format.0 == 0 && has_had_one {
                return Ok(Some("some of its tables are missing or altered".to_owned()));
            }
            let Some(kept) = kept.filter(|kept| format.0 > 0 && kept.is_genuine()) else { return Ok(None) };
            let tip = format.has_versions().then(|| head::tip(&connection, kept.key)).transpose()?.flatten();
            // Carrying on would give the ids of what is gone to other records.
            let end = chain::head(&connection)?.0.max(tip.map_or(0, |tip| tip.link));
            Ok((end < kept.link)
                .then(|| format!("it ends at link {end}, but had {} at {}", kept.link, chain::time(kept.at))))
        };
        match look() {
            Err(Error::Foreign(_)) if has_had_one => Ok(Some("its header is damaged".to_owned())),
            Err(error) if Error::is_ruin(&error) => Ok(Some(error.cause())),
            other => other,
        }
    }

    /// Moves the journal and its head, just as they are, into a new folder with a copy of the key. With a `reason`, it is
    /// [waiting](waiting_journals) to be recovered.
    pub fn set_aside(&self, reason: Option<&str>) -> Result<PathBuf> {
        let (directory, parent) = (&self.directory, self.directory.join(SET_ASIDE));
        // Numbered, since the clock may have been set back.
        let number = folders_in(&parent).len() + 1;
        let folder = parent.join(format!("{number:03}-{}", Timestamp::now().strftime("%Y%m%dT%H%M%SZ")));
        let io = Error::using(&folder);
        fs::create_dir_all(&folder).map_err(&io)?;
        reason.map(|reason| fs::write(folder.join(WAITING), reason)).transpose().map_err(&io)?;
        if Key::exists(directory)? {
            fs::copy(directory.join(key::FILE), folder.join(key::FILE)).map_err(&io)?;
        }
        sync(&parent)?;
        for name in schema::SIDE_FILES.into_iter().chain([schema::FILE, head::FILE, CONDEMNED]) {
            if directory.join(name).exists() {
                fs::rename(directory.join(name), folder.join(name)).map_err(&io)?;
            }
        }
        sync(&folder).and_then(|()| sync(directory)).map(|()| folder.clone())
    }

    /// Moves in the journal that is in `from`, on the same file system, after the one that was here has been set aside.
    pub fn fill(&self, from: &Path) -> Result<()> {
        let [log, _] = schema::SIDE_FILES;
        for name in [key::FILE, head::FILE, log, schema::FILE].into_iter().filter(|name| from.join(name).exists()) {
            fs::rename(from.join(name), self.directory.join(name)).map_err(Error::using(&self.directory))?;
        }
        sync(&self.directory)
    }

    /// Takes every journal off the list of those that are waiting.
    pub fn end_waiting(&self) -> Result<()> {
        let mut markers = waiting_journals(&self.directory).into_iter().map(|(folder, _)| folder.join(WAITING));
        markers.try_for_each(|marker| fs::remove_file(&marker).map_err(Error::using(&marker)))
    }
}

/// Has the journal in `directory` count as [ruined](Locked::ruin) from now on.
pub fn condemn(directory: &Path, reason: &str) -> Result<()> {
    let path = directory.join(CONDEMNED);
    fs::write(&path, reason).map_err(Error::using(&path))
}

/// The folders of the journals that have been set aside and not yet recovered, oldest first, each with its reason.
pub fn waiting_journals(directory: &Path) -> Vec<(PathBuf, String)> {
    let with_reason = |folder: PathBuf| {
        fs::read(folder.join(WAITING)).ok().map(|reason| (folder, String::from_utf8_lossy(&reason).into_owned()))
    };
    folders_in(&directory.join(SET_ASIDE)).into_iter().filter_map(with_reason).collect()
}

fn folders_in(parent: &Path) -> Vec<PathBuf> {
    let mut folders: Vec<_> = fs::read_dir(parent).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    folders.sort();
    folders
}
