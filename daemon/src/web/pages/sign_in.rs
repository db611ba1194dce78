//! The pages for people who are not signed in.

use axum::extract::State;
use axum::http::{HeaderMap, Uri};
use axum::response::{IntoResponse, Redirect};
use lempung_reporter::Locale;
use maud::{Markup, html};
use serde::Deserialize;
use serde_json::json;

use super::forms::{Form, Input};
use super::layout::{self, Page};
use super::visit::{Reply, Visit, say};
use super::widgets::{Tone, link};
use crate::model::AlertKind;
use crate::services::accounts::{CredentialKind, Invitation};
use crate::web::access::{Caller, sign_in_address};
use crate::web::api::start_session;
use crate::web::app::{App, Shared, blocking};
use crate::web::failure::Query;

#[derive(Deserialize)]
pub(super) struct Link {
    key: Option<String>,
    /// The page that was asked for. The script goes there only if it is one of ours.
    next: Option<String>,
}

/// With a key, this is the demo's link, which signs in with no password.
pub(super) async fn sign_in(State(app): Shared, uri: Uri, headers: HeaderMap, Query(link): Query<Link>) -> Reply {
    if let Some(user) = link.key.as_ref().and_then(|key| app.accounts.holder(CredentialKind::Link, key)) {
        let (cookie, _) = blocking(move || start_session(&app, user, &headers)).await?;
        return Ok((cookie, Redirect::to("/")).into_response());
    }
    let next = link.next.unwrap_or_else(|| "/".to_owned());
    let is_a_file = next.starts_with("/api/v1/");
    if let Some(caller) = Caller::recognise(&app, &headers).filter(|_| is_a_file) {
        return Visit::new(&app, caller, uri, headers).show(move |visit, _| Ok(on_to_file(visit, &next))).await;
    }
    let locale = app.setup().reporter.locale();
    let fields = html! {
        label.field {
            span { (say(locale, "user.name")) }
            input name="name" required autofocus autocomplete="username" autocapitalize="none";
        }
        (Input::new("password", say(locale, "user.password")).password().required())
    };
    let form = Form::post("/api/v1/session").then(if is_a_file { sign_in_address(&next) } else { next });
    let body = html! {
        @if link.key.is_some() { (Tone::Warning.notice(say(locale, "sign_in.spent"))) }
        @if app.accounts.is_new_laboratory() { (Tone::Note.notice(say(locale, "sign_in.nobody"))) }
        (form.with(fields, say(locale, "sign_in.title")))
        p.muted { (say(locale, "sign_in.forgotten")) }
    };
    Ok(page(&app, "sign_in.title", body).into_response())
}

/// A download leaves the window where it was, which should not be the form for signing in.
fn on_to_file(visit: &Visit, address: &str) -> Page {
    let body = html! {
        meta http-equiv="refresh" content={ "0; url=" (address) };
        div.panel { p { (visit.say("sign_in.file_coming")) " " (link(address, visit.say("sign_in.file_again"))) } }
    };
    Page::new(visit.say("sign_in.done"), body)
}

/// Where a one-time link leads: the first manager's account, or a new password.
pub(super) async fn set_up(State(app): Shared, Query(link): Query<Link>) -> Markup {
    let (locale, key) = (app.setup().reporter.locale(), link.key.unwrap_or_default());
    let (title, who) = match app.accounts.invitation(&key) {
        Some(Invitation::FirstManager | Invitation::NewManager { .. }) => ("sign_in.first", names(locale)),
        Some(Invitation::Reset { name, .. }) => (
            "sign_in.reset",
            html! { p { (say(locale, "user.name")) ": " (name) } (tokens_remark(&app, locale, &name)) },
        ),
        None => {
            let body = html! {
                (Tone::Warning.notice(say(locale, "sign_in.spent")))
                a.button href="/sign-in" { (say(locale, "sign_in.title")) }
            };
            return page(&app, "sign_in.reset", body);
        }
    };
    let form = Form::post("/api/v1/setup").body(json!({"key": key})).then("/");
    page(&app, title, form.with(html! { (who) (new_password(locale)) }, say(locale, "do.save")))
}

pub(super) fn names(locale: Locale) -> Markup {
    html! {
        (Input::new("name", say(locale, "user.name")).required().hint(say(locale, "user.name_hint")))
        (Input::new("full_name", say(locale, "user.full_name")).hint(say(locale, "user.full_name_hint")))
    }
}

pub(super) fn new_password(locale: Locale) -> Markup {
    let password = Input::new("password", say(locale, "user.new_password")).new_password().required();
    html! {
        (password.hint(say(locale, "user.password_hint")))
        label.field {
            span { (say(locale, "user.password_again")) }
            input type="password" autocomplete="new-password" data-repeats="password";
        }
    }
}

/// Names the tokens that outlive a new password for `user`.
pub(super) fn tokens_remark(app: &App, locale: Locale, user: &str) -> Markup {
    let labels: Vec<_> = app.accounts.tokens_of(user).iter().map(|token| format!("“{}”", token.label)).collect();
    let remark = locale.text_with("ui.user.tokens_stay", &[("tokens", &labels.join(", "))]);
    html! { @if !labels.is_empty() { (Tone::Note.notice(remark)) } }
}

pub(super) fn page(app: &App, title: &str, body: Markup) -> Markup {
    let setup = app.setup();
    let locale = setup.reporter.locale();
    let body = html! { (layout::damage_notice(app, locale, AlertKind::JournalSetAside)) (body) };
    layout::anonymous(locale, &setup.config.lab.name, &say(locale, title), body)
}
