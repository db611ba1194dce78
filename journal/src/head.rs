//! The key's word that the chain ended in a certain link at a certain time.
//!
//! The journal holds one for each signing, and one for its tip. The last signing's is also kept in a file beside it, since a
//! chain that has been cut short together with its signatures would otherwise look whole. Others leave the computer in
//! reports and mail.

use std::fmt;
use std::io::ErrorKind;
use std::path::Path;

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension};

use crate::chain::{self, End, Hash, Link};
use crate::key::{self, Key, PublicKey};
use crate::{Error, Result};

pub(crate) const FILE: &str = "signed-head";
/// These keep a signature from passing for that of anything else.
const PURPOSE: &[u8] = b"Lempung journal head\0";
const PURPOSE_OF_SEAL: &[u8] = b"Lempung kept head\0";
const LENGTH: usize = 144;
/// Nobody can find another chain whose hash begins with as many of the same bytes.
const SHORT_HASH: usize = 16;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SignedHead {
    pub link: i64,
    /// In Unix microseconds.
    pub at: i64,
    pub hash: Hash,
    pub key: PublicKey,
    signature: [u8; 64],
}

/// The head in the file. Its seal is a second signature, which is nowhere else: so no head from the journal or from a report
/// can take its place.
#[derive(Clone)]
pub(crate) struct KeptHead {
    pub head: SignedHead,
    /// How many signings there had been, and the seal. Release 0.1.0 wrote neither.
    seal: Option<(i64, [u8; 64])>,
}

/// A link that a journal once had, and so must have for ever. As text it is the link's number and the start of its hash.
#[derive(Clone, Debug, PartialEq)]
pub struct Head {
    pub(crate) link: i64,
    pub(crate) hash: Vec<u8>,
    pub(crate) signed: Option<SignedHead>,
}

impl SignedHead {
    pub fn new((link, hash): End, at: Timestamp, key: &Key) -> Self {
        let unsigned = Self { link, at: at.as_microsecond(), hash, key: key.public(), signature: [0; 64] };
        Self { signature: key.sign(&[PURPOSE, &unsigned.statement()].concat()), ..unsigned }
    }

    pub fn is_genuine(&self) -> bool {
        self.key.has_signed(&[PURPOSE, &self.statement()].concat(), &self.signature)
    }

    pub fn end(&self) -> End {
        (self.link, self.hash)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        [self.statement().as_slice(), &self.signature].concat()
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (link, rest) = bytes.split_first_chunk()?;
        let (at, rest) = rest.split_first_chunk()?;
        let (hash, rest) = rest.split_first_chunk()?;
        let (key, signature) = rest.split_first_chunk()?;
        let (link, at) = (i64::from_le_bytes(*link), i64::from_le_bytes(*at));
        Some(Self { link, at, hash: *hash, key: PublicKey(*key), signature: signature.try_into().ok()? })
    }

    fn statement(&self) -> Vec<u8> {
        [self.link.to_le_bytes().as_slice(), &self.at.to_le_bytes(), &self.hash, &self.key.0].concat()
    }
}

impl KeptHead {
    pub fn new(head: SignedHead, signings: i64, key: &Key) -> Self {
        Self { seal: Some((signings, key.sign(&sealed(&head, signings)))), head }
    }

    /// How many signings there had been, if its seal says so truly.
    pub fn signings(&self) -> Option<i64> {
        let (signings, seal) = self.seal?;
        self.head.key.has_signed(&sealed(&self.head, signings), &seal).then_some(signings)
    }

    /// Nothing, if the file is missing or holds something else.
    pub fn read(directory: &Path) -> Result<Option<Self>> {
        let path = directory.join(FILE);
        match std::fs::read(&path) {
            Ok(text) => Ok(hex::decode(text.trim_ascii()).ok().as_deref().and_then(Self::from_bytes)),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            Err(cause) => Err(Error::Io { path, cause }),
        }
    }

    pub fn write(&self, directory: &Path) -> Result<()> {
        let mut bytes = self.head.to_bytes();
        bytes.extend(self.seal.iter().flat_map(|(signings, seal)| [signings.to_le_bytes().as_slice(), seal].concat()));
        key::write_line(directory, FILE, &hex::encode(bytes), 0o644)
    }

    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (head, rest) = bytes.split_at_checked(LENGTH)?;
        let seal = rest
            .split_first_chunk()
            .and_then(|(count, seal)| Some((i64::from_le_bytes(*count), seal.try_into().ok()?)));
        Some(Self { head: SignedHead::from_bytes(head)?, seal })
    }
}

fn sealed(head: &SignedHead, signings: i64) -> Vec<u8> {
    [PURPOSE_OF_SEAL, &head.to_bytes(), &signings.to_le_bytes()].concat()
}

impl Head {
    /// The last one that was signed for the journal in `directory`.
    pub fn last_signed(directory: &Path) -> Result<Option<Self>> {
        Ok(KeptHead::read(directory)?.map(|kept| Self::of(kept.head)))
    }

    /// Reads its text, or the digits of [`Self::with_signature`] or of the file `signed-head`.
    pub fn parse(text: &str) -> Option<Self> {
        let Some((link, hash)) = text.split_once('-') else {
            return KeptHead::from_bytes(&hex::decode(text).ok()?).map(|kept| Self::of(kept.head));
        };
        let hash = hex::decode(hash).ok().filter(|hash| (SHORT_HASH..=size_of::<Hash>()).contains(&hash.len()))?;
        Some(Self { link: link.parse().ok()?, hash, signed: None })
    }

    /// All that the key signed and its signature, in hexadecimal digits.
    pub fn with_signature(&self) -> String {
        self.signed.as_ref().map_or_else(|| self.to_string(), |signed| hex::encode(signed.to_bytes()))
    }

    fn of(signed: SignedHead) -> Self {
        Self { link: signed.link, hash: signed.hash.to_vec(), signed: Some(signed) }
    }
}

impl fmt::Display for Head {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}-{}", self.link, hex::encode(self.hash.get(..SHORT_HASH).unwrap_or_default()))
    }
}

/// The chain's tip, if `key` has signed it.
pub(crate) fn tip(connection: &Connection, key: PublicKey) -> Result<Option<SignedHead>> {
    let mut statement = connection.prepare_cached("SELECT head FROM tip WHERE rowid = 1")?;
    let tip =
        statement.query_row([], |row| Ok(SignedHead::from_bytes(chain::bytes(&[row.get_ref(0)?], 0)))).optional()?;
    Ok(tip.flatten().filter(|tip| tip.key == key && tip.is_genuine()))
}

/// What is wrong, if there is no tip or the chain goes on beyond it.
pub(crate) fn fault_of_tip(connection: &Connection, tip: Option<&SignedHead>) -> Result<Option<String>> {
    let Some(tip) = tip else { return Ok(Some("altered: the signature of the chain's end".to_owned())) };
    let mut statement = connection.prepare_cached("SELECT * FROM chain WHERE id > ? ORDER BY id LIMIT 1")?;
    let beyond = statement.query_row([tip.link], Link::of).optional()?;
    Ok(beyond.map(|link| format!("added: link {} of the chain, for {}", link.id, link.label)))
}
