//! What the journal says of the laboratory between two nights.

use std::collections::BTreeMap;

use jiff::civil::Date;
use jiff::{SignedDuration, Timestamp};
use lempung_reporter::Status as Standing;

use super::log::NightCounts;
use crate::Result;
use crate::config::Config;
use crate::model::{Alert, AlertKind, Gap, Status, Summary, Test, shifted, unless_damaged};
use crate::store::catalog::sample_name;
use crate::store::{Archive, key};

/// Time enough to book a calibration.
const CALIBRATION_NOTICE: SignedDuration = SignedDuration::from_hours(30 * 24);
/// These are the ordinary course of a test, and news only while they are open.
const ROUTINE: [AlertKind; 2] = [AlertKind::StepComplete, AlertKind::NextLoadDue];

/// Each list starts with what matters most, since the digest shows only its head.
#[derive(Default)]
pub(super) struct Facts {
    /// Every test that has ever ended, oldest first.
    pub ended: Vec<Summary>,
    pub running: Vec<Progress>,
    pub awaiting: Vec<(Summary, Standing)>,
    /// How long each rig had a specimen on it.
    pub rig_use: BTreeMap<String, SignedDuration>,
    pub alerts: Vec<Alert>,
    pub gaps: Vec<(String, Gap)>,
    pub calibrations: Vec<DueCalibration>,
}

pub(super) struct Progress {
    pub test: Summary,
    pub stages_begun: usize,
    pub stages: usize,
}

pub(super) struct DueCalibration {
    pub channel: String,
    pub certificate: Option<String>,
    pub valid_until: Date,
    pub has_expired: bool,
}

impl Facts {
    pub fn gather(config: &Config, archive: &Archive, since: Timestamp, now: Timestamp) -> Result<Self> {
        let mut facts = Self { calibrations: due_calibrations(config, now), ..Self::default() };
        for summary in archive.notes::<Summary>(key::TESTS, usize::MAX)?.into_iter().rev() {
            let added = labelled(archive, summary).and_then(|summary| facts.add_test(archive, summary, since, now));
            unless_damaged(added)?;
        }
        facts.alerts = archive.notes_where(key::ALERTS, None, usize::MAX, |alert: &Alert| {
            alert.cleared.is_none_or(|cleared| cleared >= since && !ROUTINE.contains(&alert.kind))
        })?;
        facts.alerts.sort_by_key(|alert| alert.cleared.is_some());
        for rig in &config.rigs {
            facts.gaps.extend(
                unless_damaged(archive.gaps(&rig.id, &(since..=now)))?
                    .into_iter()
                    .flatten()
                    .map(|gap| (rig.id.clone(), gap)),
            );
        }
        facts.gaps.sort_by_key(|(_, gap)| gap.from.at.duration_since(gap.to.at));
        Ok(facts)
    }

    pub fn counts(&self) -> NightCounts {
        NightCounts {
            running: self.running.len(),
            awaiting_approval: self.awaiting.len(),
            alerts: self.alerts.len(),
            gaps: self.gaps.len(),
            calibrations_due: self.calibrations.len(),
        }
    }

    fn add_test(&mut self, archive: &Archive, summary: Summary, since: Timestamp, now: Timestamp) -> Result<()> {
        let is_recent = !summary.rigs.is_empty() && summary.ended.is_none_or(|ended| ended >= since);
        if let Some(test) = is_recent.then(|| archive.test(summary.id)).transpose()?.flatten() {
            self.add_rig_use(&test, since, now);
            if summary.status == Status::Running {
                let stages_begun = test.runs.iter().map(|run| run.stages.len()).sum();
                let stages = test.runs.iter().map(|run| run.plan.stages.len()).sum();
                self.running.push(Progress { test: summary.clone(), stages_begun, stages });
            }
        }
        if summary.status == Status::Finished {
            let outcome = archive.outcome(summary.id)?;
            let fingerprint = outcome.map(|outcome| outcome.fingerprint).unwrap_or_default();
            let standing = archive.signatures(summary.id)?.status(&fingerprint);
            self.awaiting.extend((standing != Standing::Issued).then(|| (summary.clone(), standing)));
        }
        self.ended.extend(summary.ended.is_some().then_some(summary));
        Ok(())
    }

    fn add_rig_use(&mut self, test: &Test, since: Timestamp, now: Timestamp) {
        for run in &test.runs {
            let Some(mounted) = run.mounted else { continue };
            let aborted = test.aborted.as_ref().map(|(at, _)| *at);
            let left = run.last_moment().filter(|_| run.is_done()).or(aborted).unwrap_or(now);
            let used = left.min(now).duration_since(mounted.max(since)).max(SignedDuration::ZERO);
            let total = self.rig_use.entry(run.plan.rig.clone()).or_default();
            *total = total.saturating_add(used);
        }
    }
}

/// A test of a catalogued sample need not name that sample itself.
fn labelled(archive: &Archive, summary: Summary) -> Result<Summary> {
    Ok(Summary { label: sample_name(archive, &summary)?, ..summary })
}

/// The channels whose newest calibration runs out soon, or has.
fn due_calibrations(config: &Config, now: Timestamp) -> Vec<DueCalibration> {
    let channels = config.rigs.iter().flat_map(|rig| rig.channels.iter().map(move |channel| (rig, channel)));
    let due = channels.filter_map(|(rig, channel)| {
        let calibration = channel.gauges.last()?.calibration.as_ref()?;
        let expires = calibration.expires.filter(|expires| *expires <= shifted(now, CALIBRATION_NOTICE))?;
        Some(DueCalibration {
            channel: format!("{}/{}", rig.id, channel.name),
            certificate: calibration.certificate.clone(),
            valid_until: calibration.valid_until?,
            has_expired: expires <= now,
        })
    });
    let mut due: Vec<_> = due.collect();
    due.sort_by_key(|calibration| calibration.valid_until);
    due
}
