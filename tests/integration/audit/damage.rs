//! Damage and tampering: each is contained and named, recording goes on, and a recovery mends it.

use std::collections::BTreeSet;
use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rusqlite::types::Value as Cell;
use serde_json::{Value as Json, json};

use super::worked::{LISTS, Visible, Worked, alerts, visible};
use super::{Dice, assert_says, tamper};
use crate::api::Api;
use crate::releases::read_json;
use crate::support::{error_of, output_of, text_of_pdf, upload, wait_until};
use crate::wire::wait_for;

fn page(api: &Api, path: &str) -> String {
    String::from_utf8(api.bytes(path).unwrap()).unwrap()
}

fn wait_for_alert(api: &Api, kind: &str, fault: &str) {
    let is_it = |alert: &Json| alert["details"]["fault"].as_str().unwrap().contains(fault);
    wait_for(fault, || Ok(alerts(api, kind).into_iter().find(is_it))).unwrap();
}

/// Changes a cell of a row, removes a row, or cuts the table's end off. Says what it did.
fn damage_table(worked: &Worked, table: &str, way: usize, dice: &mut Dice) -> String {
    let database = worked.database();
    let key = if table == "note" { "key" } else { "rowid" };
    let mut rows = database.prepare(&format!("SELECT {key}, * FROM {table} ORDER BY 1")).unwrap();
    let names: Vec<_> = rows.column_names().map(str::to_owned).collect();
    let cells =
        |row: &rusqlite::Row| (0..names.len()).map(|index| row.get::<_, Cell>(index)).collect::<Result<Vec<_>, _>>();
    let rows: Vec<_> = rows.query_map([], cells).unwrap().map(Result::unwrap).collect();
    if rows.is_empty() {
        let zeros = names
            .iter()
            .skip(1)
            .map(|name| if ["bytes", "signature"].contains(&name.as_str()) { "x'00'" } else { "1" });
        database
            .execute(&format!("INSERT INTO {table} VALUES ({})", zeros.collect::<Vec<_>>().join(", ")), [])
            .unwrap();
        return format!("a row added to {table}");
    }
    let (row, column) = (&rows[dice.below(rows.len())], 1 + dice.below(names.len() - 1));
    let changed = match row[column].clone() {
        Cell::Integer(number) => Cell::Integer(number ^ 1 << dice.below(40)),
        Cell::Text(text) if !text.is_empty() => {
            Cell::Text(String::from_utf8_lossy(&dice.flipped(text.into_bytes())).into_owned())
        }
        Cell::Blob(bytes) if !bytes.is_empty() => Cell::Blob(dice.flipped(bytes)),
        _ => Cell::Text("x".to_owned()),
    };
    let (statement, outcome) = match way {
        0 => {
            let statement = format!("UPDATE OR REPLACE {table} SET {} = ?2 WHERE {key} = ?1", names[column]);
            (statement.clone(), database.execute(&statement, (&row[0], changed)))
        }
        _ => {
            let statement = format!("DELETE FROM {table} WHERE {key} {} ?1", if way == 1 { "=" } else { ">=" });
            (statement.clone(), database.execute(&statement, [&row[0]]))
        }
    };
    assert!(outcome.unwrap() > 0);
    format!("{statement} ({:?})", row[0])
}

/// Flips a bit, blanks a stretch, or cuts the end off.
fn damage_file(worked: &Worked, name: &str, way: usize, dice: &mut Dice) -> String {
    let path = worked.store().join(name);
    let mut bytes = fs::read(&path).unwrap();
    let place = dice.below(bytes.len());
    match way {
        0 => bytes[place] ^= 1,
        1 => bytes.iter_mut().skip(place).take(4096).for_each(|byte| *byte = 0),
        _ => bytes.truncate(place),
    }
    fs::write(path, bytes).unwrap();
    format!("{name} damaged at {place}, in way {way}")
}

