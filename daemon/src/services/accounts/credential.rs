//! Sessions and API tokens: random secrets that stand for a user.

use jiff::{SignedDuration, Timestamp};
use lempung_journal::Change;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{Accounts, secret};
use crate::model::{Profile, Refusal, Role, shifted};
use crate::store::{Records, key};

const MOST_TOKENS: usize = 100;
const LONGEST_LABEL: usize = 100;

/// Times here are the host's own, whatever clock the laboratory runs on.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub(crate) struct Credential {
    /// The digest of its secret.
    pub id: String,
    pub kind: CredentialKind,
    pub user: String,
    /// What a token is for.
    pub label: String,
    pub created: Timestamp,
    pub expires: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum CredentialKind {
    Session,
    Token,
    /// Opens a session with no password. Only the demo makes these.
    Link,
}

impl Credential {
    fn has_expired(&self) -> bool {
        self.expires.is_some_and(|expires| expires <= Timestamp::now())
    }
}

impl Accounts {
    /// The user whom a secret stands for, unless it is unknown or has expired or the account is disabled.
    pub fn holder(&self, kind: CredentialKind, secret: &str) -> Option<Profile> {
        let state = self.state.lock();
        let credential = state.credentials.get(&secret::digest(secret))?;
        let user = state.users.get(&credential.user).filter(|user| !user.profile.disabled)?;
        (credential.kind == kind && !credential.has_expired()).then(|| user.profile.clone())
    }

    /// Makes a credential, and returns it with its secret, which cannot be had again.
    pub fn grant(
        &self,
        user: &str,
        (kind, label): (CredentialKind, &str),
        lasts: Option<SignedDuration>,
    ) -> Result<(Credential, String), Refusal> {
        let _one_at_a_time = self.changing.lock();
        if kind == CredentialKind::Token && self.tokens_of(user).len() >= MOST_TOKENS {
            return Err(Refusal::Conflict(format!("a user has at most {MOST_TOKENS} tokens; revoke one")));
        }
        let (secret, created) = (secret::random().map_err(crate::Error::from)?, Timestamp::now());
        let (id, expires) = (secret::digest(&secret), lasts.map(|lasts| shifted(created, lasts)));
        let credential = Credential { id, kind, user: user.to_owned(), label: label.to_owned(), created, expires };
        let mut change = Change::default();
        change.note(key::credential(&credential.id), &credential)?;
        let expired = self.withdraw(&mut change, Credential::has_expired);
        let action = if kind == CredentialKind::Token { "token-created" } else { "signed-in" };
        let logged = self.commit(change, user, action, serde_json::json!({"user": user, "label": label}));
        // People must be able to sign in to see that the disk is full; such a session just ends with the daemon.
        if kind != CredentialKind::Session {
            logged?;
        }
        let mut state = self.state.lock();
        state.credentials.retain(|id, _| !expired.contains(id));
        state.credentials.insert(credential.id.clone(), credential.clone());
        Ok((credential, secret))
    }

    /// Makes a token that acts as `user` until it is revoked.
    pub fn make_token(&self, user: &str, label: &str) -> Result<(Credential, String), Refusal> {
        if !(1..=LONGEST_LABEL).contains(&label.trim().chars().count()) {
            return Err(Refusal::invalid("label", format!("use from 1 to {LONGEST_LABEL} characters")));
        }
        self.grant(user, (CredentialKind::Token, label.trim()), None)
    }

    /// One's own tokens, or for a manager everybody's.
    pub fn tokens_seen_by(&self, user: &Profile) -> Vec<Credential> {
        self.tokens().into_iter().filter(|token| user.role == Role::Manager || token.user == user.name).collect()
    }

    pub fn tokens_of(&self, user: &str) -> Vec<Credential> {
        self.tokens().into_iter().filter(|token| token.user == user).collect()
    }

    pub fn revoke_tokens_of(&self, user: &str, by: &str) -> Result<(), Refusal> {
        self.tokens_of(user).iter().try_for_each(|token| self.revoke(&token.id, by))
    }

    fn tokens(&self) -> Vec<Credential> {
        let credentials = &self.state.lock().credentials;
        let mut tokens: Vec<_> =
            credentials.values().filter(|each| each.kind == CredentialKind::Token).cloned().collect();
        tokens.sort_by_key(|token| std::cmp::Reverse(token.created));
        tokens
    }

    pub fn revoke(&self, id: &str, by: &str) -> Result<(), Refusal> {
        let _one_at_a_time = self.changing.lock();
        let Some(revoked) = self.state.lock().credentials.remove(id) else { return Ok(()) };
        let mut change = Change::default();
        change.remove_note(key::credential(id));
        let action = if revoked.kind == CredentialKind::Token { "token-revoked" } else { "signed-out" };
        Ok(self.commit(change, by, action, serde_json::json!({"user": revoked.user, "label": revoked.label}))?)
    }

    /// Adds the removal of some credentials to `change`, and returns their ids.
    pub(super) fn withdraw(&self, change: &mut Change, is_chosen: impl Fn(&Credential) -> bool) -> Vec<String> {
        let ids: Vec<_> =
            self.state.lock().credentials.values().filter(|each| is_chosen(each)).map(|each| each.id.clone()).collect();
        ids.iter().for_each(|id| change.remove_note(key::credential(id)));
        ids
    }
}
