//! Forms, which the script sends to the JSON API. `assets/collect.js` says how their fields become JSON.

use jiff::{RoundMode, Timestamp, TimestampRound, Unit};
use maud::{Markup, Render, html};
use serde_json::Value as Json;

use super::parts::stamp;
use super::visit::Visit;
use crate::services::accounts::secret::SHORTEST_PASSWORD;
use crate::web::app::MEBIBYTE;

/// The labels under `[ui.script]` for objections, drafts and corrections.
pub(super) const FORM_WORDS: &[&str] = &[
    "conflicts",
    "both_values",
    "no_value",
    "yes",
    "no",
    "overwrite",
    "signed",
    "signed_issued",
    "signed_checked",
    "namesake",
    "saved_already",
    "open_it",
    "save_anyway",
    "draft_restored",
    "draft_stale",
    "discard",
    "depth_unit",
    "no_load",
    "one_x",
    "too_early",
    "correct_reading",
    "not_found",
];

pub(super) struct Form {
    method: &'static str,
    address: String,
    body: Option<Json>,
    then: String,
    look: &'static str,
    encoding: Option<&'static str>,
    is_guarded: bool,
    is_edit: bool,
    /// The user whose draft of it the browser keeps.
    drafter: Option<String>,
}

impl Form {
    pub fn new(method: &'static str, address: impl Into<String>) -> Self {
        let (address, then) = (address.into(), String::new());
        Self {
            method,
            address,
            body: None,
            then,
            look: "primary",
            encoding: None,
            is_guarded: false,
            is_edit: false,
            drafter: None,
        }
    }

    pub fn post(address: impl Into<String>) -> Self {
        Self::new("POST", address)
    }

    /// What is sent beside the fields.
    pub fn body(self, body: Json) -> Self {
        Self { body: Some(body), ..self }
    }

    /// The page to go to afterwards, in which `{id}` is the answer's. Without one, the page is brought up to date.
    pub fn then(self, address: impl Into<String>) -> Self {
        Self { then: address.into(), ..self }
    }

    /// The classes of its button.
    pub fn look(self, look: &'static str) -> Self {
        Self { look, ..self }
    }

    /// Names the function in `assets/forms.js` that makes the request, where that is not just the fields as JSON.
    pub fn encoding(self, encoding: &'static str) -> Self {
        Self { encoding: Some(encoding), ..self }
    }

    /// Ignores taps for a moment after it appears and after any other guarded form is sent.
    pub fn guarded(self) -> Self {
        Self { is_guarded: true, ..self }
    }

    /// It edits what is stored. The script sends what it held at first as `base`, so that only the changes are saved.
    pub fn edits(self) -> Self {
        Self { is_edit: true, ..self }
    }

    /// It is long. Enter does not send it, and the browser keeps what is typed into it until it has been saved.
    pub fn drafted(self, visit: &Visit) -> Self {
        Self { drafter: Some(visit.caller.profile.name.clone()), ..self }
    }

    /// A form that is only a button.
    pub fn button(self, label: impl Render) -> Markup {
        self.with(html! {}, label)
    }

    pub fn with(self, fields: Markup, label: impl Render) -> Markup {
        let (body, label) = (self.body.as_ref().map(Json::to_string), label.render());
        // While its key stays the same, a live page leaves the form and whatever has been typed into it alone.
        let key = stamp((&self.address, &body, &fields.0, &label.0));
        html! {
            form method="post" novalidate data-key=(key) data-method=(self.method) data-address=(self.address)
                data-body=[body] data-then=(self.then) data-encoding=[self.encoding] data-guarded[self.is_guarded]
                data-edits[self.is_edit] data-draft=[&self.drafter]
                autocomplete=[(self.is_edit || self.drafter.is_some()).then_some("off")]
            {
                // A phone's "Go" key presses a form's first button, and may send no Enter for the script to catch.
                @if self.drafter.is_some() { button disabled hidden {} }
                (fields)
                button class=(self.look) type="submit" { (label) }
            }
        }
    }
}

/// A labelled field of text.
#[derive(Default)]
pub(super) struct Input<'a> {
    name: &'a str,
    label: String,
    value: &'a str,
    hint: Option<String>,
    is_required: bool,
    is_long: bool,
    /// For a password: `current-password` or `new-password`.
    secret: Option<&'static str>,
}

