//! Each night's check of the journal, and the head that the night carries out of the computer.

use std::path::Path;

use lempung_journal::{Head, verify_part};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Result;
use crate::model::Witness;
use crate::services::audit::{fault_of_witness, verify};
use crate::store::{Archive, stand_in};

/// How much of the journal one night reads. A larger one takes several nights, each going on where the last stopped.
const BYTES_A_NIGHT: u64 = 4 << 30;

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub(crate) struct JournalCheck {
    /// The journal's signed head, for `lempung verify --head`.
    pub head: Option<String>,
    pub faults: Vec<String>,
    /// Why the journal has not grown from the last night's head, as after a backup has been restored.
    pub rolled_back: Option<String>,
    /// The link after which the next night goes on. Absent, if the check has reached the end.
    pub stopped_at: Option<i64>,
}

impl JournalCheck {
    /// What keeps it from being made is a fault too, and never stops the night.
    pub fn after(last: Option<&Self>, store: &Path) -> Self {
        let unmade =
            |error| Self { faults: vec![format!("part of the journal cannot be read: {error}")], ..Self::default() };
        Self::made(last, store).unwrap_or_else(unmade)
    }

    pub fn witness(&self) -> Option<Witness> {
        Witness::find(self.head.as_ref()?.as_bytes())
    }

    pub fn all_faults(&self) -> impl Iterator<Item = &String> {
        self.rolled_back.iter().chain(&self.faults)
    }

    fn made(last: Option<&Self>, store: &Path) -> Result<Self> {
        // A stand-in has a chain of its own, which a recovery does not keep.
        if stand_in::reason(&Archive::open(store)?).is_some() {
            return Ok(Self {
                head: last.and_then(|last| last.head.clone()),
                faults: verify(store, None)?.faults,
                ..Self::default()
            });
        }
        let head = Head::last_signed(store)?.map(|head| Witness { head, report: None }.in_full());
        let rolled_back =
            last.and_then(Self::witness).map(|earlier| fault_of_witness(store, &earlier, None)).transpose()?.flatten();
        let after = last.and_then(|last| last.stopped_at).filter(|_| rolled_back.is_none());
        let (verdict, stopped_at) = verify_part(store, after, BYTES_A_NIGHT)?;
        Ok(Self { head, faults: verdict.faults, rolled_back, stopped_at })
    }
}
