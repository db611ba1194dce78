//! Findings in words.

use lempung_soil::Finding;
use lempung_soil::finding::{Detail, Place};
use lempung_soil::unit::Dimension;

use crate::datum::trim_zeros;
use crate::labels::fill;
use crate::locale::Locale;

impl Locale {
    /// A finding's message, after its place.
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
        match finding.place {
            Place::Test => message,
            place => format!("{}: {message}", self.place(place)),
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
}
