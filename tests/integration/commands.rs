//! The subcommands that need no daemon.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::Value as Json;

use crate::support::{Lab, error_of, in_project, lempung, output_of, text_of_pdf};
use crate::wire::Line;

#[test]
fn analyze_prints_the_results_as_json() {
    let json =
        output_of(lempung().arg("analyze").arg(in_project("examples/swell-b-sni-annex/sheet.toml")).arg("--json"));
    let json: Json = serde_json::from_str(&json).unwrap();
    assert_eq!(json["test"], "swell");
    // The annex of SNI 6424 has 6.08 %.
    assert!((json["results"]["heave_percent"].as_f64().unwrap() - 6.08).abs() < 0.01, "{json}");
}

#[test]
fn a_report_takes_its_letterhead_from_the_configuration() {
    let lab = Lab::new("[lab]\nname = \"Laboratorium *Uji* #1\"");
    let pdf = lab.folder.path().join("report.pdf");
    output_of(lab.command("report").arg(in_project("examples/swell-b-sni-annex/sheet.toml")).arg("--output").arg(&pdf));
    let text = text_of_pdf(&std::fs::read(pdf).unwrap());
    assert!(text.contains("Laboratorium *Uji* #1") && text.contains("6,08"), "{text}");
}

#[test]
fn a_wrong_sheet_is_refused_with_its_file_and_row() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("sheet.toml"), "test = \"consolidation\"\n[specimen]\nreadings = \"dial.csv\"")
        .unwrap();
    std::fs::write(folder.path().join("dial.csv"), "step,time (min),dial (mm)\n1,0,0\n1,1,O.5\n").unwrap();
    let message = error_of(lempung().arg("analyze").arg(folder.path().join("sheet.toml")));
    assert!(message.contains("dial.csv") && message.contains("row 3") && message.contains("O.5"), "{message}");
}

#[test]
fn init_writes_a_valid_configuration_and_overwrites_nothing() {
    let lab = Lab::new("site = \"mine\"");
    assert!(error_of(&mut lab.command("init")).contains("exists"));
    std::fs::remove_file(lab.config_path()).unwrap();
    output_of(&mut lab.command("init"));
    assert!(output_of(&mut lab.command("check")).contains("is valid"));
}

#[test]
fn check_names_the_file_and_the_key() {
    let message = error_of(&mut Lab::new("[stroe]\npath = \"data\"").command("check"));
    assert!(message.contains("rigs.toml") && message.contains("stroe") && message.contains("`store`"), "{message}");
}

#[test]
fn probe_shows_bytes_beside_values() {
    let line = Line::open().unwrap();
    let lab = Lab::new(&format!("[[source]]\nid = \"dials\"\nserial = {:?}\nformat = \"mitutoyo\"", line.path));
    let mut probe = lab.command("probe").args(["dials", "--count", "2"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut printed = BufReader::new(probe.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(printed.next().unwrap().starts_with("connected"));
    line.send("01A-001.2340\r911\r").unwrap();
    let printed: Vec<_> = printed.collect();
    assert!(probe.wait().unwrap().success());
    assert!(printed[0].starts_with("01A-001.2340") && printed[0].ends_with("field \"1\" = -1.234"), "{printed:?}");
    assert!(printed[1].starts_with("911") && printed[1].contains("rejected"), "{printed:?}");
}

#[test]
fn a_summary_takes_one_sample_and_a_series_several() {
    let folder = tempfile::tempdir().unwrap();
    let pdf = folder.path().join("report.pdf");
    let command = |name: &str, sheets: [&str; 2]| {
        let mut command = lempung();
        command.arg(name).args(sheets.map(|sheet| in_project("examples").join(sheet))).arg("--output").arg(&pdf);
        command
    };
    output_of(&mut command("summary", ["water-content-bojonegoro/sheet.toml", "free-swell-bojonegoro/sheet.toml"]));
    let text = text_of_pdf(&std::fs::read(&pdf).unwrap());
    assert!(text.contains("84,6") && text.contains("150,0"), "{text}");

    let mixtures = ["lime-series-simulated/lime-0.toml", "lime-series-simulated/lime-6.toml"];
    assert!(error_of(&mut command("summary", mixtures)).contains("not of one sample"));
    output_of(command("series", mixtures).args(["--result", "plasticity_index_percent", "--against", "kapur"]));
    let text = text_of_pdf(&std::fs::read(&pdf).unwrap());
    assert!(text.contains("49,00") && text.contains("21,00"), "{text}");
}
