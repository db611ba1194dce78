//! Damage of every kind to a small journal: what is read is right or an error, and what is salvaged is sound.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tempfile::TempDir;

use super::*;
use crate::tests::{at, reading, write};
use crate::{Change, Document, Event, Locked, Reader, SeriesId, verify};

const ROUNDS: i64 = 12;
const BACKED_UP: i64 = 8;

/// Each round adds 100 readings, an event, a document and a version of a note. The last round's readings stay unsealed.
fn work(writer: &mut Writer, rounds: Range<i64>) {
    let series = writer.series("oed-1", "dial").unwrap();
    for round in rounds {
        writer.seal().unwrap();
        write(
            writer,
            series,
            (round * 100..round * 100 + 100).map(|second| reading(second * 1000, (second * second) as f64)),
        );
        let events = vec![Event { at: at(round), subject: "test/1".to_owned(), body: format!("{round:>200}") }];
        let documents =
            vec![Document { at: at(round), name: format!("report/{round}"), bytes: vec![round as u8; 3000] }];
        let notes = ["user/a", "job/1"].map(|key| (key.to_owned(), Some(round.to_string()))).to_vec();
        writer.commit(&Change { events, documents, notes, ..Change::default() }).unwrap();
        writer.sign(at(round)).unwrap();
    }
}

fn journal_and_backup() -> [TempDir; 2] {
    let folders @ [journal, backup] = &[(); 2].map(|()| tempfile::tempdir().unwrap());
    let mut writer = Writer::open(journal.path()).unwrap();
    work(&mut writer, 0..BACKED_UP);
    crate::copy(journal.path(), backup.path()).unwrap();
    work(&mut writer, BACKED_UP..ROUNDS);
    writer.shrink().unwrap();
    drop(writer);
    folders.each_ref().map(copy_of)
}

fn copy_of(folder: &TempDir) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    for entry in fs::read_dir(folder.path()).unwrap().map(std::result::Result::unwrap) {
        fs::copy(entry.path(), copy.path().join(entry.file_name())).unwrap();
    }
    copy
}

fn tamper(folder: &TempDir, statements: &str) {
    Connection::open(schema::file_in(folder.path())).unwrap().execute_batch(statements).unwrap();
}

/// All that a reader gives without an error, by name.
fn contents(folder: &TempDir) -> BTreeMap<String, String> {
    let Ok(reader) = Reader::open(folder.path()) else { return BTreeMap::new() };
    let readings = reader.scan(SeriesId(1), Timestamp::MIN..=Timestamp::MAX).flatten();
    let mut found: BTreeMap<_, _> =
        readings.map(|(number, reading)| (format!("reading {number}"), format!("{reading:?}"))).collect();
    for (id, event) in reader.each_event("test/1").unwrap_or_default() {
        found.extend(event.map(|event| (format!("event {id}"), event.body)));
    }
    for name in (0..ROUNDS).map(|round| format!("report/{round}")) {
        found.extend(reader.document(&name).ok().flatten().map(|document| (name, hex::encode(document.bytes))));
    }
    found.extend(reader.note("user/a").ok().flatten().map(|value| ("user".to_owned(), value)));
    found
}

/// The new journal, which is checked to be intact and to stay so when it is written to, and the losses.
fn salvaged(journal: &TempDir, backup: Option<&TempDir>) -> (TempDir, Vec<String>) {
    let new = tempfile::tempdir().unwrap();
    let losses = salvage(journal.path(), backup.map(TempDir::path), new.path()).unwrap();
    let carried_on = copy_of(&new);
    work(&mut Writer::open(carried_on.path()).unwrap(), 100..102);
    assert_eq!(verify(carried_on.path(), None).unwrap().faults, [""; 0], "{losses:#?}");
    (new, losses)
}

