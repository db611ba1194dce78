use serde_json::json;

use super::*;

fn account(files: &[(&str, &[u8])]) -> account::Account {
    let files: Vec<_> = files.iter().map(|(name, bytes)| ((*name).to_owned(), bytes.to_vec())).collect();
    read_upload(&files, None).unwrap().account
}

#[test]
fn says_what_was_read_as_what_and_what_was_not() {
    let page = "test,consolidation\nTinggi,2,cm\nscale.dial,0.01 mm/div\n\n\
                Tekanan (kg/cm2),Waktu (menit),Pembacaan (div),Suhu\n0.5,0,100,27\n,1,120,27\n1,0,120,28\n,1,150,28";
    let told = account(&[("a.xlsx", &workbook(&[("Uji", page), ("Lain", "Berat ring,52.1")])), ("foto.txt", b"x")]);
    let expected = "How the input was read
  specimen.height = 2 cm, from a.xlsx#Uji A2:C2
  scale.dial = 0.01 mm/div, from a.xlsx#Uji A3:B3
  specimen.readings: 4 rows in 2 steps; a row for each reading
    from a.xlsx#Uji A5:C9
      A6:A9 \"Tekanan (kg/cm2)\" as pressure in kg/cm²
      B6:B9 \"Waktu (menit)\" as time in min
      C6:C9 \"Pembacaan (div)\" as dial in 0.01 mm/div
      assumed for A:A: an empty cell repeats the one before it
      assumed for A5:C9: a new load, or an earlier time, starts a step
  Not used:
    a.xlsx#Uji D6:D9 \"Suhu\" (4 numbers): no column of this table has that heading
    a.xlsx#Lain B1 \"Berat ring\" (52.1): outside what was read
    foto.txt: the sheet does not name it
";
    assert_eq!(told.to_string(), expected);
    assert_eq!(
        json!(told)["unused"][0],
        json!({"file": "a.xlsx", "worksheet": "Uji", "cells": "D6:D9", "count": 4, "label": "Suhu", "first": "27", "reason": "unknown-heading"})
    );
}

#[test]
fn a_table_across_the_page_keeps_the_files_own_addresses() {
    let file = b"test,water-content\nCawan (g),10,11\nBasah (g),40,41\nBerat air (g),10,10\nKering (g),30,31";
    let told = account(&[("a.csv", file)]);
    let columns: Vec<_> = told.tables[0].blocks[0].columns.iter().map(|c| (c.cells.as_str(), c.key)).collect();
    assert_eq!(columns, [("B2:C2", "tin"), ("B3:C3", "wet"), ("B5:C5", "dry")]);
    let [unused] = told.unused.as_slice() else { panic!("{told}") };
    assert_eq!((unused.place.cells.as_str(), unused.label.as_str()), ("B4:C4", "Berat air (g)"));
}

#[test]
fn a_cell_is_used_if_any_table_takes_it() {
    let sheet = b"test = 'direct-shear'\nspecimen = [{ readings = 'r.csv#A:B' }, { readings = 'r.csv#A:A,C:C' }]";
    let told = account(&[("sheet.toml", sheet), ("r.csv", b"displacement (mm),load (kN),load (kN)\n1,2,3\n2,3,0")]);
    assert_eq!(told.tables[1].key, "specimen/1/readings");
    let [unused] = told.unused.as_slice() else { panic!("{told}") };
    assert_eq!((unused.place.cells.as_str(), unused.reason), ("C3", account::Reason::Zeros));
}
