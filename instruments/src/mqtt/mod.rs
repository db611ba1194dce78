//! One connection to the broker, shared by every MQTT source and the publisher.
//!
//! - A message is acknowledged only through its [`Receipt`], and only on the connection that brought it.
//! - The task that polls rumqttc never waits for anything else: not for the sink, and not for a client call.
//! - When the outbox is full the socket is left unread, which makes the broker hold the rest.

mod backlog;
mod broker;
mod failure;
#[cfg(test)]
mod peer;
mod publisher;
mod routes;
mod session;
#[cfg(test)]
mod tests;
mod valve;

use std::time::Instant;

use tokio::sync::{mpsc, watch};

pub(crate) use self::broker::{Broker, Secret, Tls};
pub use self::publisher::Publisher;
use self::routes::Routes;
pub(crate) use self::routes::{Filter, Subscription};
use crate::outbox::{Outbox, Share};
use crate::retry::Backoff;

/// The right to tell the broker that a delivery is safely stored. Dropping it acknowledges nothing, and the broker
/// sends those messages again at the next connection.
#[derive(Debug, Default)]
pub struct Receipt {
    packet_ids: Vec<u16>,
    connection: Option<mpsc::UnboundedSender<Vec<u16>>>,
    due: Option<Instant>,
    pub(crate) share: Option<Share>,
}

impl Receipt {
    pub(crate) fn is_awaited(&self) -> bool {
        self.connection.is_some()
    }

    /// Whether the broker may be holding messages back until this is acknowledged.
    pub fn is_urgent(&self) -> bool {
        self.due.is_some_and(|due| due <= Instant::now())
    }

    /// When it becomes urgent, unless a later delivery says otherwise.
    pub fn due(&self) -> Option<Instant> {
        self.due
    }

    /// Call it after the commit, in order of arrival, from any thread. It never blocks.
    pub fn acknowledge(self) {
        if let Some(connection) = self.connection {
            // If that connection has ended, its packet ids may now mean other messages, and must not be sent.
            connection.send(self.packet_ids).ok();
        }
    }
}

/// Keeps connecting until the sender of `wanted` is dropped.
pub(crate) async fn run(
    broker: Broker,
    mut wanted: watch::Receiver<Vec<Subscription>>,
    outbox: Outbox,
    publisher: Publisher,
) {
    let mut routes = Routes::new(outbox.clone());
    let mut backoff = Backoff::default();
    loop {
        routes.replace(&wanted.borrow_and_update());
        let began = Instant::now();
        let Err(reason) = session::run(&broker, &mut wanted, &mut routes, &outbox, &publisher).await else { return };
        routes.all_absent(&format!("{}:{}: {reason}", broker.host, broker.port));
        if let Ok(Err(_)) = tokio::time::timeout(backoff.after(began.elapsed()), wanted.changed()).await {
            return;
        }
    }
}
