//! Sends each change of an alert to the broker and to every webhook, in order and at least once.
//!
//! Each destination has its own cursor on the journal, so one that is down holds up no other and misses nothing.

use std::collections::{BTreeMap, VecDeque};
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use lempung_instruments::Publisher;
use lempung_journal::{Change, EventId, Reader};
use serde_json::{Value as Json, json};

use super::TICK;
use super::webhook::{Failure, post};
use crate::Result;
use crate::config::Webhook;
use crate::model::{Alert, AlertKind, AlertState, details};
use crate::services::backoff::Backoff;
use crate::store::{Alerts, CurrentSetup, Records, Setup, Store, key};

/// A webhook that fails this often in a row is itself an alert.
const FAILURES_TO_ALERT: u32 = 5;
/// How long a stop waits to hear that what was sent has arrived, so that it is not sent again at the next start.
const LAST_WAIT: Duration = Duration::from_millis(500);

pub(crate) struct Dispatcher {
    store: Store,
    setup: CurrentSetup,
    alerts: Alerts,
    journal: Reader,
    publisher: Publisher,
    outboxes: BTreeMap<String, Outbox>,
    /// The cursors as the journal has them, by destination.
    saved: BTreeMap<String, EventId>,
}

#[derive(PartialEq)]
enum Destination {
    Broker,
    Webhook(Box<Webhook>),
}

struct Outbox {
    destination: Destination,
    feed: Feed,
    /// For the first change in the feed.
    attempt: Option<Attempt>,
    backoff: Backoff,
}

enum Attempt {
    Published,
    Posted(Receiver<std::result::Result<(), Failure>>),
}

/// The changes that one destination has yet to get.
#[derive(Default)]
struct Feed {
    after: EventId,
    /// How many changes beyond `after` were delivered before the journal had room for them.
    ahead: usize,
    waiting: VecDeque<(Option<EventId>, Alert)>,
    /// How many changes there had been when none was last found.
    level_at: Option<usize>,
}

impl Dispatcher {
    pub fn new(store: Store, setup: CurrentSetup, alerts: Alerts, publisher: Publisher) -> Result<Self> {
        let archive = store.archive()?;
        let saved = archive.note(key::ALERT_CURSORS)?.unwrap_or_default();
        Ok(Self { store, setup, alerts, journal: archive.journal, publisher, outboxes: BTreeMap::new(), saved })
    }

    /// Takes each destination a step further, without waiting for any.
    pub(super) fn advance(&mut self) -> Result<()> {
        let setup = self.setup.get();
        self.follow_configuration(&setup)?;
        for (name, outbox) in &mut self.outboxes {
            outbox.collect(name, &self.alerts, &self.publisher);
            if outbox.attempt.is_none() && outbox.backoff.remaining().is_zero() {
                outbox.feed.refill(&self.store, &self.alerts, &self.journal)?;
                outbox.send_next(name, &setup, &self.publisher)?;
            }
        }
        let is_gone =
            |alert: &Alert| alert.kind == AlertKind::WebhookFailing && !self.outboxes.contains_key(&alert.subject);
        self.alerts
            .open()
            .into_iter()
            .filter(is_gone)
            .for_each(|alert| self.alerts.set(alert.kind, &alert.subject, None));
        // Cursors that cannot be saved are tried again; at worst a change is delivered twice.
        self.save_cursors().ok();
        Ok(())
    }

    /// A failure is itself an alert, and what was not saved is kept for the next call.
    pub(super) fn save_alerts(&self) {
        self.store.save_alerts().ok();
    }

    pub(super) fn finish(mut self) {
        let started = Instant::now();
        while self.outboxes.values().any(|outbox| outbox.attempt.is_some()) && started.elapsed() < LAST_WAIT {
            std::thread::sleep(TICK);
            self.outboxes.iter_mut().for_each(|(name, outbox)| outbox.collect(name, &self.alerts, &self.publisher));
            self.save_cursors().ok();
        }
    }

    /// A new destination starts from now; one whose settings have changed keeps its place.
    fn follow_configuration(&mut self, setup: &Setup) -> Result<()> {
        let settings = &setup.config.alerts;
        let webhooks = settings
            .webhooks
            .iter()
            .map(|hook| (format!("webhook {}", hook.id), Destination::Webhook(hook.clone().into())));
        let broker = settings.has_broker.then(|| ("mqtt".to_owned(), Destination::Broker));
        let wanted: BTreeMap<_, _> = webhooks.chain(broker).collect();
        self.outboxes.retain(|name, _| wanted.contains_key(name));
        for (name, destination) in wanted {
            match self.outboxes.get_mut(&name) {
                Some(outbox) if outbox.destination == destination => {}
                Some(outbox) => (outbox.destination, outbox.backoff) = (destination, Backoff::default()),
                None => {
                    let after = self.saved.get(&name).copied().map_or_else(|| self.journal.last_event_id(), Ok)?;
                    let feed = Feed { after, ..Feed::default() };
                    self.outboxes
                        .insert(name, Outbox { destination, feed, attempt: None, backoff: Backoff::default() });
                }
            }
        }
        Ok(())
    }

