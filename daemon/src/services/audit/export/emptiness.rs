//! Why an export has no rows.

use std::io;

use lempung_reporter::{Language, Locale};

use super::table::{Cell, Table};
use super::{Export, Format, Records};
use crate::Result;
use crate::model::ALWAYS;

/// Stops an export at its first row.
struct FirstRow {
    is_found: bool,
}

impl Table for FirstRow {
    fn row(&mut self, _: &[Cell]) -> io::Result<()> {
        self.is_found = true;
        Err(io::ErrorKind::WriteZero.into())
    }

    fn finish(self) -> io::Result<()> {
        Ok(())
    }
}

/// The key of its label, under `[ui]`.
#[derive(Clone, Copy)]
pub(crate) struct Emptiness(pub &'static str);

impl Emptiness {
    pub fn in_english(self) -> String {
        Locale { language: Language::En, ..Locale::default() }.text(&format!("ui.{}", self.0))
    }
}

impl Export {
    /// Why the file would have no rows, in English; nothing, if it would have some.
    pub fn why_empty(&self) -> Result<Option<String>> {
        Ok(self.emptiness()?.map(Emptiness::in_english))
    }

    pub(crate) fn emptiness(&self) -> Result<Option<Emptiness>> {
        let mut first = FirstRow { is_found: false };
        let filled = self.fill(&mut first);
        if first.is_found {
            return Ok(None);
        }
        filled?;
        // Then there were records, and writing the file tells of their loss.
        if !self.archive.journal.damage().is_empty() {
            return Ok(None);
        }
        let scope = &self.scope;
        let runs = scope.test.as_ref().filter(|_| self.records != Records::Actions).map(|test| &test.runs);
        let is_narrowed = scope.rig.is_some() || scope.times != ALWAYS || self.format == Format::LineProtocol;
        Ok(Some(Emptiness(match (runs, self.records) {
            (Some(runs), Records::Readings) if runs.is_empty() && !is_narrowed => "audit.empty.blank_sheet",
            (Some(runs), _) if runs.is_empty() => "audit.empty.of_a_sheet",
            (Some(runs), _) if scope.rig.as_ref().is_some_and(|rig| runs.iter().all(|run| run.plan.rig != *rig)) => {
                "audit.empty.not_on_rig"
            }
            (Some(runs), _) if runs.iter().all(|run| run.mounted.is_none()) => "audit.empty.not_mounted",
            _ if scope.times != ALWAYS => "audit.empty.outside_period",
            (_, Records::Readings) => "audit.empty.no_readings",
            (_, Records::Rejects) => "audit.empty.no_rejects",
            (_, Records::Gaps) => "audit.empty.no_gaps",
            (_, Records::Actions) => "audit.empty.no_actions",
        })))
    }
}
