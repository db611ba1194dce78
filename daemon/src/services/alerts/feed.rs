//! The changes of alerts that one destination has yet to get.

use std::collections::{BTreeSet, VecDeque};

use lempung_journal::{EventId, Reader};

use crate::Result;
use crate::model::Alert;
use crate::store::{Alerts, Store};

#[derive(Default)]
pub(super) struct Feed {
    pub after: EventId,
    /// Later changes that were delivered out of turn.
    pub early: BTreeSet<EventId>,
    /// How many changes beyond `after` were delivered before the journal had room for them.
    ahead: usize,
    waiting: VecDeque<(Option<EventId>, Alert)>,
    /// How many changes there had been when none was last found.
    level_at: Option<usize>,
    /// The change that [`Self::later`] gave last.
    tried: EventId,
}

impl Feed {
    pub fn starting_after(after: EventId) -> Self {
        Self { after, ..Self::default() }
    }

    pub fn refill(&mut self, store: &Store, alerts: &Alerts, journal: &Reader) -> Result<()> {
        let count = Some(alerts.change_count());
        if !self.waiting.is_empty() || self.level_at == count {
            return Ok(());
        }
        self.waiting = alerts.changes_after(journal, self.after, store.save_alerts().is_err())?.into();
        let before = self.after;
        for (id, _) in self.waiting.drain(..self.ahead.min(self.waiting.len())) {
            if let Some(id) = id {
                (self.after, self.ahead) = (id, self.ahead - 1);
            }
        }
        // While some are ahead, the cursor has yet to follow them into the journal.
        self.level_at = count.filter(|_| self.waiting.is_empty() && self.ahead == 0 && self.after == before);
        Ok(())
    }

    /// Moves on to the first change that is `wanted` and has not been delivered.
    pub fn first(&mut self, wanted: impl Fn(&Alert) -> bool) -> Option<&Alert> {
        while let Some((id, alert)) = self.waiting.front()
            && (!wanted(alert) || id.is_some_and(|id| self.early.remove(&id)))
        {
            self.pass_first();
        }
        self.waiting.front().map(|(_, alert)| alert)
    }

    pub fn pass_first(&mut self) {
        match self.waiting.pop_front() {
            Some((Some(id), _)) => self.after = id,
            Some((None, _)) => self.ahead += 1,
            None => {}
        }
    }

    /// A stored change behind the first that is `wanted` and has not been delivered. They take turns, since any of
    /// them may be one that is never accepted.
    pub fn later(
        &mut self,
        alerts: &Alerts,
        journal: &Reader,
        wanted: impl Fn(&Alert) -> bool,
    ) -> Result<Option<(EventId, Alert)>> {
        let Some((id, first)) = self.waiting.front() else { return Ok(None) };
        let start = id.unwrap_or(self.after);
        for mut after in [self.tried.max(start), start] {
            while let page @ [.., (Some(last), _)] = alerts.changes_after(journal, after, false)?.as_slice() {
                after = *last;
                let mut others = page.iter().filter_map(|(id, alert)| Some(((*id)?, alert)));
                // The first has no id while the disk is full, and may have been stored since.
                let found = others.find(|(id, alert)| *alert != first && wanted(alert) && !self.early.contains(id));
                if let Some((id, alert)) = found {
                    self.tried = id;
                    return Ok(Some((id, alert.clone())));
                }
            }
        }
        Ok(None)
    }
}
