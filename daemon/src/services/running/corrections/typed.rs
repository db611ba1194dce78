//! Checks the readings that a person takes by eye, and corrections of them.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lempung_soil::quantity::Duration;
use lempung_soil::unit::Dimension;
use serde_json::{Value as Json, json};

use crate::config::Rig;
use crate::model::{Correction, Event, Refusal, Run, Terms, TypedReading, TypedRow, after, elapsed, read_as, required};

/// A reading may be typed this much of its elapsed time before it is due, and then stands at the time it was typed.
const EARLY: f64 = 0.05;

type Values = BTreeMap<String, f64>;
type Dated = Result<Option<(Timestamp, Event)>, Refusal>;

/// The event for a typed reading; none, if the same one stands already.
pub(crate) fn read(reading: TypedReading, (run, rig): (&Run, &Rig), terms: &Terms, now: Timestamp) -> Dated {
    let window =
        run.window(reading.stage).ok_or_else(|| Refusal::Conflict(format!("stage {} has not begun", reading.stage)))?;
    let since_start = reading.elapsed.as_ref().map(|written| written.value);
    let at = since_start.map_or(now, |since_start| after(*window.start(), since_start));
    let latest = now.min(*window.end());
    if at < *window.start() || at > after(latest, since_start.unwrap_or_default() * EARLY) {
        let length = elapsed(*window.start(), latest).max(Duration::ZERO).to_minutes();
        return Err(Refusal::invalid("elapsed", format!("the stage has run from 0 to {length:.1} min")));
    }
    let values = values(&reading.values, rig)?;
    let row = TypedRow { stage: reading.stage, elapsed_min: since_start.map(Duration::to_minutes), values };
    match run.corrections.typed.in_slot_of(&row) {
        Some((_, standing)) if *standing == row => Ok(None),
        Some((at, standing)) if terms.base.is_some() || reading.reason.is_some() => {
            let row = corrected(standing, &row.values, rig, terms)?;
            replacing((*at, standing), reading.run, row, reading.reason.unwrap_or_default())
        }
        _ => {
            let reason = reading.reason.map(|reason| required("reason", reason)).transpose()?;
            Ok(Some((at.min(latest), Event::Typed { run: reading.run, row, reason })))
        }
    }
}

/// The event that gives a typed row other values; none, if it has them already.
pub(crate) fn correct(correction: Correction, (run, rig): (&Run, &Rig), terms: &Terms) -> Dated {
    let Correction { at, stage, .. } = correction;
    let standing = run.corrections.typed.at(at, Some(stage)).next();
    let standing = standing.ok_or_else(|| Refusal::Conflict(format!("stage {stage} has no typed reading at {at}")))?;
    let row = corrected(standing, &values(&correction.values, rig)?, rig, terms)?;
    replacing((at, standing), correction.run, row, correction.reason)
}

fn corrected(standing: &TypedRow, edited: &Values, rig: &Rig, terms: &Terms) -> Result<TypedRow, Refusal> {
    let read_base = |base: &Json| {
        let typed = base.get("values").map(read_as).transpose()?.unwrap_or_default();
        Ok(json!({"values": numbers(&typed, rig)?}))
    };
    let merged = terms.merged(&json!({"values": edited}), &json!({"values": standing.values}), read_base)?;
    Ok(TypedRow { values: merged.get("values").map(read_as).transpose()?.unwrap_or_default(), ..standing.clone() })
}

fn replacing((at, standing): (Timestamp, &TypedRow), run: usize, row: TypedRow, reason: String) -> Dated {
    if row == *standing {
        return Ok(None);
    }
    Ok(Some((at, Event::Corrected { run, row, reason: required("reason", reason)? })))
}

fn values(typed: &BTreeMap<String, Json>, rig: &Rig) -> Result<Values, Refusal> {
    if typed.is_empty() {
        return Err(Refusal::invalid("values", "give at least one channel's reading"));
    }
    numbers(typed, rig)
}

fn numbers(typed: &BTreeMap<String, Json>, rig: &Rig) -> Result<Values, Refusal> {
    let number = |(channel, value): (&String, &Json)| {
        let refuse = |message: String| Refusal::invalid(channel, message).under("values");
        let known = rig.channels.iter().find(|known| known.name == *channel);
        known.ok_or_else(|| refuse(format!("{} has no such channel", rig.id)))?;
        let text = value.as_str().map_or_else(|| Json::to_string(value), str::to_owned);
        Ok((channel.clone(), Dimension::Number.parse(&text).map_err(|error| refuse(error.to_string()))?))
    };
    typed.iter().map(number).collect()
}
