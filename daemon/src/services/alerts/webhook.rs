//! Posts a notice to an HTTP address. Nothing here repeats the address or the token.

use std::io::ErrorKind;
use std::time::Duration;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use serde_json::Value as Json;
use ureq::http::{HeaderMap, header};

use crate::config::{Secret, Webhook, is_loopback, tls};

const TIMEOUT: Duration = Duration::from_secs(20);
/// However long a receiver asks to be left alone, it is tried again after this.
pub(crate) const LONGEST_WAIT: Duration = Duration::from_secs(60 * 60);
const LONGEST_ANSWER: u64 = 64 * 1024;
const LONGEST_DESCRIPTION: usize = 200;
/// A shorter part of an address is no secret.
const SHORTEST_SECRET: usize = 8;
/// The three ways in which HTTP writes a time (RFC 9110, 5.6.7).
const HTTP_DATES: [&str; 3] = ["%a, %d %b %Y %H:%M:%S GMT", "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %e %H:%M:%S %Y"];

#[derive(Default)]
pub(crate) struct Failure {
    pub reason: String,
    /// The receiver objects to the body. That may be this notice's fault, or the template's, as with a wrong chat.
    pub is_refusal: bool,
    /// How long the receiver has asked to be left alone.
    pub wait: Duration,
}

impl Failure {
    pub fn because(reason: String) -> Self {
        Self { reason, ..Self::default() }
    }
}

/// Makes one attempt, and blocks until it has ended.
pub(crate) fn post(webhook: &Webhook, notice: &Json) -> Result<(), Failure> {
    let (content_type, body) = webhook.content(notice);
    let mut request = agent(webhook).post(webhook.url.expose()).content_type(content_type);
    if let Some(token) = &webhook.bearer {
        request = request.header("Authorization", format!("Bearer {}", token.expose()));
    }
    let mut response = request.send(body).map_err(|error| Failure::because(reason_of(&error)))?;
    let status = response.status();
    if status.is_success() {
        return Ok(());
    }
    let answer: Json = response.body_mut().with_config().limit(LONGEST_ANSWER).read_json().unwrap_or_default();
    let description = description(webhook, &answer).map(|words| format!(" ({words})")).unwrap_or_default();
    Err(Failure {
        reason: format!("it answered {status}{description}"),
        is_refusal: matches!(status.as_u16(), 400 | 413 | 422),
        wait: wait_asked(response.headers(), &answer, Timestamp::now()),
    })
}

/// Telegram's own words, such as "chat not found". Those of another service might quote the address.
fn description(webhook: &Webhook, answer: &Json) -> Option<String> {
    let words = answer.get("description")?.as_str().filter(|_| answer.get("ok") == Some(&Json::Bool(false)))?;
    let parts = webhook.url.expose().split(['/', '?', '&', '=', ':']).filter(|part| part.len() >= SHORTEST_SECRET);
    let is_safe = !parts.chain(webhook.bearer.as_ref().map(Secret::expose)).any(|secret| words.contains(secret));
    is_safe.then(|| words.chars().filter(|c| !c.is_control()).take(LONGEST_DESCRIPTION).collect())
}

/// By `Retry-After`, in seconds or as a date, or by Telegram's `parameters.retry_after`, whichever is longer.
fn wait_asked(headers: &HeaderMap, answer: &Json, now: Timestamp) -> Duration {
    let text = |name| headers.get(name)?.to_str().ok().map(str::trim);
    let time = |name| {
        let text = text(name)?;
        TimeZone::UTC.to_timestamp(HTTP_DATES.iter().find_map(|form| DateTime::strptime(form, text).ok())?).ok()
    };
    // The receiver's clock may not agree with ours.
    let until_date = time(header::RETRY_AFTER).map(|at| at.duration_since(time(header::DATE).unwrap_or(now)));
    let asked = [
        text(header::RETRY_AFTER).and_then(|seconds| seconds.parse().ok()).map(Duration::from_secs),
        until_date.and_then(|wait| wait.try_into().ok()),
        answer.pointer("/parameters/retry_after").and_then(Json::as_u64).map(Duration::from_secs),
    ];
    asked.into_iter().flatten().max().unwrap_or_default().min(LONGEST_WAIT)
}

fn agent(webhook: &Webhook) -> ureq::Agent {
    ureq::Agent::config_builder()
        .tls_config(tls::for_webhooks())
        .proxy(ureq::Proxy::try_from_env().filter(|_| !is_loopback(webhook.url.expose())))
        .timeout_global(Some(TIMEOUT))
        .http_status_as_error(false)
        // A redirected POST becomes a GET, whose success would pass for delivery.
        .max_redirects(0)
        .build()
        .into()
}

/// ureq's own messages may quote the address.
fn reason_of(error: &ureq::Error) -> String {
    const INSECURE: &str = "no secure connection could be made; its certificate may not be trusted";
    match error {
        ureq::Error::Timeout(_) => "it did not answer in time".to_owned(),
        ureq::Error::Rustls(_) | ureq::Error::Tls(_) => INSECURE.to_owned(),
        ureq::Error::Io(cause) if cause.kind() == ErrorKind::InvalidData => INSECURE.to_owned(),
        ureq::Error::Io(cause) if cause.raw_os_error().is_some() => cause.to_string(),
        _ => "its host cannot be found or reached".to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_wait_is_read_in_each_form_and_has_a_limit() {
        let seconds = |headers: &[(&str, &str)], answer: Json| {
            let headers = headers.iter().map(|(name, text)| (name.parse().unwrap(), text.parse().unwrap())).collect();
            wait_asked(&headers, &answer, "1994-11-06T08:49:00Z".parse().unwrap()).as_secs()
        };
        let date = "Sun, 06 Nov 1994 08:49:37 GMT";
        for (text, expected) in [
            ("120", 120),
            (date, 37),
            ("Sunday, 06-Nov-94 08:49:37 GMT", 37),
            ("Sun Nov  6 08:49:37 1994", 37),
            ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
            ("18446744073709551615", 3600),
            ("-5", 0),
            ("soon", 0),
        ] {
            assert_eq!(seconds(&[("retry-after", text)], Json::Null), expected, "{text}");
        }
        assert_eq!(seconds(&[("retry-after", date), ("date", "Sun, 06 Nov 1994 08:49:30 GMT")], Json::Null), 7);
        assert_eq!(seconds(&[("retry-after", "1")], json!({"ok": false, "parameters": {"retry_after": 9}})), 9);
    }
}