#[test]
fn a_scan_names_readings_that_are_damaged_or_gone_and_gives_the_rest() {
    let [journal, _] = journal_and_backup();
    for (statements, fault) in [
        ("UPDATE block SET data = (SELECT data FROM block WHERE id = 2) WHERE id = 3", "altered: oed-1 dial from"),
        ("UPDATE block SET earliest = 0, latest = 0 WHERE id = 3", "altered: oed-1 dial from"),
        ("UPDATE block SET earliest = 1 << 62, latest = 1 << 62 WHERE id = 3", "altered: oed-1 dial from"),
        ("DELETE FROM block WHERE id = 3", "missing: oed-1 dial between"),
    ] {
        let copy = copy_of(&journal);
        tamper(&copy, statements);
        let reader = Reader::open(copy.path()).unwrap();
        let scan =
            |seconds: Range<i64>| reader.scan(SeriesId(1), at(seconds.start * 1000)..=at(seconds.end * 1000 - 1));
        assert_eq!(scan(500..1200).map(std::result::Result::unwrap).count(), 700, "{statements}");
        assert!(scan(220..230).next().unwrap().unwrap_err().cause().starts_with(fault), "{statements}");
        assert_eq!(scan(0..1200).flatten().count(), 1100, "{statements}");
    }
}

#[test]
fn a_note_is_read_from_the_chain_and_an_older_version_never_stands_in() {
    let [journal, _] = journal_and_backup();
    let newest = "(SELECT max(id) FROM version)";
    for (statements, expected) in [
        ("UPDATE note SET value = 'forged' WHERE key = 'user/a'".to_owned(), Some("11")),
        ("DELETE FROM note".to_owned(), Some("11")),
        (format!("UPDATE version SET value = 'forged' WHERE id = {newest}"), Some("11")),
        (format!("DELETE FROM version WHERE id = {newest}; UPDATE note SET value = '10' WHERE key = 'user/a'"), None),
        ("INSERT INTO version VALUES (NULL, 'user/a', 'forged', 0); UPDATE note SET value = 'forged'".to_owned(), None),
    ] {
        let copy = copy_of(&journal);
        tamper(&copy, &statements);
        assert_eq!(
            Reader::open(copy.path()).unwrap().note("user/a").ok().flatten().as_deref(),
            expected,
            "{statements}"
        );
        assert!(!verify(copy.path(), None).unwrap().faults.is_empty(), "{statements}");
    }
    tamper(&journal, "UPDATE note SET value = 'forged' WHERE key != 'sealed-counts'");
    let flawed = Reader::open(journal.path()).unwrap().flawed_notes().unwrap();
    let mended = Writer::open(journal.path()).unwrap().mend_notes(flawed).unwrap();
    assert_eq!(mended, ["altered: the note job/1", "altered: the note user/a"]);
    assert_eq!(verify(journal.path(), None).unwrap().faults, [""; 0]);
}

#[test]
fn what_the_backup_has_is_not_lost_and_what_it_lacks_is_named() {
    let [journal, backup] = journal_and_backup();
    let (whole, head) = (contents(&journal), crate::Head::last_signed(journal.path()).unwrap().unwrap());
    tamper(
        &journal,
        "DELETE FROM block WHERE id = 2; UPDATE event SET body = '' WHERE id = 3; DELETE FROM chain WHERE id IN (5, 6);
         UPDATE chain SET digest = x'00' WHERE id = 40; UPDATE chain SET hash = x'00' WHERE id = 44; UPDATE series SET rig = 'x';
         DELETE FROM signature; DELETE FROM version WHERE id = 12; INSERT INTO event VALUES (NULL, 0, 'test/1', 'forged')",
    );
    let (new, losses) = salvaged(&journal, Some(&backup));
    assert_eq!(losses, [""; 0]);
    assert!(contents(&new) == whole);
    assert_eq!(crate::fault_of_head(new.path(), &head, None).unwrap(), None);

    // The backup has this block's readings unsealed.
    let without_block = copy_of(&journal);
    tamper(&without_block, "DELETE FROM block WHERE id = 8");
    assert!(contents(&salvaged(&without_block, Some(&backup)).0) == whole);

    tamper(&journal, "DELETE FROM block WHERE id = 10");
    let (new, losses) = salvaged(&journal, Some(&backup));
    assert_eq!(losses.len(), 2, "{losses:#?}");
    assert!(losses[0].starts_with("removed: oed-1 dial from 2027-01-15T08:15:00Z to 2027-01-15T08:16:39Z"));
    let reader = Reader::open(new.path()).unwrap();
    assert_eq!(reader.scan(SeriesId(1), at(0)..=Timestamp::MAX).map(std::result::Result::unwrap).count(), 1100);

    fs::write(schema::file_in(journal.path()), "").unwrap();
    let (new, losses) = salvaged(&journal, Some(&backup));
    assert_eq!(contents(&new), contents(&backup));
    assert!(losses.iter().any(|loss| loss.starts_with("cut off: all after")), "{losses:#?}");
}

