//! The signed head leaves the computer with every report, digest and backup, and shows a journal that has been put back.

use std::fs;

use super::worked::Worked;
use super::{assert_says, tamper};
use crate::releases::copy_folder;
use crate::support::{error_of, output_of, text_of_pdf, upload, wait_until};

#[test]
fn every_head_that_has_left_shows_a_journal_that_was_put_back() {
    let worked = Worked::new();
    let (daemon, folder) = (worked.start(), worked.lab.folder.path());
    let api = &daemon.api;
    upload(api, "", "swell-b-sni-annex");
    let report = wait_until(api, "/api/v1/tests/8", |test| test["report"].is_object())["report"].clone();
    let signing = serde_json::json!({"fingerprint": report["fingerprint"]});
    api.post("/api/v1/tests/8/report/check", &signing).unwrap();
    api.post("/api/v1/tests/8/report/issue", &signing).unwrap();
    output_of(worked.lab.command("nightly").arg("--extra"));
    let backup = output_of(worked.lab.command("backup").arg(folder.join("backups")));
    let mut heads = vec![backup.trim().to_owned()];
    for path in ["reports/6/pdf", "reports/6/bundle", "nights/2/files/digest.pdf"] {
        let (file, bytes) = (folder.join(path.replace('/', "-")), api.bytes(&format!("/api/v1/{path}")).unwrap());
        if path.ends_with("pdf") {
            let text = text_of_pdf(&bytes).replace("Ujung jurnal:", "ujung jurnal");
            let letters: String =
                text.split_once("ujung jurnal").unwrap().1.chars().filter(char::is_ascii_graphic).collect();
            let length = letters.find('-').unwrap() + if path.contains("digest") { 33 } else { 33 + "-R6".len() };
            heads.push(letters.chars().take(length).collect());
        }
        fs::write(&file, bytes).unwrap();
        heads.push(file.to_str().unwrap().to_owned());
    }
    heads.push(api.get("/api/v1/nights/2").unwrap()["journal"]["head"].as_str().unwrap().to_owned());
    drop(daemon);
    let verify = |head: &str| {
        let mut command = worked.lab.command("verify");
        command.args(["--head", head]);
        command
    };
    heads.iter().for_each(|head| assert_says(&output_of(&mut verify(head)), &["has grown from the head"]));
    assert_says(&error_of(&mut verify("12-abcd")), &["is no journal head"]);

    // Back to the very head that the report prints: only the report itself is gone.
    tamper(&worked.store(), "DELETE FROM document WHERE name LIKE 'issued/6/%'");
    assert_says(&error_of(&mut verify(&heads[1])), &["removed: the report that carries the head"]);

    copy_folder(Worked::backup(), &worked.store());
    output_of(&mut worked.lab.command("verify"));
    heads.iter().for_each(|head| assert_says(&error_of(&mut verify(head)), &["cut off"]));
    assert_says(&error_of(worked.lab.command("nightly").arg("--extra")), &["journal: cut off"]);
}
