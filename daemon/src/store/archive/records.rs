//! What the journal holds about a test besides its own events: its results, its signatures and its issued reports.

use super::Archive;
use crate::model::{
    ALWAYS, Issued, Outcome, Outdated, Profile, SetAside, Signatures, Summary, TestId, User, unless_damaged,
};
use crate::store::record::{decode, issued_name, key, subject};
use crate::{Error, Result};

impl Archive {
    pub fn summary(&self, test: TestId) -> Result<Option<Summary>> {
        self.note(&key::numbered(key::TESTS, test.0))
    }

    /// The results that were stored last, however old they are. Damaged ones are worked out again.
    pub fn outcome(&self, test: TestId) -> Result<Option<Outcome>> {
        let last = unless_damaged(self.journal.last_event(&subject::results(test)).map_err(Error::from))?.flatten();
        last.map(|event| decode(&event.body)).transpose()
    }

    /// Nothing, unless the test's last job was set aside.
    pub fn set_aside(&self, test: TestId) -> Result<Option<SetAside>> {
        let last = unless_damaged(self.journal.last_event(&subject::set_aside(test)).map_err(Error::from))?.flatten();
        last.map_or(Ok(None), |event| decode(&event.body))
    }

    pub fn signatures(&self, test: TestId) -> Result<Signatures> {
        Ok(Signatures::after(self.events(&subject::reports(test), ALWAYS)?))
    }

    pub fn issued(&self, id: u32) -> Result<Option<Issued>> {
        self.note(&key::numbered(key::ISSUED, id))
    }

    /// Up to `limit` issued reports that are `wanted`, newest first, starting below the id `before`.
    pub fn issued_reports(
        &self,
        before: Option<u32>,
        limit: usize,
        wanted: impl Fn(&Issued) -> bool,
    ) -> Result<Vec<Issued>> {
        self.notes_where(key::ISSUED, before, limit, wanted)
    }

    /// Up to `limit` reports whose figures would differ by today's method, newest test first, starting below `before`.
    pub fn outdated_reports(&self, before: Option<u32>, limit: usize) -> Result<Vec<Outdated>> {
        self.notes_where(key::OUTDATED, before, limit, |_| true)
    }

    /// One of the files that were stored when a report was issued.
    pub fn issued_file(&self, issued: &Issued, name: &str) -> Result<Vec<u8>> {
        let found = self.journal.document(&issued_name(issued.id, name))?;
        found.map(|document| document.bytes).ok_or_else(|| {
            self.journal.report_damage(format!("removed: {name} of report {}", issued.number()));
            Error::Record(format!("{name} of report {} is missing; run `lempung verify`", issued.number()))
        })
    }

    pub fn profile(&self, name: &str) -> Result<Option<Profile>> {
        Ok(self.note::<User>(&key::user(name))?.map(|user| user.profile))
    }
}