#[test]
fn readings_whose_numbers_were_given_again_come_back_from_the_backup_once() {
    let [journal, _] = journal_and_backup();
    let backup = copy_of(&journal);
    tamper(&journal, "UPDATE batch SET digest = zeroblob(32)");
    work(&mut Writer::open(journal.path()).unwrap(), 20..22);
    let (once, _) = salvaged(&journal, Some(&backup));
    for recovered in [&salvaged(&once, Some(&backup)).0, &once] {
        let reader = Reader::open(recovered.path()).unwrap();
        let count = |seconds: Range<i64>| {
            reader.scan(SeriesId(1), at(seconds.start * 1000)..=at(seconds.end * 1000 - 1)).count()
        };
        assert_eq!([count(1100..1200), count(0..9000)], [100, 1400]);
    }
}

#[test]
fn a_backup_of_another_laboratory_or_history_is_refused() {
    let ([journal, backup], [_, foreign]) = (journal_and_backup(), journal_and_backup());
    let refusal = |journal: &TempDir, backup: &TempDir| {
        salvage(journal.path(), Some(backup.path()), tempfile::tempdir().unwrap().path()).unwrap_err().to_string()
    };
    assert!(refusal(&journal, &foreign).contains("another laboratory"));
    work(&mut Writer::open(backup.path()).unwrap(), 50..52);
    assert!(refusal(&journal, &backup).contains("parted from"));
    assert!(refusal(&backup, &journal).contains("parted from"));
}

#[test]
fn a_loss_that_the_key_has_not_accepted_excuses_nothing() {
    let [journal, _] = journal_and_backup();
    tamper(&journal, "DELETE FROM event WHERE id = 3");
    let fault = verify(journal.path(), None).unwrap().faults.remove(0);
    tamper(&journal, &format!("INSERT INTO loss VALUES (NULL, 0, '{fault}', zeroblob(64))"));
    assert!(verify(journal.path(), None).unwrap().faults.contains(&fault));
}

#[test]
fn damage_to_any_bytes_gives_nothing_wrong_and_is_salvaged() {
    let [journal, backup] = journal_and_backup();
    let (whole, backed_up) = (contents(&journal), contents(&backup));
    let bytes = fs::read(schema::file_in(journal.path())).unwrap();
    let config = ProptestConfig {
        cases: 60,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    };
    proptest!(config, |(place in 0..bytes.len(), length in prop_oneof![Just(1), Just(4), Just(4096)], byte: u8, is_cut in prop::bool::weighted(0.1))| {
        let (copy, mut damaged) = (copy_of(&journal), bytes.clone());
        damaged.iter_mut().skip(place).take(length).for_each(|each| *each = byte);
        damaged.truncate(if is_cut { place } else { bytes.len() });
        fs::write(schema::file_in(copy.path()), &damaged).unwrap();

        let found = contents(&copy);
        prop_assert!(found.iter().all(|(name, value)| whole.get(name) == Some(value)));
        prop_assert!(found == whole || !verify(copy.path(), None).is_ok_and(|verdict| verdict.faults.is_empty()));
        let ruin = Locked::claim(copy.path()).unwrap().ruin();
        prop_assert!(matches!(ruin, Ok(_) | Err(Error::TooNew { .. })), "{:?}", ruin);

        let (new, losses) = salvaged(&copy, Some(&backup));
        prop_assert!(fs::read(schema::file_in(copy.path())).unwrap() == damaged);
        let mut saved = contents(&new);
        prop_assert!(saved == whole || !losses.is_empty());
        prop_assert!(backed_up.keys().all(|name| saved.contains_key(name) || name == "user"));
        // An older version of the note is all that is left if the end is lost.
        saved.remove("user");
        prop_assert!(saved.iter().all(|(name, value)| whole.get(name) == Some(value)) || losses.iter().any(|loss| loss.starts_with("unproved")));
    });
}
