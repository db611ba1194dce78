//! One row of a group, as a mapping fills it.

use std::collections::BTreeMap;
use std::fmt::Display;

use lempung_soil::quantity::{Density, Quantity};
use lempung_soil::stored::Stored;
use lempung_soil::unit::Dimension;

use super::dictionary::{self, COMMON, Dictionary, Digits, Heading};
use crate::datum::Show;
use crate::locale::Locale;

/// A row's cells, by heading.
#[derive(Clone)]
pub(crate) struct Line {
    pub dictionary: &'static Dictionary,
    pub group: &'static str,
    pub cells: BTreeMap<&'static str, String>,
}

pub(crate) struct Row {
    pub line: Line,
    /// Sets it apart from the test's other rows, in a group that has no key of its own for that.
    pub specimen: Option<usize>,
    pub has_number: bool,
    /// A mapping has asked for what the dictionary does not have. That keeps the test out, rather than lose a value.
    pub fault: Option<String>,
}

impl Row {
    /// A row of a group in the common dictionary.
    pub fn of(group: &'static str) -> Self {
        Self::in_dictionary(&COMMON, group)
    }

    pub fn in_dictionary(dictionary: &'static Dictionary, group: &'static str) -> Self {
        Self {
            line: Line { dictionary, group, cells: BTreeMap::new() },
            specimen: None,
            has_number: false,
            fault: None,
        }
    }

    fn heading(&self, name: &str) -> Option<&'static Heading> {
        self.line.dictionary.heading(self.line.group, name)
    }

    pub fn has_heading(&self, name: &str) -> bool {
        self.heading(name).is_some()
    }

    /// A heading that is written even if it is empty.
    pub fn key(mut self, name: &str, text: impl Display) -> Self {
        match self.heading(name) {
            Some(heading) => drop(self.line.cells.insert(heading.name, text.to_string())),
            None => self.fault = Some(format!("{} has no heading {name}", self.line.group)),
        }
        self
    }

    pub fn text(self, name: &str, text: impl Display) -> Self {
        let text = text.to_string();
        if text.trim().is_empty() { self } else { self.key(name, text) }
    }

    pub fn maybe(self, name: &str, text: Option<impl Display>) -> Self {
        self.text(name, text.map(|text| text.to_string()).unwrap_or_default())
    }

    /// The result `result` of `part`. The heading's unit says of which dimension it is, and so what its key ends in.
    pub fn result(self, name: &str, part: Stored, result: &str) -> Self {
        let measures = self.heading(name).and_then(|heading| heading.measures);
        let dimension = measures.map_or(Dimension::Number, |(dimension, _)| dimension);
        self.measure(name, dimension, part.base(result, dimension))
    }

    /// A quantity, in the heading's own unit and digits. An absent one is left blank.
    pub fn number<Q: Quantity>(self, name: &str, value: Option<Q>) -> Self {
        self.measure(name, Q::DIMENSION, value.map(Q::base))
    }

    fn measure(mut self, name: &str, dimension: Dimension, base: Option<f64>) -> Self {
        let found = self.heading(name).and_then(|heading| Some((heading, heading.measures?)));
        let Some((heading, (_, size))) = found.filter(|(_, measures)| measures.0 == dimension) else {
            return Self { fault: Some(format!("{name} takes no {dimension:?}")), ..self };
        };
        let Some(value) = base.map(|base| settled(base / size)).filter(|value| value.is_finite()) else { return self };
        // Water contents and particle densities are text to the dictionary, which leaves their digits to us.
        let usual = Digits::Decimals(if heading.unit == "%" { 1 } else { 2 });
        self.has_number = true;
        self.key(name, formatted(value, dictionary::digits(heading.kind).unwrap_or(usual)))
    }

    /// The water content under `name`, and the bulk and dry densities under the headings that most groups have.
    pub fn state(self, name: &str, state: Stored) -> Self {
        let [bulk, dry] = ["BDEN", "DDEN"].map(|suffix| format!("{}_{suffix}", self.line.group));
        self.result(name, state, "water_content").result(&bulk, state, "bulk_density").result(
            &dry,
            state,
            "dry_density",
        )
    }

    /// From the specific gravity in `part`.
    pub fn particle_density(self, part: Stored) -> Self {
        let name = format!("{}_PDEN", self.line.group);
        self.number(&name, part.get::<f64>("specific_gravity").map(|ratio| Density::WATER * ratio))
    }

    /// Adds a sentence to the group's remarks.
    pub fn remark(self, sentence: impl Display) -> Self {
        let name = format!("{}_REM", self.line.group);
        let earlier = self.line.cells.get(name.as_str()).map(|text| format!("{text} ")).unwrap_or_default();
        self.key(&name, format!("{earlier}{}.", sentence.to_string().trim().trim_end_matches('.')))
    }

    /// A result that has no heading goes into the remarks.
    pub fn aside(self, what: &str, value: Option<impl Show>) -> Self {
        match value {
            Some(value) => self.remark(format!("{what}: {}", Locale::english().measure(value))),
            None => self,
        }
    }
}

/// Results have twelve figures and a difference of two has fewer, which must not decide which way a half is rounded.
fn settled(value: f64) -> f64 {
    format!("{value:.8e}").parse().unwrap_or(value)
}

pub(crate) fn formatted(value: f64, digits: Digits) -> String {
    match digits {
        Digits::Decimals(count) => Locale::english().number(value, count).replace('−', "-"),
        Digits::Scientific(count) => format!("{:.count$E}", value * (1.0 + 4.0 * f64::EPSILON)),
        Digits::Figures(count) => {
            // Rounding comes first, since it can add a digit, as from 9.96 to 10. Halves go up, as in a report.
            let rounded = format!("{:.*e}", count.saturating_sub(1), value * (1.0 + 4.0 * f64::EPSILON));
            let power: i64 = rounded.rsplit('e').next().and_then(|power| power.parse().ok()).unwrap_or(0);
            let decimals = usize::try_from(count as i64 - 1 - power).unwrap_or(0);
            formatted(rounded.parse().unwrap_or(value), Digits::Decimals(decimals))
        }
    }
}
