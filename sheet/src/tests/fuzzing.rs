//! Damaged files are read or refused, and whatever is read can be stored, handed on and worked out.

#[path = "../../../tests/fuzz/archives.rs"]
mod archives;
#[path = "../../../tests/fuzz/mutation.rs"]
mod mutation;

use std::fs;

use lempung_soil::kind::KINDS;
use lempung_soil::unit::Dimension;
use serde_json::json;

use self::archives::{packed, unpacked};
use self::mutation::fuzz;
use super::round_trip::assert_round_trip;
use super::*;
use crate::intake::{Content, File, Intake};
use crate::layouts::Layout;

/// Tables as people lay them out, each in a file that names its test.
const TABLES: [&str; 7] = [
    "test,swell\nheight,20 mm\nTanggal,Jam,dial (mm)\n30/05/2024,08:00,1.5\n31/05/2024,08:00,1.25\n",
    "test;consolidation\nspecimen.height;20 mm\nWaktu (menit);0,25 kg/cm2;0,5 kg/cm2\n;mm;mm\n0;0;0,2\n1;0,1;0,3\n4;0,2;0,5\n",
    "test,consolidation\npressure (kPa),time (min),dial (0.01 mm)\n25,0,0\n,1,10\n50,0,20\n,1,35\n",
    "test,water-content\ntin (g),20,21,22\nwet (g),270,271,272\ndry (g),220,221,222\n",
    "test,grading\nAyakan,retained (g)\n3/4\",0\nNo. 4,12.5\nNo. 200,80\npan,3\nJumlah,95.5\n",
    "test\tcbr\nscale.load\t0.2 kN/div\nPenetrasi (mm)\tBeban atas (div)\tBeban bawah (div)\n0\t0\t0\n2.54\t12\t14\n5.08\t18\t20\n",
    "test,triaxial-uu\nspecimen.1.height,76 mm\ntime (hh:mm:ss),displacement (x 10-3 mm),load (N)\n0:00:00,0,0\n0:00:30,500,41\n",
];

fn check(content: Result<Content, SheetError>) {
    let content = match content {
        Ok(content) => content,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let handed_on: Content = serde_json::from_slice(&serde_json::to_vec(&content).unwrap()).unwrap();
    match (content, handed_on) {
        (Content::Test(reading, _), Content::Test(handed_on, _)) => {
            assert_eq!((&reading.sheet, &reading.account), (&handed_on.sheet, &handed_on.account));
            lempung_soil::analyze(&reading.sheet);
        }
        (Content::Ags(found), _) => found.tests.iter().for_each(|test| assert_round_trip(&test.sheet)),
        _ => panic!("a test was handed on as something else"),
    }
}

fn check_alone(name: &str, bytes: &[u8]) {
    check(Intake::default().read_one(&[(name.to_owned(), bytes.to_vec())]));
}

#[test]
fn the_examples_with_one_file_damaged() {
    let mut uploads: Vec<(Vec<File>, usize)> = Vec::new();
    let folders =
        fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples")).unwrap().map(|entry| entry.unwrap().path());
    let mut sheets: Vec<_> = folders.map(|folder| folder.join("sheet.toml")).filter(|sheet| sheet.exists()).collect();
    sheets.sort();
    for sheet in sheets {
        let mut names = intake::named_files("sheet.toml", &fs::read(&sheet).unwrap());
        names.push("sheet.toml".to_owned());
        names.sort();
        names.dedup();
        let read = |name: String| Some((name.clone(), fs::read(sheet.with_file_name(name)).ok()?));
        let files: Vec<_> = names.into_iter().filter_map(read).collect();
        uploads.extend((0..files.len()).map(|index| (files.clone(), index)));
    }
    let seeds: Vec<_> = uploads.iter().map(|(files, index)| files[*index].1.clone()).collect();
    fuzz("examples", 150, &seeds, |index, bytes| {
        let (mut files, damaged) = uploads[index].clone();
        files[damaged].1 = bytes.to_vec();
        check(Intake::default().read_one(&files));
    });
}

#[test]
fn tables_as_files_as_pasted_cells_and_through_a_layout() {
    TABLES.iter().for_each(|table| drop(upload(&[("a.csv", table.as_bytes())]).unwrap()));
    fuzz("tables", 300, &TABLES.map(Vec::from), |_, bytes| {
        check_alone("a.csv", bytes);
        let through_layout = || Layout::guess("a.csv", bytes, None)?.learnt_from("a.csv", bytes)?.read("a.csv", bytes);
        check(through_layout().map(|reading| Content::Test(reading.into(), None)));
        let (text, headings) = (String::from_utf8_lossy(bytes), ["time (min)", "dial (mm)"].map(str::to_owned));
        read_pasted(KINDS[0], "specimen/readings", &text, &headings, &json!(null)).ok();
    });
}

#[test]
fn workbooks_and_ags4() {
    let [xls, ods] = super::workbooks::OLDER;
    let books = [unpacked(ods), unpacked(&workbook(&[("A", TABLES[0]), ("B", TABLES[3])]))];
    let has_cells = |name: &str| ["content", "sheet", "workbook", "Strings"].iter().any(|part| name.contains(part));
    let parts = books.iter().flat_map(|book| (0..book.len()).map(move |index| (book, index)));
    let parts: Vec<_> = parts.filter(|(book, index)| has_cells(&book[*index].0)).collect();
    let whole = [xls, include_bytes!("../../../tests/releases/0.1.0/project.ags")].map(Vec::from);
    let seeds: Vec<_> = parts.iter().map(|(book, index)| book[*index].1.clone()).chain(whole).collect();
    fuzz("workbooks", 200, &seeds, |index, bytes| match parts.get(index) {
        Some((book, part)) => check_alone("a", &packed(book, *part, bytes)),
        None => check_alone("a", bytes),
    });
}

#[test]
fn quantities() {
    let seeds =
        ["20 mm", "1.234,5 kg/cm²", "-0,25 kPa", "1½ in", "3/8\"", "2.5e-3 m/s", "1 x 10-3 mm", "0.01 mm/div", "27 °C"];
    fuzz("quantities", 2000, &seeds.map(Vec::from), |_, bytes| {
        let text = String::from_utf8_lossy(bytes);
        for value in Dimension::ALL.iter().filter_map(|dimension| dimension.parse(&text).ok()) {
            assert!(value.is_finite());
        }
        let specimen = json!({"readings": "time (min),dial (div)\n0,1\n1,3"});
        for document in [
            json!({"test": "consolidation", "specimen": {"height": text}}),
            json!({"test": "consolidation", "specimen": specimen, "scale": {"dial": text}}),
        ] {
            from_json(&document).iter().for_each(assert_round_trip);
        }
    });
}
