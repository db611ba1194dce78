//! One's own account, and for managers everybody's.

use maud::{Markup, html};
use serde_json::json;

use super::forms::{Form, Input, checkbox, select};
use super::layout::Page;
use super::sign_in::{names, new_password, tokens_remark};
use super::visit::{Reply, Visit};
use super::widgets::{Tone, dialog, list, panel};
use super::wording::role_name;
use crate::model::{Profile, Role};

pub(super) async fn own(visit: Visit) -> Reply {
    visit
        .show(|visit, _| {
            let profile = &visit.caller.profile;
            let password = html! {
                (Input::new("current", visit.say("user.current_password")).password().required())
                (new_password(visit.locale))
                (tokens_remark(&visit.app, visit.locale, &profile.name))
            };
            let password =
                Form::new("PUT", "/api/v1/session/password").with(password, visit.say("user.change_password"));
            let body = html! {
                div.columns {
                    (panel(visit.say("account.preferences"), preferences(visit)))
                    (panel(visit.say("user.password"), password))
                }
                (panel(visit.say("token.title"), tokens(visit)))
            };
            let subtitle = format!("{} · {}", profile.name, role_name(visit, profile.role));
            Ok(Page::new(profile.full_name.clone(), body).subtitle(subtitle))
        })
        .await
}

fn preferences(visit: &Visit) -> Markup {
    let options = |pairs: [(&str, &str); 2]| pairs.map(|(value, text)| (json!(value), text.to_owned()));
    let (languages, units) =
        ([("id", "Bahasa Indonesia"), ("en", "English")], [("si", "SI (kPa, kN)"), ("kg/cm2", "kg/cm², kgf")]);
    let zone = visit.setup.config.time_zone.iana_name().unwrap_or("UTC");
    let fields = html! {
        (select("language", visit.say("account.language"), options(languages), &json!(visit.locale.language)))
        (select("units", visit.say("account.units"), options(units), &json!(visit.locale.units)))
        p.muted { (visit.say_with("account.zone", &[("zone", zone)])) }
    };
    Form::new("PATCH", "/api/v1/session/preferences").with(fields, visit.say("do.save"))
}

fn tokens(visit: &Visit) -> Markup {
    let rows = visit.app.accounts.tokens_seen_by(&visit.caller.profile).into_iter().map(|token| {
        let revoke = Form::new("DELETE", format!("/api/v1/tokens/{}", token.id)).look("danger");
        let warning = html! { p { (visit.say_with("token.revoke_warning", &[("label", &token.label)])) } };
        [
            html! { (token.label) },
            html! { (visit.person(&token.user)) },
            html! { (visit.date_time(token.created)) },
            dialog(visit, "small", &visit.say("token.revoke"), revoke.with(warning, visit.say("token.revoke"))),
        ]
    });
    let heads = [visit.say("token.label"), visit.say("token.owner"), visit.say("list.created"), String::new()];
    let label = html! { (Input::new("label", visit.say("token.label")).required()) };
    let make = html! {
        (Form::post("/api/v1/tokens").with(label, visit.say("token.make")))
        div.answer hidden {
            (Tone::Warning.notice(visit.say("token.once")))
            label.field { span { (visit.say("token.token")) } input readonly data-answer="token"; }
        }
    };
    html! {
        (list(heads, rows, visit.say("token.none")))
        div.actions { (dialog(visit, "", &visit.say("token.make"), make)) }
    }
}

pub(super) async fn users(visit: Visit) -> Reply {
    visit
        .show(|visit, _| {
            let heads = ["user.full_name", "user.name", "user.role", "list.status"].map(|key| visit.say(key));
            let [full_name, name, role, status] = heads;
            let rows = visit.app.accounts.profiles().into_iter().map(|profile| user_row(visit, &profile));
            let users = list([full_name, name, role, status, String::new()], rows, String::new());
            let fields = html! { (names(visit.locale)) (roles(visit, Role::Technician)) (new_password(visit.locale)) };
            let add = Form::post("/api/v1/users").with(fields, visit.say("do.save"));
            let page = Page::new(visit.say("nav.users"), html! { div.panel { (users) } });
            Ok(page.subtitle(visit.say("user.roles")).actions(dialog(visit, "primary", &visit.say("user.add"), add)))
        })
        .await
}

fn user_row(visit: &Visit, profile: &Profile) -> [Markup; 5] {
    let fields = html! {
        (Input::new("full_name", visit.say("user.full_name")).value(&profile.full_name).required())
        (roles(visit, profile.role))
        (Input::new("password", visit.say("user.new_password")).new_password().hint(visit.say("user.keep_password")))
        @if !visit.app.accounts.tokens_of(&profile.name).is_empty() {
            (tokens_remark(&visit.app, visit.locale, &profile.name))
            (checkbox("revoke_tokens", visit.say("user.revoke_tokens"), false))
        }
        (checkbox("disabled", visit.say("user.disabled"), profile.disabled))
        small { (visit.say("user.disabled_meaning")) }
    };
    let edit = Form::new("PATCH", format!("/api/v1/users/{}", profile.name)).edits().with(fields, visit.say("do.save"));
    [
        html! { (profile.full_name) },
        html! { (profile.name) },
        html! { (role_name(visit, profile.role)) },
        match profile.disabled {
            true => Tone::Neutral.badge(visit.say("user.disabled")),
            false => Tone::Good.badge(visit.say("user.active")),
        },
        dialog(visit, "small", &visit.say("do.edit"), edit),
    ]
}

fn roles(visit: &Visit, chosen: Role) -> Markup {
    let options = [Role::Technician, Role::Manager, Role::Auditor].map(|role| (json!(role), role_name(visit, role)));
    select("role", visit.say("user.role"), options, &json!(chosen))
}
