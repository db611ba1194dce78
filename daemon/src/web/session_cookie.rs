//! The cookie that holds a session.
//!
//! A browser keeps cookies by host and not by port, so each daemon has a name of its own for it. Programs also get it,
//! and may send it, under one name that is the same everywhere.

use axum::http::{HeaderMap, HeaderName, header};
use axum::response::AppendHeaders;
use cookie::{Cookie, SameSite, time};

use super::app::App;
use crate::services::accounts::{CredentialKind, secret};

const COMMON_NAME: &str = "lempung_session";

pub(super) type SetCookies = AppendHeaders<Vec<(HeaderName, String)>>;

/// The key tells two laboratories apart behind a proxy that hides the port, and the port two copies of one.
fn own_name(app: &App, request: &HeaderMap) -> String {
    let host = request.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
    format!("{COMMON_NAME}_{:.12}", secret::digest(&format!("{} {host}", app.public_key)))
}

fn value<'a>(request: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let cookies = request.get_all(header::COOKIE).into_iter().filter_map(|value| value.to_str().ok());
    cookies.flat_map(Cookie::split_parse).flatten().find(|cookie| cookie.name() == name)?.value_raw()
}

fn is_session(app: &App, secret: &str) -> bool {
    app.accounts.holder(CredentialKind::Session, secret).is_some()
}

/// The secret of the session that a request belongs to.
pub(super) fn session<'a>(app: &App, request: &'a HeaderMap) -> Option<&'a str> {
    let given = [value(request, &own_name(app, request)), value(request, COMMON_NAME)];
    given.into_iter().flatten().find(|secret| is_session(app, secret))
}

/// The headers that start a session, or with no seconds end it.
pub(super) fn set_cookies(app: &App, session: &str, seconds: i64, request: &HeaderMap) -> SetCookies {
    // A browser, which names its origin, may have another daemon's session under the common name.
    let has_common =
        !request.contains_key(header::ORIGIN) || value(request, COMMON_NAME).is_some_and(|old| is_session(app, old));
    let is_behind_tls_proxy = request.get("x-forwarded-proto").is_some_and(|scheme| scheme == "https");
    let set = |name: String| {
        let cookie = Cookie::build((name, session)).path("/").http_only(true).same_site(SameSite::Lax);
        let cookie = cookie.secure(is_behind_tls_proxy || app.setup().config.http.tls.is_some());
        (header::SET_COOKIE, cookie.max_age(time::Duration::seconds(seconds)).to_string())
    };
    let names = has_common.then(|| COMMON_NAME.to_owned()).into_iter().chain([own_name(app, request)]);
    AppendHeaders(names.map(set).collect())
}
