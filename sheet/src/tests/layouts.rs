//! Ordinary files, as laboratories lay them out.

use super::*;

const STEPS: &str = "step,pressure (kPa),time (min),dial (mm)|1,25,0,1|1,25,1,1.2|2,50,0,1.2|2,50,4,1.5";

fn lines(text: &str) -> String {
    text.replace('|', "\n")
}

#[track_caller]
fn assert_steps(table: Result<Table, SheetError>, what: &str) {
    assert_eq!(table.map_err(|error| error.to_string()), Ok(oedometer(lines(STEPS)).unwrap()), "{what}");
}

#[test]
fn load_steps_side_by_side_or_under_captions() {
    for text in [
        "25 kPa,,50 kPa,|time (min),dial (mm),time (min),dial (mm)|0,1,0,1.2|1,1.2,4,1.5",
        "Tekanan (kPa),25,,50|Waktu,Penurunan,Waktu,Penurunan|menit,mm,menit,mm|0,1,0,1.2|1,1.2,4,1.5",
        "Tahap 1: 25 kPa,,,Tahap 2: 50 kPa|t (min),dial (mm),,t (min),dial (mm)|0,1,,0,1.2|1,1.2,,4,1.5",
        "time (min),25 kPa (mm),time (min),50 kPa (mm)|0,1,0,1.2|1,1.2,4,1.5",
        "p (kPa),t (min),dial (mm),p (kPa),t (min),dial (mm)|25,0,1,50,0,1.2|,1,1.2,,4,1.5",
        ",25 kPa,,50 kPa|time (min),dial (mm),Ket,dial (mm),Ket|0,1,,1.2,|1,1.2,,,|4,,,1.5,",
        "Tekanan = 25 kPa|time (min),dial (mm)|0,1|1,1.2||Tekanan = 50 kPa|time (min),dial (mm)|0,1.2|4,1.5",
        "time (min),dial (mm)|Tekanan (kPa),25|0,1|1,1.2|Tekanan (kPa),50|0,1.2|4,1.5",
        "time (min),Tahap 1: 25 kPa,Tahap 2: 50 kPa|,mm,mm|0,1,1.2|1,1.2,|4,,1.5",
        "Tinggi,2,cm|Pembacaan (mm)|Waktu (menit),Tekanan (kPa)|,25,50|0,1,1.2|1,1.2,|4,,1.5",
        "Tekanan (kPa),25,50|Tanggal,3/5/2024,4/5/2024|Waktu (menit),Dial (mm)|0,1,1.2|1,1.2,|4,,1.5|Penurunan total,0.2,0.3",
        "Tinggi,2,cm|Waktu (menit),25 kPa (mm),50 kPa (mm)|0,1,1.2|1,1.2,|4,,1.5",
    ] {
        for file in [lines(text).into_bytes(), workbook(&[("A", &lines(text))])] {
            let mut table = oedometer(file);
            if let Ok(table) = &mut table {
                table.insert("step", [1.0, 1.0, 2.0, 2.0].map(Some).into_iter().collect());
            }
            assert_steps(table, text);
        }
    }
    let lacking = "25 kPa,,,|time (min),dial (mm),time (min),dial (mm)|0,1,0,1.2";
    assert_refused(oedometer(lines(lacking)), &["column 4", "no load"]);
    assert_refused(oedometer("time (min),25 kPa (mm),50 kPa (mm),Rebound\n0,1,2,3"), &["column 4", "not a pressure"]);
    let contrary = "Pembacaan (mm)|Waktu (menit),25 kPa,50 kPa|,mm,cm|0,1,1.2";
    assert_refused(oedometer(lines(contrary)), &["column 3", "cm or mm"]);
}

#[test]
fn a_column_for_each_hanger_mass() {
    for headings in ["Pembacaan (mm)|Waktu (menit),Beban (kg)|,1,2", "time (min),1 kg (mm),2 kg (mm)"] {
        let table = oedometer(lines(&format!("{headings}|0,1,1.2|1,1.2,1.5"))).unwrap();
        assert_column(&table, "hanger mass", &[1000.0, 1000.0, 2000.0, 2000.0]);
    }
}

#[test]
fn a_worksheet_or_a_file_for_each_step() {
    let (first, second) = ("time (min),dial (mm)\n0,1\n1,1.2", "time (min),dial (mm)\n0,1.2\n4,1.5");
    let under = |load: &str, rows: &str| format!("Tekanan,{load},kPa\n{rows}");
    let (one, two, summary) = (under("25", first), under("50", second), "pressure (kPa),dial (mm)\n25,1.2\n50,1.5");
    for pages in [
        &[("25 kPa", first), ("50 kPa", second), ("Rekap", summary)][..],
        &[("Tahap 2", two.as_str()), ("Tahap 1", one.as_str()), ("Tahap 3", "time (min),dial (mm)")],
    ] {
        assert_steps(oedometer(workbook(pages)), pages[0].0);
        let keys = [&[("Keys", "test,consolidation")], pages].concat();
        assert_steps(upload(&[("a.xlsx", &workbook(&keys))]).map(|sheet| table(&sheet, 0, "readings").clone()), "keys");
    }
    let misspelt = two.replace("dial", "jarum");
    assert_refused(oedometer(workbook(&[("A", &one), ("B", &misspelt)])), &["r.csv#B", "jarum"]);
    assert_refused(oedometer(workbook(&[("A", &one), ("B", second)])), &["r.csv#B", "no load"]);
    assert_refused(oedometer(workbook(&[("A", &one), ("B", &one)])), &["could each be this table"]);
    let sheet = b"test = 'consolidation'\nspecimen.readings = ['a.csv', { from = 'b.csv', load = '50 kPa' }]";
    let sheet = upload(&[("sheet.toml", sheet), ("a.csv", one.as_bytes()), ("b.csv", second.as_bytes())]);
    assert_steps(sheet.map(|sheet| table(&sheet, 0, "readings").clone()), "files");
}