#[test]
fn whatever_is_damaged_is_harmless_or_named_and_recording_goes_on() {
    let sound = Worked::new();
    let (rows, seen): (BTreeSet<_>, _) = (sound.exported().0.into_iter().collect(), visible(&sound.start().api));
    assert!(rows.len() > 100 && seen.values().all(Option::is_some));
    let database = sound.database();
    let mut tables = database.prepare("SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY 1").unwrap();
    let tables = tables.query_map([], |row| row.get::<_, String>(0)).unwrap().map(Result::unwrap);
    let files = ["journal.sqlite", "journal.sqlite", "signed-head", "signing.key"].map(str::to_owned);
    let mut dice = Dice::seeded();
    let cases = tables.chain(files).flat_map(|part| [0, 1, 2].map(|way| (part.clone(), way)));
    let mut fails = |(part, way): &(String, usize)| {
        catch_unwind(AssertUnwindSafe(|| try_damage(part, *way, &mut dice, &rows, &seen))).is_err()
    };
    assert_eq!(Vec::from_iter(cases.filter(&mut fails)), []);
}

/// `rows` and `seen` are what the sound laboratory exports and shows.
fn try_damage(part: &str, way: usize, dice: &mut Dice, rows: &BTreeSet<String>, seen: &Visible) {
    let worked = Worked::new();
    let damage = if worked.store().join(part).exists() { damage_file } else { damage_table };
    let done = damage(&worked, part, way, dice);
    let (faults, (exported, is_whole)) = (worked.faults(), worked.exported());
    println!("{done}: {:?}", faults.first());
    assert!(exported.iter().all(|row| rows.contains(row)) || !is_whole, "{done}");
    assert!(!faults.is_empty() || is_whole && exported.len() == rows.len(), "{done}");

    let daemon = worked.start();
    assert!(!faults.is_empty() || visible(&daemon.api) == *seen, "{done}");
    let (is_signed_in, is_of_one_record) = (daemon.api.get("/api/v1/session").is_ok(), !part.contains('.') && way < 2);
    for path in LISTS.into_iter().filter(|_| is_signed_in && is_of_one_record) {
        daemon.api.bytes(path).unwrap_or_else(|error| panic!("{done}: {error}"));
    }
    if is_signed_in && is_of_one_record {
        let verdict = page(&daemon.api, "/audit/verification");
        let english = ["altered:", "removed:", "added:", "missing:", "the note", "the chain", "Readings", "(found at"];
        assert!(!english.iter().any(|words| verdict.contains(words)), "{done}: {:?}", worked.faults());
    }
    worked.record(&daemon.api, 12.345);
    drop(daemon);
    assert!(worked.has_recorded(12.345), "{done}");

    let told = worked.recover();
    assert_eq!(worked.faults(), [""; 0], "{done}: {told}");
    let (exported, is_whole) = worked.exported();
    assert!(is_whole && rows.iter().all(|row| exported.contains(row)) && worked.has_recorded(12.345), "{done}: {told}");
    let now = visible(&worked.start().api);
    assert_eq!(
        Vec::from_iter(seen.keys().filter(|path| seen[*path] != now[*path])),
        Vec::<&String>::new(),
        "{done}: {told}"
    );
}

const FORGERIES: &str = "
    UPDATE note SET value = json_set(value, '$.name', 'Forged') WHERE key LIKE 'project/%';
    UPDATE note SET value = json_set(value, '$.borehole', 'Forged') WHERE key LIKE 'sample/%';
    UPDATE note SET value = json_set(value, '$.profile.role', 'auditor') WHERE key LIKE 'user/%';
    UPDATE note SET value = json_set(value, '$.analysis.results', 24.6) WHERE key LIKE 'results/%';
    UPDATE note SET value = '#' || value WHERE key = 'source/logger';
    DELETE FROM note WHERE key = 'test/0000000007'";

