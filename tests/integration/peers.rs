//! What stands around the daemon in a test: a device that never gives up, an HTTP server with a script, and processes.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::ops::Range;
use std::process::{Child, Command};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value as Json;

use crate::api::Api;
use crate::support::{Lab, wait_until};
use crate::wire::wait_for;

pub const DEVICE_PASSWORD: &str = "password";
pub const SEQUENCED: &str = "sequence = \"seq\"";
pub const TIMED: &str = "time = \"ms\"\ntime_unit = \"ms\"";

/// The rig `oed-1`, whose dial comes from [`send`]. `keys` go into its source, and what is appended into the rig.
pub fn node_rig(broker: u16, keys: &str) -> String {
    format!(
        "[mqtt]\nurl = \"mqtt://127.0.0.1:{broker}\"\n\
         [[source]]\nid = \"node\"\ntopic = \"lab/node\"\nformat = \"json\"\n{keys}\n\
         [[rig]]\nid = \"oed-1\"\nkind = \"oedometer\"\nchannel.dial = {{ source = \"node\", field = \"dial\", unit = \"mm\" }}\n"
    )
}

/// Messages whose dial reads their own number.
pub fn numbered(numbers: Range<u64>) -> Vec<String> {
    numbers.map(|number| format!(r#"{{"seq":{number},"dial":{number}}}"#)).collect()
}

/// Requires `oed-1` to hold exactly the readings of [`numbered`] messages from zero.
pub fn assert_each_stored_once(lab: &Lab, count: u64) {
    let mut copies = vec![0; count as usize];
    lab.export("oed-1").iter().for_each(|row| copies[row["raw"].parse::<usize>().unwrap()] += 1);
    let having = |is_wrong: fn(i32) -> bool| {
        (0..).zip(&copies).filter(|(_, n)| is_wrong(**n)).map(|(number, _)| number).collect()
    };
    let (lost, twice): (Vec<u64>, Vec<u64>) = (having(|n| n == 0), having(|n| n > 1));
    let firsts = (lost.first(), twice.first());
    assert!(firsts == (None, None), "{} lost and {} stored twice; the first are {firsts:?}", lost.len(), twice.len());
}

/// Publishes as the user `node`, at QoS 1 as firmware should: what a lost connection left unacknowledged is sent again.
/// It speaks MQTT 3.1.1 itself, so that it shares no fault with the daemon's client.
pub fn send(broker: u16, payloads: &[String]) {
    let mut windows = payloads.chunks(50).peekable();
    let mut send_rest = || -> std::io::Result<()> {
        let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, broker))?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(Duration::from_secs(30)))?;
        stream.write_all(b"\x10\x22\0\x04MQTT\x04\xc2\0\x3c\0\x06device\0\x04node\0\x08")?;
        stream.write_all(DEVICE_PASSWORD.as_bytes())?;
        stream.read_exact(&mut [0; 4])?;
        while let Some(window) = windows.peek() {
            let packet = |(id, payload): (u8, &String)| {
                let body = [b"\0\x08lab/node\0", &[id][..], payload.as_bytes()].concat();
                [vec![0x32, i8::try_from(body.len()).unwrap().cast_unsigned()], body].concat()
            };
            stream.write_all(&(1..).zip(*window).flat_map(packet).collect::<Vec<_>>())?;
            stream.read_exact(&mut vec![0; 4 * window.len()])?;
            windows.next();
        }
        stream.write_all(b"\xe0\0")
    };
    wait_for("the broker to take every message", || Ok(send_rest().ok())).unwrap();
}

/// Waits until an alert of `kind` is open, and returns it.
pub fn wait_for_alert(api: &Api, kind: &str) -> Json {
    let alerts = wait_until(api, "/api/v1/alerts", |alerts| alert_of(alerts, kind).is_some());
    alert_of(&alerts, kind).unwrap().clone()
}