#[test]
fn a_first_and_a_last_reading_for_each_step() {
    let table = oedometer("Tekanan (kPa),Pembacaan awal (mm),Pembacaan akhir (mm)\n25,1,1.2\n50,3,3.3").unwrap();
    assert_column(&table, "step", &[1.0, 1.0, 2.0, 2.0]);
    assert_column(&table, "time", &[0.0, f64::NAN, 0.0, f64::NAN]);
    assert_column(&table, "dial", &[1.0, 1.2, 3.0, 3.3]);
}

#[test]
fn a_logged_pressure_that_wavers_is_one_step() {
    let rows = "24.9,0,1|25.1,1,1.1|25,2,1.2|50.2,0,1.2|49.8,1,1.4|50,2,1.5";
    let table = oedometer(lines(&format!("pressure (kPa),time (min),dial (mm)|{rows}"))).unwrap();
    assert_column(&table, "step", &[1.0, 1.0, 1.0, 2.0, 2.0, 2.0]);
}

#[test]
fn headings_in_other_words_and_factors_in_other_spellings() {
    for heading in [
        "Penurunan (x 10-3 mm)",
        "Pembacaan dial x 10^-3 mm",
        "Dial (×10⁻³ mm)",
        "Arloji pembacaan (1/1000 mm)",
        "Reading of dial (mm x 0.001)",
        "dial (x 0.001) (mm)",
        "dial (1 div = 0.001 mm)",
        "Bacaan dial\nmin,x 10-3 mm",
        "dial (div)\nmin,(0.001 mm)",
        "dial (mm)\nmin,x 10-3",
    ] {
        let table = oedometer(format!("time (min),{heading}\n0,250")).unwrap_or_else(|e| panic!("{heading}: {e}"));
        assert_column(&table, "dial", &[0.25]);
    }
    for headings in [
        "Mass of container (g),Mass of wet soil + container (g),Container + oven dry soil (g)",
        "Berat cawan kosong W1 (gr),Berat tanah basah dan cawan W2 (gr),Massa contoh kering + wadah W3 (gr)",
        "Berat,,\nCawan,Cawan + tanah basah,Cawan + tanah kering\ngr,gr,gr",
    ] {
        let table = trials("water-content", "readings", "", format!("{headings}\n10,40,30"));
        let table = table.unwrap_or_else(|error| panic!("{headings}: {error}"));
        [("tin", 10.0), ("wet", 40.0), ("dry", 30.0)]
            .iter()
            .for_each(|(key, mass)| assert_column(&table, key, &[*mass]));
    }
}

#[test]
fn sieves_by_size_or_by_number() {
    for text in [
        "Ayakan (mm),Berat tertinggal (gr),% tertinggal|4.75,20,20|0.075,50,50|PAN,30,30|,100,",
        "No. saringan,Tertahan (g)|4,20|200,50|Pan,30|Jumlah,100",
        "Sieve,Retained (g)|#4,20|No. 200,50|pan,30",
        "No. ayakan,Diameter (mm),Berat tertahan (g)|#4,4.75,20|#200,0.075,50|,,30",
    ] {
        let table = trials("grading", "sieves", "", lines(text)).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_column(&table, "opening", &[4.75, 0.075, f64::NAN]);
        assert_column(&table, "retained", &[20.0, 50.0, 30.0]);
    }
    assert_refused(
        trials("grading", "sieves", "", "opening (mm),retained (g)\n2,5\n,9\n0.5,7"),
        &["row 3", "no opening"],
    );
    let unlabelled = "opening (mm),retained (g)|4.75,20|0.075,50|,70";
    assert_refused(trials("grading", "sieves", "", lines(unlabelled)), &["row 4", "the pan or the total"]);
}