impl<'a> Input<'a> {
    pub fn new(name: &'a str, label: String) -> Self {
        Self { name, label, ..Self::default() }
    }

    pub fn value(self, value: &'a str) -> Self {
        Self { value, ..self }
    }

    pub fn hint(self, hint: String) -> Self {
        Self { hint: Some(hint), ..self }
    }

    pub fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    /// Takes several lines.
    pub fn long(self) -> Self {
        Self { is_long: true, ..self }
    }

    pub fn password(self) -> Self {
        Self { secret: Some("current-password"), ..self }
    }

    pub fn new_password(self) -> Self {
        Self { secret: Some("new-password"), ..self }
    }
}

impl Render for Input<'_> {
    fn render(&self) -> Markup {
        let shortest = (self.secret == Some("new-password")).then_some(SHORTEST_PASSWORD);
        html! {
            label.field.wide[self.is_long] {
                span { (self.label) }
                @if self.is_long || self.value.contains('\n') {
                    textarea name=(self.name) rows="3" required[self.is_required] { (self.value) }
                } @else {
                    input name=(self.name) value=(self.value) required[self.is_required] minlength=[shortest]
                        type=(if self.secret.is_some() { "password" } else { "text" }) autocomplete=[self.secret];
                }
                @if let Some(hint) = &self.hint { small { (hint) } }
            }
        }
    }
}

/// A choice among values with their labels. A value that is not text is sent as the JSON that it is.
pub(super) fn select(
    name: &str,
    label: String,
    options: impl IntoIterator<Item = (Json, String)>,
    chosen: &Json,
) -> Markup {
    choice((name, false), label, options, chosen)
}

/// A [`select`] in which null, which stands for no choice, may be refused.
pub(super) fn choice(
    (name, is_required): (&str, bool),
    label: String,
    options: impl IntoIterator<Item = (Json, String)>,
    chosen: &Json,
) -> Markup {
    let written = |value: &Json| match value {
        Json::Null => String::new(),
        Json::String(text) => text.clone(),
        other => other.to_string(),
    };
    html! {
        label.field {
            span { (label) }
            select name=(name) required[is_required] {
                @for (value, text) in options {
                    option value=(written(&value)) data-json[!value.is_string()] selected[value == *chosen] { (text) }
                }
            }
        }
    }
}

/// A time in the laboratory's zone, which is sent as `at`.
pub(super) fn moment(visit: &Visit, label: String, at: Timestamp, earliest: Timestamp) -> Markup {
    let zone = &visit.setup.config.time_zone;
    let local = |at| zone.to_datetime(at).strftime("%Y-%m-%dT%H:%M:%S").to_string();
    let minutes = zone.to_offset(at).seconds() / 60;
    let offset = format!("{}{:02}:{:02}", if minutes < 0 { '-' } else { '+' }, minutes.abs() / 60, minutes.abs() % 60);
    // The field shows whole seconds, and the one that `earliest` lies in is partly before it.
    let earliest =
        earliest.round(TimestampRound::new().smallest(Unit::Second).mode(RoundMode::Ceil)).unwrap_or(earliest);
    html! {
        label.field.wide {
            span { (label) }
            input type="datetime-local" name="at" step="1" required value=(local(at)) min=(local(earliest))
                data-zone=[zone.iana_name()] data-offset=(offset);
            small { (visit.say_with("correct.not_before", &[("time", &visit.time(earliest))])) }
        }
    }
}

pub(super) fn checkbox(name: &str, label: String, is_checked: bool) -> Markup {
    html! { label.field.check { input type="checkbox" name=(name) checked[is_checked]; span { (label) } } }
}

/// One file of the `accepted` types, or with none several of any, up to `largest` bytes in all.
pub(super) fn file(label: String, accepted: Option<&str>, largest: usize) -> Markup {
    let mebibytes = largest / MEBIBYTE;
    html! {
        label.field {
            span { (label) " (≤ " (mebibytes) " MiB)" }
            input type="file" required accept=[accepted] multiple[accepted.is_none()] data-mebibytes=(mebibytes);
        }
    }
}
