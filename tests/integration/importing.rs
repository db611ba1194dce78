//! Layouts, batches of files and AGS4, through the API and `lempung import`.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::support::{Lab, error_of, in_project, lempung, output_of, upload};

/// A form whose headings Lempung does not know. Its tins hold `water` grams in 20 g of soil.
pub fn tins(place: &str, water: &[f64]) -> Vec<u8> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let page = workbook.add_worksheet().set_name(place).unwrap();
    page.merge_range(0, 0, 0, 4, "PEMERIKSAAN KADAR AIR", &Default::default()).unwrap();
    page.write_row(2, 0, ["Lokasi", ":", place]).unwrap();
    page.write_column(4, 0, ["Wadah kosong", "Wadah isi, sebelum oven", "Wadah isi, sesudah oven", "w"]).unwrap();
    page.write_column(4, 1, ["gr", "gr", "gr", "%"]).unwrap();
    for (column, water) in (2..).zip(water) {
        page.write_column(4, column, [10.0, 30.0 + water, 30.0]).unwrap();
        page.write(7, column, rust_xlsxwriter::Formula::new("0").set_result((5.0 * water).to_string())).unwrap();
    }
    workbook.save_to_buffer().unwrap()
}

const DRAFT: &str = r#"name = "Tins"
    test = "water-content"
    value = [{ key = "sample.location", worksheet = "Ngawi", cell = "C3" }]
    [[table]]
    key = "readings"
    worksheet = "Ngawi"
    cells = "C5:D7"
    across = true
    column = [{ from = "5", field = "tin", unit = "g" }, { from = "6", field = "wet", unit = "g" }, { from = "7", field = "dry", unit = "g" }]"#;

/// Writes the layout into `folder`, and gives its text.
fn make_layout(folder: &Path) -> String {
    fs::write(folder.join("first.xlsx"), tins("Ngawi", &[8.0, 8.2])).unwrap();
    fs::write(folder.join("draft.toml"), DRAFT).unwrap();
    let layout = output_of(lempung().current_dir(folder).args(["layout", "first.xlsx", "--from", "draft.toml"]));
    fs::write(folder.join("tins.toml"), &layout).unwrap();
    layout
}

fn save_layout(api: &Api, folder: &Path) -> Json {
    let layout = json!(make_layout(folder).parse::<toml::Table>().unwrap());
    api.post("/api/v1/layouts", &layout).unwrap();
    layout
}

fn send(api: &Api, path: &str, files: &[(String, Vec<u8>)]) -> anyhow::Result<Json> {
    let mut body = Vec::new();
    for (name, bytes) in files {
        let head = format!("--part\r\nContent-Disposition: form-data; name=\"files\"; filename=\"{name}\"\r\n\r\n");
        body.extend([head.as_bytes(), bytes, b"\r\n"].concat());
    }
    body.extend(b"--part--\r\n");
    api.post_bytes(path, "multipart/form-data; boundary=part", &body)
}

fn count(api: &Api, what: &str) -> usize {
    api.get(&format!("/api/v1/{what}?limit=1000")).unwrap()["items"].as_array().unwrap().len()
}

fn results_of(sheet: &Path) -> Json {
    serde_json::from_str::<Json>(&output_of(lempung().args(["analyze", "--json"]).arg(sheet))).unwrap()["results"]
        .take()
}

