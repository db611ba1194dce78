//! Writes lines through the `influxdb2` crate, and knows what each answer of the server means.

use std::time::Duration;

use influxdb2::{ClientBuilder, RequestError};
use serde::Serialize;
use tokio::runtime::Runtime;

use super::POLL;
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
    has_accepted: bool,
}

/// Lines of which the server did not store all, and would not if asked again.
#[derive(Serialize)]
pub(super) struct Loss {
    pub reason: String,
    pub lines: usize,
    first: Option<String>,
    last: Option<String>,
}

pub(super) enum Failure {
    /// The same request may succeed later.
    Unavailable(String),
    /// A person must mend the address, the token or the bucket.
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
            has_accepted: false,
        })
    }

    /// Writes every line that the server will take, and says which it would not.
    pub fn write(&mut self, lines: &[String]) -> std::result::Result<Vec<Loss>, Failure> {
        let mut losses = Vec::new();
        self.write_part(lines, &mut losses)?;
        match losses.first() {
            // Some servers answer 400 to everything, such as one that expects https. The lines are not at fault then.
            Some(loss) if !self.has_accepted => Err(Failure::Refused(loss.reason.clone())),
            _ => Ok(losses),
        }
    }

    fn write_part(&mut self, mut lines: &[String], losses: &mut Vec<Loss>) -> std::result::Result<(), Failure> {
        while !lines.is_empty() {
            let (part, rest) = lines.split_at(lines.len().min(self.most_lines));
            lines = rest;
            let Some((status, text)) = self.request(part)? else {
                self.has_accepted = true;
                continue;
            };
            let (is_partial, reason) = (status == 422 || text.contains("partial write"), self.reason(status, &text));
            self.has_accepted |= is_partial;
            match status {
                400 | 413 if !is_partial && part.len() > 1 => {
                    let half = part.len().div_ceil(2);
                    self.most_lines = if status == 413 { half } else { self.most_lines };
                    part.chunks(half).try_for_each(|half| self.write_part(half, losses))?;
                }
                _ if is_partial || matches!(status, 400 | 413) => {
                    losses.push(Loss {
                        reason,
                        lines: part.len(),
                        first: part.first().cloned(),
                        last: part.last().cloned(),
                    });
                }
                408 | 429 | 500.. => return Err(Failure::Unavailable(reason)),
                _ => return Err(Failure::Refused(reason)),
            }
        }
        Ok(())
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
