//! An MQTT broker inside the test.

use std::net::{Ipv4Addr, TcpListener, TcpStream};

use anyhow::Result;

use crate::wire::wait_for;

/// Starts a broker on a free loopback port, for as long as the process lives, and returns the port.
pub fn start_broker() -> Result<u16> {
    let port = free_port()?;
    let config = serde_json::from_value(serde_json::json!({
        "id": 0,
        "router": {
            "max_connections": 100, "max_outgoing_packet_count": 200,
            "max_segment_size": 10_000_000, "max_segment_count": 10,
        },
        "v4": {"loopback": {
            "name": "loopback", "listen": format!("127.0.0.1:{port}"), "next_connection_delay_ms": 1,
            "connections": {"connection_timeout_ms": 60_000, "max_payload_size": 10_000_000, "max_inflight_count": 100},
        }},
    }))?;
    std::thread::spawn(move || rumqttd::Broker::new(config).start().ok());
    wait_for("the broker to listen", || Ok(TcpStream::connect((Ipv4Addr::LOCALHOST, port)).ok()))?;
    Ok(port)
}

pub fn free_port() -> Result<u16> {
    Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?.port())
}