#[test]
fn two_hundred_workbooks_come_in_by_a_saved_layout_once_with_a_line_for_each_failure() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let api = &daemon.api;
    let workbook =
        |number: usize| (format!("{number}.xlsx"), tins(&format!("BH-{number}"), &vec![6.0; 1 + number % 4]));
    let mut files: Vec<_> = (0..200).map(workbook).collect();
    assert!(send(api, "/api/v1/uploads", &files[..1]).unwrap_err().to_string().contains("422"));
    let layout = save_layout(api, lab.folder.path());
    assert!(api.post("/api/v1/layouts", &layout).unwrap_err().to_string().contains("has that name"));
    files[7].1.truncate(900);
    files[9].1 = tins("BH-9", &[]);

    let preview = send(api, "/api/v1/imports?preview=true", &files[..10]).unwrap();
    assert_eq!((&preview["files"][3]["layout"], count(api, "tests")), (&json!("Tins"), 0));
    assert_eq!(preview["files"][3]["account"]["tables"][0]["rows"], 4);

    let answer = send(api, "/api/v1/imports", &files).unwrap();
    let failed = answer["files"].as_array().unwrap().iter().filter(|file| file["error"].is_string());
    assert_eq!(failed.map(|file| file["file"].as_str().unwrap()).collect::<Vec<_>>(), ["7.xlsx", "9.xlsx"]);
    let sheet = api.get(&format!("/api/v1/tests/{}/sheet", answer["files"][2]["tests"][0]["id"])).unwrap();
    assert_eq!(
        (&sheet["sample"]["location"], &sheet["readings"]["rows"]),
        (&json!("BH-2"), &json!([[10, 36, 30]; 3].to_vec()))
    );

    let again = send(api, "/api/v1/imports", &[workbook(7), workbook(8)]).unwrap();
    assert_eq!([0, 1].map(|index| again["files"][index]["tests"][0]["new"].clone()), [true, false]);
    assert_eq!(count(api, "tests"), 199);
    assert_eq!(send(api, "/api/v1/uploads", &[workbook(9)]).unwrap()["account"]["keys"][0]["value"], "BH-9");
}

#[test]
fn an_upload_says_how_it_was_read_and_asks_what_it_cannot_know() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let api = &daemon.api;
    let account = upload(api, "", "consolidation-simulated")["account"].take();
    assert!(account["unused_files"].as_array().unwrap().contains(&json!("expect.toml")), "{account}");
    assert_eq!(account["tables"].as_array().unwrap().len(), 2);
    let file =
        [("a.tsv".to_owned(), b"test\tfree-swell\ninitial volume (ml)\tfinal volume (ml)\n1.000\t1.500\n".to_vec())];
    let asked = send(api, "/api/v1/imports", &file).unwrap()["files"][0]["question"].take();
    assert_eq!((&asked["key"], &asked["answers"]), (&json!("decimal"), &json!(["point", "comma"])));
    for (answer, row) in [("point", json!([1, 1.5])), ("comma", json!([1000, 1500]))] {
        let id = send(api, &format!("/api/v1/imports?decimal={answer}"), &file).unwrap()["files"][0]["tests"][0]["id"]
            .take();
        assert_eq!(api.get(&format!("/api/v1/tests/{id}/sheet")).unwrap()["readings"]["rows"][0], row);
    }
}

/// Our own export of these examples, and the results that must come back within this share. The format rounds.
const EXPORTED: [(&str, &str, f64); 6] = [
    ("water-content-bojonegoro", "water_content_percent", 0.01),
    ("atterberg-bojonegoro", "liquid_limit_percent", 0.01),
    ("grading-grobogan", "fines_percent", 0.03),
    ("compaction-bojonegoro", "max_dry_density_g_cm3", 0.005),
    ("consolidation-simulated", "compression_index", 0.02),
    ("direct-shear-simulated", "friction_angle_deg", 0.01),
];

fn exported(examples: impl IntoIterator<Item = &'static str>) -> String {
    output_of(
        lempung()
            .arg("ags")
            .args(examples.into_iter().map(|name| in_project("examples").join(name).join("sheet.toml"))),
    )
}

#[test]
fn our_own_ags_export_comes_back_with_its_results() {
    for (example, result, share) in EXPORTED {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("a.ags"), exported([example])).unwrap();
        output_of(lempung().current_dir(&folder).args(["import", "a.ags", "--output", "out"]));
        let sheet = fs::read_dir(folder.path().join("out/a")).unwrap().next().unwrap().unwrap().path();
        let [back, first] = [sheet, in_project("examples").join(example).join("sheet.toml")]
            .map(|sheet| results_of(&sheet)[result].as_f64().unwrap());
        assert!((back / first - 1.0).abs() <= share, "{example}: {back} for {first}");
    }
}

