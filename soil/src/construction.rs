//! The lines and values that a method leaves to judgement, and people's overrides of them.

use crate::finding::{Code, Finding, Place, once_each};
use crate::form::{Form, Key};
use crate::line::{Line, Plane};
use crate::quantity::{Measure, Percent, Quantity};
use crate::sheet::Record;
use crate::unit::Dimension;

pub const NAME: Key<String> = Key::text("construction").required();
pub const BY: Key<String> = Key::text("by").required();
pub const REASON: Key<String> = Key::text("reason").required();
// These are text because their dimensions depend on the construction named.
pub(crate) const X1: Key<String> = Key::text("x1");
pub(crate) const Y1: Key<String> = Key::text("y1");
pub(crate) const X2: Key<String> = Key::text("x2");
pub(crate) const Y2: Key<String> = Key::text("y2");
pub const VALUE: Key<String> = Key::text("value");

const OVERRIDE_FORM: Form = &[NAME.field, BY.field, REASON.field, X1.field, Y1.field, X2.field, Y2.field, VALUE.field];
pub const OVERRIDES: Key<Vec<Record>> = Key::groups("override", OVERRIDE_FORM);

const OVERRIDE_UNKNOWN: Code = Code::error("override-unknown");
const OVERRIDE_BAD_LINE: Code = Code::error("override-bad-line");
const OVERRIDE_BAD_VALUE: Code = Code::error("override-bad-value");
const INPUT_MISSING: Code = Code::warning("input-missing");
const ABOVE_WHOLE: Code = Code::error("share-above-whole");

/// One judgement made on the way to a result.
#[derive(Clone, Debug, PartialEq)]
pub struct Construction {
    /// A path such as `steps/2/log_time/tail`, which an override names.
    pub name: String,
    pub figure: Figure,
    pub overridden: Option<Signature>,
}

/// What was judged: as found automatically, and as used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Figure {
    Line { plane: Plane, automatic: Option<Line>, used: Option<Line> },
    Value { dimension: Dimension, automatic: Option<Measure>, used: Option<Measure> },
}

/// Who overrode a construction, and why.
#[derive(Clone, Debug, PartialEq)]
pub struct Signature {
    pub by: String,
    pub reason: String,
}

/// Collects an analysis's findings and constructions, and swaps in the sheet's overrides.
#[derive(Debug, Default)]
pub struct Workings<'a> {
    overrides: &'a [Record],
    findings: Vec<Finding>,
    findings_apart: Vec<Finding>,
    constructions: Vec<Construction>,
    /// The sheet comes from a recorder, which has listed its gaps.
    pub(crate) has_recorded_gaps: bool,
}

impl<'a> Workings<'a> {
    pub(crate) fn new(overrides: &'a [Record]) -> Self {
        Self { overrides, ..Self::default() }
    }

    pub fn report(&mut self, finding: Finding) {
        self.findings.push(finding);
    }

    /// Reports what is not folded into an earlier finding of its code, because its details matter each time.
    pub(crate) fn report_apart(&mut self, finding: Finding) {
        self.findings_apart.push(finding);
    }

    /// Passes `value` on, and reports its absence. `input` is its label, and `result` that of what depends on it.
    pub(crate) fn need<T>(&mut self, value: Option<T>, input: &'static str, result: &'static str) -> Option<T> {
        if value.is_none() {
            let finding = INPUT_MISSING.at(Place::Test).with_label("input", input).with_label("result", result);
            if !self.findings.contains(&finding) {
                self.report(finding);
            }
        }
        value
    }

    /// Passes on a share of a whole, labelled `what`; nothing, with a finding, if it is more than the whole.
    pub(crate) fn share(&mut self, share: Option<Percent>, what: &'static str) -> Option<Percent> {
        let share = share?;
        if share.to_fraction() > 1.0 {
            self.report(ABOVE_WHOLE.at(Place::Test).with_label("what", what).with("share", share));
            return None;
        }
        Some(share)
    }

    /// The line to use for the construction `name`: a person's if there is one, else `automatic`.
    pub fn line(&mut self, name: &str, plane: Plane, automatic: Option<Line>) -> Option<Line> {
        let moved = self.read_override(name, OVERRIDE_BAD_LINE, |entry| {
            let point = |x, y| Some((plane.x.parse(entry.get(x)?).ok()?, plane.y.parse(entry.get(y)?).ok()?));
            Line::through(plane, point(X1, Y1)?, point(X2, Y2)?)
        });
        let used = moved.or(automatic);
        self.record(name, Figure::Line { plane, automatic, used }, moved.is_some());
        used
    }

