//! A channel against time, thinned for drawing.

use std::ops::RangeInclusive;

use axum::Json;
use axum::extract::State;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::Answer;
use crate::model::{Channel, Measurement, Refusal, Role, shifted};
use crate::store::Archive;
use crate::web::access::Routes;
use crate::web::app::{Shared, blocking};
use crate::web::envelope::Envelope;
use crate::web::failure::{Failure, Path, Query};

const USUAL_SPAN: SignedDuration = SignedDuration::from_hours(24);
const USUAL_COLUMNS: u32 = 1000;
const MOST_COLUMNS: u32 = 10_000;

pub(super) fn add(routes: Routes) -> Routes {
    routes.api(Role::Auditor, routes!(show_series))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Span {
    /// A day before `to`, unless given.
    from: Option<Timestamp>,
    /// Now, unless given.
    to: Option<Timestamp>,
    /// How many equal spells to cut the span into: 1000 unless given, and never more than 10,000.
    columns: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub(in crate::web) struct Series {
    /// The channel's unit at the end of the span. Readings from when it had another are left out.
    pub unit: String,
    /// How many readings the points stand for.
    pub readings: u64,
    /// Calibrated, with no zero taken off, in order of time.
    pub points: Vec<Point>,
}

#[derive(Serialize, ToSchema)]
pub(in crate::web) struct Point {
    pub time: Timestamp,
    pub value: f64,
}

impl Series {
    pub fn read(
        archive: &Archive,
        channel: &Channel,
        span: RangeInclusive<Timestamp>,
        columns: u32,
        is_wanted: impl Fn(&Measurement) -> bool,
    ) -> crate::Result<Self> {
        let (from, to) = (*span.start(), *span.end());
        let unit = channel.history.at(to).map(|gauge| gauge.unit.clone()).unwrap_or_default();
        let column_seconds = to.duration_since(from).as_secs_f64() / f64::from(columns);
        let mut envelope = Envelope::default();
        for measurement in archive.measurements([channel], span) {
            let measurement = measurement?;
            if let Some(gauge) = measurement.gauge().filter(|gauge| gauge.unit == unit && is_wanted(&measurement)) {
                let column = (measurement.time.duration_since(from).as_secs_f64() / column_seconds) as i64;
                envelope.push(
                    column.min(i64::from(columns) - 1),
                    measurement.time,
                    gauge.value(measurement.reading.raw),
                );
            }
        }
        let mut points: Vec<_> = envelope.points().into_iter().map(|(time, value)| Point { time, value }).collect();
        points.sort_by_key(|point| point.time);
        Ok(Self { unit, readings: envelope.count, points })
    }
}

/// A channel's first and last reading in a span of time, and the lowest and highest in each column of it.
#[utoipa::path(get, path = "/api/v1/rigs/{id}/channels/{name}/series", params(("id" = String, Path), ("name" = String, Path), Span), responses((status = OK, body = Series)))]
async fn show_series(
    State(app): Shared,
    Path((id, name)): Path<(String, String)>,
    Query(span): Query<Span>,
) -> Answer<Series> {
    blocking(move || {
        let setup = app.setup();
        let channel = setup.channel(&id, &name).ok_or_else(|| Failure::not_found(format!("channel {name} on {id}")))?;
        let to = span.to.unwrap_or_else(|| app.now());
        let from = span.from.unwrap_or_else(|| shifted(to, -USUAL_SPAN));
        if from >= to {
            return Err(Refusal::invalid("from", format!("it must be before {to}")).into());
        }
        let columns = span.columns.unwrap_or(USUAL_COLUMNS).clamp(1, MOST_COLUMNS);
        Ok(Json(Series::read(&app.archive()?, channel, from..=to, columns, |_| true)?))
    })
    .await
}
