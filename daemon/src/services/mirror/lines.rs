//! Readings and results in InfluxDB's line protocol, with times in nanoseconds.
//!
//! Every field is a finite float, so no two points can disagree about a field's type. Tags and keys are checked ids and
//! our own JSON keys, never people's text, so nothing needs escaping.

use lempung_journal::{Event, EventId, Flags};
use serde_json::Value as Json;

use crate::Result;
use crate::model::{Measurement, Outcome, TestId};
use crate::store::{Archive, decode, subject};

/// The journal's times are whole microseconds, which leaves this many nanoseconds to keep points apart.
const SPARE_NANOSECONDS: u64 = 999;

pub(crate) fn reading(site: &str, rig: &str, measurement: &Measurement) -> String {
    // A point overwrites another of the same series and time. The journal keeps all but late readings apart.
    let apart = if measurement.reading.flags.has(Flags::LATE) { 1 + measurement.number % SPARE_NANOSECONDS } else { 0 };
    let fields = fields([("raw", measurement.reading.raw), ("value", measurement.value())]);
    let time = measurement.time.as_nanosecond() + i128::from(apart);
    format!("reading,channel={},rig={rig},site={site} {fields} {time}", measurement.channel.name)
}

/// The points of one working-out of a test, if that ran on the rig `only`. They all bear the time at which it was made,
/// so a later one stands beside it whole: overwriting would keep a number that has since been withdrawn.
pub(super) fn results(
    archive: &Archive,
    site: &str,
    only: Option<&str>,
    id: EventId,
    event: &Event,
) -> Result<Vec<String>> {
    let number = event.subject.strip_prefix(subject::RESULTS).and_then(|number| number.parse().ok());
    let Some(test) = number.map(|number| archive.test(TestId(number))).transpose()?.flatten() else {
        return Ok(Vec::new());
    };
    let mut rigs = test.runs.iter().map(|run| run.plan.rig.as_str());
    if only.is_some_and(|only| !rigs.clone().any(|rig| rig == only)) {
        return Ok(Vec::new());
    }
    let outcome: Outcome = decode(&event.body)?;
    let Some(results) = outcome.analysis.get("results") else { return Ok(Vec::new()) };
    let time = event.at.as_nanosecond() + i128::from(id.cast_unsigned() % SPARE_NANOSECONDS);
    let tags = format!("kind={},site={site},test={}", test.kind.id, test.id);
    let rig = rigs.next().map(|rig| format!(",rig={rig}")).unwrap_or_default();

    let numbered = |key| (1..).zip(results.get(key).and_then(Json::as_array).into_iter().flatten());
    let steps = numbered("steps").map(|(number, step)| (format!("step,{tags}{rig},step={number}"), step));
    let specimens = numbered("specimens").map(|(number, each)| (format!("specimen,{tags},specimen={number}"), each));
    let points = [(format!("result,{tags}"), results)].into_iter().chain(steps).chain(specimens);
    Ok(points
        // A field named like a tag would hide the tag from queries.
        .map(|(series, values)| (series, fields(numbers_in("", values).into_iter().filter(|(key, _)| key != "step"))))
        .filter(|(_, fields)| !fields.is_empty())
        .map(|(series, fields)| format!("{series} {fields} {time}"))
        .collect())
}

/// The numbers of an object and of the objects within it, whose keys are joined by `_`.
fn numbers_in(prefix: &str, object: &Json) -> Vec<(String, f64)> {
    let numbers = |(key, value): (&String, &Json)| match value.as_f64() {
        Some(number) => vec![(format!("{prefix}{key}"), number)],
        None => numbers_in(&format!("{prefix}{key}_"), value),
    };
    object.as_object().into_iter().flatten().flat_map(numbers).collect()
}

fn fields(values: impl IntoIterator<Item = (impl std::fmt::Display, f64)>) -> String {
    let finite = values.into_iter().filter(|(_, value)| value.is_finite());
    // `Debug` gives the shortest digits that read back as the same number, with an exponent where that is shorter.
    finite.map(|(key, value)| format!("{key}={value:?}")).collect::<Vec<_>>().join(",")
}