    /// The value to use for the construction `name`: a person's if there is one, else `automatic`.
    pub fn value<Q: Quantity>(&mut self, name: &str, automatic: Option<Q>) -> Option<Q> {
        let typed = self.read_override(name, OVERRIDE_BAD_VALUE, |entry| {
            Q::DIMENSION.parse(entry.get(VALUE)?).ok().map(Q::from_base)
        });
        let used = typed.or(automatic);
        let figure = Figure::Value {
            dimension: Q::DIMENSION,
            automatic: automatic.map(Measure::from),
            used: used.map(Measure::from),
        };
        self.record(name, figure, typed.is_some());
        used
    }

    /// Whether a person's figure was used for the construction `name`, which must have been made already.
    pub(crate) fn is_overridden(&self, name: &str) -> bool {
        self.override_of(name).is_some()
            && self.constructions.iter().any(|made| made.name == name && made.overridden.is_some())
    }

    /// The findings, gravest first, and the constructions.
    pub(crate) fn finish(mut self) -> (Vec<Finding>, Vec<Construction>) {
        for name in self.overrides.iter().filter_map(|entry| entry.get(NAME)) {
            if !self.constructions.iter().any(|construction| construction.name == name) {
                self.report(OVERRIDE_UNKNOWN.at(Place::Test).with_text("construction", name));
            }
        }
        let mut findings = once_each(self.findings);
        findings.append(&mut self.findings_apart);
        findings.sort_by_key(|finding| std::cmp::Reverse(finding.code.severity));
        (findings, self.constructions)
    }

    /// Of several overrides of one construction, the last holds.
    fn override_of(&self, name: &str) -> Option<&'a Record> {
        self.overrides.iter().rfind(|entry| entry.get(NAME) == Some(name))
    }

    fn read_override<T>(&mut self, name: &str, unreadable: Code, read: impl Fn(&Record) -> Option<T>) -> Option<T> {
        let value = read(self.override_of(name)?);
        if value.is_none() {
            self.report(unreadable.at(Place::Test).with_text("construction", name));
        }
        value
    }

    fn record(&mut self, name: &str, figure: Figure, is_overridden: bool) {
        let overridden = self.override_of(name).filter(|_| is_overridden).map(|entry| Signature {
            by: entry.get(BY).unwrap_or_default().to_owned(),
            reason: entry.get(REASON).unwrap_or_default().to_owned(),
        });
        self.constructions.push(Construction { name: name.to_owned(), figure, overridden });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quantity::Pressure;

    fn entry(name: &str, value: &str) -> Record {
        Record::default()
            .with(NAME, name.to_owned())
            .with(VALUE, value.to_owned())
            .with(BY, "Checker".to_owned())
            .with(REASON, "Disturbed sample".to_owned())
    }

    #[test]
    fn an_override_is_used_and_the_automatic_value_kept() {
        let overrides = [entry("yield", "2 kg/cm2")];
        let mut workings = Workings::new(&overrides);
        let used = workings.value("yield", Some(Pressure::kpa(150.0))).unwrap();
        assert!((used.to_kpa() - 196.133).abs() < 1e-9);
        let (findings, constructions) = workings.finish();
        assert_eq!(findings, []);
        assert!(matches!(constructions[0].figure, Figure::Value { automatic: Some(Measure { value: 150.0, .. }), .. }));
        assert_eq!(constructions[0].overridden.as_ref().unwrap().by, "Checker");
    }

    #[test]
    fn an_override_that_cannot_be_used_is_reported() {
        let overrides = [entry("yield", "2 mm"), entry("yeild", "200 kPa")];
        let mut workings = Workings::new(&overrides);
        assert_eq!(workings.value("yield", Some(Pressure::kpa(150.0))), Some(Pressure::kpa(150.0)));
        let codes: Vec<_> = workings.finish().0.iter().map(|finding| finding.code).collect();
        assert_eq!(codes, [OVERRIDE_BAD_VALUE, OVERRIDE_UNKNOWN]);
    }
}
