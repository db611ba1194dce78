use super::*;

const TABLE: &str = "step,pressure (kPa),time (min),dial (div)\n1,25,0,430\n1,25,1,408\n";

fn as_toml() -> Sheet {
    toml(&format!(
        "test = 'consolidation'\ndial = 'falls'\nscale.dial = '0.01 mm/div'\nsample.project = 'Jalan'\n\
         [specimen]\nheight = '19.325 mm'\ndiameter = '50.5 mm'\nreadings = '''\n{TABLE}'''"
    ))
    .unwrap()
}

fn csv(text: &str) -> Result<Sheet, SheetError> {
    upload(&[("test.csv", text.as_bytes())])
}

#[test]
fn keys_above_a_table() {
    let plain = "test,consolidation\ndial,falls\nscale.dial,0.01 mm/div\nsample.project,Jalan\n\
                 specimen.height,19.325 mm\nspecimen.diameter,50.5 mm\n";
    let printed = "LABORATORIUM TANAH,Formulir 3\nProyek,:,Jalan\nPengujian,Consolidation\nData contoh\ndial = falls\n\
                   Tinggi contoh (mm),19.325\nDiameter,50.5,mm\nscale.dial,0.01,mm/div\nLokasi,\n\n";
    let two_abreast = "Pengujian,: consolidation,,Proyek,: Jalan\nTinggi,:,19.325,mm,Diameter,:,50.5,mm\n\
                       dial,falls\nscale.dial,0.01 mm/div\n";
    for keys in [plain, printed, two_abreast] {
        assert_eq!(csv(&format!("{keys}{TABLE}")).unwrap(), as_toml());
        assert_eq!(upload(&[("a.xlsx", &workbook(&[("A", &format!("{keys}{TABLE}"))]))]).unwrap(), as_toml());
        assert_eq!(upload(&[("a.xlsx", &workbook(&[("Data", TABLE), ("Keys", keys)]))]).unwrap(), as_toml());
    }
    let apart = format!("{plain}specimen.readings,r.csv");
    assert_eq!(upload(&[("r.csv", TABLE.as_bytes()), ("keys.csv", apart.as_bytes())]).unwrap(), as_toml());
}

#[test]
fn faults_among_the_keys() {
    let with = |rows: &str| csv(&format!("test,consolidation\nscale.dial,0.01 mm/div\n{rows}\n{TABLE}"));
    assert_refused(with("specimen.heigth,20 mm"), &["did you mean \"height\""]);
    assert_refused(with("2024 survey\nspecimen.999.height,20 mm"), &["row 4", "more than 100 entries"]);
    assert_refused(with(&format!("{}height,20 mm", "specimen.1.".repeat(50_000))), &["not a key"]);
    assert_refused(with("dail,falls"), &["dail"]);
    assert_refused(with("height,19,3 mm"), &["row 3", "one value"]);
    assert_refused(with("height,19 mm\nspecimen.height,20 mm"), &["row 4", "twice"]);
    assert_refused(csv("test;cbr\nmould_mass;7.543 g"), &["7.543 or 7543"]);
    assert_refused(csv("test,cbr\nx,y\n1,2"), &["no row has headings"]);
}

#[test]
fn worksheets_go_to_specimens_in_order_unless_named() {
    let (first, second) = ("penetration (mm),load (kN)\n1,1", "penetration (mm),load (kN)\n1,2");
    let read = |keys| {
        let pages =
            [("Keys", keys), ("A", first), ("Soak", "time (day),swell (mm)\n1,3"), ("B", second), ("Notes", "x")];
        upload(&[("cbr.xlsx", &workbook(&pages))]).unwrap()
    };
    let in_order = read("test,cbr\nspecimen.2.blows,30");
    assert_column(table(&in_order, 0, "swell"), "swell", &[3.0]);
    assert_column(table(&in_order, 1, "readings"), "load", &[2.0]);
    assert!(specimen(&in_order, 1).value("blows").is_some());
    let named = read("test,cbr\nspecimen.1.readings,B\nspecimen.2.readings,#a");
    assert_column(table(&named, 0, "readings"), "load", &[2.0]);
    assert_column(table(&named, 1, "readings"), "load", &[1.0]);
    let two = workbook(&[("Keys", "test,consolidation"), ("A", TABLE), ("B", TABLE)]);
    assert_refused(upload(&[("a.xlsx", &two)]), &["\"A\" and \"B\""]);
}

#[test]
fn a_bare_table_needs_its_kind_unless_only_one_fits() {
    assert_refused(
        csv(TABLE),
        &["consolidation, swell", "\n  test,consolidation\n", "specimen.height,", "scale.dial,"],
    );
    assert_eq!(csv("Penetrasi (mm);Beban (kN)\n1;2").unwrap().kind.id, "cbr");
    let file = [("r.csv".to_owned(), b"Test,no. 3\ntime (min),dial (mm)\n0,1".to_vec())];
    let sheet = read_files_as(&file, kind_named("Swell").unwrap()).unwrap();
    assert_column(table(&sheet, 0, "readings"), "dial", &[1.0]);
    let other = read_file_as(&example("swell-b-sni-annex"), kind_named("cbr").unwrap());
    assert_refused(other, &["says swell", "read as cbr"]);
}
