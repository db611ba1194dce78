//! The `[[rig]]` entries.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use lempung_instruments::Plan;
use lempung_soil::form::Choice;
use lempung_soil::kind::KINDS;
use lempung_soil::oedometer::form::Direction;
use lempung_soil::quantity::{Duration, Length, Pressure};
use lempung_soil::unit::Dimension;
use serde::Deserialize;

use super::calibration::{self, CalibrationEntry};
use super::problem::{Problem, check_id, positive};
use crate::model::{Gauge, SIGNAL, Written, column_of, dimension_of};

#[derive(Clone, Debug)]
pub(crate) struct Rig {
    pub id: String,
    pub name: String,
    pub kind: String,
    pub channels: Vec<ChannelConfig>,
    /// The apparatus's own deflection: (kPa, mm) in rising order of pressure.
    pub deflection: Vec<[f64; 2]>,
    /// Which way its dial moves as the specimen compresses.
    pub dial: Option<Direction>,
    pub silent_after: Option<Duration>,
}

#[derive(Clone, Debug)]
pub(crate) struct ChannelConfig {
    pub name: String,
    /// None for a dial that is read by eye.
    pub feed: Option<Feed>,
    /// One for each calibration, oldest first, or a single one without.
    pub gauges: Vec<Gauge>,
    pub stuck_after: Option<Duration>,
}

