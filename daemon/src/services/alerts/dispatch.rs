//! Sends each change of an alert to the broker and to every webhook, in order and at least once.
//!
//! Each destination has its own cursor on the journal, so one that is down holds up no other and misses nothing.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::time::{Duration, Instant};

use lempung_instruments::Publisher;
use lempung_journal::{Change, EventId, Reader};
use serde_json::{Value as Json, json};

use super::TICK;
use super::feed::Feed;
use super::webhook::{Failure, post};
use crate::Result;
use crate::config::Webhook;
use crate::model::{Alert, AlertKind, AlertState, details};
use crate::services::backoff::Backoff;
use crate::store::{Alerts, CurrentSetup, Records, Setup, Store, key};

/// A webhook that fails this often in a row is itself an alert.
const FAILURES_TO_ALERT: u32 = 5;
/// So is one that asks for a pause this long.
const WAIT_TO_ALERT: Duration = Duration::from_secs(5 * 60);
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
    attempt: Option<Attempt>,
    backoff: Backoff,
    doubt: Doubt,
}

enum Attempt {
    Published,
    Posted(Receiver<std::result::Result<(), Failure>>),
}

/// A webhook answers 400 both to a notice that it will never take and, with a wrong chat, to every notice. Only a
/// later notice can tell the two apart, so the first is given up only if it is refused just before and just after
/// another is taken.
#[derive(Clone, Copy, Default, PartialEq)]
enum Doubt {
    #[default]
    None,
    /// The first has just been refused.
    Refused,
    /// This later one is on its way.
    Trying(EventId),
    /// That was taken, and the first has its last chance.
    OtherTaken,
}

impl Dispatcher {
    pub fn new(store: Store, setup: CurrentSetup, alerts: Alerts, publisher: Publisher) -> Result<Self> {
        let archive = store.archive()?;
        let saved = archive.working_note(key::ALERT_CURSORS)?.unwrap_or_default();
        Ok(Self { store, setup, alerts, journal: archive.journal, publisher, outboxes: BTreeMap::new(), saved })
    }

    /// Takes each destination a step further, without waiting for any.
    pub(super) fn advance(&mut self) -> Result<()> {
        let setup = self.setup.get();
        self.collect();
        self.follow_configuration(&setup)?;
        for (name, outbox) in &mut self.outboxes {
            if outbox.attempt.is_none() && outbox.backoff.remaining().is_zero() {
                outbox.feed.refill(&self.store, &self.alerts, &self.journal)?;
                if let Some(alert) = outbox.next(name, &self.alerts, &self.journal)? {
                    outbox.send(&alert, &setup, &self.publisher)?;
                }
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
            self.collect();
            self.save_cursors().ok();
        }
    }

    fn collect(&mut self) {
        self.outboxes.iter_mut().for_each(|(name, outbox)| outbox.collect(name, &self.alerts, &self.publisher));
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
                // An attempt that is on its way would tell of the old settings, so it is heard out first.
                Some(outbox) if matches!(outbox.attempt, Some(Attempt::Posted(_))) => {}
                Some(outbox) => *outbox = Outbox::new(destination, std::mem::take(&mut outbox.feed)),
                None => {
                    let after = self.saved.get(&name).copied().map_or_else(|| self.journal.last_event_id(), Ok)?;
                    self.outboxes.insert(name, Outbox::new(destination, Feed::starting_after(after)));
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
    fn new(destination: Destination, feed: Feed) -> Self {
        Self { destination, feed, attempt: None, backoff: Backoff::default(), doubt: Doubt::None }
    }

    fn next(&mut self, name: &str, alerts: &Alerts, journal: &Reader) -> Result<Option<Alert>> {
        let wanted = |alert: &Alert| self.destination.wants(name, alert);
        if matches!(self.doubt, Doubt::Refused | Doubt::Trying(_)) {
            if let Some((id, alert)) = self.feed.later(alerts, journal, wanted)? {
                self.doubt = Doubt::Trying(id);
                return Ok(Some(alert));
            }
            self.doubt = Doubt::None;
            self.backoff.failed();
            return Ok(None);
        }
        Ok(self.feed.first(wanted).cloned())
    }

    fn send(&mut self, alert: &Alert, setup: &Setup, publisher: &Publisher) -> Result<()> {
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
                Err(TryRecvError::Disconnected) => Err(Failure::because("the attempt broke off".to_owned())),
            },
            _ => return,
        };
        self.attempt = None;
        match (outcome, std::mem::take(&mut self.doubt)) {
            (Ok(()), Doubt::Trying(id)) => {
                self.feed.early.insert(id);
                self.doubt = Doubt::OtherTaken;
            }
            (Ok(()), _) => {
                // What went before its turn goes again, so that "raised" is not the last word on a cleared alert.
                self.feed.early.clear();
                self.move_on(name, alerts);
            }
            (Err(failure), Doubt::OtherTaken) if failure.is_refusal => {
                tracing::error!("{name} takes other alerts but not one, which is given up: {}", failure.reason);
                self.move_on(name, alerts);
            }
            (Err(failure), doubt) => self.hold(name, alerts, failure, doubt),
        }
    }

    fn move_on(&mut self, name: &str, alerts: &Alerts) {
        self.feed.pass_first();
        self.backoff = Backoff::default();
        alerts.set(AlertKind::WebhookFailing, name, None);
    }

    fn hold(&mut self, name: &str, alerts: &Alerts, Failure { reason, is_refusal, wait }: Failure, doubt: Doubt) {
        if self.backoff.failures == 0 && doubt == Doubt::None {
            tracing::warn!("an alert did not reach {name}, and will be sent again: {reason}");
        }
        if is_refusal && doubt == Doubt::None {
            self.doubt = Doubt::Refused;
        }
        if self.doubt == Doubt::None || !wait.is_zero() {
            self.backoff.failed_for(wait);
        }
        if is_refusal || self.backoff.failures >= FAILURES_TO_ALERT || wait >= WAIT_TO_ALERT {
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
