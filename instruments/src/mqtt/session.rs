//! One connection, from CONNECT to its failure or our goodbye.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rumqttc::{
    AsyncClient, Event, EventLoop, ManualAck, Outgoing, Packet, PubAck, Publish, QoS, SubAck, SubscribeReasonCode,
};
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep_until, timeout};

use super::backlog::Backlog;
use super::failure::Failure;
use super::routes::{Filter, Routes, Subscription};
use super::valve::Valve;
use super::{Broker, Publisher, Receipt};
use crate::message::{Frame, Passage};
use crate::outbox::Outbox;
use crate::report::{Delivery, Link, Report};

/// Subscribing to this topic, on which nothing is sent, is our echo. A refusal serves as well as a grant.
pub(super) const ECHO_TOPIC: &str = "lempung-echo";
/// Between echoes while a backlog drains.
const ECHO_INTERVAL: Duration = Duration::from_millis(50);
/// A broker that allows no more than this in flight would stand still while we waited to read in batches.
const SMALL_WINDOW: usize = 64;
const BEATS_PER_KEEP_ALIVE: u32 = 3;
/// How long a goodbye waits for receipts, and then for the broker.
const GOODBYE: Duration = Duration::from_secs(2);

/// Returns `Ok` once asked to stop. Each connection has a client of its own, so nothing queued for one reaches the next.
pub(super) async fn run(
    broker: &Broker,
    wanted: &mut watch::Receiver<Vec<Subscription>>,
    routes: &mut Routes,
    outbox: &Outbox,
    publisher: &Publisher,
) -> Result<(), Failure> {
    let mut options = broker.options();
    let valve = Valve::fit(&mut options);
    let (client, event_loop) = AsyncClient::builder(options).unbounded().build();
    let mut event_loop = Box::new(event_loop);
    let session_present = {
        let mut connecting = pin!(event_loop.poll());
        loop {
            tokio::select! {
                event = &mut connecting => break matches!(event?, Event::Incoming(Packet::ConnAck(ack)) if ack.session_present),
                changed = wanted.changed() => match changed {
                    Ok(()) => drop(routes.replace(&wanted.borrow_and_update())),
                    Err(_) => return Ok(()),
                },
            }
        }
    };
    let (receipts, acknowledgements) = mpsc::unbounded_channel();
    let mut session = Session {
        client,
        valve,
        routes,
        outbox,
        publisher,
        receipts: Some(receipts),
        backlog: Backlog::new(session_present),
        asked: VecDeque::new(),
        sent: HashMap::new(),
        shut_since: None,
        last_echo: Instant::now(),
        heartbeat: Duration::from_secs(broker.keep_alive_seconds.into()) / BEATS_PER_KEEP_ALIVE,
        unanswered_beats: 0,
    };
    publisher.reconnected();
    session.subscribe(session.routes.filters(), session_present)?;
    session.echo()?;
    session.run(event_loop, wanted, acknowledgements).await
}

/// What a SUBSCRIBE was for.
enum Question {
    Filter {
        filter: Filter,
        kept: bool,
    },
    Echo,
    /// The last echo, whose answer shows that the broker has taken in all our acknowledgements.
    Farewell,
}

struct Session<'a> {
    client: AsyncClient,
    valve: Arc<Valve>,
    routes: &'a mut Routes,
    outbox: &'a Outbox,
    publisher: &'a Publisher,
    /// Given up when we are stopping, after which no message is taken.
    receipts: Option<mpsc::UnboundedSender<Vec<u16>>>,
    backlog: Backlog,
    /// Questions that the event loop has yet to send.
    asked: VecDeque<Question>,
    /// Unanswered questions by packet id, each with the number of acknowledgements sent before it.
    sent: HashMap<u16, (Question, usize)>,
    shut_since: Option<Instant>,
    last_echo: Instant,
    heartbeat: Duration,
    /// Heartbeats in a row that found a question unanswered.
    unanswered_beats: u32,
}

type Polling = Pin<Box<dyn Future<Output = Result<(Box<EventLoop>, Vec<Event>), Failure>> + Send>>;

/// Owns the event loop while it is polled, because a cancelled poll can lose packets.
fn next_events(mut event_loop: Box<EventLoop>) -> Polling {
    Box::pin(async move {
        let mut events = vec![event_loop.poll().await?];
        events.extend(event_loop.state.events.drain(..));
        Ok((event_loop, events))
    })
}