/// Where a channel's numbers come from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Feed {
    pub source: String,
    pub field: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RigEntry {
    id: String,
    name: Option<String>,
    kind: String,
    #[serde(default)]
    channel: IndexMap<String, ChannelEntry>,
    #[serde(default)]
    calibration: Vec<CalibrationEntry>,
    #[serde(default)]
    deflection: Vec<(Written<Pressure>, Written<Length>)>,
    dial: Option<String>,
    silent_after: Option<Written<Duration>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ChannelEntry {
    source: Option<String>,
    field: Option<String>,
    unit: String,
    range: Option<Vec<f64>>,
    stuck_after: Option<Written<Duration>>,
}

impl Rig {
    /// The channel that fills a sheet's column.
    pub fn channel(&self, column: &str) -> Option<&ChannelConfig> {
        self.channels.iter().find(|channel| column_of(&channel.name) == column)
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let wrong_unit = |channel: &ChannelConfig| {
            let error =
                dimension_of(&self.kind, &column_of(&channel.name))?.unit(&channel.gauges.first()?.unit).err()?;
            Some(format!(
                "{} {}: {error}, with a [[rig.calibration]] if the instrument sends another",
                self.id, channel.name
            ))
        };
        let phases = KINDS.iter().flat_map(|kind| kind.phases).filter(|phase| phase.rig == self.kind);
        let leads: BTreeSet<_> = phases.map(|phase| phase.lead).collect();
        let no_lead = leads.iter().all(|lead| self.channel(lead).is_none()).then(|| {
            let names: Vec<_> = leads.iter().map(|lead| lead.replace(' ', "_")).collect();
            format!("{}: no test can run on it until it has a channel named {}", self.id, names.join(" or "))
        });
        self.channels.iter().filter_map(wrong_unit).chain(no_lead).collect()
    }
}

impl RigEntry {
    pub fn check(
        self,
        earlier: &[Rig],
        sources: &Plan,
        source_ids: &[String],
        zone: &TimeZone,
    ) -> Result<Rig, Problem> {
        check_id(&self.id).map_err(|problem| problem.under("id"))?;
        if earlier.iter().any(|rig| rig.id == self.id) {
            return Err(Problem::new("id", format!("two rigs are called \"{}\"; rename one", self.id)));
        }
        let kinds: BTreeSet<_> = KINDS.iter().flat_map(|kind| kind.phases).map(|phase| phase.rig).collect();
        if !kinds.contains(self.kind.as_str()) {
            return Err(Problem::new("kind", not_among(&self.kind, "kind of rig", kinds)));
        }
        if self.channel.is_empty() {
            let example = "channel.dial = { source = \"dials\", field = \"1\", unit = \"mm\" }";
            return Err(Problem::new("channel", format!("{} has no channel; add one like {example}", self.id)));
        }
        if let Some(index) = self.calibration.iter().position(|entry| !self.channel.contains_key(&entry.channel)) {
            let given = self.calibration.get(index).map_or("", |entry| &entry.channel);
            let message = not_among(given, "channel of this rig", self.channel.keys().map(String::as_str));
            return Err(Problem::new(&format!("calibration[{index}].channel"), message));
        }
        let mut channels: Vec<ChannelConfig> = Vec::new();
        for (name, entry) in &self.channel {
            let in_channel = |problem: Problem| problem.under(&format!("channel.{name}"));
            check_channel_name(name, &channels).map_err(in_channel)?;
            let feed = entry.feed(sources, source_ids).map_err(in_channel)?;
            let plain = entry.gauge(dimension_of(&self.kind, &column_of(name))).map_err(in_channel)?;
            let gauges = calibration::gauges(name, plain, &self.calibration, zone)?;
            let stuck_after = positive(entry.stuck_after.as_ref(), "stuck_after").map_err(in_channel)?;
            channels.push(ChannelConfig { name: name.clone(), feed, gauges, stuck_after });
        }
        Ok(Rig {
            dial: self.dial.as_deref().map(direction).transpose()?,
            deflection: self.deflection()?,
            silent_after: positive(self.silent_after.as_ref(), "silent_after")?,
            name: self.name.unwrap_or_else(|| self.id.clone()),
            id: self.id,
            kind: self.kind,
            channels,
        })
    }

    fn deflection(&self) -> Result<Vec<[f64; 2]>, Problem> {
        let points: Vec<_> = self.deflection.iter().map(|(at, by)| [at.value.to_kpa(), by.value.to_mm()]).collect();
        if !points.is_sorted_by(|[a, _], [b, _]| a < b) || points.iter().flatten().any(|number| *number < 0.0) {
            return Err(Problem::new("deflection", "list it by rising pressure, with nothing negative"));
        }
        Ok(points)
    }
}

impl ChannelEntry {
    fn feed(&self, sources: &Plan, source_ids: &[String]) -> Result<Option<Feed>, Problem> {
        let Some(source) = self.source.clone() else {
            return match self.field {
                Some(_) => Err(Problem::new("source", "it is missing; name the [[source]] that has this field")),
                None => Ok(None),
            };
        };
        if !source_ids.contains(&source) {
            return Err(Problem::new(
                "source",
                not_among(&source, "[[source]] id", source_ids.iter().map(String::as_str)),
            ));
        }
        let field = self.field.clone().unwrap_or_else(|| "value".to_owned());
        // A source that has been set aside is not in the plan.
        if sources.has(&source) {
            sources.check_field(&source, &field).map_err(|message| Problem::new("field", message))?;
        }
        Ok(Some(Feed { source, field }))
    }

    fn gauge(&self, dimension: Option<Dimension>) -> Result<Gauge, Problem> {
        let range = match self.range.as_deref() {
            None => None,
            Some(&[low, high]) if low < high && (high - low).is_finite() => Some([low, high]),
            Some(_) => return Err(Problem::new("range", "write the lowest and the highest value, like [0, 50]")),
        };
        let unit = self.unit.trim().to_owned();
        let is_known = Dimension::ALL.iter().any(|dimension| dimension.unit(&unit).is_ok());
        let is_raw = ["div", "count", "counts", "v", "mv", "mv/v", "ma"].contains(&unit.to_lowercase().as_str());
        // A misspelt unit is refused. A real but unsuitable one is recorded, and can be calibrated afterwards.
        let unit_size = match dimension.map(|dimension| dimension.unit(&unit)) {
            Some(Err(error)) if unit.is_empty() || !is_known && !is_raw => return Err(Problem::new("unit", error)),
            found => found.and_then(Result::ok).map(|unit| unit.size),
        };
        Ok(Gauge { since: Timestamp::UNIX_EPOCH, unit, unit_size, range, calibration: None })
    }
}

fn direction(name: &str) -> Result<Direction, Problem> {
    Direction::from_name(name)
        .ok_or_else(|| Problem::new("dial", not_among(name, "direction", Direction::NAMES.iter().copied())))
}

fn check_channel_name(name: &str, earlier: &[ChannelConfig]) -> Result<(), Problem> {
    check_id(name)?;
    if [SIGNAL, "time", "step"].contains(&name) || earlier.iter().any(|other| column_of(&other.name) == column_of(name))
    {
        return Err(Problem::new("", format!("the name \"{name}\" is taken; choose another")));
    }
    Ok(())
}

fn not_among<'a>(given: &str, what: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    match known.into_iter().collect::<Vec<_>>().join(", ") {
        known if known.is_empty() => format!("\"{given}\" is no {what}; add one"),
        known => format!("\"{given}\" is no {what}; use one of {known}"),
    }
}