#[test]
fn a_forged_note_reaches_no_page_report_or_permission_even_in_the_first_releases_journal() {
    for worked in [Worked::new(), Worked::as_released()] {
        tamper(&worked.store(), FORGERIES);
        let named = [
            "altered: the note project/",
            "altered: the note sample/",
            "altered: the note user/manager",
            "altered: the note source/logger",
            "removed: the note test/0000000007",
        ];
        assert_says(&error_of(&mut worked.lab.command("verify")), &named);

        let daemon = worked.start();
        let api = &daemon.api;
        assert_eq!(api.get("/api/v1/tests").unwrap()["items"][0]["id"], 7);
        assert!(api.get("/api/v1/tests/1").unwrap()["analysis"]["results"].is_object());
        assert_eq!(upload(api, "?sample=1", "swell-b-sni-annex")["id"], 8);
        let report = wait_until(api, "/api/v1/tests/8", |test| test["report"].is_object())["report"].clone();
        let signing = json!({"fingerprint": report["fingerprint"]});
        api.post("/api/v1/tests/8/report/check", &signing).unwrap();
        let issued = api.post("/api/v1/tests/8/report/issue", &signing).unwrap();
        let text = text_of_pdf(&api.bytes(issued["pdf"].as_str().unwrap()).unwrap());
        assert!(text.contains("Jembatan Contoh") && !text.contains("Forged"));
        wait_for_alert(api, "record-mended", "the note project/");
        assert_eq!(worked.faults(), [""; 0]);
    }
}

#[test]
fn verify_rebuilds_the_notes_when_told_to() {
    for worked in [Worked::new(), Worked::as_released()] {
        tamper(&worked.store(), FORGERIES);
        let told = output_of(worked.lab.command("verify").arg("--rebuild"));
        assert_says(&told, &["Rebuilt: removed: the note test/0000000007", "is intact"]);
    }
}

#[test]
fn a_damaged_record_costs_only_itself_and_raises_an_alert() {
    let worked = Worked::new();
    tamper(
        &worked.store(),
        "REPLACE INTO note VALUES ('alert-cursors', '{\"mqtt\":#}'); UPDATE note SET value = '#' || value WHERE key LIKE 'source/%';
         UPDATE event SET body = '#' || body WHERE id = (SELECT max(id) FROM event WHERE subject = 'test/6');
         UPDATE event SET body = replace(body, '1', '2') WHERE id = (SELECT max(id) FROM event WHERE subject = 'results/2');
         UPDATE block SET data = unhex(substr(hex(data), 1, 80) || 'DEADBEEF' || substr(hex(data), 89)) WHERE id = 1",
    );
    let named = ["the note alert-cursors", "the note source/logger", "of test/6", "altered: oed-1 dial from"];
    assert_says(&error_of(&mut worked.lab.command("verify")), &named);
    assert_says(&error_of(worked.lab.command("backup").arg(worked.lab.folder.path().join("backups"))), &named);
    assert_says(&error_of(&mut worked.lab.command("export")), &["lacks what is damaged", "altered: oed-1 dial from"]);

    let daemon = worked.start();
    let api = &daemon.api;
    worked.record(api, 1.515);
    assert_says(&api.get("/api/v1/tests/6").unwrap_err().to_string(), &["503", "altered: event", "of test/6"]);
    wait_for_alert(api, "record-damaged", "of test/6");
    wait_for_alert(api, "record-mended", "the note alert-cursors");
    let released = read_json(&worked.lab.folder.path().join("replies.json"));
    let results = &released["/api/v1/tests/2"]["analysis"]["results"];
    wait_until(api, "/api/v1/tests/2", |test| results.is_object() && test["analysis"]["results"] == *results);
    assert_eq!(upload(api, "", "swell-b-sni-annex")["id"], 8);
    LISTS
        .into_iter()
        .filter(|path| !path.starts_with("/api"))
        .for_each(|path| assert_says(&page(api, path), &["lempung recover"]));

    // Nothing has needed the damaged block, but the night reads everything.
    assert_says(&error_of(worked.lab.command("nightly").arg("--extra")), &["journal: altered: oed-1 dial from"]);
    let night = &api.get("/api/v1/nights").unwrap()["items"][0];
    let digest = api.bytes(&format!("/api/v1/nights/{}/files/digest.pdf", night["id"])).unwrap();
    assert_says(&text_of_pdf(&digest), &["Kerusakan jurnal: diubah:", "Ujung jurnal:"]);
    assert_says(&error_of(&mut worked.lab.command("recover")), &["another Lempung daemon"]);
    drop(daemon);

    assert_says(&worked.recover(), &["Nothing is lost"]);
    let daemon = worked.start();
    assert_eq!(daemon.api.get("/api/v1/tests/6").unwrap()["status"], "finished");
    assert_eq!(daemon.api.get("/api/v1/tests/8").unwrap()["status"], "finished");
    assert!(worked.has_recorded(1.515));
    assert_eq!(alerts(&daemon.api, "record-damaged").into_iter().find(|alert| alert["cleared"].is_null()), None);
    assert!(!page(&daemon.api, "/tests").contains("lempung recover"));
}

