//! Keeps projects, samples, saved programmes and layouts.

mod programme;
mod rules;

use lempung_journal::Change;
use lempung_reporter::Locale;
use parking_lot::Mutex;

pub(crate) use self::rules::Rules;
use crate::model::{Numbered, Programme, Refusal};
use crate::store::{Records, Store, add_job, catalog, key};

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
        self.save_with(id, item, Some(by), Change::default())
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
            self.save_with(None, Programme { name, ..each }, None, change)?;
        }
        Ok(())
    }

    fn save_with<T: Rules>(
        &self,
        id: Option<u32>,
        item: T,
        by: Option<&str>,
        mut change: Change,
    ) -> Result<Numbered<T>, Refusal> {
        let _one_at_a_time = self.numbering.lock();
        let archive = self.store.archive()?;
        item.check(&archive)?;
        let id = match id {
            Some(id) => catalog::require::<T>(&archive, id).map(|_| id)?,
            None => catalog::next_id::<T>(&archive)?,
        };
        item.check_among_others(&archive, id)?;
        let numbered = Numbered { id, item };
        catalog::put(&mut change, &numbered, by, self.store.clock().now())?;
        T::tests(&archive, id)?.into_iter().try_for_each(|test| add_job(&mut change, test))?;
        self.store.commit(&change)?;
        Ok(numbered)
    }
}
