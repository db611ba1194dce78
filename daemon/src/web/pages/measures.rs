//! Fields for numbers with units, and the lists and folds that group them.

use lempung_reporter::Locale;
use lempung_soil::form::Bound;
use lempung_soil::unit::{Dimension, Unit, split_number};
use maud::{Markup, html};

use super::visit::Visit;
use super::wording::plain;

/// A stored value is shown in the reader's unit only if it is this short there, so that saving it again changes nothing.
const LONGEST_CONVERTED: usize = 8;

pub(super) struct Measure<'a> {
    pub name: &'a str,
    pub label: String,
    pub dimension: Dimension,
    pub bound: Bound,
    pub is_required: bool,
}

impl<'a> Measure<'a> {
    pub fn new(name: &'a str, label: String, dimension: Dimension, bound: Bound) -> Self {
        Self { name, label, dimension, bound, is_required: false }
    }

    /// With a value in base units.
    pub fn stored(self, locale: Locale, value: Option<f64>) -> Markup {
        let unit = unit_for(locale, self.dimension, value);
        self.field(locale, value.map(|value| value / unit.size), unit)
    }

    /// With a value as somebody wrote it, or else empty and in the unit `usual`, if that is one.
    pub fn written(self, locale: Locale, text: Option<&str>, usual: &str) -> Markup {
        let (number, symbol) = text.and_then(split_number).unzip();
        let unit = self.dimension.unit(symbol.unwrap_or(usual)).unwrap_or(locale.unit(self.dimension));
        self.field(locale, number, unit)
    }

    fn field(self, locale: Locale, number: Option<f64>, unit: Unit) -> Markup {
        let has_choice = self.dimension.units().count() > 1;
        html! {
            label.field {
                span { (self.label) }
                span.measure {
                    input name=(self.name) value=[number.map(|number| plain(locale, number))] required[self.is_required]
                        inputmode=[(self.bound != Bound::Any).then_some("decimal")] autocomplete="off"
                        data-bound=(bound_name(self.bound)) data-unit=(unit.symbol);
                    @if has_choice { (units(locale, self.dimension, unit)) }
                    @else if !unit.symbol.is_empty() { span.unit { (locale.symbol(unit)) } }
                }
            }
        }
    }
}

/// The reader's unit if it shows these values in base units exactly, and otherwise the base unit.
pub(super) fn unit_for(locale: Locale, dimension: Dimension, values: impl IntoIterator<Item = f64>) -> Unit {
    let usual = locale.unit(dimension);
    let is_exact = values.into_iter().all(|value| plain(locale, value / usual.size).len() <= LONGEST_CONVERTED);
    if is_exact { usual } else { dimension.base_unit() }
}

pub(super) fn units(locale: Locale, dimension: Dimension, chosen: Unit) -> Markup {
    html! {
        select.unit aria-label=(super::visit::say(locale, "account.units")) {
            @for unit in dimension.units() { option value=(unit.symbol) selected[unit == chosen] { (locale.symbol(unit)) } }
        }
    }
}

pub(super) fn bound_name(bound: Bound) -> &'static str {
    match bound {
        Bound::Any => "any",
        Bound::NotNegative => "not_negative",
        Bound::Positive => "positive",
        Bound::Count => "count",
    }
}

/// Fields that are seldom needed.
pub(super) fn fold(title: String, fields: Markup) -> Markup {
    html! { @if !fields.0.is_empty() { details { summary { (title) } div.fields { (fields) } } } }
}

/// A list of groups of fields, which can be lengthened and shortened.
pub(super) struct Items<'a> {
    pub key: &'a str,
    /// What one item is called.
    pub noun: String,
    pub class: &'a str,
    /// Empty items are sent too, and an empty list.
    pub keeps_empty: bool,
    /// The items that it starts with cannot be removed.
    pub is_fixed: bool,
}

impl Items<'_> {
    pub fn of(&self, visit: &Visit, items: impl IntoIterator<Item = Markup>, blank: Markup) -> Markup {
        let item = |fields, is_fixed: bool| {
            html! {
                div.item.(self.class) role="group" aria-label=(self.noun) data-always[self.keeps_empty] {
                    header {
                        span { (self.noun) }
                        @if !is_fixed { button.quiet.small type="button" data-removes { (visit.say("do.remove")) } }
                    }
                    div.fields { (fields) }
                }
            }
        };
        html! {
            div data-list=(self.key) data-always[self.keeps_empty] {
                div.items { @for fields in items { (item(fields, self.is_fixed)) } }
                template { (item(blank, false)) }
                div.actions { button.small type="button" data-adds { "+ " (self.noun) } }
            }
        }
    }
}
