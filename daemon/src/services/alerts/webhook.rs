//! Posts a notice to an HTTP address. Nothing here repeats the address or the token.

use std::io::ErrorKind;
use std::time::Duration;

use serde_json::Value as Json;

use crate::config::{Webhook, is_loopback, tls};

const TIMEOUT: Duration = Duration::from_secs(20);

pub(crate) struct Failure {
    pub reason: String,
    /// The receiver objects to this very notice, so sending it again would only hold up the next.
    pub is_final: bool,
}

/// Makes one attempt, and blocks until it has ended.
pub(crate) fn post(webhook: &Webhook, notice: &Json) -> Result<(), Failure> {
    let (content_type, body) = webhook.content(notice);
    let mut request = agent(webhook).post(webhook.url.expose()).content_type(content_type);
    if let Some(token) = &webhook.bearer {
        request = request.header("Authorization", format!("Bearer {}", token.expose()));
    }
    let status = request.send(body).map_err(|error| Failure { reason: reason_of(&error), is_final: false })?.status();
    if status.is_success() {
        return Ok(());
    }
    Err(Failure { reason: format!("it answered {status}"), is_final: matches!(status.as_u16(), 400 | 413 | 422) })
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
