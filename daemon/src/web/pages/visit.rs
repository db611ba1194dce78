//! A signed-in user's request for a page, and that user's words and times.

use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts as Head;
use axum::http::{HeaderMap, Uri};
use axum::response::{IntoResponse, Response};
use jiff::Timestamp;
use lempung_reporter::Locale;

use super::layout::{self, Page};
use super::parts::Viewers;
use super::traces::Traces;
use crate::model::Role;
use crate::store::{Archive, Setup};
use crate::web::access::Caller;
use crate::web::app::{App, blocking};
use crate::web::failure::Failure;

pub(super) type Reply = Result<Response, Failure>;

pub(super) struct Visit {
    pub app: Arc<App>,
    pub setup: Arc<Setup>,
    pub caller: Caller,
    pub locale: Locale,
    pub uri: Uri,
    pub headers: HeaderMap,
    pub traces: Arc<Traces>,
    pub viewers: Arc<Viewers>,
}

impl FromRequestParts<Arc<App>> for Visit {
    type Rejection = Failure;

    async fn from_request_parts(head: &mut Head, app: &Arc<App>) -> Result<Self, Failure> {
        let caller = Caller::from_request_parts(head, app).await?;
        let traces = head.extensions.get().cloned().unwrap_or_default();
        let viewers = head.extensions.get().cloned().unwrap_or_default();
        Ok(Self { traces, viewers, ..Self::new(app, caller, head.uri.clone(), head.headers.clone()) })
    }
}

impl Visit {
    pub fn new(app: &Arc<App>, caller: Caller, uri: Uri, headers: HeaderMap) -> Self {
        let (setup, locale) = (app.setup(), caller.locale(app));
        Self { app: app.clone(), setup, locale, caller, uri, headers, traces: Arc::default(), viewers: Arc::default() }
    }

    /// Answers with the page that `build` makes, which may read the journal.
    pub async fn show(self, build: impl FnOnce(&Self, &Archive) -> Result<Page, Failure> + Send + 'static) -> Reply {
        blocking(move || Ok(layout::signed_in(&self, build(&self, &self.app.archive()?)?).into_response())).await
    }

    pub fn may(&self, least: Role) -> bool {
        self.caller.profile.role >= least
    }

    /// The dashboard's label `key`, which stands under `[ui]`.
    pub fn say(&self, key: &str) -> String {
        say(self.locale, key)
    }

    pub fn say_with(&self, key: &str, values: &[(&str, &str)]) -> String {
        self.locale.text_with(&format!("ui.{key}"), values)
    }

    /// A time in the laboratory's zone, without as much of the date as is today's.
    pub fn time(&self, at: Timestamp) -> String {
        let zone = &self.setup.config.time_zone;
        let (local, today) = (zone.to_datetime(at), zone.to_datetime(self.app.now()).date());
        let month: String = self.locale.text(&format!("month.{}", local.month())).chars().take(3).collect();
        match local.strftime("%H:%M") {
            clock if local.date() == today => clock.to_string(),
            clock if local.year() == today.year() => format!("{} {month} {clock}", local.day()),
            clock => format!("{} {month} {} {clock}", local.day(), local.year()),
        }
    }

    /// A time in the laboratory's zone, in full.
    pub fn date_time(&self, at: Timestamp) -> String {
        self.locale.date_time(self.setup.config.time_zone.to_datetime(at))
    }

    /// The full name of the user whom the record calls `name`.
    pub fn person(&self, name: &str) -> String {
        self.app.accounts.profile(name).map_or_else(|| name.to_owned(), |profile| profile.full_name)
    }

    pub fn parameter(&self, name: &str) -> Option<String> {
        self.parameters().find(|(key, text)| key == name && !text.is_empty()).map(|(_, text)| text.into_owned())
    }

    pub fn number(&self, name: &str) -> Option<u32> {
        self.parameter(name)?.parse().ok()
    }

    /// This page's address with one parameter replaced.
    pub fn address_with(&self, name: &str, value: &str) -> String {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(self.parameters().filter(|(key, _)| key != name)).append_pair(name, value);
        format!("{}?{}", self.uri.path(), query.finish())
    }

    fn parameters(&self) -> form_urlencoded::Parse<'_> {
        form_urlencoded::parse(self.uri.query().unwrap_or_default().as_bytes())
    }
}

pub(super) fn say(locale: Locale, key: &str) -> String {
    locale.text(&format!("ui.{key}"))
}

/// What a unit variant is called in JSON, which is also how its label is keyed.
pub(super) fn name_of(variant: impl serde::Serialize) -> String {
    serde_json::json!(variant).as_str().unwrap_or_default().to_owned()
}
