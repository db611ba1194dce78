//! Carries an edit over to a document that may have changed since its form was opened.
//!
//! Only what the edit changed is taken from it. So it undoes nobody's work, and a value that a form rounds stays as stored.

use std::collections::HashMap;

use lempung_soil::unit::{Dimension, split_number};
use serde::Serialize;
use serde_json::{Map, Value as Json};

/// Forms show twelve figures, so numbers that differ by less than this share are one number.
const ROUNDING: f64 = 1e-11;
const COLUMNS: &str = "columns";

/// A value that both the edit and somebody else have changed, each in their own way. Null stands for no value.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Conflict {
    /// Its path, such as `sheet/specimen/height`.
    pub field: String,
    /// For a table's cell: its heading, which has its unit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column: Option<String>,
    pub stored: Json,
    pub yours: Json,
}

/// `stored` with the changes that lead from `base` to `edited`. Where there is a conflict it has the edit's value.
pub(super) fn merge(base: &Json, edited: &Json, stored: &Json) -> (Json, Vec<Conflict>) {
    let mut conflicts = Vec::new();
    let merged = Versions { base, edited, stored }.merged("", &mut conflicts);
    for conflict in &mut conflicts {
        let cell =
            conflict.field.rsplit_once("/rows/").and_then(|(table, cell)| Some((table, cell.split_once('/')?.1)));
        let heading = cell.and_then(|(table, column)| stored.pointer(&format!("/{table}/{COLUMNS}/{column}")));
        conflict.column = heading.and_then(Json::as_str).map(str::to_owned);
    }
    (merged, conflicts)
}

#[derive(Clone, Copy)]
struct Versions<'a> {
    base: &'a Json,
    edited: &'a Json,
    stored: &'a Json,
}

impl<'a> Versions<'a> {
    fn all(self) -> [&'a Json; 3] {
        [self.base, self.edited, self.stored]
    }

    fn at(self, index: impl serde_json::value::Index) -> Self {
        let [base, edited, stored] = self.all().map(|version| version.get(&index).unwrap_or(&Json::Null));
        Self { base, edited, stored }
    }

    fn merged(self, path: &str, conflicts: &mut Vec<Conflict>) -> Json {
        if self.base == self.edited || differ_by_rounding(self.base, self.edited) {
            return self.stored.clone();
        }
        self.by_key(path, conflicts)
            .or_else(|| self.by_place(path, conflicts))
            .unwrap_or_else(|| self.whole(path, conflicts))
    }

    fn whole(self, path: &str, conflicts: &mut Vec<Conflict>) -> Json {
        if are_alike(self.base, self.stored) {
            return self.with_stored_items().unwrap_or_else(|| self.edited.clone());
        }
        if are_alike(self.edited, self.stored) {
            return self.stored.clone();
        }
        let (stored, yours) = (self.stored.clone(), self.edited.clone());
        conflicts.push(Conflict { field: path.trim_start_matches('/').to_owned(), column: None, stored, yours });
        self.edited.clone()
    }

    /// The edited list, in which each item that has only moved is as it was stored.
    fn with_stored_items(self) -> Option<Json> {
        let stored: HashMap<_, _> = self.base.as_array()?.iter().zip(self.stored.as_array()?).collect();
        Some(self.edited.as_array()?.iter().map(|item| stored.get(item).copied().unwrap_or(item).clone()).collect())
    }

    fn by_key(self, path: &str, conflicts: &mut Vec<Conflict>) -> Option<Json> {
        // A table's rows can be matched up only under the same headings.
        let [base, edited, stored] = self.at(COLUMNS).all();
        let are_groups = self.all().iter().all(|version| version.is_object() || version.is_null());
        if !are_groups || base != edited || base != stored {
            return None;
        }
        let mut merged = Map::new();
        for key in [self.stored, self.edited, self.base].into_iter().filter_map(Json::as_object).flat_map(Map::keys) {
            if !merged.contains_key(key) {
                merged.insert(key.clone(), self.at(key).merged(&format!("{path}/{key}"), conflicts));
            }
        }
        merged.retain(|_, value| !value.is_null());
        let was_removed = self.edited.is_null() || self.stored.is_null() && !self.base.is_null();
        Some(if merged.is_empty() && was_removed { Json::Null } else { merged.into() })
    }