impl Session<'_> {
    async fn run(
        &mut self,
        event_loop: Box<EventLoop>,
        wanted: &mut watch::Receiver<Vec<Subscription>>,
        mut acknowledgements: mpsc::UnboundedReceiver<Vec<u16>>,
    ) -> Result<(), Failure> {
        let mut polling = next_events(event_loop);
        let mut timer = pin!(sleep_until(self.next_echo().into()));
        self.publisher.send(&self.client)?;
        loop {
            tokio::select! {
                biased;
                Some(packet_ids) = acknowledgements.recv() => self.acknowledge(packet_ids)?,
                changed = wanted.changed() => {
                    let Ok(()) = changed else { break };
                    let added = self.routes.replace(&wanted.borrow_and_update());
                    self.subscribe(added, false)?;
                }
                () = self.publisher.queued() => self.publisher.send(&self.client)?,
                () = self.outbox.room(), if self.shut_since.is_some() => self.open_valve(),
                () = &mut timer => {
                    self.tick()?;
                    timer.as_mut().reset(self.next_echo().into());
                }
                polled = &mut polling => {
                    let (event_loop, events) = polled?;
                    polling = next_events(event_loop);
                    self.handle(events)?;
                    if self.backlog.is_draining() && self.next_echo() < timer.deadline().into_std() {
                        timer.as_mut().reset(self.next_echo().into());
                    }
                }
            }
        }

        if !matches!(timeout(GOODBYE * 2, self.say_goodbye(polling, acknowledgements)).await, Ok(Ok(()))) {
            tracing::warn!("the broker did not confirm our last acknowledgements, and may send those messages again");
        }
        Ok(())
    }

    /// Takes no more messages, waits for the receipts of those taken, and disconnects.
    async fn say_goodbye(
        &mut self,
        mut polling: Polling,
        mut acknowledgements: mpsc::UnboundedReceiver<Vec<u16>>,
    ) -> Result<(), Failure> {
        self.receipts = None;
        self.open_valve();
        let mut patience = pin!(tokio::time::sleep(GOODBYE));
        let (mut receipts_are_out, mut parting) = (true, false);
        loop {
            if !parting && (patience.is_elapsed() || !receipts_are_out && self.publisher.is_idle()) {
                parting = true;
                self.ask(Question::Farewell, ECHO_TOPIC)?;
            }
            tokio::select! {
                biased;
                packet_ids = acknowledgements.recv(), if receipts_are_out && !parting => match packet_ids {
                    Some(packet_ids) => self.acknowledge(packet_ids)?,
                    None => receipts_are_out = false,
                },
                () = self.publisher.queued(), if !parting => self.publisher.send(&self.client)?,
                () = &mut patience, if !parting => {}
                polled = &mut polling => {
                    let (event_loop, events) = polled?;
                    if events.contains(&Event::Outgoing(Outgoing::Disconnect)) {
                        return Ok(());
                    }
                    polling = next_events(event_loop);
                    self.handle(events)?;
                }
            }
        }
    }

    fn handle(&mut self, events: Vec<Event>) -> Result<(), Failure> {
        let arrived = Instant::now();
        let (mut frames, mut packet_ids) = (Vec::new(), Vec::new());
        for event in events {
            match event {
                Event::Incoming(Packet::Publish(publish)) if self.receipts.is_some() => {
                    packet_ids.extend((publish.qos == QoS::AtLeastOnce).then_some(publish.pkid));
                    self.decode(&publish, arrived, &mut frames);
                }
                Event::Incoming(Packet::SubAck(answer)) => self.answered(&answer)?,
                Event::Incoming(Packet::PubAck(_)) => {
                    self.publisher.acknowledged();
                    self.publisher.send(&self.client)?;
                }
                Event::Outgoing(Outgoing::PubAck(_)) => self.backlog.acknowledged(arrived),
                Event::Outgoing(Outgoing::Subscribe(packet_id)) => {
                    let before = self.backlog.acknowledgements();
                    self.sent.extend(self.asked.pop_front().map(|question| (packet_id, (question, before))));
                }
                _ => {}
            }
        }
        if !frames.is_empty() || !packet_ids.is_empty() {
            let due = self.backlog.due(arrived).filter(|_| !packet_ids.is_empty());
            let receipt = Receipt { packet_ids, connection: self.receipts.clone(), due, share: None };
            self.outbox.send(Report::Delivery(Delivery { arrived, frames, receipt }));
            if self.backlog.window() > SMALL_WINDOW {
                self.valve.start_batching();
            }
            if self.outbox.is_full() {
                self.shut_since.get_or_insert(arrived);
                self.valve.set_shut(true);
            }
        }
        Ok(())
    }

    fn decode(&mut self, publish: &Publish, arrived: Instant, frames: &mut Vec<Frame>) {
        let at_least_once = publish.qos == QoS::AtLeastOnce;
        if at_least_once {
            self.backlog.received(arrived);
        }
        // A broker's answer may be queued behind its whole backlog.
        if self.backlog.is_draining() {
            self.unanswered_beats = 0;
        }
        let passage = Passage {
            at_least_once,
            retained: publish.retain,
            redelivered: publish.dup,
            backlog: publish.dup || self.backlog.is_draining(),
            stalled: self.backlog.is_stalled(arrived),
            window: self.backlog.window(),
        };
        self.routes.decode(&String::from_utf8_lossy(&publish.topic), &publish.payload, passage, frames);
    }

    fn acknowledge(&self, packet_ids: Vec<u16>) -> Result<(), Failure> {
        for packet_id in packet_ids {
            self.client.try_manual_ack(ManualAck::PubAck(PubAck::new(packet_id)))?;
        }
        Ok(())
    }

    fn open_valve(&mut self) {
        self.valve.set_shut(false);
        if let Some(since) = self.shut_since.take() {
            self.backlog.held_up(since.elapsed());
        }
    }

    /// One SUBSCRIBE for each filter, so that a broker that refuses one still grants the others.
    fn subscribe(&mut self, filters: BTreeSet<Filter>, kept: bool) -> Result<(), Failure> {
        for filter in filters {
            self.ask(Question::Filter { filter: filter.clone(), kept }, filter.as_str())?;
        }
        for filter in std::mem::take(&mut self.routes.unwanted) {
            self.client.try_unsubscribe(filter.as_str())?;
        }
        Ok(())
    }

    fn ask(&mut self, question: Question, filter: &str) -> Result<(), Failure> {
        self.client.try_subscribe(filter, QoS::AtLeastOnce)?;
        self.asked.push_back(question);
        Ok(())
    }

    fn echo(&mut self) -> Result<(), Failure> {
        self.last_echo = Instant::now();
        self.ask(Question::Echo, ECHO_TOPIC)
    }

    fn next_echo(&self) -> Instant {
        let eager = self.backlog.is_draining() && self.shut_since.is_none() && self.sent.is_empty();
        self.last_echo + if eager { ECHO_INTERVAL } else { self.heartbeat }
    }

    /// While the socket is unread, a ping's answer would go unseen and rumqttc would hang up. An echo shows the broker
    /// that we are alive, and keeps rumqttc from pinging. Otherwise silence is left to its pings.
    fn tick(&mut self) -> Result<(), Failure> {
        if self.shut_since.is_some() || self.backlog.is_draining() && self.sent.is_empty() {
            return self.echo();
        }
        self.last_echo = Instant::now();
        if self.sent.is_empty() && self.asked.is_empty() {
            // An ACL may have been mended meanwhile.
            return self.subscribe(self.routes.absent_filters(), false);
        }
        self.unanswered_beats += 1;
        if self.unanswered_beats > BEATS_PER_KEEP_ALIVE { Err(Failure::Unanswered) } else { Ok(()) }
    }

    fn answered(&mut self, answer: &SubAck) -> Result<(), Failure> {
        self.unanswered_beats = 0;
        match self.sent.remove(&answer.pkid) {
            Some((Question::Filter { filter, kept }, _)) => {
                let link = match answer.return_codes.first() {
                    Some(SubscribeReasonCode::Success(qos)) => Link::Up { lossless: kept && *qos != QoS::AtMostOnce },
                    _ => Link::Absent {
                        reason: format!("the broker refused the topic {}; check its ACL", filter.as_str()),
                    },
                };
                self.routes.answered(&filter, &link);
            }
            Some((Question::Echo, acknowledgements)) => {
                let calm = self.backlog.echoed(acknowledgements);
                if calm && self.backlog.is_draining() {
                    self.echo()?;
                }
            }
            Some((Question::Farewell, _)) => {
                self.valve.finish();
                self.client.try_disconnect_now()?;
            }
            None => {}
        }
        Ok(())
    }
}
