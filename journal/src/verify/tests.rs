use std::os::unix::fs::PermissionsExt;

use jiff::Timestamp;
use rusqlite::params;
use tempfile::TempDir;

use super::*;
use crate::chain::Hash;
use crate::tests::{at, reading, write};
use crate::{Change, Event, Writer};

/// Three signed rounds of a block of ten readings and an event, and then three unsealed readings in a batch each.
fn journal() -> TempDir {
    let directory = tempfile::tempdir().unwrap();
    let mut writer = Writer::open(directory.path()).unwrap();
    let series = writer.series("oed-1", "dial").unwrap();
    for round in 0..3 {
        write(&mut writer, series, (0..10).map(|second| reading((round * 10 + second) * 1000, 1.0)));
        writer.seal().unwrap();
        let event = Event { at: at(round * 10_000), subject: format!("test/{round}"), body: "{}".to_owned() };
        writer.commit(&Change { events: vec![event], ..Change::default() }).unwrap();
        writer.sign(at(round * 10_000)).unwrap();
    }
    (30..33).for_each(|second| drop(write(&mut writer, series, [reading(second * 1000, 1.0)])));
    directory
}

fn tampered(statements: &str) -> (TempDir, Connection) {
    let directory = journal();
    let connection = Connection::open(schema::file_in(directory.path())).unwrap();
    connection.execute_batch(statements).unwrap();
    (directory, connection)
}

#[track_caller]
fn assert_names(directory: &TempDir, expected: &str) {
    let faults = verify(directory.path(), None).unwrap().faults;
    assert!(faults.iter().any(|fault| fault.starts_with(expected)), "no \"{expected}\" in {faults:#?}");
}

/// What the daemon does when it is started on a journal.
fn seal_and_sign(directory: &TempDir) {
    let mut writer = Writer::open(directory.path()).unwrap();
    writer.seal().unwrap();
    writer.sign(Timestamp::now()).unwrap();
}

#[test]
fn an_untouched_journal_is_intact_under_its_own_key_only() {
    let (directory, other) = (journal(), Key::generate().unwrap().public());
    let mode = directory.path().join(crate::key::FILE).metadata().unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);
    let faults = |pinned| verify(directory.path(), pinned).unwrap().faults;
    assert_eq!(faults(None), [""; 0]);
    seal_and_sign(&directory);
    assert_eq!(faults(Some(Key::read(directory.path()).unwrap().public())), [""; 0]);
    assert!(faults(Some(other))[0].starts_with("signed with another key"));
}

#[test]
fn each_kind_of_tampering_is_named() {
    let second_block = "oed-1 dial from 2027-01-15T08:00:10Z to 2027-01-15T08:00:19Z";
    for (statements, expected) in [
        ("UPDATE block SET data = zeroblob(9) WHERE id = 2", format!("altered: {second_block}").as_str()),
        ("DELETE FROM block WHERE id = 2", &format!("removed: {second_block}")),
        (
            "DELETE FROM block WHERE id = 2; DELETE FROM chain WHERE id = 4",
            "missing: oed-1 dial between 2027-01-15T08:00:09Z",
        ),
        ("DELETE FROM event WHERE id = 1; DELETE FROM chain WHERE id = 3", "removed: links of the chain between oed-1"),
        ("UPDATE series SET rig = 'oed-2'", "altered: the series oed-1 dial"),
        ("UPDATE event SET body = '[]' WHERE id = 2", "altered: event 2, of test/1"),
        ("UPDATE event SET id = -id; UPDATE event SET id = 4 + id", "reordered: event 1, of test/0"),
        ("UPDATE chain SET id = -id; UPDATE chain SET id = 8 + id", "altered or reordered: link 1"),
        ("INSERT INTO event VALUES (NULL, 0, 'test/9', '{}')", "added: event 4, of test/9"),
        ("DELETE FROM batch WHERE id = 5", "missing: oed-1 dial between 2027-01-15T08:00:30Z"),
        ("DELETE FROM batch", "removed: unsealed batches of readings (3)"),
        ("INSERT INTO batch SELECT NULL, digest, data FROM batch WHERE id = 5", "repeated or reordered: oed-1 dial"),
        ("UPDATE signature SET head = unhex(substr(hex(head), 1, 160) || hex(zeroblob(64)))", "altered: the signature"),
        ("DELETE FROM signature", "removed: the signature of"),
        ("DELETE FROM signature WHERE id = 2", "removed: signatures before"),
        ("DELETE FROM tip", "altered: the signature of the chain's end"),
        ("INSERT INTO note VALUES ('user/stranger', '{}')", "added: the note user/stranger"),
        ("UPDATE note SET value = '1:29' || substr(value, 5)", "altered: the note sealed-counts"),
        ("DROP INDEX event_by_subject", "altered: the definitions"),
        ("DROP TABLE chain", "part of the journal cannot be read"),
    ] {
        assert_names(&tampered(statements).0, expected);
    }
}