    /// Items are known only by their places, so a list is merged only if none has moved or gone.
    fn by_place(self, path: &str, conflicts: &mut Vec<Conflict>) -> Option<Json> {
        let (base, edited, stored) = (self.base.as_array()?, self.edited.as_array()?, self.stored.as_array()?);
        if !keeps_places(base, edited) || !keeps_places(base, stored) {
            return None;
        }
        let item = |index: usize| {
            let (item, path) = (self.at(index), format!("{path}/{index}"));
            // Two items that were added apart are not two versions of one.
            if index < base.len() || item.edited.is_null() {
                item.merged(&path, conflicts)
            } else {
                item.whole(&path, conflicts)
            }
        };
        Some((0..edited.len().max(stored.len())).map(item).collect())
    }
}

fn keeps_places(before: &[Json], after: &[Json]) -> bool {
    let has_moved = |(index, item): (usize, &Json)| {
        let was_at =
            |place: Option<usize>| place.and_then(|place| before.get(place)).is_some_and(|old| are_alike(old, item));
        // Two cells of a row may well be equal.
        (item.is_object() || item.is_array() || item.is_string())
            && !was_at(Some(index))
            && (was_at(index.checked_sub(1)) || was_at(Some(index + 1)))
    };
    after.len() >= before.len() && !after.iter().enumerate().any(has_moved)
}

/// Whether two values mean the same, however they are written: `1 h` is `60 min`.
fn are_alike(a: &Json, b: &Json) -> bool {
    match (a, b) {
        (Json::Array(a), Json::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| are_alike(a, b)),
        (Json::Object(ours), Json::Object(theirs)) => ours.keys().chain(theirs.keys()).all(|key| {
            let [a, b] = [ours, theirs].map(|fields| fields.get(key).unwrap_or(&Json::Null));
            are_alike(a, b)
        }),
        _ => a == b || amounts(a, b).is_some_and(|(a, b)| are_near(a, b)),
    }
}

/// Equal amounts that are written otherwise do not count: a depth of `2 m` that becomes `2.00 m` is an edit of a text.
fn differ_by_rounding(a: &Json, b: &Json) -> bool {
    amounts(a, b).is_some_and(|(a, b)| a != b && are_near(a, b))
}

fn are_near(a: f64, b: f64) -> bool {
    (a - b).abs() <= ROUNDING * a.abs().max(b.abs())
}

