//! For watchdogs and Prometheus.

use std::collections::HashMap;

use axum::Json;
use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use prometheus::{CounterVec, GaugeVec, Opts, Registry, TextEncoder};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::model::{Refusal, Role};
use crate::store::SourceStatus;
use crate::web::access::Routes;
use crate::web::app::{App, Shared, blocking};
use crate::web::failure::Failure;
use crate::web::rig_view::{RigState, RigView};

pub(super) fn add(routes: Routes) -> Routes {
    routes.open_api(routes!(health)).api(Role::Auditor, routes!(metrics))
}

#[derive(Serialize, ToSchema)]
struct Health {
    status: &'static str,
    /// Each channel's value counts as one, since the daemon started.
    readings_stored: u64,
}

/// Whether the daemon is up.
#[utoipa::path(get, path = "/healthz", responses((status = OK, body = Health)))]
async fn health(State(app): Shared) -> Json<Health> {
    Json(Health { status: "ok", readings_stored: app.board.lock().readings_stored })
}

/// Metrics in Prometheus's text format.
#[utoipa::path(get, path = "/metrics", responses((status = OK, body = String, content_type = "text/plain")))]
async fn metrics(State(app): Shared) -> Result<impl IntoResponse, Failure> {
    let text = blocking(move || Ok(exposition(&app, &RigView::all(&app, &app.archive()?)?))).await?;
    let text = text.map_err(|error| Refusal::Unavailable(error.to_string()))?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

fn exposition(app: &App, rigs: &[RigView]) -> prometheus::Result<String> {
    let (stored, sources) = {
        let board = app.board.lock();
        (board.readings_stored, board.sources.clone())
    };
    let alone = |value: u64| vec![(HashMap::new(), value as f64)];
    let by_source = |value: fn(&SourceStatus) -> u64| {
        sources
            .iter()
            .map(|(id, status)| (HashMap::from([("source", id.to_string())]), value(status) as f64))
            .collect::<Vec<_>>()
    };
    let by_state = [RigState::Offline, RigState::Attention, RigState::Running, RigState::Idle].map(|state| {
        let count = rigs.iter().filter(|rig| rig.state == state).count();
        (HashMap::from([("state", format!("{state:?}").to_lowercase())]), count as f64)
    });
    let channels = rigs.iter().flat_map(|rig| rig.channels.iter().map(move |channel| (rig, channel)));
    let last_read = channels.filter_map(|(rig, channel)| {
        let labels = HashMap::from([("rig", rig.id.clone()), ("channel", channel.name.clone())]);
        Some((labels, channel.time?.as_millisecond() as f64 / 1000.0))
    });
    let families = [
        ("readings_stored_total", "Readings committed since the start", alone(stored)),
        ("source_connected", "Whether a source is connected", by_source(|status| status.connected.into())),
        ("source_frames_total", "Frames received", by_source(|status| status.frames)),
        ("source_rejected_total", "Frames that gave no reading", by_source(|status| status.rejected)),
        ("source_duplicates_total", "Messages that had been stored before", by_source(|status| status.duplicates)),
        ("rigs", "Rigs in each state", by_state.to_vec()),
        ("last_reading_timestamp_seconds", "When a channel was last read", last_read.collect()),
        ("alerts_open", "Alerts whose cause has not ended", alone(app.alerts.open().len() as u64)),
        (
            "mirror_backlog_readings",
            "Readings not yet in InfluxDB",
            app.mirror.backlog().map(alone).unwrap_or_default(),
        ),
        ("mirror_dropped_total", "Points that InfluxDB left out", alone(app.mirror.status().drops.unsigned_abs())),
    ];
    let registry = Registry::new();
    for (name, help, values) in families {
        let Some(keys) = values.first().map(|(labels, _)| Vec::from_iter(labels.keys().copied())) else { continue };
        let options = Opts::new(name, format!("{help}.")).namespace("lempung");
        let (counters, gauges) = (CounterVec::new(options.clone(), &keys)?, GaugeVec::new(options, &keys)?);
        for (labels, value) in &values {
            counters.get_metric_with(labels)?.inc_by(*value);
            gauges.get_metric_with(labels)?.set(*value);
        }
        registry.register(if name.ends_with("_total") { Box::new(counters) } else { Box::new(gauges) })?;
    }
    TextEncoder::new().encode_to_string(&registry.gather())
}