#[test]
fn lists_uploads_and_the_night_go_on_with_one_record_of_every_sort_damaged() {
    let worked = Worked::new();
    tamper(
        &worked.store(),
        "UPDATE event SET body = '#' WHERE id IN (SELECT max(id) FROM event GROUP BY rtrim(subject, '0123456789'));
         UPDATE event SET body = '#' WHERE subject IN ('reports/3', 'test/4');
         UPDATE document SET bytes = x'00' WHERE name = 'report/2';
         UPDATE version SET value = '#' WHERE key IN ('test/0000000005', 'sample/0000000002', 'issued/0000000002', 'site');
         UPDATE note SET value = '#' WHERE key IN ('test/0000000005', 'sample/0000000002', 'issued/0000000002', 'site', 'era')",
    );
    let daemon = worked.start();
    let api = &daemon.api;
    worked.record(api, 1.515);
    let paths = LISTS.into_iter().chain(["/projects/1", "/samples/1", "/tests/1", "/tests?q=uds", "/rigs/oed-2"]);
    assert_eq!(Vec::from_iter(paths.filter_map(|path| api.bytes(path).err().map(|_| path))), [""; 0]);
    assert_eq!(upload(api, "", "swell-b-sni-annex")["id"], 8);
    wait_until(api, "/api/v1/tests/8", |test| test["report"].is_object());
    let night = api.post("/api/v1/nights", &json!({})).unwrap();
    assert!(night["digest_failure"].is_null() && night["reports"].to_string().contains("8-swell"), "{night}");
}

#[test]
fn a_file_that_cannot_be_opened_is_set_aside_untouched_and_joined_again() {
    for bytes_cut in [4096, usize::MAX] {
        let worked = Worked::new();
        let backups = worked.lab.folder.path().join("backups");
        output_of(worked.lab.command("backup").arg(&backups));
        let mut bytes = fs::read(worked.file()).unwrap();
        bytes.truncate(bytes.len().saturating_sub(bytes_cut));
        fs::write(worked.file(), &bytes).unwrap();
        assert_says(&error_of(&mut worked.lab.command("verify")), &["cannot be opened"]);
        assert_says(&error_of(&mut worked.lab.command("export")), &["lempung recover"]);

        for reading in [1.515, 2.525] {
            let daemon = worked.start();
            worked.record(&daemon.api, reading);
            ["/", "/tests", "/setup?key=x"]
                .into_iter()
                .for_each(|path| assert_says(&page(&daemon.api, path), &["Jurnal rusak", "lempung recover"]));
        }
        let kept = fs::read_dir(worked.store().join("set-aside")).unwrap().next().unwrap().unwrap().path();
        assert!(fs::read(kept.join("journal.sqlite")).unwrap() == bytes);
        assert!(
            !fs::read_dir(worked.store()).unwrap().any(|file| file
                .unwrap()
                .file_name()
                .to_string_lossy()
                .starts_with("invitation"))
        );
        // Such a backup must not push a good one out.
        assert_says(&error_of(worked.lab.command("backup").arg(&backups)), &["only stands in"]);

        assert_says(&output_of(&mut worked.lab.command("recover")), &["Backup used:", "and added: ", "Recovered"]);
        assert_eq!(worked.faults(), [""; 0]);
        assert!([7.077, 1.515, 2.525].into_iter().all(|reading| worked.has_recorded(reading)));
        let daemon = worked.start();
        assert_eq!(daemon.api.get("/api/v1/reports").unwrap()["items"].as_array().unwrap().len(), 5);
        assert!(!page(&daemon.api, "/tests").contains("lempung recover"));
    }
}

