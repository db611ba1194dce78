//! A configuration put to work: its series exist in the journal, and its calibrations are on record there.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use lempung_journal::Change;
use lempung_reporter::Reporter;
use parking_lot::RwLock;

use super::archive::Archive;
use super::jobs::add_job;
use super::record::{Records, key, subject};
use super::site::Site;
use super::writer::Store;
use crate::Result;
use crate::config::{Config, Rig};
use crate::model::{Channel, History, SIGNAL, TestId, unless_damaged};

pub(crate) struct Setup {
    pub config: Config,
    pub reporter: Reporter,
    /// By rig and name. Each rig also has the channel for its messages.
    channels: BTreeMap<String, BTreeMap<String, Arc<Channel>>>,
}

/// The setup in use, which is replaced whole when the configuration changes. Clones see the same one.
#[derive(Clone)]
pub(crate) struct CurrentSetup(Arc<RwLock<Arc<Setup>>>);

impl CurrentSetup {
    pub fn new(setup: Setup) -> Self {
        Self(Arc::new(RwLock::new(Arc::new(setup))))
    }

    pub fn get(&self) -> Arc<Setup> {
        self.0.read().clone()
    }

    pub fn replace(&self, setup: Setup) {
        *self.0.write() = Arc::new(setup);
    }
}

impl Setup {
    /// Records what `config` changes, and has the tests that a corrected calibration touches worked out again.
    pub fn new(config: Config, store: &Store) -> Result<Self> {
        let (config, reporter) = config.with_usable_reporter()?;
        let (archive, now) = (store.archive()?, store.clock().now());
        let mut change = Change::default();
        Site::record(&config, &mut change)?;
        let mut channels: BTreeMap<String, BTreeMap<_, _>> = BTreeMap::new();
        for rig in &config.rigs {
            let gauges = revise_gauges(rig, &archive, now, &mut change)?;
            for name in rig.channels.iter().map(|channel| channel.name.as_str()).chain([SIGNAL]) {
                let channel =
                    Channel::new(name, store.series(&rig.id, name)?, gauges.get(name).cloned().unwrap_or_default());
                channels.entry(rig.id.clone()).or_default().insert(name.to_owned(), Arc::new(channel));
            }
        }
        store.stage(change);
        // On a full disk this raises an alert, and the change goes with the first commit that succeeds.
        store.flush().ok();
        Ok(Self { config, reporter, channels })
    }

    /// Whether running tests would see the same series and calibrations under both.
    pub fn has_channels_of(&self, other: &Self) -> bool {
        self.channels == other.channels
    }

    pub fn channel(&self, rig: &str, name: &str) -> Option<&Arc<Channel>> {
        self.channels.get(rig)?.get(name)
    }
}

fn revise_gauges(
    rig: &Rig,
    archive: &Archive,
    now: Timestamp,
    change: &mut Change,
) -> Result<BTreeMap<String, History>> {
    let last = unless_damaged(archive.gauges(&rig.id))?;
    let recorded = last.clone().map_or_else(|| archive.last_sound_gauges(&rig.id), Ok)?;
    let mut gauges = recorded.clone();
    let mut changed_from: Option<Timestamp> = None;
    for channel in &rig.channels {
        let history = gauges.entry(channel.name.clone()).or_default();
        let revised = history.revised(channel.gauges.clone(), now);
        let is_new = !recorded.contains_key(&channel.name);
        changed_from = changed_from.into_iter().chain(revised.differs_from(history).filter(|_| !is_new)).min();
        *history = revised;
    }
    if last.as_ref() != Some(&gauges) {
        change.event(subject::gauges(&rig.id), now, &gauges)?;
    }
    if let Some(from) = changed_from {
        for id in archive.notes::<TestId>(&key::tests_on(&rig.id), usize::MAX)? {
            let summary = unless_damaged(archive.summary(id))?.flatten();
            if summary.is_some_and(|summary| summary.ended.is_none_or(|ended| ended >= from)) {
                add_job(change, id)?;
            }
        }
    }
    Ok(gauges)
}