/// Two numbers, or two quantities of one dimension in its base unit.
fn amounts(a: &Json, b: &Json) -> Option<(f64, f64)> {
    let quantities = || {
        let (a, b) = (a.as_str()?, b.as_str()?);
        split_number(a).filter(|(_, unit)| !unit.is_empty())?;
        Dimension::ALL.iter().find_map(|dimension| dimension.parse(a).ok().zip(dimension.parse(b).ok()))
    };
    a.as_f64().zip(b.as_f64()).or_else(quantities)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn fields(base: &Json, edited: &Json, stored: &Json) -> Vec<String> {
        merge(base, edited, stored).1.into_iter().map(|conflict| conflict.field).collect()
    }

    #[test]
    fn changes_to_different_values_are_both_kept() {
        let base = json!({"specimen": {"height": "20 mm", "mass": "90 g"}, "notes": "a"});
        let stored = json!({"specimen": {"height": "19.5 mm", "mass": "90 g"}, "notes": "a", "sample": {"id": "1"}});
        let edited = json!({"specimen": {"height": "20 mm", "mass": "91 g"}, "sample": {"depth": "2 m"}});
        let both = json!({"specimen": {"height": "19.5 mm", "mass": "91 g"}, "sample": {"id": "1", "depth": "2 m"}});
        assert_eq!(merge(&base, &edited, &stored), (both, Vec::new()));
    }

    #[test]
    fn only_two_different_changes_of_one_value_conflict() {
        let [base, ours, theirs, same] =
            ["20 mm", "19 mm", "19.5 mm", "1.9 cm"].map(|height| json!({"height": height}));
        let conflict =
            Conflict { field: "height".into(), column: None, stored: json!("19.5 mm"), yours: json!("19 mm") };
        assert_eq!(merge(&base, &ours, &theirs), (ours.clone(), vec![conflict]));
        assert_eq!(merge(&base, &ours, &same), (same, Vec::new()));
        assert_eq!(fields(&base, &json!({}), &theirs), ["height"]);
    }

    #[test]
    fn what_a_form_rounds_or_respells_stays_as_stored() {
        let stored = json!({"load": "0.3333333333333333 kN", "due": ["1 h", "2 h"], "depth": "2 m", "id": "007"});
        let base = json!({"load": "0.333333333333 kN", "due": ["60 min", "120 min"], "depth": "2 m", "id": "007"});
        assert_eq!(merge(&base, &base, &stored), (stored.clone(), Vec::new()));
        let edited = json!({"load": "0.33333333333301 kN", "due": ["60 min", "90 min"], "depth": "2.00 m", "id": "7"});
        let expected = json!({"load": "0.3333333333333333 kN", "due": ["1 h", "90 min"], "depth": "2.00 m", "id": "7"});
        assert_eq!(merge(&base, &edited, &stored), (expected, Vec::new()));
        assert_eq!(merge(&base["due"], &json!(["120 min"]), &stored["due"]), (json!(["2 h"]), Vec::new()));
    }

    #[test]
    fn a_table_is_merged_by_cell_unless_its_rows_or_columns_have_moved() {
        let table = |rows: Json| json!({"t": {"columns": ["time (min)", "dial (mm)"], "rows": rows}});
        let base = table(json!([[0, 1.0], [1, 1.5], [2, 1.7]]));
        let corrected = table(json!([[0, 1.0], [1, 1.4], [2, 1.7]]));
        let longer = table(json!([[0, 1.0], [1, 1.5], [2, 1.7], [4, null]]));
        let both = table(json!([[0, 1.0], [1, 1.4], [2, 1.7], [4, null]]));
        assert_eq!(merge(&base, &longer, &corrected), (both.clone(), Vec::new()));
        assert_eq!(merge(&base, &corrected, &longer), (both, Vec::new()));
        let (_, conflicts) = merge(&base, &table(json!([[0, 1.0], [1, 1.6], [2, 1.7]])), &corrected);
        assert_eq!((conflicts[0].field.as_str(), conflicts[0].column.as_deref()), ("t/rows/1/1", Some("dial (mm)")));
        for moved in [json!([[1, 1.5], [2, 1.7]]), json!([[1, 1.5], [2, 1.7], [4, 1.8]])] {
            assert_eq!(fields(&base, &corrected, &table(moved)), ["t/rows"]);
        }
        let mut wider = table(json!([[50, 0, 1.0], [50, 1, 1.5], [50, 2, 1.7]]));
        wider["t"]["columns"] = json!(["pressure (kPa)", "time (min)", "dial (mm)"]);
        assert_eq!(fields(&base, &longer, &wider), ["t"]);
    }

    #[test]
    fn two_specimens_that_were_added_apart_are_not_made_one() {
        let list = |last: Json| json!({"specimen": [{"height": "1 mm"}, last]});
        let base = json!({"specimen": [{"height": "1 mm"}]});
        assert_eq!(fields(&base, &list(json!({"height": "2 mm"})), &list(json!({"mass": "3 g"}))), ["specimen/1"]);
    }
}
