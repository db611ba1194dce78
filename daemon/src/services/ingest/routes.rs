//! Which rigs' channels each source's fields go to.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use lempung_instruments::{Message, Signal};
use lempung_journal::{Change, Reading, SeriesId};
use lempung_soil::quantity::Duration;
use lempung_soil::unit::Dimension;

use crate::Result;
use crate::model::{Channel, END_SIGNAL, Gap, SIGNAL, START_SIGNAL};
use crate::store::{Records, Setup, subject};

type Target = (Arc<str>, Arc<Channel>);

pub(super) struct Routes {
    setup: Arc<Setup>,
    /// By source and field: the rig and its channel.
    fields: HashMap<String, HashMap<String, Vec<Target>>>,
    by_series: HashMap<SeriesId, Target>,
}

impl Routes {
    pub fn new(setup: Arc<Setup>) -> Self {
        let mut routes = Self { setup: setup.clone(), fields: HashMap::new(), by_series: HashMap::new() };
        for rig in &setup.config.rigs {
            let id: Arc<str> = rig.id.as_str().into();
            let feeds = rig.channels.iter().map(|channel| (channel.name.as_str(), channel.feed.as_ref()));
            for (name, feed) in feeds.chain([(SIGNAL, None)]) {
                let Some(channel) = setup.channel(&id, name) else { continue };
                routes.by_series.insert(channel.series, (id.clone(), channel.clone()));
                if let Some(feed) = feed {
                    let of_source = routes.fields.entry(feed.source.clone()).or_default();
                    of_source.entry(feed.field.clone()).or_default().push((id.clone(), channel.clone()));
                }
            }
        }
        routes
    }

    pub fn refresh(&mut self, setup: Arc<Setup>) {
        if !Arc::ptr_eq(&self.setup, &setup) {
            *self = Self::new(setup);
        }
    }

    pub fn is_serial(&self, source: &str) -> bool {
        self.setup.config.sources.is_serial(source)
    }

    pub fn channel_of(&self, series: SeriesId) -> Option<&Target> {
        self.by_series.get(&series)
    }

    /// Adds a copy of `reading` for each value that a channel takes. The error says why the frame must be kept too:
    /// nothing took it, or it is in another unit than its channel.
    pub fn route(
        &self,
        source: &str,
        message: &Message,
        reading: Reading,
        readings: &mut Vec<(SeriesId, Reading)>,
    ) -> std::result::Result<(), String> {
        let (fields, known) = (self.fields.get(source), readings.len());
        for (field, raw) in &message.values {
            for (rig, channel) in fields.and_then(|fields| fields.get(field)).into_iter().flatten() {
                if let Some(sent) = &message.unit {
                    check_unit(sent, rig, channel, &reading)?;
                }
                readings.push((channel.series, Reading { raw: *raw, ..reading }));
            }
        }
        if let Some(signal) = message.signal {
            let raw = if signal == Signal::Start { START_SIGNAL } else { END_SIGNAL };
            let rigs = self.rigs_fed(source, &message.prefix);
            let channels = rigs.keys().filter_map(|rig| self.setup.channel(rig, SIGNAL));
            readings.extend(channels.map(|channel| (channel.series, Reading { raw, ..reading })));
        }
        if readings.len() > known {
            return Ok(());
        }
        let names: Vec<_> = message.values.iter().take(8).map(|(field, _)| field.as_str()).collect();
        Err(format!("no rig's channel takes any of its fields ({})", names.join(", ")))
    }

    /// Records a gap against every rig that the source's fields under `prefix` feed.
    pub fn record_gap(&self, source: &str, prefix: &str, gap: Gap, change: &mut Change) -> Result<()> {
        self.rigs_fed(source, prefix).into_iter().try_for_each(|(rig, channels)| {
            change.event(subject::gaps(rig), gap.to.at, &Gap { source: source.to_owned(), channels, ..gap.clone() })
        })
    }

    pub fn series_fed(&self, source: &str, prefix: &str) -> impl Iterator<Item = SeriesId> {
        self.targets(source, prefix).into_iter().map(|(_, channel)| channel.series)
    }

    pub fn silent_after(&self, rig: &str) -> Option<Duration> {
        self.setup.config.rig(rig)?.silent_after
    }

    fn targets(&self, source: &str, prefix: &str) -> Vec<&Target> {
        let fields = self.fields.get(source).into_iter().flatten().filter(|(field, _)| field.starts_with(prefix));
        fields.flat_map(|(_, targets)| targets).collect()
    }

    /// Each rig, with the names of its channels.
    fn rigs_fed(&self, source: &str, prefix: &str) -> BTreeMap<&str, Vec<String>> {
        let mut rigs: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for (rig, channel) in self.targets(source, prefix) {
            rigs.entry(rig).or_default().push(channel.name.clone());
        }
        rigs.values_mut().for_each(|channels| channels.sort());
        rigs
    }
}

/// Refuses a frame whose own unit is not its channel's, as when somebody presses the gauge's in/mm key.
fn check_unit(sent: &str, rig: &str, channel: &Channel, reading: &Reading) -> std::result::Result<(), String> {
    let Some(expected) = channel.history.at(reading.time).and_then(|gauge| gauge.raw_unit()) else { return Ok(()) };
    let is_same = |dimension: &Dimension| dimension.unit(sent).is_ok_and(|unit| dimension.unit(expected) == Ok(unit));
    if sent.eq_ignore_ascii_case(expected) || Dimension::ALL.iter().any(is_same) {
        return Ok(());
    }
    Err(format!(
        "it is in {sent}, but {rig} {} expects {expected}; set the instrument back, or mend the unit",
        channel.name
    ))
}
