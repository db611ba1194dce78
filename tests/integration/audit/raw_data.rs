//! From a report to its raw data, and whether that report is still current.

use std::io::{Cursor, read_to_string};

use serde_json::{Value as Json, json};

use super::assert_says;
use crate::api::Api;
use crate::live_tests::consolidation;
use crate::overview::BY_EYE;
use crate::support::{Lab, Running, examples, issue_report, lempung, output_of, page, text_of_pdf, upload, wait_until};

const NUMBERED: &str = "[reports]\nnumber = \"UJI/{serial}\"\n";
const TYPED_CSV: &str = "\
time,rig,channel,raw,value,unit,calibration,received,device_time,flags,place,row
,,height,20,20,mm,,,,sheet,specimen,
,,pressure,50,50,kPa,,,,sheet,specimen > readings,1
,,time,0,0,min,,,,sheet,specimen > readings,1
,,dial,500,5,mm,,,,sheet,specimen > readings,1
,,pressure,50,50,kPa,,,,sheet,specimen > readings,2
,,time,1,1,min,,,,sheet,specimen > readings,2
,,dial,507,5.07,mm,,,,sheet,specimen > readings,2
";

fn typed_sheet(last_dial: u32) -> Json {
    let columns = ["pressure (kPa)", "time (min)", "dial (0.01 mm/div)"];
    let readings = json!({"columns": columns, "rows": [[50, 0, 500], [50, 1, last_dial]]});
    json!({"test": "consolidation", "specimen": {"height": "20 mm", "readings": readings}})
}

fn lab_with_a_typed_test() -> (Lab, Running) {
    let lab = Lab::new(&format!("{NUMBERED}{BY_EYE}"));
    let daemon = lab.start();
    daemon.api.post("/api/v1/tests", &json!({"sheet": typed_sheet(507)})).unwrap();
    (lab, daemon)
}

fn correct(api: &Api) {
    let amendment = json!({"action": "amend", "sheet": typed_sheet(509), "reason": "Misread"});
    api.post("/api/v1/tests/1/actions", &amendment).unwrap();
}

fn unzipped(zip: Vec<u8>, name: &str) -> String {
    read_to_string(zip::ZipArchive::new(Cursor::new(zip)).unwrap().by_name(name).unwrap()).unwrap()
}

fn sorted(csv: &str) -> Vec<&str> {
    let mut lines: Vec<_> = csv.lines().collect();
    lines.sort_unstable();
    lines
}

#[test]
fn a_typed_tests_readings_are_exported_and_its_report_keeps_those_of_its_issue() {
    let (lab, daemon) = lab_with_a_typed_test();
    let api = &daemon.api;
    assert_eq!(sorted(&page(api, "/api/v1/export?test=1")), sorted(TYPED_CSV));
    assert_eq!(page(api, "/api/v1/export?test=1&channel=dial").lines().count(), 3);
    let table = unzipped(api.bytes("/api/v1/export?test=1&format=xlsx").unwrap(), "xl/worksheets/sheet2.xml");
    assert_says(&table, &["<t>dial (0.01 mm/div)</t>", "<v>507</v>"]);

    issue_report(api, 1);
    correct(api);
    assert_says(&page(api, "/api/v1/export?test=1"), &[",509,5.09,"]);
    assert_eq!(sorted(&page(api, "/api/v1/reports/1/readings")), sorted(TYPED_CSV));
    let bundle = api.bytes("/api/v1/reports/1/bundle").unwrap();
    assert_says(&unzipped(bundle.clone(), "readings.csv"), &[",,dial,507,5.07,mm,,,,sheet,,,specimen > readings,2\n"]);
    let path = lab.folder.path().join("bundle.zip");
    std::fs::write(&path, bundle).unwrap();
    assert_says(&output_of(lempung().arg("verify").arg(&path)), &["Authentic: yes", "Reproduced: yes"]);
}

#[test]
fn every_example_exports_its_numbers_and_gives_back_the_files_that_it_was_read_from() {
    let lab = Lab::new("");
    let daemon = lab.start();
    for folder in examples() {
        let test = upload(&daemon.api, "", folder.file_name().unwrap().to_str().unwrap());
        assert!(page(&daemon.api, &format!("/api/v1/export?test={}", test["id"])).lines().count() > 1, "{folder:?}");
        daemon.api.bytes(&format!("/api/v1/export?test={}&format=xlsx", test["id"])).unwrap();
        let uploads = test["uploads"].as_array().unwrap();
        assert!(uploads.iter().any(|file| file["name"] == "sheet.toml"), "{uploads:?}");
        for file in uploads {
            let sent = std::fs::read(folder.join(file["name"].as_str().unwrap())).unwrap();
            assert!(daemon.api.bytes(file["address"].as_str().unwrap()).unwrap() == sent, "{file}");
        }
    }
    assert_says(&output_of(&mut lab.command("verify")), &["intact"]);
}

#[test]
fn each_test_of_an_import_keeps_its_own_file() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let sheets = [507, 509].map(|dial| typed_sheet(dial).to_string());
    let part = |sheet| {
        format!("--part\r\nContent-Disposition: form-data; name=\"files\"; filename=\"a.json\"\r\n\r\n{sheet}\r\n")
    };
    let body = sheets.each_ref().map(part).concat() + "--part--\r\n";
    for _ in 0..2 {
        daemon.api.post_bytes("/api/v1/imports", "multipart/form-data; boundary=part", body.as_bytes()).unwrap();
    }
    for (test, sheet) in (1..).zip(sheets) {
        assert_eq!(daemon.api.get(&format!("/api/v1/tests/{test}")).unwrap()["uploads"].as_array().unwrap().len(), 1);
        assert_eq!(page(&daemon.api, &format!("/api/v1/tests/{test}/uploads/0")), sheet);
    }
}

