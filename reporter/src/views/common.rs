//! The parts that every report has.

use lempung_soil::common::{CREDIT, EQUIPMENT, NOTES, ORIGINS, SAMPLE, SIMULATED, Variable, equipment, origin, sample};
use lempung_soil::envelope::Envelope;
use lempung_soil::finding::Severity;
use lempung_soil::form::Key;
use lempung_soil::sheet::{Record, Value};
use lempung_soil::{Analysis, Sheet};

use crate::datum::{Datum, Show};
use crate::locale::Locale;
use crate::view::{Block, Fact, Paragraph, Section, Table, View};

/// The name of the section of findings. Summaries look for it in stored views.
pub(super) const FINDINGS: &str = "findings";
/// A table of logged readings is cut down to about this many rows.
const MOST_ROWS: usize = 40;

/// A view with its title, standard, notices and sample, ready for a kind's results.
pub(super) fn head(sheet: &Sheet, analysis: &Analysis, locale: Locale) -> View {
    let simulated = (sheet.root.get(SIMULATED) == Some(true)).then(|| simulated(locale));
    let severities = analysis.findings.iter().map(|finding| finding.code.severity);
    let mut sample = sample_facts(sheet.root.group(SAMPLE), locale);
    sample.extend(variables(Variable::all(&sheet.root)));
    let overridden =
        analysis.automatic_results.is_some().then(|| remark(locale, Severity::Note, locale.text("notice.overridden")));
    View {
        standard: locale.text(&format!("standard.{}", sheet.kind.id)),
        notices: simulated.into_iter().chain(grave_findings(severities, locale)).chain(overridden).collect(),
        sample,
        ..View::new(locale, locale.text(&format!("kind.{}", sheet.kind.id)))
    }
}

pub(super) fn simulated(locale: Locale) -> Paragraph {
    Paragraph {
        lead: locale.text("notice.simulated_lead"),
        text: locale.text("notice.simulated"),
        severity: Some(Severity::Error),
    }
}

pub(super) fn variables(variables: Vec<Variable>) -> impl Iterator<Item = Fact> {
    variables.into_iter().map(|each| Fact {
        label: each.name.to_owned(),
        value: each.value.to_owned(),
        unit: String::new(),
    })
}

/// As in "0.5 to 2 %/min".
pub(super) fn span(locale: Locale, from: impl Show, to: impl Show) -> String {
    locale.text_with("report.span", &[("from", &from.datum().parts(locale).0), ("to", &locale.measure(to))])
}

/// An envelope's c and φ for a chart's legend; empty if there is none.
pub(super) fn equation(locale: Locale, envelope: Option<&Envelope>) -> String {
    let Some(envelope) = envelope else { return String::new() };
    let (cohesion, angle) = (locale.measure(envelope.cohesion), locale.measure(envelope.friction_angle));
    locale.text_with("triaxial.equation", &[("cohesion", &cohesion), ("angle", &angle)])
}

/// Adds an envelope's c and φ to the headlines, under these labels.
pub(super) fn with_strength(view: View, envelope: Option<&Envelope>, cohesion: &str, angle: &str) -> View {
    view.headline(cohesion, envelope.map(|envelope| envelope.cohesion))
        .headline(angle, envelope.map(|envelope| envelope.friction_angle))
}

/// All of a few readings; of many, an even choice that ends with the last.
pub(super) fn thinned<T>(readings: &[T]) -> impl Iterator<Item = &T> {
    let stride = readings.len().div_ceil(MOST_ROWS);
    let is_kept = move |index: usize| index.is_multiple_of(stride) || index + 1 == readings.len();
    readings.iter().enumerate().filter(move |&(index, _)| is_kept(index)).map(|(_, reading)| reading)
}

