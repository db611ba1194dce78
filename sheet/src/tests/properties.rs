use lempung_soil::kind::KINDS;
use lempung_soil::table::Column;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::round_trip::assert_round_trip;
use super::*;

/// Pieces of real files, which reach further into the readers than random bytes do.
const PIECES: &[&str] = &[
    "test",
    "cbr",
    "specimen.height",
    "specimen.2.readings",
    "scale.dial",
    "columns.a",
    "Stage Number",
    "TOA5",
    "sep=",
    "time (min)",
    "Tanggal",
    "Jam",
    "dial (mm)",
    "Tekanan (kPa)",
    "step",
    "Penetrasi (mm)",
    "load (div)",
    "25 kPa (mm)",
    "mm",
    "(",
    "]",
    "\"",
    "#",
    "-",
    "",
    "é−",
    "0",
    "1",
    "2",
    "1.234",
    "0,5",
    "1e300",
    "08:00",
    "0:00:06",
    "3/4/2024",
    "Atas",
    "Bawah",
    "Jumlah",
    "Contoh",
    "blows",
    "tin (g)",
    "Ayakan (mm)",
    "time (s)",
    "Tekanan 2 kg",
    "x 10-3",
    "1½",
];

/// Whatever is read must also survive being written.
fn read_every_way(bytes: &[u8], kind: Index) {
    let file = |name: &str| [(name.to_owned(), bytes.to_vec())];
    let kind = kind.get(KINDS);
    let outcomes = [read_files(&file("a.toml")), read_files(&file("a.csv")), read_files_as(&file("a"), kind)];
    for outcome in outcomes {
        match outcome {
            Ok(sheet) => assert_round_trip(&sheet),
            Err(error) => assert!(error.to_string().starts_with('a'), "{error} names no file"),
        }
    }
    if let Ok(Reading { account, .. }) = read_upload(&file("a"), Some(kind)) {
        assert!(account.to_string().starts_with("How"));
    }
    let headings = ["time (min)".to_owned(), "dial (mm)".to_owned()];
    let text = String::from_utf8_lossy(bytes);
    if let Ok(pasted) = read_pasted(KINDS[0], "specimen/readings", &text, &headings, &serde_json::Value::Null) {
        assert_eq!(pasted.account.tables[0].rows, pasted.table.row_count());
    }
    if let Err(error) = oedometer(bytes) {
        assert!(error.to_string().starts_with("r.csv"), "{error} names no file");
    }
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(2812), failure_persistence: None, ..Config::default() })]

    #[test]
    fn arbitrary_bytes(bytes in vec(any::<u8>(), 0..200), kind: Index) {
        read_every_way(&bytes, kind);
    }

    #[test]
    fn arbitrary_tables(rows in vec(vec(select(PIECES), 1..5), 1..7), delimiter in select(&[",", ";", "\t"][..]), kind: Index) {
        let lines: Vec<_> = rows.iter().map(|row| row.join(delimiter)).collect();
        read_every_way(lines.join("\n").as_bytes(), kind);
    }

    #[test]
    fn damaged_files(which in 0..5_usize, edits in vec((any::<Index>(), any::<u8>()), 1..4), kind: Index) {
        let single = "test,swell\nheight,20 mm\nTanggal,Jam,dial (mm)\n30/05/2024,08:00,1.5\n31/05/2024,08:00,1.25\n";
        let mut bytes = match which {
            0 => single.as_bytes().to_vec(),
            1 => workbook(&[("A", single)]),
            2 | 3 => super::workbooks::OLDER[which - 2].to_vec(),
            _ => blank(KINDS[kind.index(KINDS.len())], &|_| None).into_bytes(),
        };
        for (at, byte) in edits {
            *at.get_mut(&mut bytes) = byte;
        }
        read_every_way(&bytes, kind);
    }

    #[test]
    fn any_readings_come_back_exactly(
        rows in vec([proptest::option::of(0.0..1e6), proptest::option::of(-1e3..1e3)], 1..20),
        division in proptest::option::of(1e-4..10.0),
        notes in "x\\PC*",
    ) {
        let column = |index: usize| rows.iter().map(|row| row[index]).collect::<Column>();
        let (mut readings, mut dial) = (Table::default(), column(1));
        dial.division = division;
        readings.insert("pressure", column(0));
        readings.insert("dial", dial);
        let (mut specimen, mut root) = (Record::default(), Record::default());
        specimen.insert("readings", Value::Table(readings));
        root.insert("specimen", Value::Group(specimen));
        root.insert("notes", Value::Text(notes));
        assert_round_trip(&Sheet { kind: kind_named("consolidation").unwrap(), root });
    }
}
