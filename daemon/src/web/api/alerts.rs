//! Alerts, and their acknowledgement.

use axum::Json;
use axum::extract::State;
use axum::http::Uri;
use lempung_reporter::Locale;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::Answer;
use super::paging::{Page, Paging};
use crate::model::{Alert, Role};
use crate::store::key;
use crate::web::access::{Caller, Routes};
use crate::web::app::{Shared, blocking};
use crate::web::failure::{Failure, Path, Query};

pub(super) fn add(routes: Routes) -> Routes {
    routes.api(Role::Auditor, routes!(list_alerts)).api(Role::Technician, routes!(acknowledge_alert))
}

#[derive(Serialize, ToSchema)]
struct WordedAlert {
    #[serde(flatten)]
    alert: Alert,
    /// In the user's language.
    message: String,
}

impl WordedAlert {
    fn new(alert: Alert, locale: Locale) -> Self {
        Self { message: alert.message(locale), alert }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Filter {
    /// Also list those that have been cleared.
    #[serde(default)]
    all: bool,
}

/// The open alerts, newest first.
#[utoipa::path(get, path = "/api/v1/alerts", params(Filter, Paging), responses((status = OK, body = Page<WordedAlert>)))]
async fn list_alerts(
    State(app): Shared,
    caller: Caller,
    uri: Uri,
    Query(filter): Query<Filter>,
    Query(paging): Query<Paging>,
) -> Answer<Page<WordedAlert>> {
    blocking(move || {
        let mut alerts = app.alerts.open();
        if filter.all {
            alerts = app.archive()?.notes_where(key::ALERTS, paging.cursor, paging.wanted(), |_| true)?;
        }
        alerts.retain(|alert| paging.cursor.is_none_or(|cursor| alert.id < cursor));
        alerts.sort_by_key(|alert| std::cmp::Reverse(alert.id));
        let worded = alerts.into_iter().map(|alert| WordedAlert::new(alert, caller.locale(&app))).collect();
        Ok(Json(paging.page(&uri, worded, |worded| worded.alert.id)))
    })
    .await
}

/// Say that an open alert has been seen. It stays open until its cause ends.
#[utoipa::path(post, path = "/api/v1/alerts/{id}/acknowledgement", params(("id" = u32, Path)), responses((status = OK, body = WordedAlert)))]
async fn acknowledge_alert(State(app): Shared, caller: Caller, Path(id): Path<u32>) -> Answer<WordedAlert> {
    let alert = app
        .alerts
        .acknowledge(id, &caller.profile.name)
        .ok_or_else(|| Failure::not_found(format!("open alert {id}")))?;
    Ok(Json(WordedAlert::new(alert, caller.locale(&app))))
}
