//! Keeps projects, samples, saved programmes and layouts.

mod programme;
mod rules;
mod signed;

use lempung_journal::Change;
use lempung_reporter::Locale;
use parking_lot::Mutex;
use serde_json::{Value as Json, json};

pub(crate) use self::programme::standard_names;
pub(crate) use self::rules::Rules;
use crate::model::{Asker, Numbered, Programme, Refusal, Terms, read_as};
use crate::store::{Records, Store, add_job, attempts, catalog, key};

pub(crate) struct Catalog {
    store: Store,
    /// Held while an item is given its number.
    numbering: Mutex<()>,
}

impl Catalog {
    pub fn new(store: Store) -> Self {
        Self { store, numbering: Mutex::default() }
    }

    /// Adds an item, or with an `id` replaces one, and has the tests that draw on it worked out again.
    pub fn save<T: Rules>(&self, id: Option<u32>, item: T, by: &str) -> Result<Numbered<T>, Refusal> {
        self.save_with(id, item, (Some(by), &Terms::default()), Change::default())
    }

    /// As [`Self::save`], on the terms of whoever asks.
    pub fn submit<T: Rules>(&self, id: Option<u32>, item: T, asker: &Asker) -> Result<Numbered<T>, Refusal> {
        self.save_with(id, item, (Some(&asker.profile.name), &asker.terms), Change::default())
    }

    /// Adds the standard programmes that this laboratory has not been given yet. From then on they are its own.
    pub fn add_standard_programmes(&self, locale: Locale) -> Result<(), Refusal> {
        let mut given: Vec<String> = self.store.archive()?.note(key::STANDARD_PROGRAMMES)?.unwrap_or_default();
        let new: Vec<_> = programme::standard().into_iter().rev().filter(|each| !given.contains(&each.name)).collect();
        for each in new {
            given.push(each.name.clone());
            let mut change = Change::default();
            change.note(key::STANDARD_PROGRAMMES, &given)?;
            let name = locale.text(&format!("programme.{}", each.name));
            self.save_with(None, Programme { name, ..each }, (None, &Terms::default()), change)?;
        }
        Ok(())
    }

    fn save_with<T: Rules>(
        &self,
        id: Option<u32>,
        item: T,
        (by, terms): (Option<&str>, &Terms),
        mut change: Change,
    ) -> Result<Numbered<T>, Refusal> {
        let _one_at_a_time = self.numbering.lock();
        let archive = self.store.archive()?;
        if let Some(id) = attempts::find(&archive, terms)? {
            return Ok(Numbered { id, item: catalog::require(&archive, id)? });
        }
        let item = match id.filter(|_| terms.base.is_some()) {
            Some(id) => merged(item, catalog::require(&archive, id)?, terms)?,
            None => item,
        };
        item.check(&archive)?;
        let id = match id {
            Some(id) => catalog::require::<T>(&archive, id).map(|_| id)?,
            None => catalog::next_id::<T>(&archive)?,
        };
        item.check_among_others(&archive, id)?;
        item.warn(&archive, id, terms)?;
        let (numbered, now) = (Numbered { id, item }, self.store.clock().now());
        catalog::put(&mut change, &numbered, by, now)?;
        attempts::put(&mut change, terms, id, now)?;
        T::tests(&archive, id)?.into_iter().try_for_each(|test| add_job(&mut change, test))?;
        self.store.commit(&change)?;
        Ok(numbered)
    }
}

fn merged<T: Rules>(edited: T, stored: T, terms: &Terms) -> Result<T, Refusal> {
    let written = |item: T| json!(item.respelled());
    read_as(&terms.merged(&written(edited), &written(stored), |base: &Json| read_as(base).map(written))?)
}
