//! Workbooks as laboratories keep them. Each layout is made from one file and reads another.

use lempung_soil::Sheet;
use proptest::prelude::*;
use rust_xlsxwriter::{Format, Formula, Workbook};
use serde_json::{Value as Json, json};

use super::*;
use crate::intake::{Content, File, Intake, Part};

/// Cells stand between bars. `<` is merged into the cell to its left, and `=5` is a formula whose result is 5.
fn workbook(worksheets: &[(&str, &str)]) -> Vec<u8> {
    let mut workbook = Workbook::new();
    for (name, rows) in worksheets {
        let worksheet = workbook.add_worksheet().set_name(*name).unwrap();
        for (row, line) in (0..).zip(rows.lines()) {
            let cells: Vec<_> = line.split('|').map(str::trim).collect();
            for (column, cell) in (0..).zip(&cells).filter(|(_, cell)| !["", "<"].contains(cell)) {
                let merged = cells[usize::from(column) + 1..].iter().take_while(|cell| **cell == "<").count() as u16;
                if merged > 0 {
                    worksheet.merge_range(row, column, row, column + merged, "", &Format::new()).unwrap();
                }
                match (cell.parse::<f64>(), cell.strip_prefix('=')) {
                    (Ok(number), _) => worksheet.write(row, column, number),
                    (_, Some(result)) => worksheet.write(row, column, Formula::new("A1").set_result(result)),
                    _ => worksheet.write(row, column, *cell),
                }
                .unwrap();
            }
        }
    }
    workbook.save_to_buffer().unwrap()
}

fn one(rows: &str) -> Vec<u8> {
    workbook(&[("Data", rows)])
}

fn learnt(draft: &str, file: &[u8]) -> Layout {
    let layout = Layout::parse("l.toml", draft.as_bytes()).unwrap().learnt_from("a.xlsx", file).unwrap();
    // It is kept as text.
    Layout::parse("l.toml", layout.to_toml().as_bytes()).unwrap()
}

fn guessed(file: &[u8]) -> Layout {
    Layout::guess("a.xlsx", file, None).unwrap().learnt_from("a.xlsx", file).unwrap()
}

fn read(layout: &Layout, file: &[u8]) -> Sheet {
    layout.read("b.xlsx", file).unwrap_or_else(|error| panic!("{error}\n{}", layout.to_toml())).sheet
}

#[track_caller]
fn assert_refused(layout: &Layout, file: &[u8], part: &str) {
    let message = layout.read("b.xlsx", file).map(|reading| reading.account).unwrap_err().to_string();
    assert!(message.contains(part), "{message}");
}

/// The same sheet as one that is written plainly.
#[track_caller]
fn assert_same(sheet: &Sheet, plain: Json) {
    assert_eq!(crate::to_json(sheet), crate::to_json(&crate::from_json(&plain).unwrap()));
}

const TIMES: [f64; 8] = [0.0, 0.25, 1.0, 4.0, 15.0, 60.0, 240.0, 1440.0];
const LOADS: [f64; 6] = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0];

fn dial(step: usize, row: usize) -> usize {
    900 - 60 * step - 5 * row
}

/// A title block, a column for each load under a merged heading, totals, and the specimen below the table.
fn oedometer(place: &str, times: usize, loads: usize) -> String {
    let across = |cell: &dyn Fn(usize) -> String| (0..loads).map(cell).collect::<Vec<_>>().join("|");
    let rows = (0..times).map(|row| format!("|{}|{}\n", TIMES[row], across(&|step| dial(step, row).to_string())));
    format!(
        "LABORATORIUM MEKANIKA TANAH|<|<|<
        PEMERIKSAAN KONSOLIDASI|<|<|<

        |Lokasi|: {place}|||Kedalaman|:|2,5 - 3,0|m

        |Beban (kg)|{}
        |Tekanan (kg/cm²)|{}
        |Waktu (menit)|Pembacaan arloji (x 0,01 mm)|<
        {}|Penurunan total|{}

        |Tinggi contoh|1.985|cm
        |Angka pori|=1.42

        ||{place}, 3 Mei 2024",
        across(&|step| (LOADS[step] * 3.0).to_string()),
        across(&|step| LOADS[step].to_string()),
        rows.collect::<String>(),
        across(&|_| format!("={}", 5 * (times - 1))),
    )
}

