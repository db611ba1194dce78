//! Pages that keep themselves up to date.
//!
//! A page's script asks its own address for one round of changes at a time. It holds no connection in between, since a
//! browser has only six for all its windows on one host. A program may ask for the rounds as an event stream instead.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use axum::Json;
use axum::http::header;
use axum::response::sse::Event;
use axum::response::{IntoResponse, Sse};
use serde_json::json;

use super::layout::Page;
use super::parts::{Parts, Viewer};
use super::visit::{Reply, Visit};
use crate::services::accounts::secret;
use crate::store::Archive;
use crate::web::access::Caller;
use crate::web::app::blocking;
use crate::web::failure::Failure;

/// Holds the `ticket` of the last answer, or anything else to be sent every part.
const TICKET_HEADER: &str = "x-live-ticket";
/// A reader takes a few missed beats for a lost connection.
const HEARTBEAT: Duration = Duration::from_secs(3);

pub(super) trait Build: Fn(&Visit, &Archive, &Parts) -> Result<Page, Failure> + Send + 'static {}

impl<F: Fn(&Visit, &Archive, &Parts) -> Result<Page, Failure> + Send + 'static> Build for F {}

impl Visit {
    /// Answers with a live page, or with its changes.
    pub async fn follow(self, build: impl Build) -> Reply {
        if let Some(ticket) = self.headers.get(TICKET_HEADER) {
            let mut viewer = self.viewers.take(ticket.to_str().unwrap_or_default());
            return blocking(move || {
                let parts = self.round(&mut viewer, &build)?;
                let ticket = secret::random().map_err(crate::Error::from)?;
                let answer = json!({"ticket": ticket, "rest_ms": viewer.rest.as_millis(), "parts": parts});
                self.viewers.keep(ticket, viewer);
                Ok(Json(answer).into_response())
            })
            .await;
        }
        if self.headers.get(header::ACCEPT).is_none_or(|accepted| accepted != "text/event-stream") {
            let whole = move |visit: &Visit, archive: &Archive| {
                let mut page = build(visit, archive, &Parts::default())?;
                page.is_live = true;
                Ok(page)
            };
            return self.show(whole).await;
        }
        let stream = Stream { visit: self, build, viewer: Viewer::default() };
        let events = futures_util::stream::unfold(Some(stream), |stream| async {
            let (event, stream) = stream?.next_event().await?;
            Some((Ok::<_, Infallible>(event), stream))
        });
        // The header keeps nginx from holding events back.
        Ok(([("x-accel-buffering", "no")], Sse::new(events)).into_response())
    }

    fn round(&self, viewer: &mut Viewer, build: &impl Build) -> Result<Vec<(String, String)>, Failure> {
        viewer.round(|parts| build(self, &self.app.archive()?, parts).map(drop))
    }
}

struct Stream<F> {
    visit: Visit,
    build: F,
    viewer: Viewer,
}

impl<F: Build> Stream<F> {
    /// The next event, and the stream if it goes on. If the page cannot be built it just ends.
    async fn next_event(mut self) -> Option<(Event, Option<Self>)> {
        let started = Instant::now();
        loop {
            tokio::time::sleep(self.viewer.rest).await;
            let visit = &mut self.visit;
            let Some(caller) = Caller::recognise(&visit.app, &visit.headers) else {
                return Some((Event::default().event("ended").data("session"), None));
            };
            (visit.caller, visit.setup) =
                (caller, Some(visit.app.setup()).filter(|_| !visit.app.shutdown.has_begun())?);
            let changed;
            (changed, self) =
                blocking(move || Ok((self.visit.round(&mut self.viewer, &self.build)?, self))).await.ok()?;
            if !changed.is_empty() || started.elapsed() >= HEARTBEAT {
                return Some((Event::default().json_data(changed).ok()?, Some(self)));
            }
        }
    }
}
