//! AGS4 files, of a project and of sheets.

use serde_json::json;

use super::SHORT;
use crate::support::{Lab, error_of, in_project, lempung, output_of, upload};

#[test]
fn a_project_is_exported_alike_by_the_api_and_the_command() {
    let lab = Lab::new(
        "[lab]\nname = \"Lab Tanah\"\n[[rig]]\nid = \"oed-1\"\nkind = \"oedometer\"\nchannel.dial = { unit = \"mm\" }",
    );
    let daemon = lab.start();
    let api = &daemon.api;
    api.post("/api/v1/projects", &json!({"name": "Bendungan", "customer": "Dinas Air"})).unwrap();
    let sample = json!({"project": 1, "code": "UDS 01/a", "borehole": "BH.2", "depth": "1,5 - 2,0 m"});
    api.post("/api/v1/samples", &sample).unwrap();
    assert!(api.bytes("/api/v1/projects/1/ags").unwrap_err().to_string().contains("409"));
    assert!(api.bytes("/api/v1/projects/2/ags").unwrap_err().to_string().contains("404"));
    upload(api, "?sample=1", "specific-gravity-bojonegoro");
    upload(api, "", SHORT);
    let mut running = crate::live_tests::consolidation("oed-1", 2, "at-once");
    running["sample"] = json!(1);
    api.post("/api/v1/tests", &running).unwrap();

    let text = String::from_utf8(api.bytes("/api/v1/projects/1/ags").unwrap()).unwrap();
    for part in
        [r#""LAB-1","Bendungan""#, r#""BH.2","1.50","UDS 01/a","","UDS 01/a","2.00""#, "test 3: it has not finished"]
    {
        assert!(text.contains(part), "{part}: {text}");
    }
    assert!(text.contains("LPDN_PDEN") && !text.contains("LNMC"), "the other test is of no project");
    assert!(text.contains(r#""DATA","1","20"#), "{text}");
    assert_eq!(output_of(lab.command("ags").args(["--project", "1"])), text);

    let mut typed = sample.clone();
    (typed["code"], typed["sample_type"]) = (json!("2"), json!("U"));
    api.post("/api/v1/samples", &typed).unwrap();
    assert_eq!(api.bytes("/api/v1/projects/1/ags").unwrap(), text.as_bytes(), "the new sample has no test yet");
    upload(api, "?sample=2", "specific-gravity-bojonegoro");
    daemon.stop();
    let second = output_of(lab.command("ags").args(["--project", "1"]));
    assert!(second.contains(r#""DATA","2","20"#) && second.contains(r#""BH.2","1.50","2","U""#), "{second}");
    assert_eq!(lab.start().api.bytes("/api/v1/projects/1/ags").unwrap(), second.as_bytes());
    assert!(error_of(lab.command("ags").args(["--project", "9"])).contains("no project 9"));
}

#[test]
fn a_sheet_that_cannot_be_exported_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let empty = folder.path().join("empty.toml");
    std::fs::write(&empty, "test = \"cbr\"").unwrap();
    assert!(error_of(lempung().arg("ags").arg(&empty)).contains("empty.toml: it has no results"));
    let sound = in_project("examples/cbr-soaked-bojonegoro/sheet.toml");
    let text = output_of(lempung().arg("ags").arg(&empty).arg(sound).args(["--issue", "7"]));
    assert!(text.contains(r#""DATA","7","20"#) && !text.contains(folder.path().to_str().unwrap()), "{text}");
    assert!(text.contains("Left out: sheet 1, empty.toml: it has no results") && text.contains("\"GROUP\",\"CBRT\""));
}