fn plain_oedometer(place: &str, times: usize, loads: usize) -> Json {
    let step = |step| (0..times).map(move |row| json!([step + 1, LOADS[step], TIMES[row], dial(step, row)]));
    let mut sheet = json!({
        "test": "consolidation",
        "sample": {"location": place, "depth": "2,5 - 3,0 m"},
        "specimen": {"height": "1.9850 cm", "void_ratio": 1.42, "readings": {
            "columns": ["step", "pressure (kg/cm2)", "time (min)", "dial (0.01 mm)"],
            "rows": (0..loads).flat_map(step).collect::<Json>(),
        }},
    });
    if loads == 1 {
        // A single step is not numbered.
        sheet["specimen"]["readings"]["columns"][0] = "".into();
    }
    sheet
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, failure_persistence: None, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn the_next_workbook_may_have_more_or_fewer_times_and_loads(
        (times, loads) in (3..=8_usize, 2..=6_usize),
        (next_times, next_loads) in (2..=8_usize, 1..=6_usize),
    ) {
        let layout = guessed(&one(&oedometer("Ngawi", times, loads)));
        let next = workbook(&[("BH-2", &oedometer("Demak", next_times, next_loads))]);
        assert_same(&read(&layout, &next), plain_oedometer("Demak", next_times, next_loads));
        let back = read(&layout.moved_to("b.xlsx", &next).unwrap(), &one(&oedometer("Ngawi", times, loads)));
        assert_same(&back, plain_oedometer("Ngawi", times, loads));
    }
}

#[test]
fn numbers_that_the_layout_does_not_read_are_named() {
    let file = one(&oedometer("Ngawi", 5, 3));
    let account = guessed(&file).read("a.xlsx", &file).unwrap().account;
    // The hanger's loads, and the totals.
    assert_eq!(account.unused.iter().map(|unused| unused.count).sum::<usize>(), 6, "{account}");
    assert!(account.keys.iter().any(|key| key.key == "specimen.height" && key.place.cells == "C16"), "{account}");
}

#[test]
fn another_shape_is_refused_by_the_cell_that_differs() {
    let form = oedometer("Ngawi", 5, 3);
    let layout = guessed(&one(&form));
    for (from, to, part) in [
        ("(kg/cm²)", "(kPa)", "cell B7 should say \"Tekanan (kg/cm²)\""),
        ("x 0,01 mm", "x 0,002 mm", "cell C8"),
        ("1.985|cm", "19.85|mm", "cell D16 should say \"cm\""),
        ("LABORATORIUM", "\nLABORATORIUM", "cell A2"),
        ("|0.5|1\n", "||1\n", "cell D7 should hold the load"),
        ("|895|", "|macet|", "macet"),
    ] {
        assert!(form.contains(from), "{from}");
        assert_refused(&layout, &one(&form.replace(from, to)), part);
    }
    assert_refused(&layout, &workbook(&[("A", &form), ("B", &form)]), "several others");
    assert_refused(&Layout { labels: BTreeMap::new(), ..layout }, &one(&form), "no labels");
}

/// Trials across the page, the two limits side by side.
fn atterberg(cups: &[[f64; 4]], titles: bool) -> Vec<u8> {
    let row = |index: usize| cups.iter().map(|cup| cup[index].to_string()).collect::<Vec<_>>().join("|");
    let merged = "|<".repeat(cups.len() - 1);
    let titles = if titles { format!("||Batas cair{merged}|Batas plastis|<") } else { String::new() };
    one(&format!(
        "Proyek : Jalan {}

        {titles}
        Banyak ketukan||{}
        Berat cawan|gr|{}|10.2|10.4
        Berat cawan + tanah basah|gr|{}|22.8|23.1
        Berat cawan + tanah kering|gr|{}|20.2|20.4
        Kadar air|%|=50|=50",
        cups.len(),
        row(0),
        row(1),
        row(2),
        row(3)
    ))
}