#[test]
fn an_ags_file_makes_its_project_samples_and_tests_once() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let api = &daemon.api;
    let text = exported(EXPORTED.map(|(example, _, _)| example).into_iter().chain(["cbr-soaked-bojonegoro"]));
    let samples =
        text.split("\"GROUP\",\"SAMP\"").nth(1).unwrap().split("\"GROUP\"").next().unwrap().matches("\"DATA\"").count();
    for (route, name) in [("imports", "a.ags"), ("uploads", "renamed.txt")] {
        let answer = send(api, &format!("/api/v1/{route}"), &[(name.to_owned(), text.clone().into_bytes())]).unwrap();
        assert!(answer["files"][0]["omissions"].to_string().contains("CBRT"), "{answer}");
        assert_eq!(["projects", "samples", "tests"].map(|what| count(api, what)), [1, samples, EXPORTED.len()]);
    }
    assert!(api.get("/api/v1/tests").unwrap()["items"].as_array().unwrap().iter().all(|test| test["sample"].is_u64()));
}

#[test]
fn the_command_imports_a_folder_into_sheets_or_a_daemon() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let folder = lab.folder.path();
    save_layout(&daemon.api, folder);
    fs::create_dir_all(folder.join("in/swell")).unwrap();
    for name in ["sheet.toml", "readings.csv"] {
        fs::copy(in_project("examples/swell-b-sni-annex").join(name), folder.join("in/swell").join(name)).unwrap();
    }
    for (name, bytes) in [
        ("a.xlsx", tins("Demak", &[5.0, 5.0, 5.0])),
        ("b.csv", b"1,2\n".to_vec()),
        ("~$a.xlsx", Vec::new()),
        ("c.jpg", Vec::new()),
    ] {
        fs::write(folder.join("in").join(name), bytes).unwrap();
    }
    let import = |arguments: &[&str]| {
        let mut command: Command = lempung();
        command.current_dir(folder).env("LEMPUNG_TOKEN", lab.token()).args(["import", "in"]).args(arguments);
        command
    };
    let lines = |arguments: &[&str], code| {
        let output = import(arguments).output().unwrap();
        assert_eq!(output.status.code(), Some(code), "{output:?}");
        String::from_utf8(output.stdout).unwrap().lines().map(str::to_owned).collect::<Vec<_>>()
    };
    let written = lines(&["--layout", "tins.toml", "--output", "out"], 1);
    assert_eq!(written.iter().map(|line| line.split(' ').next().unwrap()).collect::<Vec<_>>(), ["ok", "FAILED", "ok"]);
    assert!(written[1].contains("b.csv") && written[1].contains("another shape"), "{}", written[1]);
    assert_eq!(results_of(&folder.join("out/a.json"))["water_content_percent"], 25.0);
    assert_eq!(results_of(&folder.join("out/swell/sheet.json")), results_of(&folder.join("in/swell/sheet.toml")));

    let to = ["--to", daemon.api.base.as_str()];
    assert!(lines(&to, 1)[0].ends_with("by the layout \"Tins\"; numbers not used: 3 -> test 1"));
    fs::remove_file(folder.join("in/b.csv")).unwrap();
    assert!(lines(&to, 0)[1].ends_with("filed before as test 2"));
    assert_eq!(count(&daemon.api, "tests"), 2);
    assert!(error_of(import(&to).env("LEMPUNG_TOKEN", "wrong")).contains("401"));
    assert!(error_of(import(&to).env_remove("LEMPUNG_TOKEN")).contains("LEMPUNG_TOKEN"));
    assert!(error_of(&mut import(&["--dry-run", "--layout", "draft.toml"])).contains("--from"));
}
