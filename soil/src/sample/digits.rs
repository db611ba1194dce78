//! The digits that rounding took from stored results.

use serde_json::Value as Json;

use crate::analysis::to_twelve_figures;

/// Replaces each number of `stored` with the one at its place in `unrounded`, but only if that rounds to it.
pub(super) fn restore(stored: &mut Json, unrounded: &Json) {
    match (stored, unrounded) {
        (Json::Object(fields), _) => {
            for (key, value) in fields {
                restore(value, unrounded.get(key).unwrap_or(&Json::Null));
            }
        }
        (Json::Array(items), Json::Array(others)) => {
            items.iter_mut().zip(others).for_each(|(item, other)| restore(item, other));
        }
        (Json::Number(number), Json::Number(other)) if other.as_f64().map(to_twelve_figures) == number.as_f64() => {
            number.clone_from(other);
        }
        _ => {}
    }
}
