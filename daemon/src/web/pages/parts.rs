//! Pages that keep themselves up to date.
//!
//! A live page is built of parts. Asked for as HTML, it has them all in place. Asked for at the same address as an event
//! stream, it is built again and again, and only the parts that have changed are sent.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::convert::Infallible;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{Duration, Instant};

use axum::http::header;
use axum::response::sse::Event;
use axum::response::{IntoResponse, Sse};
use maud::{Markup, html};

use super::layout::Page;
use super::visit::{Reply, Visit};
use crate::store::Archive;
use crate::web::access::Caller;
use crate::web::app::blocking;
use crate::web::failure::Failure;

const TICK: Duration = Duration::from_millis(150);
/// The script takes a few missed beats for a lost connection.
const HEARTBEAT: Duration = Duration::from_secs(3);
/// Once costly parts have taken this long in one round, the rest wait for the next, so that values are not held up.
const COSTLY_BUDGET: Duration = Duration::from_millis(100);
/// A stream rests this many times as long as it works, so that no viewer takes a whole core.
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

pub(super) trait Build: Fn(&Visit, &Archive, &Parts) -> Result<Page, Failure> + Send + 'static {}

impl<F: Fn(&Visit, &Archive, &Parts) -> Result<Page, Failure> + Send + 'static> Build for F {}

impl Visit {
    /// Answers with a live page, or with its changes.
    pub async fn follow(self, build: impl Build) -> Reply {
        if self.headers.get(header::ACCEPT).is_none_or(|accepted| accepted != "text/event-stream") {
            let whole = move |visit: &Visit, archive: &Archive| {
                let mut page = build(visit, archive, &Parts::default())?;
                page.is_live = true;
                Ok(page)
            };
            return self.show(whole).await;
        }
        let stream = Stream { visit: self, build, parts: Parts::default(), work: Duration::ZERO, rest: Duration::ZERO };
        let events = futures_util::stream::unfold(Some(stream), |stream| async {
            let (event, stream) = stream?.next_event().await?;
            Some((Ok::<_, Infallible>(event), stream))
        });
        // The header keeps nginx from holding events back.
        Ok(([("x-accel-buffering", "no")], Sse::new(events)).into_response())
    }
}

struct Stream<F> {
    visit: Visit,
    build: F,
    parts: Parts,
    /// What the last round took, apart from its costly parts.
    work: Duration,
    rest: Duration,
}

impl<F: Build> Stream<F> {
    /// The next event, and the stream if it goes on. If the page cannot be built it just ends, and the script says so.
    async fn next_event(mut self) -> Option<(Event, Option<Self>)> {
        let started = Instant::now();
        loop {
            tokio::time::sleep(self.rest).await;
            let visit = &mut self.visit;
            let Some(caller) = Caller::recognise(&visit.app, &visit.headers) else {
                return Some((Event::default().event("ended").data("session"), None));
            };
            (visit.caller, visit.setup) =
                (caller, Some(visit.app.setup()).filter(|_| !visit.app.shutdown.has_begun())?);
            self = blocking(move || self.round()).await.ok()?;
            let changed = self.parts.changed.take();
            if !changed.is_empty() || started.elapsed() >= HEARTBEAT {
                return Some((Event::default().json_data(changed).ok()?, Some(self)));
            }
        }
    }

    fn round(self) -> Result<Self, Failure> {
        let (started, parts) = (Instant::now(), self.parts.next_round());
        (self.build)(&self.visit, &self.visit.app.archive()?, &parts)?;
        let work = started.elapsed().saturating_sub(parts.spent.get());
        // One slow round was held up by something else, and a long rest would only add to the delay.
        let rest = TICK.saturating_sub(started.elapsed()).max(work.min(self.work) * REST);
        Ok(Self { parts, work, rest, ..self })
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
