//! Says where what was issued and what is worked out now part ways.
//!
//! Only what was there counts. A later version may add keys, and that changes no figure.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use crate::model::Difference;

/// Processors' logarithms differ in their last bit.
const RELATIVE_TOLERANCE: f64 = 1e-9;

/// The values of `issued` that `now` has otherwise, or lacks.
pub(crate) fn differences(issued: &Json, now: &Json) -> Vec<Difference> {
    let mut found = Vec::new();
    compare(&mut Vec::new(), issued, now, &mut found);
    found
}

/// As [`differences`], for the `results` of two analyses.
pub(crate) fn changed_results(issued: &Json, now: &Json) -> Vec<Difference> {
    let [issued, now] = [issued, now].map(|analysis| analysis.get("results").unwrap_or(&Json::Null));
    differences(issued, now)
}

fn compare(path: &mut Vec<String>, issued: &Json, now: &Json, found: &mut Vec<Difference>) {
    let parts: Vec<(String, &Json, Option<&Json>)> = match issued {
        _ if issued == now || issued.is_null() => return,
        Json::Object(fields) => fields.iter().map(|(key, value)| (key.clone(), value, now.get(key))).collect(),
        Json::Array(items) => items.iter().enumerate().map(|(n, item)| (n.to_string(), item, now.get(n))).collect(),
        _ if issued.as_f64().zip(now.as_f64()).is_some_and(|(a, b)| (a - b).abs() <= RELATIVE_TOLERANCE * a.abs()) => {
            return;
        }
        _ => return found.push(Difference { path: path.join("/"), issued: issued.clone(), now: now.clone() }),
    };
    for (name, issued, now) in parts {
        path.push(name);
        compare(path, issued, now.unwrap_or(&Json::Null), found);
        path.pop();
    }
}

/// Whether each figure of one printed report is printed in the other too, under whatever label and in whatever place.
pub(crate) fn keeps_printed_figures(issued: &Json, now: &Json) -> bool {
    let (mut before, mut after) = (BTreeMap::new(), BTreeMap::new());
    count_figures(issued, false, &mut before);
    count_figures(now, false, &mut after);
    before.iter().all(|(figure, count)| after.get(figure) >= Some(count))
}

/// A figure is a fact's value or a table's cell. Text counts too, since a soil's class is a result.
fn count_figures<'a>(printed: &'a Json, is_figure: bool, counts: &mut BTreeMap<&'a str, usize>) {
    match printed {
        Json::String(text) if is_figure => *counts.entry(text).or_default() += 1,
        Json::Array(items) => items.iter().for_each(|item| count_figures(item, is_figure, counts)),
        Json::Object(fields) => {
            fields.iter().for_each(|(key, value)| count_figures(value, key == "value" || key == "rows", counts));
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_changed_or_lost_value_differs_and_an_added_one_does_not() {
        let issued = json!({"pc": 141.0, "steps": [{"t50": 2.0, "cv": 1.0}], "class": "CH"});
        let now = json!({"pc": 141.000_000_01, "steps": [{"t50": 2.5, "loaded": 0.1}], "class": "CH", "more": 1});
        let found: Vec<_> = differences(&issued, &now).into_iter().map(|each| (each.path, each.now)).collect();
        assert_eq!(found, [("steps/0/t50".to_owned(), json!(2.5)), ("steps/0/cv".to_owned(), Json::Null)]);
    }

    #[test]
    fn a_new_label_or_order_changes_no_printed_figure() {
        let printed = |label: &str, cells: [&str; 2]| json!({"headlines": [{"label": label, "value": "84,60"}], "sections": [{"rows": [cells]}]});
        let issued = printed("Kadar air", ["1,5", "1,5"]);
        assert!(keeps_printed_figures(&issued, &printed("Kandungan air", ["1,5", "1,5"])));
        assert!(!keeps_printed_figures(&issued, &printed("Kadar air", ["1,5", "1,6"])));
    }
}
