//! The web server: a JSON API under `/api/v1/`, and the pages.

mod access;
mod api;
mod app;
mod connections;
mod envelope;
mod failure;
mod https;
mod json_size;
mod pages;
mod rig_view;
mod session_cookie;
mod stalls;
mod submitted;
mod test_view;

use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::{HeaderValue, header};
use axum::response::Response;
use axum::{Extension, middleware};
use tokio::net::TcpListener;

use self::access::Routes;
pub(crate) use self::app::App;
use self::app::MEBIBYTE;
use self::connections::{Limits, Server};

pub(crate) async fn serve(app: Arc<App>, listener: TcpListener) -> crate::Result<()> {
    let (router, document) = pages::add(api::add(Routes::new(app.clone()))).finish();
    let router = router
        .layer(Extension(Arc::new(api::complete_document(document))))
        .layer(Extension(Arc::new(pages::Traces::default())))
        .layer(Extension(Arc::new(pages::Viewers::default())))
        .layer(DefaultBodyLimit::max(MEBIBYTE))
        .layer(middleware::from_fn_with_state(app.clone(), pages::error_page))
        .layer(middleware::map_response(add_safeguards))
        .with_state(app.clone());
    let server = Server { router, limits: Limits::USUAL, shutdown: app.shutdown.clone() };
    // A port that has spoken TLS never falls back to the clear.
    let first = app.setup().config.http.tls.clone();
    let tls = || first.clone().map(|first| app.setup().config.http.tls.clone().unwrap_or(first).into());
    tokio::select! {
        () = server.accept(listener, tls) => Ok(()),
        () = app.shutdown.wait() => Ok(()),
    }
}

/// The content policy keeps a page from running people's text as script, and from asking any other host for anything.
async fn add_safeguards(mut response: Response) -> Response {
    for (name, value) in [
        (
            header::CONTENT_SECURITY_POLICY,
            "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
        ),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
