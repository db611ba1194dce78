//! Findings in words.

use std::collections::BTreeSet;

use lempung_soil::Finding;
use lempung_soil::finding::{Detail, Place};
use lempung_soil::unit::Dimension;

use crate::datum::trim_zeros;
use crate::labels::fill;
use crate::locale::Locale;

impl Locale {
    /// A finding's message, after its place and before any others in which the same was found.
    pub fn finding(self, finding: &Finding) -> String {
        let message = fill(&self.text(&format!("finding.{}", finding.code.name)), |name| {
            finding.details.iter().find(|(key, _)| *key == name).map(|(_, detail)| match detail {
                // A sentence says "1.4 times", not "1.400 times".
                Detail::Measure(ratio) if ratio.dimension == Dimension::Number => trim_zeros(self.measure(*ratio)),
                Detail::Measure(measure) => self.measure(*measure),
                Detail::Count(count) => count.to_string(),
                Detail::Text(text) => text.clone(),
                Detail::Label(key) => self.text(key),
            })
        });
        let (first, key) = match finding.place {
            Place::Test => return message,
            Place::Step(index) => (index, "place.also_steps"),
            Place::Specimen(index) => (index, "place.also_specimens"),
        };
        let message = format!("{}: {message}", self.place(finding.place));
        let others: BTreeSet<usize> = finding.repeats().filter(|&index| index != first).collect();
        let numbers: Vec<String> = others.iter().map(|index| index.saturating_add(1).to_string()).collect();
        match finding.repeats().next() {
            None => message,
            Some(_) if others.is_empty() => format!("{message} {}", self.text("place.again")),
            Some(_) => format!("{message} {}", self.text_with(key, &[("numbers", &numbers.join(", "))])),
        }
    }
}

#[cfg(test)]
mod tests {
    use lempung_soil::finding::Code;
    use lempung_soil::quantity::Percent;

    use super::*;

    #[test]
    fn a_finding_names_its_place_and_values() {
        let finding = Code::error("saturation-impossible").at(Place::Specimen(1));
        let text = Locale::default().finding(&finding.with("saturation", Percent::new(112.5)));
        assert!(text.starts_with("Benda uji 2: ") && text.contains("112,5 %"), "{text}");
    }

    #[test]
    fn a_repeated_finding_stands_once_and_names_its_other_steps() {
        let rows = "pressure (kPa),dial (mm)\n0,0\n10,-0.2\n20,-0.3\n40,-0.2\n80,-0.4\n";
        let document = serde_json::json!({"test": "consolidation", "dial": "rises", "specimen": {"readings": rows}});
        let findings = lempung_soil::analyze(&lempung_sheet::from_json(&document).unwrap()).findings;
        let swelled = findings.iter().filter(|finding| finding.code.name == "step-swelled");
        let texts: Vec<String> = swelled.map(|finding| Locale::default().finding(finding)).collect();
        assert!(
            matches!(&texts[..], [one] if one.starts_with("Tahap 2: ") && one.ends_with("tahap 3, 5.")),
            "{texts:?}"
        );
    }
}
