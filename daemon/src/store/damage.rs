//! Damage that has been found becomes an alert.

use sha2::{Digest, Sha256};

use super::alerts::Alerts;
use crate::model::{AlertKind, details};

/// More would only bury the other alerts, and `lempung verify` lists them all.
const MOST_ALERTS: usize = 10;

/// The alert stays open until the journal has been recovered.
pub(crate) fn raise_damage(alerts: &Alerts, fault: &str) {
    let name = format!("journal/{}", hex::encode(Sha256::digest(fault).get(..4).unwrap_or_default()));
    let open = alerts.open().into_iter().filter(|alert| alert.kind == AlertKind::RecordDamaged).count();
    if open < MOST_ALERTS && !alerts.is_open(AlertKind::RecordDamaged, &name) {
        tracing::error!("the journal is damaged, and `lempung recover` is needed: {fault}");
        alerts.set(AlertKind::RecordDamaged, &name, Some(details([("fault", fault.to_owned())])));
    }
}

pub(crate) fn clear_damage_alerts(alerts: &Alerts) {
    let of_damage = alerts.open().into_iter().filter(|alert| alert.kind == AlertKind::RecordDamaged);
    of_damage.for_each(|alert| alerts.set(alert.kind, &alert.subject, None));
}

pub(super) fn announce_mended(alerts: &Alerts, faults: &[String]) {
    for fault in faults.iter().take(MOST_ALERTS) {
        tracing::warn!("a note of the journal has been mended: {fault}");
        alerts.announce(AlertKind::RecordMended, "journal", details([("fault", fault.clone())]));
    }
}
