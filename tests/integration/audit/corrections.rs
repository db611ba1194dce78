//! Corrected readings in an evidence bundle.

use serde_json::json;

use super::{Finished, NUMBER, TEST, assert_says, issue};
use crate::support::{at, lempung, output_of};

#[test]
fn a_bundle_with_struck_out_and_typed_readings_is_reproduced() {
    let finished = Finished::new();
    let (lab, api) = (&finished.lab, &finished.daemon.api);
    for action in [
        // This one was stamped by the clock that was slow.
        json!({"action": "strike", "run": 0, "channel": "dial", "at": at(960.0), "reason": "A knock"}),
        json!({"action": "read", "run": 0, "stage": 0, "elapsed": "8 min", "values": {"dial": 1.82}, "reason": "By eye"}),
        json!({"action": "correct", "run": 0, "stage": 0, "at": at(480.0), "values": {"dial": 1.28}, "reason": "Typo"}),
    ] {
        api.post(&format!("{TEST}/actions"), &action).unwrap();
    }
    issue(api);
    let rows = api.get(&format!("{TEST}/sheet")).unwrap()["specimen"]["readings"]["rows"].take();
    let minutes: Vec<_> = rows.as_array().unwrap().iter().map(|row| row[2].as_f64().unwrap()).collect();
    assert_eq!(minutes, [0.0, 1.0, 2.0, 4.0, 8.0, 30.0, 60.0, 90.0, 120.0]);
    let path = lab.folder.path().join("bundle.zip");
    output_of(lab.command("bundle").arg(NUMBER).arg("--output").arg(&path));
    assert_says(&output_of(lempung().arg("verify").arg(&path)), &["byte for byte", "the bundle is intact"]);
}