#[test]
fn a_journal_that_is_ruined_under_a_running_daemon_is_set_aside_without_a_person() {
    let worked = Worked::new();
    let _daemon = worked.lab.start();
    worked.send_until(3.535, || worked.has_recorded(3.535));
    tamper(&worked.store(), "DROP TABLE batch");
    worked.send_until(3.535, || worked.store().join("set-aside").exists() && worked.has_recorded(3.535));
    assert_says(&worked.faults().join("\n"), &["only stands in"]);
}

#[test]
fn restore_works_over_a_ruined_journal_and_keeps_what_was_recorded_since() {
    for has_run_since in [false, true] {
        let worked = Worked::new();
        fs::write(worked.file(), "not a database").unwrap();
        if has_run_since {
            worked.record(&worked.start().api, 1.515);
        }
        assert_says(&output_of(worked.lab.command("restore").arg(Worked::backup())), &["is kept in", "Restored"]);
        assert_eq!((worked.faults(), worked.has_recorded(1.515)), (Vec::new(), has_run_since));
        assert!(worked.start().api.get("/api/v1/tests/7").is_ok());
    }
    let worked = Worked::new();
    tamper(&worked.store(), "DELETE FROM block WHERE id = 1");
    assert_says(&error_of(worked.lab.command("restore").arg(Worked::backup())), &["lempung recover", "--force"]);
    output_of(worked.lab.command("restore").arg(Worked::backup()).arg("--force"));
    assert_eq!(worked.faults(), [""; 0]);
}

#[test]
fn only_a_recovery_can_make_the_next_manager_of_a_laboratory_that_has_lost_its_accounts() {
    let lab = crate::support::Lab::new("");
    // A link from a start before the one at which the account was made.
    let early = lab.command("run").stdout(std::process::Stdio::piped()).spawn().map(|mut child| {
        let lines = std::io::BufRead::lines(std::io::BufReader::new(child.stdout.take().unwrap()));
        let link = lines.map(Result::unwrap).nth(1).unwrap();
        child.kill().and_then(|()| child.wait()).map(|_| link).unwrap()
    });
    lab.start().stop();
    fs::write(super::store_of(&lab).join("journal.sqlite"), "").unwrap();
    let set_up = |api: &Api, link: &str| {
        let key = link.trim().rsplit_once("key=").unwrap().1;
        api.post(
            "/api/v1/setup",
            &json!({"key": key, "name": "next", "full_name": "Next", "password": "a password for tests"}),
        )
    };
    let early = early.unwrap();
    assert_says(&set_up(&lab.start().api, &early).unwrap_err().to_string(), &["401"]);

    let told = output_of(&mut lab.command("recover"));
    assert_says(
        &told,
        &["No backup was used", "Lost:", "cut off: all after the start", "No manager's account is left"],
    );
    let daemon = lab.start();
    assert_says(&set_up(&daemon.api, &early).unwrap_err().to_string(), &["401"]);
    set_up(&daemon.api, &told).unwrap();
    assert_says(&output_of(&mut lab.command("verify")), &["Accepted as lost at", "is intact"]);
}
