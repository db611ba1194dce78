//! The `[[rig.calibration]]` entries.

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use serde::Deserialize;

use super::problem::Problem;
use crate::model::{Calibration, Curve, Gauge};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct CalibrationEntry {
    pub channel: String,
    certificate: Option<String>,
    raw_unit: Option<String>,
    valid_from: String,
    valid_until: Option<String>,
    slope: Option<f64>,
    offset: Option<f64>,
    polynomial: Option<Vec<f64>>,
    table: Option<Vec<Vec<f64>>>,
}

/// A channel's gauges, oldest first: `plain` with each of its calibrations, or by itself if it has none.
pub(super) fn gauges(
    channel: &str,
    plain: Gauge,
    entries: &[CalibrationEntry],
    zone: &TimeZone,
) -> Result<Vec<Gauge>, Problem> {
    let mut gauges: Vec<Gauge> = Vec::new();
    for (index, entry) in entries.iter().enumerate().filter(|(_, entry)| entry.channel == channel) {
        let in_entry = |problem: Problem| problem.under(&format!("calibration[{index}]"));
        let (since, calibration) = entry.check(zone).map_err(in_entry)?;
        if gauges.iter().any(|gauge| gauge.since == since) {
            return Err(in_entry(Problem::new(
                "valid_from",
                "another calibration of this channel starts that day; keep one",
            )));
        }
        gauges.push(Gauge { since, calibration: Some(calibration), ..plain.clone() });
    }
    gauges.sort_by_key(|gauge| gauge.since);
    Ok(if gauges.is_empty() { vec![plain] } else { gauges })
}

impl CalibrationEntry {
    fn check(&self, zone: &TimeZone) -> Result<(Timestamp, Calibration), Problem> {
        let from = date(&self.valid_from, "valid_from")?;
        let valid_until = self.valid_until.as_deref().map(|text| date(text, "valid_until")).transpose()?;
        if valid_until.is_some_and(|until| until < from) {
            return Err(Problem::new("valid_until", "it is before valid_from; swap or correct them"));
        }
        let start_of = |day: Date| zone.to_timestamp(day.into()).ok();
        let since = start_of(from).ok_or_else(|| Problem::new("valid_from", "it is out of range; correct the year"))?;
        let expires = valid_until.and_then(|until| start_of(until.tomorrow().ok()?));
        let (certificate, raw_unit) = (self.certificate.clone(), self.raw_unit.clone());
        Ok((since, Calibration { certificate, raw_unit, valid_until, expires, curve: self.curve()? }))
    }

    fn curve(&self) -> Result<Curve, Problem> {
        match (self.slope, self.offset, &self.polynomial, &self.table) {
            (Some(slope), offset, None, None) => polynomial(vec![offset.unwrap_or(0.0), slope], "slope"),
            (None, None, Some(terms), None) => polynomial(terms.clone(), "polynomial"),
            (None, None, None, Some(rows)) => table(rows),
            _ => Err(Problem::new(
                "",
                "give exactly one of `slope` (with `offset` if need be), `polynomial` and `table`",
            )),
        }
    }
}

fn date(text: &str, key: &str) -> Result<Date, Problem> {
    text.parse()
        .map_err(|_| Problem::new(key, format!("\"{text}\" is not a date; write year-month-day, like 2026-03-31")))
}

fn polynomial(terms: Vec<f64>, key: &str) -> Result<Curve, Problem> {
    if terms.iter().all(|term| term.is_finite()) && terms.iter().skip(1).any(|term| *term != 0.0) {
        return Ok(Curve::Polynomial(terms));
    }
    Err(Problem::new(key, "the value would not depend on the reading; give finite numbers, the constant term first"))
}

fn table(rows: &[Vec<f64>]) -> Result<Curve, Problem> {
    let points: Option<Vec<[f64; 2]>> = rows.iter().map(|row| row.as_slice().try_into().ok()).collect();
    let mut points =
        points.filter(|points| points.iter().flatten().all(|number| number.is_finite())).unwrap_or_default();
    points.sort_by(|[a, _], [b, _]| a.total_cmp(b));
    let rises = points.is_sorted_by(|[x1, y1], [x2, y2]| x1 < x2 && y1 < y2);
    let falls = points.is_sorted_by(|[x1, y1], [x2, y2]| x1 < x2 && y1 > y2);
    if points.len() >= 2 && (rises || falls) {
        return Ok(Curve::Table(points));
    }
    Err(Problem::new(
        "table",
        "give two or more [raw, value] pairs whose values rise or fall throughout, like [[0, 0], [500, 10.2]]",
    ))
}
