//! One-time links that set a password.
//!
//! Each is a file in the data directory, named by its key's digest. So whoever may write there can make one, without
//! the journal's lock and whether or not the daemon is running.

use std::path::{Path, PathBuf};

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::secret;
use crate::config::Config;
use crate::model::{Profile, User, shifted};
use crate::store::{Archive, decode, encode, key};
use crate::{Error, Result};

const FILE_PREFIX: &str = "invitation-";
const RESET_LASTS: SignedDuration = SignedDuration::from_hours(24);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Invitation {
    /// Good only in a laboratory that has never had an account.
    FirstManager,
    /// The same, after a recovery that has left no manager.
    NewManager {
        expires: Timestamp,
    },
    Reset {
        name: String,
        expires: Timestamp,
    },
}

impl Invitation {
    pub fn new_manager() -> Self {
        Self::NewManager { expires: shifted(Timestamp::now(), RESET_LASTS) }
    }

    /// Stores it, and returns the path and query of its link.
    pub fn issue(&self, directory: &Path) -> Result<String> {
        let key = secret::random()?;
        std::fs::write(file_of(directory, &key), encode(self)?)?;
        Ok(format!("/setup?key={key}"))
    }

    pub fn find(directory: &Path, key: &str) -> Option<Self> {
        Self::read(&file_of(directory, key)).filter(|found| !matches!(found, Self::Reset { expires, .. } | Self::NewManager { expires } if *expires < Timestamp::now()))
    }

    /// Ends every link that could set the password of `user`, and if that is a manager those that make one.
    pub fn spend_all(directory: &Path, user: &Profile) -> Result<()> {
        for entry in std::fs::read_dir(directory)? {
            let entry = entry?;
            let is_spent = |found| match found {
                Self::Reset { name, .. } => name == user.name,
                Self::FirstManager | Self::NewManager { .. } => user.is_active_manager(),
            };
            if entry.file_name().to_string_lossy().starts_with(FILE_PREFIX)
                && Self::read(&entry.path()).is_some_and(is_spent)
            {
                std::fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }

    fn read(file: &Path) -> Option<Self> {
        decode(&std::fs::read_to_string(file).ok()?).ok()
    }
}

fn file_of(directory: &Path, key: &str) -> PathBuf {
    directory.join(format!("{FILE_PREFIX}{}", secret::digest(key)))
}

/// A link at which the user `name` can choose a new password, once, within a day.
pub fn password_reset_link(config_path: &Path, name: &str) -> Result<String> {
    let directory = Config::read_store_path(config_path)?;
    let users: Vec<User> = Archive::open(&directory)?.notes(key::USERS, usize::MAX)?;
    let name = name.trim().to_lowercase();
    let Some(user) = users.iter().find(|user| user.profile.name == name) else {
        let known = users.iter().rev().map(|user| user.profile.name.as_str()).collect::<Vec<_>>().join(", ");
        return Err(Error::UnknownUser { name, known });
    };
    if user.profile.disabled {
        return Err(Error::Refused(format!("the account \"{name}\" is disabled; have a manager enable it first")));
    }
    let base = Config::read_base_address(config_path)?;
    Ok(base + &Invitation::Reset { name, expires: shifted(Timestamp::now(), RESET_LASTS) }.issue(&directory)?)
}
