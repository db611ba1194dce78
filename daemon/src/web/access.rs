//! Who is asking, and whether they may. A route cannot be added without saying which role it needs.

use std::sync::Arc;

use axum::extract::{FromRequestParts, Request, State};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderValue, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::MethodRouter;
use lempung_reporter::Locale;
use utoipa::openapi::security::SecurityRequirement;
use utoipa_axum::router::{OpenApiRouter, UtoipaMethodRouter};

use super::failure::Failure;
use super::session_cookie;
use crate::model::{Profile, Refusal, Role};
use crate::services::accounts::{CredentialKind, secret};
use crate::web::app::App;

const CSRF_HEADER: &str = "x-csrf-token";
/// The name of the security scheme in the OpenAPI document.
pub(super) const TOKEN_SCHEME: &str = "token";
const SIGN_IN_FIRST: Refusal = Refusal::Unrecognised("sign in, or send `Authorization: Bearer TOKEN`");

/// The user behind a request.
#[derive(Clone)]
pub(super) struct Caller {
    pub profile: Profile,
    kind: CredentialKind,
    secret: String,
}

impl Caller {
    pub fn recognise(app: &App, headers: &HeaderMap) -> Option<Self> {
        let (kind, secret) = match headers.get(header::AUTHORIZATION).and_then(bearer_token) {
            Some(token) => (CredentialKind::Token, token),
            None => (CredentialKind::Session, session_cookie::session(app, headers)?),
        };
        Some(Self { profile: app.accounts.holder(kind, secret)?, kind, secret: secret.to_owned() })
    }

    /// The id of the session or token.
    pub fn credential_id(&self) -> String {
        secret::digest(&self.secret)
    }

    /// The laboratory's wording, in the user's own language and units.
    pub fn locale(&self, app: &App) -> Locale {
        let usual = app.setup().reporter.locale();
        let (language, units) = (self.profile.language, self.profile.units);
        Locale { language: language.unwrap_or(usual.language), units: units.unwrap_or(usual.units), ..usual }
    }

    pub fn csrf_token(&self) -> String {
        csrf_token(&self.secret)
    }

    fn allow(&self, least: Role, request: &Request) -> Result<(), Refusal> {
        // Digests are compared, so that the time taken says nothing of the token.
        let sent = request.headers().get(CSRF_HEADER).and_then(|value| value.to_str().ok()).map(secret::digest);
        let needs_proof = self.kind == CredentialKind::Session && !request.method().is_safe();
        match least {
            _ if needs_proof && sent != Some(secret::digest(&self.csrf_token())) => {
                Err(Refusal::Forbidden("a change made with a session needs its `X-CSRF-Token` header"))
            }
            Role::Technician if self.profile.role < least => {
                Err(Refusal::Forbidden("an auditor cannot change anything"))
            }
            Role::Manager if self.profile.role < least => Err(Refusal::Forbidden("only a manager can do this")),
            _ => Ok(()),
        }
    }
}

impl<S: Sync> FromRequestParts<S> for Caller {
    type Rejection = Failure;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Failure> {
        Ok(parts.extensions.get::<Self>().cloned().ok_or(SIGN_IN_FIRST)?)
    }
}

/// Another site can make a browser send the session's cookie, but cannot read it, and so cannot work this out.
pub(super) fn csrf_token(session: &str) -> String {
    secret::digest(&format!("csrf {session}"))
}

fn bearer_token(value: &HeaderValue) -> Option<&str> {
    let (scheme, token) = value.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then_some(token.trim())
}

/// The server's routes, and the OpenAPI document of those that belong to the API.
pub(super) struct Routes {
    app: Arc<App>,
    router: OpenApiRouter<Arc<App>>,
}

impl Routes {
    pub fn new(app: Arc<App>) -> Self {
        Self { app, router: OpenApiRouter::new() }
    }

    /// A route of the API that needs no account.
    pub fn open_api(self, route: UtoipaMethodRouter<Arc<App>>) -> Self {
        Self { router: self.router.routes(route), ..self }
    }

    pub fn api(self, least: Role, (schemas, mut paths, methods): UtoipaMethodRouter<Arc<App>>) -> Self {
        let role = format!("{least:?}").to_lowercase();
        for item in paths.paths.values_mut() {
            let operations = [&mut item.get, &mut item.post, &mut item.put, &mut item.patch, &mut item.delete];
            for operation in operations.into_iter().flatten() {
                operation.security = Some(vec![SecurityRequirement::new(TOKEN_SCHEME, [&role])]);
            }
        }
        let methods = self.guarded(least, methods);
        self.open_api((schemas, paths, methods))
    }

    /// A page or file that needs no account.
    pub fn open_page(self, path: &str, methods: MethodRouter<Arc<App>>) -> Self {
        Self { router: self.router.route(path, methods), ..self }
    }

    pub fn page(self, least: Role, path: &str, methods: MethodRouter<Arc<App>>) -> Self {
        let methods = self.guarded(least, methods);
        self.open_page(path, methods)
    }

    pub fn finish(self) -> (axum::Router<Arc<App>>, utoipa::openapi::OpenApi) {
        let unknown = self.guarded(Role::Auditor, axum::routing::any(async || Failure::not_found("such address")));
        let (router, document) = self.router.split_for_parts();
        (router.fallback(unknown), document)
    }

    fn guarded(&self, least: Role, methods: MethodRouter<Arc<App>>) -> MethodRouter<Arc<App>> {
        methods.layer(middleware::from_fn_with_state((self.app.clone(), least), guard))
    }
}

/// Whether a person will see the answer as it is: the request is for a page, or a browser has followed a link into the API.
pub(super) fn is_for_a_person(request: &Request) -> bool {
    let path = request.uri().path();
    let is_for_programs = path.starts_with("/api/") || path == "/metrics";
    !is_for_programs || request.method().is_safe() && is_from_a_link(request.headers())
}

/// A browser asks for HTML first whenever it follows a link or sends a form.
pub(super) fn is_from_a_link(headers: &HeaderMap) -> bool {
    /// What Java's `HttpURLConnection` sends, whatever the program wants.
    const JAVAS_DEFAULT: &str = "text/html, image/gif, image/jpeg";
    let accepted = headers.get(header::ACCEPT).and_then(|value| value.to_str().ok()).unwrap_or_default();
    accepted.starts_with("text/html") && !accepted.starts_with(JAVAS_DEFAULT) && !accepted.contains("json")
}

/// Signing in leads back to the page that was wanted.
pub(super) fn sign_in_address(wanted: &str) -> String {
    match wanted {
        "/" => "/sign-in".to_owned(),
        next => format!("/sign-in?next={}", form_urlencoded::byte_serialize(next.as_bytes()).collect::<String>()),
    }
}

async fn guard(State((app, least)): State<(Arc<App>, Role)>, mut request: Request, next: Next) -> Response {
    let Some(caller) = Caller::recognise(&app, request.headers()) else {
        let wanted = request.uri().path_and_query().map_or("/", |wanted| wanted.as_str());
        return match is_for_a_person(&request) {
            true => Redirect::to(&sign_in_address(wanted)).into_response(),
            false => Failure::from(SIGN_IN_FIRST).into_response(),
        };
    };
    if let Err(refusal) = caller.allow(least, &request) {
        return Failure::from(refusal).into_response();
    }
    request.extensions_mut().insert(caller);
    next.run(request).await
}
