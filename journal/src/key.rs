//! The laboratory's Ed25519 key, which lies beside the journal and never in it.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::str::FromStr;

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use hex::FromHex;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

pub(crate) const FILE: &str = "signing.key";

/// The secret half.
#[derive(Clone)]
pub struct Key {
    secret: SigningKey,
    /// It has [sealed](crate::head::KeptHead) a kept head, so one with no seal is a copy of an old signature. Only somebody
    /// who can read the key can write its file without this.
    pub(crate) is_strict: bool,
}

/// The half that anybody may have. As text it is 64 hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct PublicKey(pub(crate) [u8; 32]);

impl Key {
    /// The key of the journal in `directory`.
    pub fn read(directory: &Path) -> Result<Self> {
        let path = directory.join(FILE);
        let text = fs::read(&path).map_err(Error::using(&path))?;
        let mut words = text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        let secret = <[u8; 32]>::from_hex(words.next().unwrap_or_default()).map_err(|_| Error::NotAKey(path))?;
        Ok(Self { secret: SigningKey::from_bytes(&secret), is_strict: words.next().is_some() })
    }

    pub fn public(&self) -> PublicKey {
        PublicKey(self.secret.verifying_key().to_bytes())
    }

    pub fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.secret.sign(message).to_bytes()
    }

    pub(crate) fn exists(directory: &Path) -> Result<bool> {
        directory.join(FILE).try_exists().map_err(Error::using(directory))
    }

    pub(crate) fn generate() -> std::io::Result<Self> {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map_err(|cause| std::io::Error::other(cause.to_string()))?;
        Ok(Self { secret: SigningKey::from_bytes(&secret), is_strict: true })
    }

    pub(crate) fn write(&self, directory: &Path) -> Result<()> {
        let mark = if self.is_strict { "\nstrict" } else { "" };
        write_line(directory, FILE, &(hex::encode(self.secret.as_bytes()) + mark), 0o600)
    }
}

impl PublicKey {
    pub fn has_signed(self, message: &[u8], signature: &[u8]) -> bool {
        let check = |key: VerifyingKey| key.verify_strict(message, &Signature::from_slice(signature)?);
        VerifyingKey::from_bytes(&self.0).and_then(check).is_ok()
    }
}

impl std::fmt::Display for PublicKey {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&hex::encode(self.0))
    }
}

impl FromStr for PublicKey {
    type Err = &'static str;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        FromHex::from_hex(text.trim()).map(Self).map_err(|_| "write the 64 digits that `lempung public-key` prints")
    }
}

impl TryFrom<String> for PublicKey {
    type Error = &'static str;

    fn try_from(text: String) -> std::result::Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<PublicKey> for String {
    fn from(key: PublicKey) -> Self {
        key.to_string()
    }
}

/// Replaces a small file so that a power cut leaves either the old one or the new.
pub(crate) fn write_line(directory: &Path, name: &str, line: &str, mode: u32) -> Result<()> {
    let (path, unfinished) = (directory.join(name), directory.join(format!("{name}.new")));
    let write = || {
        let mut file = File::options().write(true).create(true).truncate(true).mode(mode).open(&unfinished)?;
        writeln!(file, "{line}")?;
        file.sync_all()?;
        fs::rename(&unfinished, &path)?;
        File::open(directory)?.sync_all()
    };
    write().map_err(Error::using(&path))
}