const CUPS: [[f64; 4]; 4] =
    [[14.0, 10.0, 42.0, 30.0], [22.0, 11.0, 42.2, 31.0], [31.0, 10.5, 41.0, 30.5], [44.0, 9.0, 38.8, 29.0]];

const ATTERBERG: &str = r#"test = "atterberg"
    value = [{ key = "sample.project", cell = "A1" }]
    [[table]]
    key = "liquid_limit"
    cells = "C4:E7"
    across = true
    column = [{ from = "4", field = "blows" }, { from = "5", field = "tin", unit = "g" },
        { from = "6", field = "wet", unit = "g" }, { from = "7", field = "dry", unit = "g" }]
    [[table]]
    key = "plastic_limit"
    cells = "F5:G7"
    across = true
    column = [{ from = "5", field = "tin", unit = "g" }, { from = "6", field = "wet", unit = "g" },
        { from = "7", field = "dry", unit = "g" }]"#;

#[test]
fn trials_across_the_page_may_push_the_table_beside_them_along() {
    let layout = learnt(ATTERBERG, &atterberg(&CUPS[..3], true));
    for count in 2..=4 {
        let plain = json!({
            "test": "atterberg",
            "sample": {"project": format!("Jalan {count}")},
            "liquid_limit": {"columns": ["blows", "tin (g)", "wet (g)", "dry (g)"], "rows": CUPS[..count]},
            "plastic_limit": {"columns": ["tin (g)", "wet (g)", "dry (g)"], "rows": [[10.2, 22.8, 20.2], [10.4, 23.1, 20.4]]},
        });
        assert_same(&read(&layout, &atterberg(&CUPS[..count], true)), plain);
    }
}

#[test]
fn tables_with_no_words_between_them_must_keep_their_length() {
    let layout = learnt(ATTERBERG, &atterberg(&CUPS[..3], false));
    let sheet = crate::to_json(&read(&layout, &atterberg(&CUPS[1..], false)));
    assert_eq!(sheet["liquid_limit"]["rows"].as_array().unwrap().len(), 3);
    assert_refused(&layout, &atterberg(&CUPS, false), "more or fewer");
    assert_refused(&layout, &atterberg(&CUPS[..2], false), "more or fewer");
}

#[test]
fn limits_that_share_their_rows_and_specimens_that_share_a_column_are_guessed() {
    let places = |file: &[u8]| {
        let layout = guessed(file);
        read(&layout, file);
        let place = |table: &Table| {
            format!(
                "{} {} {}",
                table.key,
                table.cells,
                table.columns.iter().map(|column| column.from.as_str()).collect::<String>()
            )
        };
        layout.tables.iter().map(place).collect::<Vec<_>>()
    };
    assert_eq!(places(&atterberg(&CUPS, true)), ["liquid_limit C4:F8 45678", "plastic_limit G5:H8 5678"]);
    let gauges = "|Dial proving (div)|Dial vertikal (0,01 mm)".repeat(2);
    let shear = format!(
        "UJI GESER LANGSUNG\nKalibrasi proving ring|0.4|kg/div\n\nPergeseran (mm){gauges}\n0|0|0|0|0\n1|9|2|15|3\n2|12|3|21|5"
    );
    assert_eq!(places(&one(&shear)), ["specimen.1.readings A5:C7 ABC", "specimen.2.readings A5:E7 ADE"]);
    let faces = "UJI CBR\nKalibrasi proving ring|0.2|kN/div\n\nPenetrasi|Pembacaan arloji|<\n(mm)|Atas|Bawah\n0|0|0\n1|4|5\n2|7|9";
    assert_eq!(places(&one(faces)), ["specimen.1.readings A6:B8 AB", "specimen.1.bottom A6:C8 AC"]);
}

