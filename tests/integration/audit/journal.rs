//! `verify`, `backup` and `restore`. The journal's own tests try more ways of tampering.

use std::path::Path;

use super::{Finished, TEST, assert_says, issue, store_of, tamper};
use crate::support::{Lab, at, error_of, output_of, wait_until};
use crate::wire::wait_for;

fn back_up(lab: &Lab) -> String {
    output_of(lab.command("backup").arg(lab.folder.path().join("backups"))).trim().to_owned()
}

#[test]
fn verify_names_what_was_done_to_the_journal() {
    let finished = Finished::new();
    issue(&finished.daemon.api);
    finished.read(121, 0);
    let key = output_of(&mut finished.lab.command("public-key"));
    assert_says(&output_of(finished.lab.command("verify").args(["--key", &key])), &["Issued reports: 1", "is intact"]);
    assert_says(&error_of(finished.lab.command("verify").args(["--key", &"0".repeat(64)])), &["another key"]);
    assert_eq!(finished.daemon.api.get("/api/v1/public-key").unwrap()["key"], key.trim());
    assert_eq!(finished.daemon.api.get("/api/v1/verification").unwrap()["intact"], true);

    let backup = back_up(&finished.lab);
    let first_block = "oed-1 dial from 2026-01-05T00:00:00Z to 2026-01-05T00:04:00Z";
    for (statements, expected) in [
        (
            "UPDATE block SET data = (SELECT data FROM block WHERE id = 2) WHERE id = 1",
            format!("altered: {first_block}"),
        ),
        ("DELETE FROM block WHERE id = 1", format!("removed: {first_block}")),
        (
            "UPDATE batch SET data = unhex(substr(hex(data), 1, 96) || 'FFFF' || substr(hex(data), 101))",
            "altered: an unsealed batch, which holds oed-1 dial from 2026-01-05T02:01:00Z".to_owned(),
        ),
        (
            "UPDATE event SET id = -id WHERE id < 4; UPDATE event SET id = 4 + id WHERE id < 0",
            "reordered: event 1, of gauges/oed-1".to_owned(),
        ),
        (
            "UPDATE document SET bytes = x'00' WHERE name LIKE '%.pdf'",
            "altered: report.pdf of report UJI/0001".to_owned(),
        ),
        (
            "UPDATE note SET value = replace(value, 'Manajer', 'Other') WHERE key LIKE 'issued/%'",
            "altered: the note issued/0000000001".to_owned(),
        ),
        (
            "INSERT INTO note SELECT 'issued/2', json_set(value, '$.id', 2) FROM note WHERE key LIKE 'issued/%'",
            "added: the note issued/2".to_owned(),
        ),
        ("DELETE FROM chain WHERE id > 5; DELETE FROM signature", "cut off".to_owned()),
    ] {
        let copy = Lab::new("");
        output_of(copy.command("restore").arg(&backup));
        tamper(&store_of(&copy), statements);
        assert_says(&error_of(&mut copy.command("verify")), &["is not intact", &expected]);
    }
}

#[test]
fn slow_readings_are_signed_within_a_day_and_at_a_clean_stop() {
    let finished = Finished::new();
    let all_signed = ["only a checksum guards: 0.", "Readings on the chain: 9."];
    assert!(!output_of(&mut finished.lab.command("verify")).contains(all_signed[0]));
    finished.clock.set(at(86_400.0));
    let is_sealed = || Ok(output_of(&mut finished.lab.command("verify")).contains(all_signed[1]).then_some(()));
    wait_for("the seal", is_sealed).unwrap();
    finished.read(1441, 0);
    drop(finished.daemon);
    assert_says(&output_of(&mut finished.lab.command("verify")), &[all_signed[0], "chain: 10.", "not yet signed: 0."]);
}

#[test]
fn a_restored_backup_verifies_and_gives_the_same_reports() {
    let Finished { daemon, clock, lab, line: _line } = Finished::new();
    let pdf = issue(&daemon.api);
    let (bundle, readings) = (daemon.api.bytes("/api/v1/reports/1/bundle").unwrap(), lab.export("oed-1"));
    let [backup, damaged] = [(); 2].map(|()| back_up(&lab));
    assert_says(&error_of(lab.command("restore").arg(&backup)), &["another Lempung daemon"]);
    drop(daemon);
    assert_says(&error_of(lab.command("restore").arg(&backup)), &["never overwritten"]);

    std::fs::remove_dir_all(store_of(&lab)).unwrap();
    tamper(Path::new(&damaged), "DELETE FROM block WHERE id = 1");
    assert_says(&error_of(lab.command("restore").arg(&damaged)), &["nothing was restored", "removed: oed-1 dial"]);
    assert_says(&error_of(lab.command("restore").arg(lab.folder.path())), &["is not a backup"]);
    output_of(lab.command("restore").arg(&backup));
    output_of(&mut lab.command("verify"));
    let daemon = lab.start_on(&clock);
    assert_eq!(wait_until(&daemon.api, TEST, |test| test["report"].is_object())["report"]["status"], "issued");
    assert!(daemon.api.bytes("/api/v1/reports/1/pdf").unwrap() == pdf);
    assert!(daemon.api.bytes("/api/v1/reports/1/bundle").unwrap() == bundle);
    assert_eq!(lab.export("oed-1"), readings);

    let rescued = Lab::new("");
    assert_says(&output_of(rescued.command("restore").args([&damaged, "--force"])), &["removed: oed-1 dial"]);
    let backups = rescued.folder.path().join("backups");
    assert_says(&error_of(rescued.command("backup").arg(&backups)), &["-not-intact is not intact"]);
    assert_eq!(backups.read_dir().unwrap().count(), 1);
}
