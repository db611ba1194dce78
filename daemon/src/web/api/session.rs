//! Signing in and out, and a user's own account.

use std::net::SocketAddr;

use axum::Json;
use axum::extract::{ConnectInfo, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use lempung_reporter::{Language, Units};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::Answer;
use crate::model::{Profile, Refusal, Role};
use crate::services::accounts::CredentialKind;
use crate::web::access::{Caller, Routes, csrf_token};
use crate::web::app::{App, Shared, blocking};
use crate::web::failure::{Body, Failure};
use crate::web::session_cookie::{SetCookies, set_cookies};

type Started = (SetCookies, Json<Session>);

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .open_api(routes!(sign_in))
        .open_api(routes!(set_up))
        .api(Role::Auditor, routes!(show_session, sign_out))
        .api(Role::Auditor, routes!(set_preferences))
        .api(Role::Auditor, routes!(change_password))
}

#[derive(Serialize, ToSchema)]
pub(in crate::web) struct Session {
    user: Profile,
    /// With the session's cookie, every change must send this as the header `X-CSRF-Token`.
    csrf_token: String,
}

pub(in crate::web) fn start_session(app: &App, user: Profile, request: &HeaderMap) -> Result<Started, Failure> {
    let lasts = app.setup().config.http.session_lasts;
    let (_, secret) = app.accounts.grant(&user.name, (CredentialKind::Session, ""), Some(lasts))?;
    Ok((set_cookies(app, &secret, lasts.as_secs(), request), Json(Session { user, csrf_token: csrf_token(&secret) })))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct SignIn {
    name: String,
    password: String,
}

/// Sign in. After five wrong passwords the answer is 429 for a while.
#[utoipa::path(post, path = "/api/v1/session", request_body = SignIn, responses((status = OK, body = Session)))]
async fn sign_in(
    State(app): Shared,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    headers: HeaderMap,
    Body(given): Body<SignIn>,
) -> Result<Started, Failure> {
    blocking(move || start_session(&app, app.accounts.verify(peer.ip(), &given.name, &given.password)?, &headers)).await
}

#[derive(Default, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
struct SetUp {
    /// From the one-time link.
    key: String,
    password: String,
    /// This and `full_name` are for the first manager only.
    name: String,
    full_name: String,
}

/// Use a one-time link to make the first manager or to reset a password, and sign in.
#[utoipa::path(post, path = "/api/v1/setup", request_body = SetUp, responses((status = OK, body = Session)))]
async fn set_up(State(app): Shared, headers: HeaderMap, Body(given): Body<SetUp>) -> Result<Started, Failure> {
    blocking(move || {
        let first = Profile::new(&given.name, &given.full_name, Role::Manager);
        start_session(&app, app.accounts.accept(&given.key, first, &given.password)?, &headers)
    })
    .await
}

/// Who is signed in.
#[utoipa::path(get, path = "/api/v1/session", responses((status = OK, body = Session)))]
async fn show_session(caller: Caller) -> Json<Session> {
    Json(Session { csrf_token: caller.csrf_token(), user: caller.profile })
}

/// Sign out. With a token, this revokes it.
#[utoipa::path(delete, path = "/api/v1/session", responses((status = NO_CONTENT)))]
async fn sign_out(State(app): Shared, caller: Caller, headers: HeaderMap) -> Result<impl IntoResponse, Failure> {
    let ended = set_cookies(&app, "", 0, &headers);
    blocking(move || Ok(app.accounts.revoke(&caller.credential_id(), &caller.profile.name)?)).await?;
    Ok((StatusCode::NO_CONTENT, ended))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Preferences {
    /// `id` or `en`.
    #[schema(value_type = Option<String>)]
    language: Option<Language>,
    /// `si` or `kg/cm2`.
    #[schema(value_type = Option<String>)]
    units: Option<Units>,
}

/// Choose one's own language and units. What is left out stays as it is.
#[utoipa::path(patch, path = "/api/v1/session/preferences", request_body = Preferences, responses((status = OK, body = Profile)))]
async fn set_preferences(State(app): Shared, caller: Caller, Body(chosen): Body<Preferences>) -> Answer<Profile> {
    blocking(move || {
        let edit = |own: &mut Profile| {
            (own.language, own.units) = (chosen.language.or(own.language), chosen.units.or(own.units))
        };
        Ok(Json(app.accounts.update(&caller.profile.name, (edit, None), &caller.profile.name)?))
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewPassword {
    current: String,
    password: String,
}

/// Change one's own password, which ends all one's other sessions.
#[utoipa::path(put, path = "/api/v1/session/password", request_body = NewPassword, responses((status = OK, body = Session)))]
async fn change_password(
    State(app): Shared,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    caller: Caller,
    headers: HeaderMap,
    Body(given): Body<NewPassword>,
) -> Result<Started, Failure> {
    blocking(move || {
        let name = &caller.profile.name;
        app.accounts.verify(peer.ip(), name, &given.current).map_err(|refusal| match refusal {
            Refusal::Unrecognised(_) => Refusal::invalid("current", "that is not your password"),
            other => other,
        })?;
        start_session(&app, app.accounts.update(name, (|_| (), Some(&given.password)), name)?, &headers)
    })
    .await
}