#[test]
fn an_empty_export_says_why() {
    let (lab, daemon) = lab_with_a_typed_test();
    let mut waiting = consolidation("oed-1", 1, "at-once");
    waiting["runs"][0]["later"] = json!(true);
    daemon.api.post("/api/v1/tests", &waiting).unwrap();
    for (query, reason) in [
        ("test=1&from=2026-01-01", "was typed or uploaded"),
        ("test=2", "has not been on a rig yet"),
        ("rig=oed-1", "no reading has been recorded"),
        ("records=actions&to=2001-01-01", "nothing was recorded in that period"),
        ("records=rejects", "no frame was rejected"),
    ] {
        assert_says(&page(&daemon.api, &format!("/audit/export?{query}")), &[reason]);
        let request = ureq::get(format!("{}/api/v1/export?{query}", daemon.api.base)).config().proxy(None).build();
        let mut answer = request.header("authorization", format!("Bearer {}", lab.token())).call().unwrap();
        assert_says(answer.headers()["lempung-empty"].to_str().unwrap(), &[reason]);
        assert_eq!(answer.body_mut().read_to_string().unwrap().lines().count(), 1);
    }
    let said = lab.command("export").args(["--test", "2"]).output().unwrap();
    assert!(said.status.success() && String::from_utf8(said.stderr).unwrap().contains("has not been on a rig"));
}

#[test]
fn a_report_that_is_no_longer_current_says_so_wherever_it_is_listed() {
    let (_lab, daemon) = lab_with_a_typed_test();
    let api = &daemon.api;
    let lists =
        ["/reports", "/reports?q=0001", "/audit?q=0001", "/tests/1/review", "/nights", "/audit/export?test=0001"];
    let night = || api.post("/api/v1/nights", &json!({})).unwrap();
    issue_report(api, 1);
    assert_eq!(night()["reports"][0]["issued"], "UJI/0001");
    assert!(lists[..5].iter().all(|path| !page(api, path).contains("class=\"standing\"")));

    correct(api);
    wait_until(api, "/api/v1/reports", |list| list["items"][0]["standing"] == "under-revision");
    lists.iter().chain(&["/tests", "/tests/1"]).for_each(|path| assert_says(&page(api, path), &["Out of date"]));
    assert_eq!(night()["reports"][0]["issued"], Json::Null);
    let digests = [1, 2].map(|id| text_of_pdf(&api.bytes(&format!("/api/v1/nights/{id}/files/digest.pdf")).unwrap()));
    assert!(digests[0].contains("Issued, UJI/0001") && digests[1].contains("Draft"), "{digests:?}");

    issue_report(api, 1);
    let reports = api.get("/api/v1/reports").unwrap()["items"].take();
    assert_eq!(
        [&reports[0]["standing"], &reports[1]["standing"], &reports[1]["replaced_by"]],
        ["current", "replaced", "UJI/0002"]
    );
    lists.iter().for_each(|path| assert_says(&page(api, path), &["Replaced by UJI/0002"]));
    assert_says(&page(api, "/nights"), &["Draft", "Issued since"]);
}

#[test]
fn tests_and_reports_are_found_by_what_the_screen_shows() {
    let (lab, daemon) = lab_with_a_typed_test();
    let api = &daemon.api;
    upload(api, "", "water-content-bojonegoro");
    let named = json!({"test": "free-swell", "sample": {"id": "UDS-2"}});
    api.post("/api/v1/tests", &json!({"sheet": named})).unwrap();
    issue_report(api, 2);
    for (words, expected) in [
        ("Uji+2", &[2][..]),
        ("test+2", &[2]),
        ("Uji+2+%C2%B7+Kadar+air", &[2]),
        ("Uji+2+konsolidasi", &[]),
        ("konsolidasi", &[1]),
        ("water+content", &[2]),
        ("UJI/0001", &[2]),
        ("0001", &[2]),
        ("uds-2", &[3]),
        ("selesai", &[3, 2, 1]),
    ] {
        let found = api.get(&format!("/api/v1/tests?q={words}")).unwrap();
        let ids: Vec<_> = found["items"].as_array().unwrap().iter().map(|test| test["id"].as_u64().unwrap()).collect();
        assert_eq!(ids, expected, "{words}");
        for list in ["/reports", "/audit"] {
            assert_eq!(page(api, &format!("{list}?q={words}")).contains("/reports/1/pdf"), ids.contains(&2), "{words}");
        }
    }
    let [first, second] = [1, 2].map(|test| page(api, &format!("/api/v1/export?test={test}")));
    for (typed, expected) in [("0001", &second), ("uji/0001", &second), ("Uji+2", &second), ("1", &first)] {
        let request =
            ureq::get(format!("{}/audit/export?test={typed}", api.base)).config().proxy(None).max_redirects(0);
        let answer = request.build().header("authorization", format!("Bearer {}", lab.token())).call().unwrap();
        assert_eq!(page(api, answer.headers()["location"].to_str().unwrap()), *expected, "{typed}");
    }
}