#[test]
fn trials_across_the_page() {
    let text = lines(
        "Batas Atterberg|,No. cawan,,,A1,A2,7,8,Rata-rata|1,Jumlah ketukan,N,,30,20,,|2,Berat cawan,W1,gr,10,11,12,13|\
         3,Berat cawan + tanah basah,W2,gr,40,41,22,23|4,Berat cawan + tanah kering,W3,gr,30,31,20,21|\
         5,Berat air,3-4,gr,10,10,2,2,6",
    );
    for file in [text.clone().into_bytes(), workbook(&[("A", &text)])] {
        let sheet = b"test = 'atterberg'\nliquid_limit = 'r.csv'\nplastic_limit = 'r.csv'";
        let sheet = upload(&[("sheet.toml", sheet), ("r.csv", &file)]).unwrap();
        assert_column(top_table(&sheet, "liquid_limit"), "blows", &[30.0, 20.0]);
        assert_column(top_table(&sheet, "liquid_limit"), "wet", &[40.0, 41.0]);
        assert_column(top_table(&sheet, "plastic_limit"), "tin", &[12.0, 13.0]);
    }
    assert_refused(trials("atterberg", "liquid_limit", "", text.replace("41", "4l")), &["row 5, column 6"]);
    assert_column(&trials("atterberg", "plastic_limit", "#G:H", &text).unwrap(), "dry", &[20.0, 21.0]);
    let swell = "test = 'cbr'\nspecimen.swell = '''\nTanggal,30/05/2024,31/05/2024\nPembacaan (mm),1,1.5'''";
    assert_column(table(&toml(swell).unwrap(), 0, "swell"), "time", &[0.0, 1440.0]);
}

#[test]
fn two_tables_on_one_page_each_find_their_place() {
    let text = "test,atterberg|blows,water content (%)|30,50|20,54||Batas plastis|tin (g),wet (g),dry (g)|10,22,20";
    let sheet = upload(&[("a.csv", lines(text).as_bytes())]).unwrap();
    assert_column(top_table(&sheet, "liquid_limit"), "blows", &[30.0, 20.0]);
    assert_column(top_table(&sheet, "plastic_limit"), "wet", &[22.0]);
    let text = "test,atterberg|,Batas cair,,Batas plastis|Pukulan,30,20,-,-|Kadar air (%),50,54,25,26";
    let sheet = upload(&[("a.csv", lines(text).as_bytes())]).unwrap();
    assert_column(top_table(&sheet, "liquid_limit"), "water content", &[50.0, 54.0]);
    assert_column(top_table(&sheet, "plastic_limit"), "water content", &[25.0, 26.0]);
}

#[test]
fn both_faces_of_a_cbr_specimen_are_read() {
    for headings in [
        "Penetrasi,Beban (kN),|(mm),Atas,Bawah",
        "Penetrasi (mm),Beban (kN),|,Atas,Bawah",
        "Penetrasi,Beban,|,Atas,Bawah|mm,kN,kN",
        "penetration (mm),top load (kN),bottom load (kN)",
        "penetration (mm),load (kN),load (bottom) (kN)",
    ] {
        let read =
            |rows| toml(&format!("test = 'cbr'\nspecimen.readings = '''\n{}'''", lines(&format!("{headings}|{rows}"))));
        let sheet = read("0,0,0|1,2,3").unwrap_or_else(|error| panic!("{headings}: {error}"));
        assert_column(table(&sheet, 0, "readings"), "load", &[0.0, 2.0]);
        assert_column(table(&sheet, 0, "bottom"), "load", &[0.0, 3.0]);
        assert!(specimen(&read("0,0,0|1,2,0").unwrap(), 0).value("bottom").is_none());
    }
    let face = "penetration (mm),load (kN)\n1,2";
    let sheet = upload(&[("a.xlsx", &workbook(&[("Keys", "test,cbr"), ("Atas", face), ("Bawah", face)]))]).unwrap();
    assert_eq!(table(&sheet, 0, "bottom"), table(&sheet, 0, "readings"));
}

#[test]
fn cells_are_read_by_their_place() {
    let file = lines("x,y,z|9,9,9|0,7,100|1,7,120|9,9,9");
    let read = |value: &str| {
        let sheet = format!("test = 'consolidation'\nspecimen.readings = {value}");
        upload(&[("sheet.toml", sheet.as_bytes()), ("r.csv", file.as_bytes())])
            .map(|s| table(&s, 0, "readings").clone())
    };
    let down = read("{ from = 'r.csv#3:4', as = { A = 'time (min)', C = '-dial (0.01 mm)' } }").unwrap();
    assert_column(&down, "dial", &[-1.0, -1.2]);
    assert_column(&read("{ from = 'r.csv#B:C', as = { 4 = 'dial (mm)' } }").unwrap(), "dial", &[7.0, 120.0]);
    assert_refused(read("{ from = 'r.csv', as = { A = 'dail (mm)' } }"), &["not a column of this table"]);
    assert_refused(read("{ from = 'r.csv', as = { A1 = 'dial (mm)' } }"), &["no place for a heading"]);
}

#[test]
fn odd_spaces_and_a_stated_decimal_mark() {
    assert!(toml("test\u{a0}=\u{a0}'cbr'\n\u{a0}soaked = true\u{a0}").is_ok());
    for (mark, dial) in [("point", 6.832), ("comma", 6832.0)] {
        let file = format!("test\tconsolidation\ndecimal\t{mark}\ntime (min)\tdial (mm)\n0\t6.832");
        assert_column(table(&upload(&[("a.tsv", file.as_bytes())]).unwrap(), 0, "readings"), "dial", &[dial]);
    }
}