#[test]
fn tin_blocks_below_each_other_are_guessed() {
    let tins = "Berat cawan (gr)||10|11\nBerat cawan + tanah basah (gr)||42|40\nBerat cawan + tanah kering (gr)||30|31";
    let form = format!("BATAS CAIR\nJumlah ketukan||18|33\n{tins}\n\nBATAS PLASTIS\nNo. cawan||A1|B7\n{tins}");
    let layout = guessed(&one(&form));
    let places: Vec<_> = layout.tables.iter().map(|table| (table.key.as_str(), table.cells.as_str())).collect();
    assert_eq!(places, [("liquid_limit", "C2:D5"), ("plastic_limit", "C9:D11")]);
    let next = crate::to_json(&read(&layout, &one(&form.replace("A1|B7", "C3|D4").replace("|11", "|12"))));
    assert_eq!(next["plastic_limit"]["rows"], json!([[10, 42, 30], [12, 40, 31]]));
}

fn mould(blows: u32, ring: f64, readings: &[u32]) -> String {
    let row = |(index, reading): (usize, &u32)| {
        format!("{}|{}|{reading}|={}\n", index, index as f64 * 1.25, f64::from(*reading) * ring)
    };
    format!(
        "Jumlah tumbukan per lapis|{blows}\nKalibrasi proving ring|{ring}|kN/div\n
        Waktu|Penetrasi|Pembacaan arloji|Beban\n(menit)|(mm)|(divisi)|(kN)\n{}\nCBR 2,54 mm|=4.1",
        readings.iter().enumerate().map(row).collect::<String>()
    )
}

/// The numbers stay as they are, so only the labels can tell.
#[test]
fn a_file_in_which_any_unit_that_is_read_has_changed_is_refused() {
    let tins = "UJI KADAR AIR\nBerat cawan|gr|10|11\nBerat cawan + tanah basah (gr)||42|40\nBerat cawan + tanah kering|(gr)|30|31";
    let above =
        oedometer("Ngawi", 5, 3).replace("|m\n", "|m\n||Diameter|6.35|<|<|cm\n").replace("|Beban (kg)", "\n|Beban");
    for (form, units) in [
        (oedometer("Ngawi", 5, 3), &["kg/cm²", "menit", "0,01 mm", "|cm", "|m\n"][..]),
        (above, &["|cm"]),
        (mould(10, 0.2, &[0, 4, 7]), &["kN/div", "menit", "(mm)", "divisi"]),
        (tins.to_owned(), &["gr"]),
    ] {
        let layout = guessed(&one(&form));
        read(&layout, &one(&form));
        for (at, unit) in units.iter().flat_map(|unit| form.match_indices(unit)) {
            let mut changed = form.clone();
            changed.replace_range(at..at + unit.len(), &unit.replace(['m', 'k', 'g', 'd'], "c"));
            assert_refused(&layout, &one(&changed), "another shape");
        }
    }
}

#[test]
fn a_worksheet_for_each_mould_takes_its_ring_constant_from_its_cell() {
    let file = |ring, last: &[u32]| workbook(&[("10x", &mould(10, ring, &[0, 4, 7])), ("30x", &mould(30, ring, last))]);
    let layout = guessed(&file(0.2, &[0, 6, 11]));
    let specimen = |blows, readings: &[u32]| {
        let rows = readings.iter().enumerate().map(|(index, reading)| json!([index, index as f64 * 1.25, reading]));
        json!({"blows": blows, "readings": {"columns": ["time (min)", "penetration (mm)", "load (div)"], "rows": rows.collect::<Json>()}})
    };
    let longer = [0, 5, 9, 12, 14, 15];
    let plain = json!({"test": "cbr", "scale": {"load": "0.125 kN/div"}, "specimen": [specimen(10, &[0, 4, 7]), specimen(30, &longer)]});
    assert_same(&read(&layout, &file(0.125, &longer)), plain);
    let two_rings = workbook(&[("10x", &mould(10, 0.2, &longer)), ("30x", &mould(30, 0.5, &longer))]);
    assert_refused(&layout, &two_rings, "\"0.2 kN/div\" and \"0.5 kN/div\"");
}

