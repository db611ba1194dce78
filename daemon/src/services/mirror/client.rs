//! Writes lines through the `influxdb2` crate, and leaves out only those that the server finds bad.

use std::time::Duration;

use influxdb2::{ClientBuilder, RequestError};
use serde::Serialize;
use tokio::runtime::Runtime;

use super::POLL;
use super::answer::Objection;
use crate::config::{Database, Secret, is_loopback, tls};
use crate::{Error, Result};

/// The size of batch that InfluxDB's documentation recommends.
pub(super) const MOST_LINES: usize = 5000;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const TIMEOUT: Duration = Duration::from_secs(60);
/// An answer may quote every line that it was sent.
const LONGEST_REASON: usize = 300;

pub(super) struct Client<'a> {
    influx: influxdb2::Client,
    database: &'a Database,
    runtime: Runtime,
    /// Cuts a request short.
    is_over: &'a dyn Fn() -> bool,
    /// Lowered for good when the server finds a request too large.
    most_lines: usize,
}

/// The lines of a batch that the server did not store, and would not if asked again.
#[derive(Serialize)]
pub(super) struct Loss {
    /// For the first of them.
    pub reason: String,
    pub lines: usize,
    /// They are among those from this one to `last`.
    first: Option<String>,
    last: Option<String>,
}

pub(super) enum Failure {
    /// The same request may succeed later.
    Unavailable(String),
    /// A person must mend the address, the token, the bucket or the server.
    Refused(String),
}

impl<'a> Client<'a> {
    pub fn new(database: &'a Database, is_over: &'a dyn Fn() -> bool) -> Result<Self> {
        let mut http = reqwest::Client::builder()
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(TIMEOUT)
            .redirect(reqwest::redirect::Policy::none());
        if database.url.starts_with("https:") {
            http = http.use_preconfigured_tls(tls::for_influxdb(&database.authorities)?);
        }
        if is_loopback(&database.url) {
            http = http.no_proxy();
        }
        let token = database.token.as_ref().map_or("", Secret::expose);
        let influx = ClientBuilder::with_builder(http, &database.url, &database.org, token).build();
        Ok(Self {
            influx: influx.map_err(|error| Error::Mirror(error.to_string()))?,
            runtime: tokio::runtime::Builder::new_current_thread().enable_all().build()?,
            database,
            is_over,
            most_lines: MOST_LINES,
        })
    }

    /// Writes every line that the server will take, and says which it would not.
    pub fn write(&mut self, lines: &[String]) -> std::result::Result<Option<Loss>, Failure> {
        let mut loss = None;
        self.write_part(lines, &mut loss)?;
        Ok(loss)
    }

    fn write_part(&mut self, mut lines: &[String], loss: &mut Option<Loss>) -> std::result::Result<(), Failure> {
        while !lines.is_empty() {
            let (part, rest) = lines.split_at(lines.len().min(self.most_lines));
            lines = rest;
            let Some((status, text)) = self.request(part)? else { continue };
            let reason = self.reason(status, &text);
            match Objection::of(status, &text, part) {
                Objection::Lines(named) => {
                    let picked = |is_bad| {
                        let wanted = part.iter().enumerate().filter(|(index, _)| named.contains(index) == is_bad);
                        wanted.map(|(_, line)| line.clone()).collect::<Vec<_>>()
                    };
                    count(loss, reason, named.len(), &picked(true));
                    self.write_halves(&picked(false), loss)?;
                }
                Objection::SomeLine if part.len() > 1 => self.write_halves(part, loss)?,
                Objection::SomeLine => count(loss, reason, 1, part),
                Objection::Dropped(dropped) => count(loss, reason, dropped, part),
                Objection::TooLarge if part.len() > 1 => {
                    self.most_lines = part.len().div_ceil(2);
                    self.write_halves(part, loss)?;
                }
                Objection::Unavailable => return Err(Failure::Unavailable(reason)),
                Objection::TooLarge | Objection::Refused => return Err(Failure::Refused(reason)),
            }
        }
        Ok(())
    }

    /// A server may name only its first bad line, and would otherwise be sent nearly the whole batch for each.
    fn write_halves(&mut self, lines: &[String], loss: &mut Option<Loss>) -> std::result::Result<(), Failure> {
        let (first, second) = lines.split_at(lines.len().div_ceil(2));
        self.write_part(first, loss)?;
        self.write_part(second, loss)
    }

    /// The status and text of the answer, unless that was 204.
    fn request(&self, lines: &[String]) -> std::result::Result<Option<(u16, String)>, Failure> {
        let written = self.influx.write_line_protocol(&self.database.org, &self.database.bucket, lines.join("\n"));
        let given_up = async {
            loop {
                tokio::time::sleep(POLL).await;
                if (self.is_over)() {
                    return Failure::Unavailable("the request was given up".to_owned());
                }
            }
        };
        let answer = self.runtime.block_on(async {
            tokio::select! {
                answer = written => Ok(answer),
                failure = given_up => Err(failure),
            }
        });
        match answer? {
            Ok(()) => Ok(None),
            Err(RequestError::Http { status, text }) => Ok(Some((status.as_u16(), text))),
            Err(error) => {
                let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| cause.source());
                Err(Failure::Unavailable(causes.last().map(ToString::to_string).unwrap_or_default()))
            }
        }
    }

    fn reason(&self, status: u16, text: &str) -> String {
        let text =
            self.database.token.as_ref().map_or(text.to_owned(), |token| text.replace(token.expose(), "(token)"));
        let words = text.split_whitespace().flat_map(|word| [' '].into_iter().chain(word.chars()));
        format!("{status}{}", words.take(LONGEST_REASON).collect::<String>())
    }
}

/// Adds so many `lines`, which are `among` these, to the batch's loss.
fn count(loss: &mut Option<Loss>, reason: String, lines: usize, among: &[String]) {
    let loss = loss.get_or_insert_with(|| Loss { reason, lines: 0, first: among.first().cloned(), last: None });
    loss.lines += lines;
    loss.last = among.last().cloned();
}