#[test]
fn sealing_does_not_hide_an_altered_batch() {
    let (directory, _) = tampered("UPDATE batch SET data = unhex(replace(hex(data), 'F03F', '0040')) WHERE id = 5");
    let expected = "altered: an unsealed batch, which holds oed-1 dial from 2027-01-15T08:00:31Z";
    assert_names(&directory, expected);
    seal_and_sign(&directory);
    assert_names(&directory, expected);
}

#[test]
fn signing_does_not_hide_a_tail_that_was_cut_off_with_its_signature() {
    let (directory, _) =
        tampered("DELETE FROM event WHERE id = 3; DELETE FROM chain WHERE id = 7; DELETE FROM signature WHERE id = 3");
    assert_names(&directory, "cut off: the chain had 7 links");
    seal_and_sign(&directory);
    assert_names(&directory, "removed: links of the chain");
}

#[test]
fn a_chain_that_is_rewritten_without_the_key_is_caught() {
    let (directory, connection) = tampered("UPDATE event SET body = '[]' WHERE id = 2");
    let forged =
        chain::digest(&[rusqlite::types::ValueRef::Integer(at(10_000).as_microsecond()), "test/1".into(), "[]".into()]);
    connection.execute("UPDATE chain SET digest = ? WHERE kind = 'event' AND item = 2", [forged]).unwrap();
    let mut previous = Hash::default();
    for id in 1..=7 {
        let query = "SELECT kind, item, label, digest FROM chain WHERE id = ?";
        let (table, item, label, digest): (String, i64, String, Hash) =
            connection.query_row(query, [id], |row| row.try_into()).unwrap();
        previous = chain::link(&previous, &table, item, &label, &digest);
        connection.execute("UPDATE chain SET hash = ? WHERE id = ?", params![previous, id]).unwrap();
    }
    assert_eq!(verify(directory.path(), None).unwrap().faults.len(), 1);
    assert_names(&directory, "rewritten: the chain after event 1, of test/0");
    connection.execute("DELETE FROM signature", []).unwrap();
    assert_names(&directory, "rewritten: the chain");
    std::fs::remove_file(directory.path().join(crate::head::FILE)).unwrap();
    seal_and_sign(&directory);
    assert_names(&directory, "removed: the file signed-head");
}

#[test]
fn an_older_signature_cannot_stand_in_for_the_kept_head() {
    let (directory, connection) = tampered(
        "DELETE FROM event WHERE id = 3; DELETE FROM block WHERE id = 3; DELETE FROM batch; DELETE FROM chain WHERE id > 5;
         DELETE FROM signature WHERE id = 3; UPDATE tip SET head = (SELECT head FROM signature WHERE id = 2);
         UPDATE sealed SET last_batch = 6",
    );
    let older: Vec<u8> = connection.query_row("SELECT head FROM signature WHERE id = 2", [], |row| row.get(0)).unwrap();
    std::fs::write(directory.path().join(crate::head::FILE), hex::encode(older)).unwrap();
    assert_eq!(verify(directory.path(), None).unwrap().faults.len(), 1);
    assert_names(&directory, "replaced: the file signed-head");
    seal_and_sign(&directory);
    assert_names(&directory, "replaced: the file signed-head");
}

#[test]
fn a_well_formed_link_that_is_added_without_the_key_is_never_signed_unnoticed() {
    let (directory, connection) = tampered("");
    let stranger = Key::generate().unwrap();
    let mut appender = crate::append::Appender::from(chain::head(&connection).unwrap(), &connection, &stranger);
    notes::put(&mut appender, "user/auditor", Some("manager")).unwrap();
    let expected = "added: link 8 of the chain, for a version of the note user/auditor";
    assert_names(&directory, expected);
    seal_and_sign(&directory);
    assert_names(&directory, expected);
}

#[test]
fn a_head_from_outside_shows_a_journal_that_was_put_back_with_its_own_head() {
    let (directory, older) = (journal(), tempfile::tempdir().unwrap());
    crate::copy(directory.path(), older.path()).unwrap();
    seal_and_sign(&directory);
    let head = Head::last_signed(directory.path()).unwrap().unwrap();
    for text in [head.to_string(), head.with_signature()] {
        let fault = |store: &TempDir| fault_of_head(store.path(), &Head::parse(&text).unwrap(), None).unwrap();
        assert_eq!(fault(&directory), None);
        assert!(fault(&older).unwrap().starts_with("cut off"));
    }
    Writer::open(older.path()).unwrap().series("oed-1", "load").unwrap();
    assert!(fault_of_head(older.path(), &head, None).unwrap().unwrap().starts_with("rewritten"));
}

#[test]
fn parts_together_check_every_link() {
    let (directory, _) = tampered("UPDATE event SET body = '[]'; DELETE FROM batch WHERE id = 6");
    let (mut faults, mut after, mut parts) = (Vec::new(), None, 0);
    while parts == 0 || after.is_some() {
        let (verdict, next) = verify_part(directory.path(), after, 1).unwrap();
        faults.extend(verdict.faults);
        (after, parts) = (next, parts + 1);
    }
    assert_eq!((parts, faults.len()), (7, 4));
    assert_eq!(faults, verify(directory.path(), None).unwrap().faults);
}
