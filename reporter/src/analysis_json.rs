//! The public JSON form of an analysis: what the API and `lempung analyze --json` give, and what an issued test keeps.

use lempung_soil::analysis::to_json;
use lempung_soil::{Analysis, Finding, Sheet};
use serde_json::{Value as Json, json};

use crate::locale::Locale;

/// Findings are worded in English. `automatic_results` is there only if a person has overridden a construction.
///
/// What release 0.1.0 stored has no `method_revision`, and is of revision 1.
pub fn analysis_json(sheet: &Sheet, analysis: &Analysis) -> Json {
    let english = Locale::english();
    let worded = |finding: &Finding| json!({"code": finding.code.name, "severity": finding.code.severity, "message": english.finding(finding)});
    let mut json = json!({
        "test": sheet.kind.id,
        "method_revision": sheet.kind.revision,
        "results": to_json(&analysis.results),
        "findings": analysis.findings.iter().map(worded).collect::<Json>(),
    });
    if let (Some(automatic), Some(fields)) = (&analysis.automatic_results, json.as_object_mut()) {
        fields.insert("automatic_results".to_owned(), to_json(automatic));
    }
    json
}