#[test]
fn steps_may_be_pairs_side_by_side_or_worksheets() {
    let plain = json!({"test": "consolidation", "dial": "rises", "specimen": {"readings": {
        "columns": ["step", "pressure (kPa)", "time (min)", "dial (mm)"],
        "rows": [[1, 25, 0, 1], [1, 25, 9, 1.5], [2, 50, 0, 1.5], [2, 50, 4, 1.8], [2, 50, 16, 2], [3, 100, 0, 2]],
    }}});
    let draft = |more: &str| {
        format!(
            "test = 'consolidation'\nvalue = [{{ key = 'dial', text = 'rises' }}]\n[[table]]\nkey = 'specimen.readings'\nload = 'A1'\n{more}
            column = [{{ from = 'A', field = 'time', unit = 'min' }}, {{ from = 'B', field = 'dial', unit = 'mm' }}]"
        )
    };
    let pairs = "Beban 25 kPa|<|Beban 50 kPa|<|Beban 100 kPa|<\nLama|Jarum (mm)|Lama|Jarum (mm)|Lama|Jarum (mm)\n0|1|0|1.5|0|2\n9|1.5|4|1.8\n||16|2";
    let layout = learnt(
        &draft("cells = 'A3:D4'\nevery = 2"),
        &one("Beban 10 kPa|<|Beban 20 kPa|<\nLama|Jarum (mm)|Lama|Jarum (mm)\n0|3|0|4\n1|4|1|5"),
    );
    assert_same(&read(&layout, &one(pairs)), plain.clone());
    assert_refused(&layout, &one(&pairs.replace("(mm)\n", "(cm)\n")), "cell F2");

    let steps = [
        "P = 25 kPa\nLama|Jarum\n0|1\n9|1.5",
        "P = 50 kPa\nLama|Jarum\n0|1.5\n4|1.8\n16|2",
        "P = 100 kPa\nLama|Jarum\n0|2",
    ];
    let book =
        |last: &str| workbook(&[("Sampul", "Lab"), ("Tahap 1", steps[0]), ("Tahap 2", steps[1]), ("Tahap 3", last)]);
    let layout = learnt(
        &draft("worksheet = 'Tahap 1'\ncells = 'A3:B4'\neach_worksheet = true"),
        &workbook(&[("Tahap 1", steps[0])]),
    );
    assert_same(&read(&layout, &book(steps[2])), plain);
    assert_refused(&layout, &book(&steps[2].replace("Jarum", "Suhu")), "Tahap 3");
}

#[test]
fn a_csv_file_ends_its_table_at_the_total_and_keeps_its_decimal_commas() {
    let file =
        |rows: &str| format!("Berat contoh;500;gr\n\nAyakan;Lubang;Sisa\n{rows}Pan;;20,5\nJumlah;;500\n").into_bytes();
    let draft = "test = 'grading'\nvalue = [{ key = 'dry_mass', cell = 'B1', unit = 'g' }]\n[[table]]\nkey = 'sieves'\ncells = 'B4:C5'
        column = [{ from = 'B', field = 'opening', unit = 'mm' }, { from = 'C', field = 'retained', unit = 'g' }]";
    let layout = learnt(draft, &file("No. 4;4,75;479,5\n"));
    let sheet = crate::to_json(&read(&layout, &file("No. 4;4,75;100\nNo. 10;2,000;79,5\nNo. 200;0,075;300\n")));
    assert_eq!(sheet["sieves"]["rows"], json!([[4.75, 100], [2, 79.5], [0.075, 300], [null, 20.5]]));
}

