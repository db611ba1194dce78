//! The one way from a sheet to its results.

use serde::Serialize;
use serde_json::{Map, Value as Json};

use crate::common;
use crate::construction::{Construction, OVERRIDES, Workings};
use crate::finding::Finding;
use crate::kind::Results;
use crate::quantity::UNIT_MARK;
use crate::sheet::Sheet;

/// Results, the constructions behind them, and findings.
#[derive(Clone, Debug)]
pub struct Analysis {
    pub results: Results,
    /// The results without the sheet's overrides, if any of those took effect.
    pub automatic_results: Option<Results>,
    pub constructions: Vec<Construction>,
    /// Gravest first.
    pub findings: Vec<Finding>,
}

/// Works out all that `sheet` allows. What cannot be determined is absent, with a finding that says why.
pub fn analyze(sheet: &Sheet) -> Analysis {
    let mut workings = Workings::new(sheet.root.groups(OVERRIDES));
    workings.has_recorded_gaps = common::has_recorded_gaps(&sheet.root);
    let results = (sheet.kind.analyze)(&sheet.root, &mut workings);
    common::report_incidents(&sheet.root, &mut workings);
    common::report_origins(&sheet.root, &mut workings);
    let (findings, constructions) = workings.finish();
    let automatic_results = constructions
        .iter()
        .any(|construction| construction.overridden.is_some())
        .then(|| (sheet.kind.analyze)(&sheet.root, &mut Workings::default()));
    Analysis { results, automatic_results, constructions, findings }
}

/// JSON in which every quantity's key ends in its unit, and absent values are left out.
///
/// The unit comes from the quantity's type, so a field `t50: Duration` becomes `"t50_min"` and cannot be mislabelled.
pub fn to_json(value: &impl Serialize) -> Json {
    rounded(to_unrounded_json(value))
}

/// As [`to_json`], with every digit of each number.
pub(crate) fn to_unrounded_json(value: &impl Serialize) -> Json {
    serde_json::to_value(value).map(move_units_to_keys).unwrap_or_default()
}

fn move_units_to_keys(json: Json) -> Json {
    match json {
        Json::Object(fields) => Json::Object(
            fields
                .into_iter()
                .map(|(key, value)| match as_quantity(&value) {
                    Some((suffix, number)) => (key + suffix, number.clone()),
                    None => (key, move_units_to_keys(value)),
                })
                .filter(|(_, value)| !value.is_null())
                .collect::<Map<_, _>>(),
        ),
        Json::Array(items) => items.into_iter().map(move_units_to_keys).collect(),
        other => other,
    }
}

fn as_quantity(json: &Json) -> Option<(&str, &Json)> {
    let (key, number) = json.as_object()?.iter().next()?;
    Some((key.strip_prefix(UNIT_MARK)?, number))
}

fn rounded(json: Json) -> Json {
    match json {
        Json::Object(fields) => fields.into_iter().map(|(key, value)| (key, rounded(value))).collect(),
        Json::Array(items) => items.into_iter().map(rounded).collect(),
        _ => json.as_f64().filter(|_| json.is_f64()).map(to_twelve_figures).map_or(json, Json::from),
    }
}

/// So that 19.3 does not print as 19.299999999999997, nor zero with a sign.
pub fn to_twelve_figures(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value) + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::{Duration, Length};

    #[test]
    fn keys_end_in_their_units() {
        #[derive(Serialize)]
        struct Step {
            height: Length,
            t50: Option<Duration>,
            t90: Option<Duration>,
            void_ratio: f64,
        }
        let steps = [Step { height: Length::cm(1.93), t50: Some(Duration::seconds(90.0)), t90: None, void_ratio: 0.9 }];
        assert_eq!(to_json(&steps), serde_json::json!([{"height_mm": 19.3, "t50_min": 1.5, "void_ratio": 0.9}]));
    }
}
