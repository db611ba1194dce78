//! As much of an MQTT broker as the demo needs: it passes each message on to those who subscribe, and keeps nothing.
//!
//! A whole broker would add 39 packages to every build. A laboratory uses Mosquitto.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::mpsc::{self, Sender};

use anyhow::Result;
use bytes::BytesMut;
use rumqttc::{ConnAck, ConnectReturnCode, Packet, PubAck, Publish, QoS, SubAck, SubscribeReasonCode, UnsubAck};

const LARGEST_PACKET: usize = 1 << 20;

enum Event {
    Connected(TcpStream),
    Received(Packet),
    Closed,
}

struct Client {
    stream: TcpStream,
    filters: BTreeSet<String>,
    last_packet_id: u16,
}

/// Listens on a free loopback port for as long as the process lives, and returns the port.
pub fn start() -> Result<u16> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    let (port, (sender, events)) = (listener.local_addr()?.port(), mpsc::channel());
    std::thread::spawn(move || {
        for (number, stream) in listener.incoming().flatten().enumerate() {
            let sender = sender.clone();
            std::thread::spawn(move || {
                read(number, stream, &sender).ok();
                sender.send((number, Event::Closed)).ok();
            });
        }
    });
    std::thread::spawn(move || {
        let mut clients = BTreeMap::new();
        events.into_iter().for_each(|(number, event)| serve(&mut clients, number, event));
    });
    Ok(port)
}

fn read(number: usize, mut stream: TcpStream, events: &Sender<(usize, Event)>) -> Result<()> {
    stream.set_nodelay(true)?;
    events.send((number, Event::Connected(stream.try_clone()?)))?;
    let (mut received, mut piece) = (BytesMut::new(), [0; 4096]);
    loop {
        match Packet::read(&mut received, LARGEST_PACKET) {
            Err(rumqttc::Error::InsufficientBytes(_)) => match stream.read(&mut piece)? {
                0 => return Ok(()),
                count => received.extend(piece.iter().take(count)),
            },
            packet => events.send((number, Event::Received(packet?)))?,
        }
    }
}

fn serve(clients: &mut BTreeMap<usize, Client>, number: usize, event: Event) {
    match event {
        Event::Connected(stream) => {
            clients.insert(number, Client { stream, filters: BTreeSet::new(), last_packet_id: 0 });
        }
        Event::Received(packet) => {
            if let Packet::Publish(message) = &packet {
                clients.values_mut().for_each(|client| client.pass_on(message));
            }
            clients.get_mut(&number).into_iter().for_each(|client| client.answer(&packet));
        }
        Event::Closed => drop(clients.remove(&number)),
    }
}

impl Client {
    fn answer(&mut self, packet: &Packet) {
        let answer = match packet {
            Packet::Connect(_) => Packet::ConnAck(ConnAck::new(ConnectReturnCode::Success, false)),
            Packet::Publish(message) if message.qos == QoS::AtLeastOnce => Packet::PubAck(PubAck::new(message.pkid)),
            Packet::Subscribe(request) => {
                self.filters.extend(request.filters.iter().map(|filter| filter.path.clone()));
                let granted = vec![SubscribeReasonCode::Success(QoS::AtLeastOnce); request.filters.len()];
                Packet::SubAck(SubAck::new(request.pkid, granted))
            }
            Packet::Unsubscribe(request) => {
                self.filters.retain(|filter| !request.topics.contains(filter));
                Packet::UnsubAck(UnsubAck::new(request.pkid))
            }
            Packet::PingReq => Packet::PingResp,
            _ => return,
        };
        self.send(&answer);
    }

    fn pass_on(&mut self, message: &Publish) {
        let topic = String::from_utf8_lossy(&message.topic);
        if self.filters.iter().any(|filter| rumqttc::matches(&topic, filter)) {
            self.last_packet_id = self.last_packet_id.checked_add(1).unwrap_or(1);
            let pkid = self.last_packet_id;
            self.send(&Packet::Publish(Publish { pkid, qos: QoS::AtLeastOnce, retain: false, ..message.clone() }));
        }
    }

    /// If this fails the connection has closed, which its reader is about to say.
    fn send(&mut self, packet: &Packet) {
        let mut bytes = BytesMut::new();
        if packet.write(&mut bytes, LARGEST_PACKET).is_ok() {
            self.stream.write_all(&bytes).ok();
        }
    }
}
