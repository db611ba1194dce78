//! What surrounds every page.

use lempung_reporter::Locale;
use maud::{DOCTYPE, Markup, html};
use serde_json::Value as Json;

use super::assets::{address_of, scripts};
use super::forms::{FORM_WORDS, Form};
use super::visit::{Visit, name_of, say};
use super::widgets::{Icon, Tone};
use super::wording::role_name;
use crate::model::{AlertKind, Role};
use crate::web::app::App;

/// Each entry's address, label, icon and least role.
const NAVIGATION: [(&str, &str, Icon, Role); 8] = [
    ("/", "overview", Icon::Grid, Role::Auditor),
    ("/tests", "tests", Icon::Curve, Role::Auditor),
    ("/projects", "projects", Icon::Folder, Role::Auditor),
    ("/reports", "reports", Icon::Document, Role::Auditor),
    ("/programmes", "programmes", Icon::Steps, Role::Auditor),
    ("/nights", "nights", Icon::Moon, Role::Auditor),
    ("/audit", "audit", Icon::Shield, Role::Auditor),
    ("/users", "users", Icon::Person, Role::Manager),
];

/// The labels under `[ui.script]`, which the script words its own messages with.
const SCRIPT_WORDS: [&str; 22] = [
    "empty",
    "not_a_number",
    "positive",
    "not_negative",
    "count",
    "too_short",
    "too_large",
    "one_of_two",
    "differs",
    "mend",
    "refused",
    "conflict",
    "wrong_password",
    "throttled",
    "signed_out",
    "forbidden",
    "unavailable",
    "unreachable",
    "saved",
    "handle",
    "row",
    "not_a_picture",
];

pub(super) struct Page {
    title: String,
    subtitle: Markup,
    /// The address and title of the page that this one lies under.
    parent: Option<(String, String)>,
    actions: Markup,
    body: Markup,
    pub is_live: bool,
}

impl Page {
    pub fn new(title: String, body: Markup) -> Self {
        Self { title, subtitle: html! {}, parent: None, actions: html! {}, body, is_live: false }
    }

    pub fn subtitle(self, subtitle: impl maud::Render) -> Self {
        Self { subtitle: subtitle.render(), ..self }
    }

    pub fn under(self, address: impl Into<String>, title: String) -> Self {
        Self { parent: Some((address.into(), title)), ..self }
    }

    /// Buttons beside the title.
    pub fn actions(self, actions: Markup) -> Self {
        Self { actions, ..self }
    }
}

pub(super) fn signed_in(visit: &Visit, page: Page) -> Markup {
    let body = html! {
        a.skip href="#main" { (visit.say("nav.skip")) }
        (navigation(visit))
        main #main data-live[page.is_live] data-csrf=(visit.caller.csrf_token()) {
            div #connection role="alert" {
                p.notice.error.dropped { (Icon::Unplugged) span { (visit.say("live.dropped")) } }
                p.notice.error.ended {
                    (Icon::Warning) span { (visit.say("live.ended")) " " a href="" { (visit.say("sign_in.title")) } }
                }
            }
            (damage_notice(&visit.app, visit.locale, AlertKind::RecordDamaged))
            header.heading {
                div {
                    @if let Some((address, title)) = &page.parent { a.parent href=(address) { "‹ " (title) } }
                    h1 { (page.title) }
                    div.subtitle { (page.subtitle) }
                }
                div.actions { (page.actions) }
            }
            (page.body)
        }
        dialog #dialog aria-labelledby="dialog-title" {}
        div #toast role="status" {}
    };
    document(visit.locale, &page.title, "app", body)
}

/// The first open alert of a kind that everybody must see, whatever page they are on.
pub(super) fn damage_notice(app: &App, locale: Locale, kind: AlertKind) -> Markup {
    let alert = app.alerts.open().into_iter().find(|alert| alert.kind == kind);
    html! { @if let Some(alert) = alert { (Tone::Grave.notice(alert.message(locale))) } }
}

/// A page for somebody who has not signed in.
pub(super) fn anonymous(locale: Locale, lab_name: &str, title: &str, body: Markup) -> Markup {
    let body = html! { main #main { (brand(lab_name)) section.panel { h1 { (title) } (body) } } };
    document(locale, title, "sign_in", body)
}

fn document(locale: Locale, title: &str, class: &str, body: Markup) -> Markup {
    let words: Json =
        SCRIPT_WORDS.iter().chain(FORM_WORDS).map(|key| (*key, say(locale, &format!("script.{key}")))).collect();
    html! {
        (DOCTYPE)
        html lang=(name_of(locale.language)) {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · Lempung" }
                link rel="icon" href=(address_of("icon.svg"));
                link rel="stylesheet" href=(address_of("style.css"));
                @for address in scripts() { link rel="modulepreload" href=(address); }
                script type="module" src=(address_of("main.js")) {}
            }
            body class=(class) data-words=(words) {
                noscript { p.notice.error { (say(locale, "nav.no_script")) } }
                (body)
            }
        }
    }
}

fn brand(lab_name: &str) -> Markup {
    html! {
        a.brand href="/" {
            img src=(address_of("icon.svg")) alt="" width="34" height="34";
            span { strong { "Lempung" } small { (lab_name) } }
        }
    }
}

fn navigation(visit: &Visit) -> Markup {
    let section = match visit.uri.path().split('/').nth(1).unwrap_or_default() {
        "rigs" => "",
        "samples" => "projects",
        "layouts" => "tests",
        section => section,
    };
    let profile = &visit.caller.profile;
    html! {
        header.sidebar {
            (brand(&visit.setup.config.lab.name))
            button.menu type="button" data-toggles aria-expanded="false" { (Icon::Menu) (visit.say("nav.menu")) }
            nav aria-label=(visit.say("nav.menu")) {
                @for (address, label, icon, _) in NAVIGATION.into_iter().filter(|entry| visit.may(entry.3)) {
                    a href=(address) aria-current=[(address.trim_start_matches('/') == section).then_some("page")] {
                        (icon) (visit.say(&format!("nav.{label}")))
                    }
                }
                a.user href="/account" aria-current=[(section == "account").then_some("page")] {
                    (Icon::Person)
                    span { (profile.full_name) small { (role_name(visit, profile.role)) } }
                }
                (Form::new("DELETE", "/api/v1/session").then("/sign-in").look("quiet").button(visit.say("nav.sign_out")))
            }
        }
    }
}