/// The values that other tests of the sample lent to this one.
pub(super) fn origins(sheet: &Sheet, locale: Locale) -> Section {
    let path = |entry: &&Record| entry.get(origin::KEY).unwrap_or_default().to_owned();
    let value = |path: &str| {
        let found = path.split('.').try_fold((Some(&sheet.root), None), |(record, _), key| {
            let value = record?.value(key)?;
            Some((if let Value::Group(group) = value { Some(group) } else { None }, Some(value)))
        });
        match found.and_then(|(_, value)| value) {
            Some(Value::Measure(measure)) => measure.datum(),
            Some(Value::Text(text)) => text.as_str().datum(),
            _ => Datum::default(),
        }
    };
    let worded = |table, key: &str| locale.label(&format!("{table}.{key}")).unwrap_or(key).to_owned();
    let table = Table::of(locale, sheet.root.groups(ORIGINS))
        .column("field.key", |entry| path(entry).rsplit('.').next().map(|key| worded("field", key)))
        .column("field.value", |entry| locale.measure(value(&path(entry))))
        .column("summary.test", |entry| entry.get(origin::KIND).map(|kind| worded("kind", kind)))
        .column("field.source", |entry| entry.get(origin::SOURCE));
    Section::new(locale, "origins", "field.origin").table(table)
}

/// The findings follow the results, perhaps pages later; whoever reads only the first page must know of grave ones.
pub(super) fn grave_findings(all: impl Iterator<Item = Severity> + Clone, locale: Locale) -> Option<Paragraph> {
    let grave = || all.clone().filter(|&severity| severity > Severity::Note);
    let severity = grave().max()?;
    let key = if severity == Severity::Error { "notice.errors" } else { "notice.warnings" };
    Some(remark(locale, severity, locale.text_with(key, &[("count", &grave().count().to_string())])))
}

pub(super) fn remark(locale: Locale, severity: Severity, text: String) -> Paragraph {
    let lead = locale.text(match severity {
        Severity::Note => "severity.note",
        Severity::Warning => "severity.warning",
        Severity::Error => "severity.error",
    });
    Paragraph { lead, text, severity: Some(severity) }
}

/// What ISO/IEC 17025 (7.8.2.1) requires is shown even if blank, so that its absence is noticed before signing.
pub(super) fn sample_facts(record: &Record, locale: Locale) -> Vec<Fact> {
    use sample::*;
    let required = [CUSTOMER, ID, CONDITION, RECEIVED, TESTED].map(|key| key.field.key);
    [CUSTOMER, PROJECT, LOCATION, BOREHOLE, DEPTH, ID, SAMPLE_TYPE, DESCRIPTION, CONDITION, RECEIVED, TESTED]
        .into_iter()
        .filter(|&key| required.contains(&key.field.key) || record.get(key).is_some())
        .map(|key| Fact::new(locale, locale.field(key.field.key), written(record, key, locale)))
        .collect()
}

/// People's text as it stands, except that a date field holding just an ISO date is spelt out.
fn written(record: &Record, key: Key<String>, locale: Locale) -> Option<String> {
    let text = record.get(key)?;
    let dates = [sample::RECEIVED, sample::TESTED, equipment::VALID_UNTIL].map(|key| key.field.key);
    let date = jiff::civil::Date::strptime("%Y-%m-%d", text).ok().filter(|date| date.to_string() == text);
    Some(date.filter(|_| dates.contains(&key.field.key)).map_or_else(|| text.to_owned(), |date| locale.date(date)))
}

pub(super) fn findings(analysis: &Analysis, locale: Locale) -> Section {
    let remarks =
        analysis.findings.iter().map(|finding| remark(locale, finding.code.severity, locale.finding(finding)));
    remarks.map(Block::Paragraph).fold(Section::new(locale, FINDINGS, "section.findings"), Section::block)
}

pub(super) fn notes(sheet: &Sheet, locale: Locale) -> Section {
    let credit = sheet.root.get(CREDIT).map(|credit| locale.text_with("notice.credit", &[("credit", credit)]));
    Section::new(locale, "notes", "section.notes")
        .paragraph(sheet.root.get(NOTES).unwrap_or_default().to_owned())
        .paragraph(credit.unwrap_or_default())
}

pub(super) fn equipment(sheet: &Sheet, locale: Locale) -> Section {
    let keys = [equipment::RIG, equipment::CHANNEL, equipment::CERTIFICATE, equipment::VALID_UNTIL];
    let table = keys.into_iter().fold(Table::of(locale, sheet.root.groups(EQUIPMENT)), |table, key| {
        table.column(locale.field(key.field.key), |gauge| written(gauge, key, locale))
    });
    Section::new(locale, "equipment", "section.equipment").table(table)
}
