//! Reads an analysis back from its JSON, which is what an issued test keeps.
//!
//! The JSON's keys are promised, and the structs behind them are not. So whatever must also serve an issued test reads
//! the JSON, whether it is fresh or was stored by an earlier release.

use serde::Deserialize;
use serde_json::Value as Json;

use crate::finding::Severity;
use crate::quantity::Quantity;
use crate::unit::Dimension;

/// An analysis as JSON, or any object within it. What the JSON lacks reads as absent.
#[derive(Clone, Copy, Debug)]
pub struct Stored<'a>(pub &'a Json);

impl<'a> Stored<'a> {
    /// `name` is the key without its unit, which follows from the type: `t50` as a `Duration` reads `t50_min`.
    pub fn get<Q: Quantity>(self, name: &str) -> Option<Q> {
        self.base(name, Q::DIMENSION).map(Q::from_base)
    }

    /// As [`Self::get`], for a dimension that is known at run time. The value is in its base unit.
    pub fn base(self, name: &str, dimension: Dimension) -> Option<f64> {
        self.0.get(format!("{name}{}", dimension.key_suffix()))?.as_f64()
    }

    pub fn text(self, key: &str) -> Option<&'a str> {
        self.0.get(key)?.as_str()
    }

    pub fn flag(self, key: &str) -> Option<bool> {
        self.0.get(key)?.as_bool()
    }

    pub fn has(self, key: &str) -> bool {
        self.0.get(key).is_some()
    }

    /// The object under `key`, which is empty if there is none.
    pub fn part(self, key: &str) -> Self {
        Self(self.0.get(key).unwrap_or(&Json::Null))
    }

    pub fn list(self, key: &str) -> Vec<Self> {
        self.0.get(key).and_then(Json::as_array).into_iter().flatten().map(Self).collect()
    }

    /// The severity and English message of each finding of a whole analysis. An unknown severity counts as an error.
    pub fn findings(self) -> Vec<(Severity, &'a str)> {
        let read = |finding: Self| {
            let severity = Severity::deserialize(finding.part("severity").0).unwrap_or(Severity::Error);
            (severity, finding.text("message").unwrap_or_default())
        };
        self.list("findings").into_iter().map(read).collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::quantity::{Duration, Length};

    #[test]
    fn a_quantity_is_read_only_in_its_own_unit() {
        let json = json!({"steps": [{"t50_min": 1.5, "void_ratio": 1}]});
        let step = Stored(&json).list("steps")[0];
        assert_eq!(step.get("t50"), Some(Duration::seconds(90.0)));
        assert_eq!(step.get("void_ratio"), Some(1.0));
        assert_eq!(step.get::<Length>("t50"), None);
        assert_eq!(step.part("log_time").get::<Duration>("t50"), None);
    }
}
