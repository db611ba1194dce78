//! A job that is too much for its worker, or for the daemon itself, is set aside with an alert instead of being tried for
//! ever. It is tried again when its test changes, or what it is typeset with.

use std::fs;
use std::path::PathBuf;

use lempung_journal::Change;

use super::Computing;
use crate::model::{AlertKind, SetAside, Test, TestId, details};
use crate::results::letterhead;
use crate::store::{Archive, Records, add_job, subject};
use crate::{Result, SOFTWARE};

/// With its test's id, a file in the data folder that counts how many times in a row a job has been begun.
const UNDER_WAY: &str = "job-under-way";
/// More than one, since a power cut also leaves a job unfinished.
pub(super) const MOST_ATTEMPTS: u32 = 3;
const TEST: &str = "test ";

/// Outlasts only a job that takes the daemon with it. It is a plain file, since a commit for each job would wear the disk.
pub(super) struct Attempt {
    path: PathBuf,
    pub number: u32,
}

impl Drop for Attempt {
    fn drop(&mut self) {
        fs::remove_file(&self.path).ok();
    }
}

impl Computing {
    pub(super) fn begin_attempt(&self, id: TestId) -> Attempt {
        let path = self.store.directory().join(format!("{UNDER_WAY}-{id}"));
        let earlier: u32 = fs::read_to_string(&path).ok().and_then(|count| count.parse().ok()).unwrap_or(0);
        let number = earlier.saturating_add(1);
        // A full disk is no reason not to try.
        fs::write(&path, number.to_string()).ok();
        Attempt { path, number }
    }

    /// Records that the test's job has been set aside for `reason`, or that it no longer is.
    pub(super) fn set_aside(
        &self,
        archive: &Archive,
        test: &Test,
        reason: Option<String>,
        fingerprint: Option<&str>,
        change: &mut Change,
    ) -> Result<()> {
        let (id, subject) = (test.id, format!("{TEST}{}", test.id));
        let now = reason.map(|reason| SetAside {
            reason,
            fingerprint: fingerprint.map(str::to_owned),
            conditions: self.conditions(),
        });
        let then = archive.set_aside(id)?;
        if then.as_ref().zip(now.as_ref()).is_some_and(|(then, now)| then.reason != now.reason) {
            // An open alert keeps the cause that it was raised with.
            self.alerts.set(AlertKind::JobSetAside, &subject, None);
        }
        if then != now {
            change.event(subject::set_aside(id), self.store.clock().now(), &now)?;
        }
        // Nobody waits for the report of an aborted test.
        let cause = now.filter(|_| test.aborted.is_none()).map(|now| details([("reason", now.reason)]));
        let is_raised = cause.is_some();
        self.alerts.set(AlertKind::JobSetAside, &subject, cause);
        // Before the job leaves the queue, so that no crash can lose both.
        if is_raised { self.store.save_alerts() } else { Ok(()) }
    }

    /// Why this very draft was set aside, if it was and would fare no better now.
    pub(super) fn known_stop(&self, archive: &Archive, id: TestId, fingerprint: &str) -> Result<Option<String>> {
        let is_same =
            |then: &SetAside| then.fingerprint.as_deref() == Some(fingerprint) && then.conditions == self.conditions();
        Ok(archive.set_aside(id)?.filter(is_same).map(|then| then.reason))
    }

    /// Queues the jobs that were set aside under other templates or other caps than today's.
    pub(super) fn queue_mended(&self) -> Result<()> {
        let open = self.alerts.open().into_iter().filter(|alert| alert.kind == AlertKind::JobSetAside);
        let ids: Vec<_> = open.filter_map(|alert| alert.subject.strip_prefix(TEST)?.parse().ok().map(TestId)).collect();
        if ids.is_empty() {
            return Ok(());
        }
        let (archive, conditions, mut change) = (self.store.archive()?, self.conditions(), Change::default());
        for id in ids {
            if archive.set_aside(id)?.is_none_or(|then| then.conditions != conditions) {
                add_job(&mut change, id)?;
            }
        }
        if change.is_empty() { Ok(()) } else { self.store.commit(&change).map(drop) }
    }

    fn conditions(&self) -> String {
        let caps = crate::worker::allowance().map(|caps| format!(", {} MiB, {} s", caps.mebibytes, caps.seconds));
        format!("{SOFTWARE}, {}{}", letterhead::edition(&self.setup.get().config.lab), caps.unwrap_or_default())
    }
}
