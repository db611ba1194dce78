//! Checks a reading that a person has taken by eye.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lempung_soil::quantity::Duration;
use lempung_soil::unit::Dimension;
use serde_json::Value as Json;

use crate::config::Rig;
use crate::model::{Event, Refusal, Run, TypedReading, TypedRow, after, elapsed};

/// A reading may be typed this much of its elapsed time before it is due, and then stands at the time it was typed.
const EARLY: f64 = 0.05;

/// The event for a typed reading; none, if the same one stands already.
pub(super) fn event(
    reading: &TypedReading,
    run: &Run,
    rig: &Rig,
    now: Timestamp,
) -> Result<Option<(Timestamp, Event)>, Refusal> {
    let window =
        run.window(reading.stage).ok_or_else(|| Refusal::Conflict(format!("stage {} has not begun", reading.stage)))?;
    let since_start = reading.elapsed.as_ref().map(|written| written.value);
    let at = since_start.map_or(now, |since_start| after(*window.start(), since_start));
    let latest = now.min(*window.end());
    if at < *window.start() || at > after(latest, since_start.unwrap_or_default() * EARLY) {
        let length = elapsed(*window.start(), latest).max(Duration::ZERO).to_minutes();
        return Err(Refusal::invalid("elapsed", format!("the stage has run from 0 to {length:.1} min")));
    }
    let values = reading.values.iter().map(|(channel, value)| {
        let refuse = |message: String| Refusal::invalid(channel, message).under("values");
        let by_eye = rig.channels.iter().find(|known| known.name == *channel && known.feed.is_none());
        by_eye.ok_or_else(|| refuse(format!("{} has no such channel that is read by eye", rig.id)))?;
        let text = value.as_str().map_or_else(|| Json::to_string(value), str::to_owned);
        Ok((channel.clone(), Dimension::Number.parse(&text).map_err(|error| refuse(error.to_string()))?))
    });
    let values = values.collect::<Result<BTreeMap<_, _>, Refusal>>()?;
    if values.is_empty() {
        return Err(Refusal::invalid("values", "give at least one channel's reading"));
    }
    let row = TypedRow { stage: reading.stage, elapsed_min: since_start.map(Duration::to_minutes), values };
    let is_repeat = row.elapsed_min.is_some() && run.typed.0.iter().any(|(_, standing)| *standing == row);
    Ok((!is_repeat).then_some((at.min(latest), Event::Typed { run: reading.run, row })))
}
