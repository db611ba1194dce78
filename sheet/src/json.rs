//! The JSON values that every sort of document is turned into, and the keys in it that belong to no form.

use lempung_soil::form::{Bound, Form, Shape};
use lempung_soil::unit::Dimension;
use serde_json::{Map, Value as Json};

use crate::error::{Cause, Result, excerpt};
use crate::text::trim;

pub const TEST: &str = "test";
pub const SCALE: &str = "scale";
pub const COLUMNS: &str = "columns";
pub const DECIMAL: &str = "decimal";
pub const ZEROS: &str = "zeros";
pub const ROWS: &str = "rows";

/// A whole number is written without `.0`.
pub fn number(value: f64) -> Json {
    let whole = value as i64;
    if whole as f64 == value { whole.into() } else { value.into() }
}

pub fn entries(json: &Json) -> Result<&Map<String, Json>> {
    json.as_object().ok_or_else(|| wrong_shape("a group of keys", json).into())
}

/// Whether nothing is filled in, however deep.
pub fn is_blank(json: &Json) -> bool {
    match json {
        Json::Null => true,
        Json::String(text) => trim(text).is_empty(),
        Json::Array(items) => items.iter().all(is_blank),
        Json::Object(keys) => keys.values().all(is_blank),
        Json::Bool(_) | Json::Number(_) => false,
    }
}

pub fn scalar_text(json: &Json) -> Option<String> {
    match json {
        Json::String(text) => Some(text.clone()),
        Json::Number(_) | Json::Bool(_) => Some(json.to_string()),
        Json::Null | Json::Array(_) | Json::Object(_) => None,
    }
}

pub fn wrong_shape(wanted: &str, json: &Json) -> Cause {
    let found = match json {
        Json::Array(items) => format!("a list of {}", items.len()),
        Json::Object(_) => "a group of keys".to_owned(),
        _ => excerpt(&json.to_string()),
    };
    Cause::WrongShape { wanted: wanted.to_owned(), found }
}

/// What a field takes, in words.
pub fn describe(shape: Shape) -> String {
    let keys = |form: Form| form.iter().map(|field| field.key).collect::<Vec<_>>().join(", ");
    match shape {
        Shape::Text => "text".to_owned(),
        Shape::Flag => "true or false".to_owned(),
        Shape::Choice(names) => format!("one of {}", names.join(", ")),
        Shape::Measure(Dimension::Number, Bound::Count) => "a whole number".to_owned(),
        Shape::Measure(Dimension::Number, _) => "a plain number".to_owned(),
        Shape::Measure(dimension, _) => {
            format!("a number with its unit ({})", dimension.units().map(|u| u.symbol).collect::<Vec<_>>().join(", "))
        }
        Shape::Group(form) => format!("a group of keys ({})", keys(form)),
        Shape::Groups(form) => format!("a list of groups of keys ({})", keys(form)),
        Shape::Table(_) => "a table, or the name of its file".to_owned(),
    }
}
