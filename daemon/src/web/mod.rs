//! The web server: a JSON API under `/api/v1/`, and the pages.

mod access;
mod api;
mod app;
mod envelope;
mod failure;
mod https;
mod pages;
mod rig_view;
mod session_cookie;
mod submitted;
mod test_view;

use std::net::SocketAddr;
use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::http::{HeaderValue, header};
use axum::response::Response;
use axum::serve::ListenerExt;
use axum::{Extension, middleware};
use tokio::net::TcpListener;

use self::access::Routes;
pub(crate) use self::app::App;
use self::app::MEBIBYTE;
use self::https::TlsListener;

pub(crate) async fn serve(app: Arc<App>, listener: TcpListener) -> crate::Result<()> {
    let (router, document) = pages::add(api::add(Routes::new(app.clone()))).finish();
    let service = router
        .layer(Extension(Arc::new(api::complete_document(document))))
        .layer(Extension(Arc::new(pages::Traces::default())))
        .layer(Extension(Arc::new(pages::Viewers::default())))
        .layer(DefaultBodyLimit::max(MEBIBYTE))
        .layer(middleware::from_fn_with_state(app.clone(), pages::error_page))
        .layer(middleware::map_response(add_safeguards))
        .with_state(app.clone())
        .into_make_service_with_connect_info::<SocketAddr>();
    let serving = async {
        if app.setup().config.http.tls.is_none() {
            return axum::serve(listener.tap_io(|stream| send_at_once(stream)), service).await;
        }
        axum::serve(TlsListener::new(app.clone(), listener).tap_io(|stream| send_at_once(stream.get_ref().0)), service)
            .await
    };
    tokio::select! {
        served = serving => Ok(served?),
        () = app.shutdown.wait() => Ok(()),
    }
}

/// Otherwise the end of each live update would wait for the browser to acknowledge its start.
fn send_at_once(stream: &tokio::net::TcpStream) {
    stream.set_nodelay(true).ok();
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