    fn save_cursors(&mut self) -> Result<()> {
        let cursors = self.outboxes.iter().map(|(name, outbox)| (name.clone(), outbox.feed.after)).collect();
        if cursors != self.saved {
            let mut change = Change::default();
            change.note(key::ALERT_CURSORS, &cursors)?;
            self.store.commit(&change)?;
            self.saved = cursors;
        }
        Ok(())
    }
}

impl Outbox {
    fn send_next(&mut self, name: &str, setup: &Setup, publisher: &Publisher) -> Result<()> {
        while self.feed.first().is_some_and(|alert| !self.destination.wants(name, alert)) {
            self.feed.pass_first();
        }
        let Some(alert) = self.feed.first() else { return Ok(()) };
        let notice = notice(alert, setup);
        self.attempt = Some(match &self.destination {
            Destination::Broker => {
                let topic = format!("lempung/{}/alerts/{}", setup.config.site, alert.kind);
                publisher.publish(topic, notice.to_string().into_bytes());
                Attempt::Published
            }
            Destination::Webhook(webhook) => {
                let (webhook, (reply, answer)) = (webhook.clone(), mpsc::channel());
                // On a thread of its own, which a stop need not wait for.
                std::thread::Builder::new().spawn(move || reply.send(post(&webhook, &notice)).ok())?;
                Attempt::Posted(answer)
            }
        });
        Ok(())
    }

    /// Acts on the outcome of the attempt, if it has ended.
    fn collect(&mut self, name: &str, alerts: &Alerts, publisher: &Publisher) {
        let outcome = match &self.attempt {
            Some(Attempt::Published) if publisher.is_idle() => Ok(()),
            Some(Attempt::Posted(answer)) => match answer.try_recv() {
                Ok(outcome) => outcome,
                Err(TryRecvError::Empty) => return,
                Err(TryRecvError::Disconnected) => {
                    Err(Failure { reason: "the attempt broke off".to_owned(), is_final: false })
                }
            },
            _ => return,
        };
        self.attempt = None;
        let Err(Failure { reason, is_final }) = outcome else {
            self.feed.pass_first();
            self.backoff = Backoff::default();
            return alerts.set(AlertKind::WebhookFailing, name, None);
        };
        if is_final {
            tracing::error!("{name} refused an alert, which is not sent again: {reason}");
            self.feed.pass_first();
        } else if self.backoff.failures == 0 {
            tracing::warn!("an alert did not reach {name}, and will be sent again: {reason}");
        }
        self.backoff.failed();
        if is_final || self.backoff.failures >= FAILURES_TO_ALERT {
            alerts.set(AlertKind::WebhookFailing, name, Some(details([("reason", reason)])));
        }
    }
}

impl Destination {
    fn wants(&self, name: &str, alert: &Alert) -> bool {
        let Self::Webhook(webhook) = self else { return true };
        // Word of its own failure would reach it only once that was over.
        alert.subject != name && webhook.kinds.as_ref().is_none_or(|kinds| kinds.contains(&alert.kind))
    }
}

impl Feed {
    fn refill(&mut self, store: &Store, alerts: &Alerts, journal: &Reader) -> Result<()> {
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

    fn first(&self) -> Option<&Alert> {
        self.waiting.front().map(|(_, alert)| alert)
    }

    fn pass_first(&mut self) {
        match self.waiting.pop_front() {
            Some((Some(id), _)) => self.after = id,
            Some((None, _)) => self.ahead += 1,
            None => {}
        }
    }
}

/// The public JSON of a change, worded in the laboratory's language.
fn notice(alert: &Alert, setup: &Setup) -> Json {
    let locale = setup.reporter.locale();
    let (message, by) = (alert.message(locale), alert.acknowledged.as_ref().map_or("", |seen| &seen.by));
    let reworded = |key| locale.text_with(key, &[("message", &message), ("by", by)]);
    let message = match alert.state {
        AlertState::Raised | AlertState::Announced => message.clone(),
        AlertState::Acknowledged => reworded("alert_notice.acknowledged"),
        AlertState::Cleared => reworded("alert_notice.cleared"),
    };
    let mut notice = json!(alert);
    let added = [("site", json!(setup.config.site)), ("time", json!(alert.changed())), ("message", json!(message))];
    if let Some(fields) = notice.as_object_mut() {
        fields.extend(added.map(|(key, value)| (key.to_owned(), value)));
    }
    notice
}