#[test]
fn a_layout_s_own_faults_are_named() {
    let file = atterberg(&CUPS[..3], true);
    for (from, to, part) in [
        ("\"C4:E7\"", "\"C4-E7\"", "not a block"),
        ("\"A1\"", "\"1A\"", "not a cell"),
        ("from = \"4\"", "from = \"C\"", "runs from 4 to 7"),
        ("\"blows\"", "\"blow\"", "did you mean \"blows\""),
        ("\"blows\"", "\"tin\"", "two columns"),
        ("\"liquid_limit\"", "\"sieves\"", "not a table"),
        ("sample.project", "sample.colour", "not a single value"),
        ("across", "acros", "acros"),
        ("\"C4:E7\"", "\"C4:ZZZZZZZZZZZZZZZZ99999999999999999999\"", "not a block"),
    ] {
        let layout = Layout::parse("l.toml", ATTERBERG.replace(from, to).as_bytes());
        let message = layout.and_then(|layout| layout.learnt_from("a.xlsx", &file)).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}

#[test]
fn the_layout_that_fits_is_found_and_rivals_are_asked_about() {
    let form = oedometer("Ngawi", 5, 3);
    let named = |name: &str, layout| Layout { name: name.to_owned(), ..layout };
    let (oedometer, limits) =
        (named("Oedometer", guessed(&one(&form))), named("Limits", learnt(ATTERBERG, &atterberg(&CUPS[..3], true))));
    let layout_of = |layouts: &[Layout], file: Vec<u8>| match (Intake { layouts, ..Intake::default() })
        .read_one(&[("b".to_owned(), file)])
    {
        Ok(Content::Test(_, name)) => name.unwrap_or_default(),
        Ok(Content::Ags(_)) => "AGS4".to_owned(),
        Err(error) => error.to_string(),
    };
    let both = [limits, oedometer.clone()];
    assert_eq!(layout_of(&both, one(&form)), "Oedometer");
    assert_eq!(layout_of(&both, b"test,free-swell\ninitial volume (ml),final volume (ml)\n10,15".to_vec()), "");
    assert!(layout_of(&both, one(&form.replace("(kg/cm²)", "(kPa)"))).contains("another shape"));
    assert!(
        layout_of(&[oedometer.clone(), named("Swell", oedometer)], one(&form)).contains("\"Oedometer\", \"Swell\"")
    );
}

#[test]
fn an_upload_is_split_into_its_tests() {
    let files = [
        ("Readings.csv", "time,dial\n0,1"),
        ("a.toml", "test = 'consolidation'\n[specimen]\nreadings = 'data/readings.csv#1-2'"),
        ("b.csv", "test,cbr\nspecimen.readings,top.csv"),
        ("top.csv", "saved as top.csv"),
        ("c.csv", "1,2"),
    ];
    let files = files.map(|(name, text)| (name.to_owned(), text.as_bytes().to_vec()));
    let names = |(sheet, tables): (&File, Vec<&File>)| {
        [sheet].into_iter().chain(tables).map(|file| file.0.as_str()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(
        crate::intake::sets(&files).into_iter().map(names).collect::<Vec<_>>(),
        ["a.toml Readings.csv", "b.csv top.csv", "c.csv"]
    );
}

#[test]
fn each_worksheet_may_be_a_test_of_its_own() {
    let layout = Layout { test_per_worksheet: true, ..guessed(&one(&oedometer("Ngawi", 5, 3))) };
    let altered = oedometer("Blora", 4, 2).replace("|cm", "|mm");
    let file = workbook(&[
        ("Rekap", "Cc|0.4"),
        ("BH-1", &oedometer("Demak", 6, 4)),
        ("BH-2", &altered),
        ("BH-3", &oedometer("Tuban", 3, 2)),
    ]);
    let intake = Intake { layouts: &[layout], ..Intake::default() };
    let parts = intake.read_upload(&("b.xlsx".to_owned(), file), &[]);
    let [
        Part { content: Ok(Content::Test(first, _)), .. },
        Part { content: Err(error), worksheet },
        Part { content: Ok(Content::Test(last, _)), .. },
    ] = parts.as_slice()
    else {
        panic!("{} parts", parts.len())
    };
    assert_same(&first.sheet, plain_oedometer("Demak", 6, 4));
    assert_same(&last.sheet, plain_oedometer("Tuban", 3, 2));
    assert!(worksheet.as_deref() == Some("BH-2") && error.to_string().contains("should say \"cm\""), "{error}");
    let others: Vec<_> = last
        .account
        .unused
        .iter()
        .map(|unused| unused.place.worksheet.as_str())
        .filter(|name| *name != "BH-3")
        .collect();
    assert_eq!(others, ["Rekap"]);
}
