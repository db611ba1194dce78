//! The little of the configuration that the journal keeps.

use std::collections::BTreeMap;

use jiff::tz::TimeZone;
use lempung_journal::Change;
use serde::{Deserialize, Serialize};

use super::archive::Archive;
use super::record::{Records, key};
use crate::config::Config;
use crate::model::unless_damaged;

/// What an export needs of the configuration. The journal has it, so that exporting needs none of the daemon's secrets.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Site {
    pub name: String,
    time_zone: Option<String>,
    /// The sources that feed each rig.
    pub sources: BTreeMap<String, Vec<String>>,
}

impl Site {
    pub(super) fn record(config: &Config, change: &mut Change) -> crate::Result<()> {
        let sources = config.rigs.iter().map(|rig| {
            let feeds = rig.channels.iter().filter_map(|channel| channel.feed.as_ref());
            (rig.id.clone(), feeds.map(|feed| feed.source.clone()).collect())
        });
        let time_zone = config.time_zone.iana_name().map(str::to_owned);
        change.note(key::SITE, &Self { name: config.site.clone(), time_zone, sources: sources.collect() })
    }

    pub fn of(archive: &Archive) -> crate::Result<Self> {
        Ok(unless_damaged(archive.note(key::SITE))?
            .flatten()
            .unwrap_or_else(|| Self { name: "lab".to_owned(), ..Self::default() }))
    }

    pub fn zone(&self) -> TimeZone {
        self.time_zone.as_deref().and_then(|name| TimeZone::get(name).ok()).unwrap_or_else(TimeZone::system)
    }
}
