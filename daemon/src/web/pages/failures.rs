//! Failures as pages, for whoever would otherwise see JSON or nothing at all.

use axum::extract::{Request, State};
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use lempung_reporter::{Language, Locale};
use maud::html;

use super::layout::{self, Page};
use super::sign_in;
use super::visit::{Visit, say};
use crate::web::access::{Caller, is_for_a_person};
use crate::web::app::{App, Shared};
use crate::web::failure::Failure;

/// The API's collections whose items have pages.
const WITH_PAGES: [&str; 3] = ["projects", "samples", "tests"];

/// Turns a failure into a page, unless a program asked.
pub(in crate::web) async fn error_page(State(app): Shared, request: Request, next: Next) -> Response {
    if !is_for_a_person(&request) {
        return next.run(request).await;
    }
    let (uri, headers) = (request.uri().clone(), request.headers().clone());
    let response = next.run(request).await;
    let (status, failure) = (response.status(), response.extensions().get::<Failure>());
    let key = match status {
        StatusCode::FORBIDDEN => "failure.forbidden",
        StatusCode::NOT_FOUND | StatusCode::METHOD_NOT_ALLOWED => "failure.not_found",
        StatusCode::CONFLICT => "failure.not_now",
        _ if status.is_client_error() => "failure.refused",
        _ if status.is_server_error() => "failure.broken",
        _ => return response,
    };
    let back = page_of(uri.path()).filter(|_| status != StatusCode::NOT_FOUND);
    let advice = failure.and_then(|failure| failure.label).map_or_else(|| format!("{key}_advice"), str::to_owned);
    let in_english = say(Locale { language: Language::En, ..Locale::default() }, &advice);
    let cause = failure.map(|failure| without_folders(&app, failure.message())).filter(|cause| *cause != in_english);
    let body = |locale| {
        html! {
            p { (say(locale, &advice)) }
            @if let Some(cause) = &cause { p.muted lang="en" { (cause) } }
            div.actions {
                @if let Some(back) = &back { a.button href=(back) { (say(locale, "failure.back")) } }
                a.button href="/" { (say(locale, "nav.overview")) }
            }
        }
    };
    let page = match Caller::recognise(&app, &headers).map(|caller| Visit::new(&app, caller, uri, headers)) {
        Some(visit) => {
            layout::signed_in(&visit, Page::new(visit.say(key), html! { div.panel { (body(visit.locale)) } }))
        }
        None => sign_in::page(&app, key, body(app.setup().reporter.locale())),
    };
    let allowed = response.headers().get(header::ALLOW).map(|methods| [(header::ALLOW, methods.clone())]);
    (status, allowed, page).into_response()
}

/// The page of the item that an address of the API lies under.
fn page_of(path: &str) -> Option<String> {
    let (collection, rest) = path.strip_prefix("/api/v1/")?.split_once('/')?;
    let id: u32 = rest.split('/').next()?.parse().ok()?;
    WITH_PAGES.contains(&collection).then(|| format!("/{collection}/{id}"))
}

/// Where the server keeps its files is for its log, and no business of a reader's.
fn without_folders(app: &App, message: &str) -> String {
    let config = &app.setup().config;
    let folders = [Some(&config.store), config.nightly.folder.as_ref()].into_iter().flatten();
    let folders = folders.filter_map(|folder| std::path::absolute(folder).ok());
    folders.fold(message.to_owned(), |message, folder| message.replace(&folder.join("").display().to_string(), ""))
}
