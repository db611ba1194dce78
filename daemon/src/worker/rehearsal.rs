//! A sheet that was stored before there were limits may be too much for the daemon to work out. So a worker tries first.

use std::collections::BTreeMap;

use lempung_reporter::{Locale, analysis_json};
use lempung_sheet::intake::File;
use lempung_soil::Sheet;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::lanes::{self, Lane, Task};
use super::stop::Stop;

/// By the sheet's digest, since every look at a test's page asks again. No new sheet can join them.
static VERDICTS: Mutex<BTreeMap<[u8; 32], Result<(), Stop>>> = Mutex::new(BTreeMap::new());

/// Its one file is the sheet as JSON.
#[derive(Serialize, Deserialize)]
pub(super) struct Rehearse;

impl Task for Rehearse {
    const NAME: &str = "rehearse";
    const LANE: Lane = Lane::Reports;
    type Answer = ();

    fn run(self, files: Vec<File>) {
        let read = |(_, json): File| lempung_sheet::from_json(&serde_json::from_slice(&json).ok()?).ok();
        for sheet in files.into_iter().filter_map(read) {
            let analysis = lempung_soil::analyze(&sheet);
            let view = lempung_reporter::view(&sheet, &analysis, Locale::default());
            std::hint::black_box((analysis_json(&sheet, &analysis), serde_json::to_value(view).ok()));
        }
    }
}

/// Whether a stored sheet can safely be worked out and shown. One that is within today's limits always can.
pub(crate) fn rehearse(sheet: &Sheet) -> Result<(), Stop> {
    if lanes::allowance().is_none() || lempung_sheet::check_size(sheet).is_ok() {
        return Ok(());
    }
    let file = (String::new(), lempung_sheet::to_json(sheet).to_string().into_bytes());
    let digest = Sha256::digest(&file.1).into();
    // Held throughout, so that those who ask meanwhile wait for this verdict instead of queueing the same task.
    let mut verdicts = VERDICTS.lock();
    let verdict = verdicts.get(&digest).cloned().unwrap_or_else(|| lanes::run(Rehearse, &[&file]));
    if !matches!(verdict, Err(Stop::NoWorker(_))) {
        verdicts.insert(digest, verdict.clone());
    }
    verdict
}
