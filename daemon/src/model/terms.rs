//! Who asks for a change, and on what terms: what their form started from, and whether they have sent it before.

use serde_json::Value as Json;

use super::account::Profile;
use super::merge::merge;
use super::objection::Objection;
use super::refusal::Refusal;

/// With none of these, a change is made as it is sent.
#[derive(Clone, Debug, Default)]
pub(crate) struct Terms {
    /// The request as it would have been before anything was edited.
    pub base: Option<Json>,
    pub attempt: Option<Attempt>,
    /// The tokens of the objections that have been seen. None, if the sender cannot be asked.
    pub confirmed: Option<Vec<String>>,
}

/// One sending of a request that must be carried out only once. Both parts are digests.
#[derive(Clone, Debug)]
pub(crate) struct Attempt {
    /// Of the sender's name and their key for the request.
    pub key: String,
    pub content: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Asker {
    pub profile: Profile,
    pub terms: Terms,
}

impl From<Profile> for Asker {
    fn from(profile: Profile) -> Self {
        Self { profile, terms: Terms::default() }
    }
}

impl Terms {
    /// Refuses, unless the objection has been confirmed.
    pub fn insist(&self, objection: Objection) -> Result<(), Refusal> {
        let is_confirmed = self.confirmed.as_ref().is_some_and(|tokens| tokens.contains(&objection.token()));
        if is_confirmed { Ok(()) } else { Err(Refusal::Unconfirmed(objection)) }
    }

    /// As [`Self::insist`], for what only a sender who can be asked is stopped by.
    pub fn warn(&self, find: impl FnOnce() -> crate::Result<Option<Objection>>) -> Result<(), Refusal> {
        let objection = self.confirmed.is_some().then(find).transpose()?.flatten();
        objection.map_or(Ok(()), |objection| self.insist(objection))
    }

    /// `stored` with the changes that lead from the base to `edited`. `read` puts the base into the shape of those two.
    pub fn merged(
        &self,
        edited: &Json,
        stored: &Json,
        read: impl FnOnce(&Json) -> Result<Json, Refusal>,
    ) -> Result<Json, Refusal> {
        let base = self.base.as_ref().map(read).transpose().map_err(|refusal| refusal.under("base"))?;
        let (merged, conflicts) = merge(base.as_ref().unwrap_or(stored), edited, stored);
        if !conflicts.is_empty() {
            self.insist(Objection::Conflicts { conflicts })?;
        }
        Ok(merged)
    }
}

/// A part of a request, as the type that it must have.
pub(crate) fn read_as<T: serde::de::DeserializeOwned>(json: &Json) -> Result<T, Refusal> {
    T::deserialize(json).map_err(|error| Refusal::invalid("", error.to_string()))
}
