//! A live page is built of parts, again and again, and only those that have changed are sent.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use maud::{Markup, html};
use parking_lot::Mutex;

const TICK: Duration = Duration::from_millis(150);
/// Once costly parts have taken this long in one round, the rest wait for the next, so that values are not held up.
const COSTLY_BUDGET: Duration = Duration::from_millis(100);
/// A viewer rests this many times as long as it works, so that no viewer takes a whole core.
const REST: u32 = 4;
/// Costly parts take turns to be drawn again, so many a round, since a browser is slower with them than we are.
const REDRAWN_A_ROUND: u32 = 4;

pub(super) fn stamp(of: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    of.hash(&mut hasher);
    hasher.finish()
}

#[derive(Clone, Copy)]
struct Sent {
    stamp: u64,
    at: Instant,
    round: u32,
    cost: Duration,
}

/// One round of building a page.
#[derive(Default)]
pub(super) struct Parts {
    is_streamed: bool,
    round: u32,
    earlier: HashMap<String, Sent>,
    /// What the earlier round's costly parts took when each was last drawn, all together, and how many there were.
    earlier_cost: (Duration, u32),
    present: RefCell<HashMap<String, Sent>>,
    /// A part comes before the one that holds it.
    changed: RefCell<Vec<(String, String)>>,
    spent: Cell<Duration>,
    redrawn: Cell<u32>,
}

impl Parts {
    /// A part that is cheap to build. It may hold others.
    pub fn part(&self, id: &str, content: Markup) -> Markup {
        let sent = Sent { stamp: stamp(&content.0), at: Instant::now(), round: self.round, cost: Duration::ZERO };
        let is_new = self.earlier.get(id).is_none_or(|earlier| earlier.stamp != sent.stamp);
        self.place(id, Some(sent), is_new.then_some(content))
    }

    /// A part that is drawn only when `stamp` has changed and there is time for it. It holds no others.
    pub fn costly(&self, id: &str, stamp: u64, draw: impl FnOnce() -> crate::Result<Markup>) -> crate::Result<Markup> {
        let earlier = self.earlier.get(id).copied();
        // A quick part does not wait as long as a slow neighbour must.
        let (total, count) = self.earlier_cost;
        let is_rested = |sent: Sent| sent.at.elapsed() >= total.min(sent.cost * count) * REST;
        let has_its_turn = |sent: Sent| {
            self.redrawn.get() < REDRAWN_A_ROUND
                && self.round.wrapping_sub(sent.round) >= count.div_ceil(REDRAWN_A_ROUND)
        };
        let is_due = earlier.is_none_or(|sent| sent.stamp != stamp && is_rested(sent) && has_its_turn(sent));
        if !is_due || self.spent.get() > COSTLY_BUDGET {
            return Ok(self.place(id, earlier, None));
        }
        let at = Instant::now();
        let content = draw()?;
        self.spent.set(self.spent.get() + at.elapsed());
        self.redrawn.set(self.redrawn.get() + u32::from(earlier.is_some()));
        Ok(self.place(id, Some(Sent { stamp, at, round: self.round, cost: at.elapsed() }), Some(content)))
    }

    fn place(&self, id: &str, sent: Option<Sent>, mut content: Option<Markup>) -> Markup {
        self.present.borrow_mut().extend(sent.map(|sent| (id.to_owned(), sent)));
        self.changed
            .borrow_mut()
            .extend(content.take_if(|_| self.is_streamed).map(|content| (id.to_owned(), content.0)));
        html! { div data-part=(id) { @if let Some(content) = content { (content) } } }
    }

    fn next_round(self) -> Self {
        let earlier = self.present.into_inner();
        let costs = earlier.values().map(|sent| sent.cost).filter(|cost| !cost.is_zero());
        let earlier_cost = costs.fold((Duration::ZERO, 0), |(total, count), cost| (total + cost, count + 1));
        Self { is_streamed: true, round: self.round.wrapping_add(1), earlier, earlier_cost, ..Self::default() }
    }
}

/// What one window has been sent.
#[derive(Default)]
pub(super) struct Viewer {
    parts: Parts,
    /// What the last round took, apart from its costly parts.
    work: Duration,
    /// How long to wait before the next round.
    pub rest: Duration,
}

impl Viewer {
    /// Has the page built, and gives the id and the HTML of each part that has changed.
    pub fn round<E>(&mut self, build: impl FnOnce(&Parts) -> Result<(), E>) -> Result<Vec<(String, String)>, E> {
        let started = Instant::now();
        self.parts = std::mem::take(&mut self.parts).next_round();
        build(&self.parts)?;
        let work = started.elapsed().saturating_sub(self.parts.spent.get());
        // One slow round was held up by something else, and a long rest would only add to the delay.
        self.rest = TICK.saturating_sub(started.elapsed()).max(work.min(self.work) * REST);
        self.work = work;
        Ok(self.parts.changed.take())
    }
}

/// The windows that are between two rounds. A ticket is good for one, so a lost answer leads to a fresh start.
#[derive(Default)]
pub(in crate::web) struct Viewers(Mutex<HashMap<String, (Instant, Viewer)>>);

impl Viewers {
    /// A window that has been forgotten is only sent every part again.
    const KEPT_FOR: Duration = Duration::from_secs(30);
    const MOST: usize = 500;

    pub(super) fn take(&self, ticket: &str) -> Viewer {
        self.0.lock().remove(ticket).map(|(_, viewer)| viewer).unwrap_or_default()
    }

    pub(super) fn keep(&self, ticket: String, viewer: Viewer) {
        let mut viewers = self.0.lock();
        viewers.retain(|_, (since, _)| since.elapsed() < Self::KEPT_FOR);
        if viewers.len() >= Self::MOST {
            let oldest = viewers.values().map(|(since, _)| *since).min();
            viewers.retain(|_, (since, _)| Some(*since) != oldest);
        }
        viewers.insert(ticket, (Instant::now(), viewer));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_parts_that_have_changed_or_come_back_are_sent() {
        let mut parts = Parts::default();
        let mut round = |values: &[(&str, u32)]| {
            parts = std::mem::take(&mut parts).next_round();
            let inner = html! { @for (id, value) in values { (parts.part(id, html! { (value) })) } };
            parts.part("all", inner);
            parts.changed.take().into_iter().map(|(id, _)| id).collect::<Vec<_>>()
        };
        assert_eq!(round(&[("a", 1), ("b", 1)]), ["a", "b", "all"]);
        assert_eq!(round(&[("a", 1), ("b", 2)]), ["b"]);
        assert_eq!(round(&[("b", 2)]), ["all"]);
        assert_eq!(round(&[("a", 1), ("b", 2)]), ["a", "all"]);
    }
}
