//! Who may do what. Accounts are notes in the journal, and each change to them is an event that names who made it.

mod credential;
mod invitation;
pub(crate) mod secret;
mod throttle;

use std::collections::BTreeMap;
use std::net::IpAddr;

use jiff::Timestamp;
use lempung_journal::Change;
use parking_lot::Mutex;
use serde_json::{Value as Json, json};

pub(crate) use self::credential::{Credential, CredentialKind};
pub(crate) use self::invitation::Invitation;
pub use self::invitation::password_reset_link;
use self::throttle::Throttle;
use crate::model::{LONGEST_NAME, Profile, Refusal, User};
use crate::store::{Archive, Records, Store, key, subject};

pub(crate) struct Accounts {
    store: Store,
    state: Mutex<State>,
    /// Held through a whole change, commit included, so that requests need not wait for the disk to be recognised.
    changing: Mutex<()>,
    /// Held while a password is checked, which also bounds the memory that Argon2 takes.
    throttle: Mutex<Throttle>,
}

struct State {
    users: BTreeMap<String, User>,
    credentials: BTreeMap<String, Credential>,
}

impl Accounts {
    pub fn load(store: Store) -> crate::Result<Self> {
        let archive = store.archive()?;
        let users = archive.notes::<User>(key::USERS, usize::MAX)?.into_iter();
        let credentials = archive.notes::<Credential>(key::CREDENTIALS, usize::MAX)?.into_iter();
        let state = State {
            users: users.map(|user| (user.profile.name.clone(), user)).collect(),
            credentials: credentials.map(|credential| (credential.id.clone(), credential)).collect(),
        };
        Ok(Self { store, state: Mutex::new(state), changing: Mutex::default(), throttle: Mutex::default() })
    }

    pub fn profiles(&self) -> Vec<Profile> {
        self.state.lock().users.values().map(|user| user.profile.clone()).collect()
    }

    pub fn profile(&self, name: &str) -> Option<Profile> {
        self.user(name).map(|user| user.profile)
    }

    fn user(&self, name: &str) -> Option<User> {
        self.state.lock().users.get(name).cloned()
    }

    /// Checks a password, at a pace that makes guessing hopeless.
    pub fn verify(&self, address: IpAddr, name: &str, password: &str) -> Result<Profile, Refusal> {
        let name: String = name.trim().to_lowercase().chars().take(LONGEST_NAME + 1).collect();
        let mut throttle = self.throttle.lock();
        if let Some(wait) = throttle.wait(address, &name, Timestamp::now()) {
            return Err(Refusal::Throttled { seconds: wait.as_secs() + 1 });
        }
        let user = self.user(&name).filter(|user| !user.profile.disabled);
        let is_right = secret::is_password(password, user.as_ref().and_then(|user| user.password_hash.as_deref()));
        let Some(user) = user.filter(|_| is_right) else {
            throttle.failed(address, &name, Timestamp::now());
            return Err(Refusal::Unrecognised("the name or the password is wrong"));
        };
        throttle.succeeded(address, &name);
        Ok(user.profile)
    }

    /// An account with no password can be used only through a link.
    pub fn create(&self, profile: Profile, password: Option<&str>, by: &str) -> Result<Profile, Refusal> {
        let _one_at_a_time = self.changing.lock();
        if self.user(&profile.name).is_some() {
            return Err(Refusal::invalid("name", "somebody has that name already"));
        }
        self.save(User { profile, password_hash: None }, password, by)
    }

    /// Changes an account. A new password ends its sessions and reset links, and disabling it its tokens too.
    pub fn update(
        &self,
        name: &str,
        (edit, password): (impl FnOnce(&mut Profile), Option<&str>),
        by: &str,
    ) -> Result<Profile, Refusal> {
        let _one_at_a_time = self.changing.lock();
        let mut user = self.user(name).ok_or_else(|| Refusal::NotFound(format!("user \"{name}\"")))?;
        edit(&mut user.profile);
        let has_other_manager = self.profiles().iter().any(|other| other.name != name && other.is_active_manager());
        if !has_other_manager && !user.profile.is_active_manager() {
            return Err(Refusal::Conflict("the laboratory would be left with no manager".to_owned()));
        }
        self.save(user, password, by)
    }

    /// Sets the password that a one-time link allows. `first` is the account to make if it is the first manager's.
    pub fn accept(&self, key: &str, first: Profile, password: &str) -> Result<Profile, Refusal> {
        let _one_at_a_time = self.changing.lock();
        let user = match self.invitation(key) {
            Some(Invitation::FirstManager | Invitation::NewManager { .. }) => {
                Some(User { profile: first, password_hash: None })
            }
            Some(Invitation::Reset { name, .. }) => self.user(&name),
            None => None,
        };
        let user = user.ok_or(Refusal::Unrecognised("this link has been used or has expired"))?;
        let by = user.profile.name.clone();
        self.save(user, Some(password), &by)
    }

    /// What a link's key still allows.
    pub fn invitation(&self, key: &str) -> Option<Invitation> {
        Invitation::find(self.store.directory(), key).filter(|found| match found {
            Invitation::FirstManager => self.is_new_laboratory(),
            Invitation::NewManager { .. } => !self.profiles().iter().any(Profile::is_active_manager),
            Invitation::Reset { name, .. } => self.profile(name).is_some_and(|profile| !profile.disabled),
        })
    }

    /// Whether there has never been an account. Having none now is not enough, since damage may have taken them.
    pub fn is_new_laboratory(&self) -> bool {
        let has_no_past = |archive: Archive| {
            let has_none = |subject| archive.journal.last_event(subject).is_ok_and(|event| event.is_none());
            has_none(subject::ACCOUNTS)
                && has_none(subject::RECOVERY)
                && archive.journal.used_keys(key::USERS).next().is_none()
        };
        self.profiles().is_empty() && !self.store.is_stand_in() && self.store.archive().is_ok_and(has_no_past)
    }

    fn save(&self, mut user: User, password: Option<&str>, by: &str) -> Result<Profile, Refusal> {
        user.profile.check()?;
        user.password_hash = password.map(secret::hash_password).transpose()?.or(user.password_hash);
        let profile = user.profile.clone();
        let mut change = Change::default();
        change.note(key::user(&profile.name), &user)?;
        // Release 0.1.0 left a disabled account its credentials, so enabling one ends them too.
        let is_shut_out = profile.disabled || self.profile(&profile.name).is_some_and(|before| before.disabled);
        let is_ended = |each: &Credential| {
            each.user == profile.name && (is_shut_out || password.is_some() && each.kind == CredentialKind::Session)
        };
        let ended = self.withdraw(&mut change, is_ended);
        self.commit(change, by, "account-saved", json!({"profile": profile, "password_changed": password.is_some()}))?;
        let mut state = self.state.lock();
        state.credentials.retain(|id, _| !ended.contains(id));
        state.users.insert(profile.name.clone(), user);
        drop(state);
        if password.is_some() || is_shut_out {
            Invitation::spend_all(self.store.directory(), &profile)?;
        }
        Ok(profile)
    }

    fn commit(&self, mut change: Change, by: &str, event: &str, details: Json) -> crate::Result<()> {
        let record = json!({"by": by, "event": event, "details": details});
        change.event(subject::ACCOUNTS, self.store.clock().now(), &record)?;
        self.store.commit(&change).map(drop)
    }
}
