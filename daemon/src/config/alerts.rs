//! The `[alerts]` table and the `[[webhook]]` entries.

use std::path::{Path, PathBuf};

use lempung_soil::quantity::Duration;
use serde::Deserialize;

use super::problem::{Problem, check_id, positive};
use super::secret::{Secret, http_url};
use super::webhook::{Format, Webhook};
use crate::model::{AlertKind, Written};

const TOKEN: &str = "{token}";

#[derive(Clone, Debug)]
pub(crate) struct AlertSettings {
    pub absent_after: Duration,
    pub mirror_behind_after: Duration,
    pub disk_low_mb: u64,
    pub has_broker: bool,
    pub webhooks: Vec<Webhook>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct AlertsEntry {
    absent_after: Option<Written<Duration>>,
    mirror_behind_after: Option<Written<Duration>>,
    disk_low_mb: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WebhookEntry {
    id: String,
    url: Option<String>,
    url_env: Option<String>,
    url_file: Option<PathBuf>,
    token_env: Option<String>,
    token_file: Option<PathBuf>,
    format: Option<String>,
    body: Option<String>,
    kinds: Option<Vec<String>>,
}

impl AlertsEntry {
    pub fn check(self, entries: Vec<WebhookEntry>, has_broker: bool, folder: &Path) -> Result<AlertSettings, Problem> {
        let mut webhooks = Vec::new();
        for (index, entry) in entries.into_iter().enumerate() {
            let webhook = entry.check(&webhooks, folder);
            webhooks.push(webhook.map_err(|problem| problem.under(&format!("webhook[{index}]")))?);
        }
        Ok(AlertSettings {
            absent_after: positive(self.absent_after.as_ref(), "alerts.absent_after")?
                .unwrap_or(Duration::minutes(1.0)),
            mirror_behind_after: positive(self.mirror_behind_after.as_ref(), "alerts.mirror_behind_after")?
                .unwrap_or(Duration::minutes(10.0)),
            disk_low_mb: self.disk_low_mb.unwrap_or(500),
            has_broker,
            webhooks,
        })
    }
}

impl WebhookEntry {
    fn check(self, earlier: &[Webhook], folder: &Path) -> Result<Webhook, Problem> {
        check_id(&self.id).map_err(|problem| problem.under("id"))?;
        if earlier.iter().any(|webhook| webhook.id == self.id) {
            return Err(Problem::new("id", format!("two webhooks are called \"{}\"; rename one", self.id)));
        }
        let (url, bearer) = self.address(folder)?;
        let format: Format = self.format.as_deref().map_or(Ok(Format::Json), |name| named("format", name))?;
        format.check(self.body.as_deref()).map_err(|message| Problem::new("body", message))?;
        let kinds: Option<Vec<AlertKind>> =
            self.kinds.map(|names| names.iter().map(|name| named("kinds", name)).collect()).transpose()?;
        if kinds.as_ref().is_some_and(Vec::is_empty) {
            return Err(Problem::new("kinds", "it is empty; list the kinds to send, or leave it out to send all"));
        }
        Ok(Webhook { id: self.id, url, bearer, format, body: self.body, kinds })
    }

    /// The address, and the token unless that is part of the address.
    fn address(&self, folder: &Path) -> Result<(Secret, Option<Secret>), Problem> {
        let hidden = Secret::read("url", self.url_env.as_deref(), self.url_file.as_deref(), folder)?;
        let url = match (&self.url, &hidden) {
            (Some(url), None) | (None, Some(Secret(url))) => url,
            _ => return Err(Problem::new("url", "give exactly one of `url`, `url_env` and `url_file`")),
        };
        let token = Secret::read("token", self.token_env.as_deref(), self.token_file.as_deref(), folder)?;
        let (url, bearer) = match (url.contains(TOKEN), token) {
            (true, Some(token)) => (url.replace(TOKEN, token.expose()), None),
            (true, None) => return Err(Problem::new("url", "it has {token}; add `token_env` or `token_file`")),
            (false, token) => (url.clone(), token),
        };
        Ok((Secret(http_url(&url, "https://chat.example/hook")?.into()), bearer))
    }
}

/// The variant called `name`. Unlike the `config` crate's, serde's own error lists the names that there are.
fn named<T: serde::de::DeserializeOwned>(key: &str, name: &str) -> Result<T, Problem> {
    serde_json::from_value(name.into()).map_err(|error| Problem::new(key, error))
}