pub fn wait_until_cleared(api: &Api, kind: &str) {
    wait_until(api, "/api/v1/alerts", |alerts| alert_of(alerts, kind).is_none());
}

fn alert_of<'a>(alerts: &'a Json, kind: &str) -> Option<&'a Json> {
    alerts["items"].as_array().unwrap().iter().find(|alert| alert["kind"] == kind && alert["cleared"].is_null())
}

#[derive(Clone, Debug)]
pub struct Request {
    /// The request line and the headers.
    pub head: String,
    pub body: String,
    /// What it was answered. Zero is no answer at all.
    pub status: u16,
    pub at: Instant,
}

/// An HTTP server on loopback that answers by a script and remembers every request.
pub struct Scripted {
    pub url: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

impl Scripted {
    /// `script` is given each body, and returns a status and a text. Status zero leaves the client waiting.
    pub fn start(script: impl FnMut(&str) -> (u16, String) + Send + 'static) -> Self {
        Self::with_headers("", script)
    }

    /// Every answer has these `headers`, each with its line end.
    pub fn with_headers(headers: &'static str, mut script: impl FnMut(&str) -> (u16, String) + Send + 'static) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let server = Self { url: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let requests = server.requests.clone();
        std::thread::spawn(move || {
            let mut waiting = Vec::new();
            for mut stream in listener.incoming().flatten() {
                let Some((head, body)) = read_request(&stream) else { continue };
                let (status, text) = script(&body);
                requests.lock().unwrap().push(Request { head, body, status, at: Instant::now() });
                if status == 0 {
                    waiting.push(stream);
                } else {
                    let length = text.len();
                    write!(
                        stream,
                        "HTTP/1.1 {status} X\r\n{headers}Connection: close\r\nContent-Length: {length}\r\n\r\n{text}"
                    )
                    .ok();
                }
            }
        });
        server
    }

    /// A server that gives every request the status that the test last set.
    pub fn with_switch(status: u16) -> (Self, impl Fn(u16)) {
        let status = Arc::new(Mutex::new(status));
        let shared = status.clone();
        (Self::start(move |_| (*shared.lock().unwrap(), String::new())), move |new| *status.lock().unwrap() = new)
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }

    pub fn wait_for_requests(&self, count: usize) -> Vec<Request> {
        wait_for("requests", || Ok(Some(self.requests()).filter(|requests| requests.len() >= count))).unwrap()
    }

    /// Waits until the requests that succeeded have brought `count` lines, and returns them all.
    pub fn wait_for_lines(&self, count: usize) -> Vec<String> {
        let lines = || -> Vec<String> {
            let accepted = self.requests().into_iter().filter(|request| (200..300).contains(&request.status));
            accepted.flat_map(|request| request.body.lines().map(str::to_owned).collect::<Vec<_>>()).collect()
        };
        wait_for("lines", || Ok(Some(lines()).filter(|lines| lines.len() >= count)))
            .unwrap_or_else(|error| panic!("{error}: {:#?}", lines()))
    }
}

fn read_request(stream: &TcpStream) -> Option<(String, String)> {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while !head.ends_with("\r\n\r\n") {
        reader.read_line(&mut head).ok().filter(|length| *length > 0)?;
    }
    let length = head.to_lowercase().split_once("content-length:")?.1.lines().next()?.trim().parse().ok()?;
    let mut body = vec![0; length];
    reader.read_exact(&mut body).ok()?;
    Some((head, String::from_utf8(body).unwrap()))
}

/// A process that does not outlive its test.
pub struct Process(pub Child);

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let program = command.get_program().to_owned();
        Self(command.spawn().unwrap_or_else(|error| panic!("cannot start {program:?}; is it installed? {error}")))
    }

    /// Asks it to stop, and waits until it has.
    pub fn stop(&mut self) {
        kill(Pid::from_raw(self.0.id().cast_signed()), Signal::SIGTERM).unwrap();
        self.0.wait().unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}
