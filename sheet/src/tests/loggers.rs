//! These files are made up, after published descriptions of the formats.

use super::*;

fn gds(decimal: &str) -> Vec<u8> {
    let rows = [
        "Job reference:|J1",
        "Initial Height (mm)|76.2",
        "Initial Diameter (mm)|38.1",
        "Specific Gravity (kN/m³):|2.65",
        "Stage Number|Time since start of test (s)|Time since start of stage (s)|Radial Pressure (kPa)|\
         Back Volume (mm³)|Load Cell (kN)|Pore Pressure (kPa)|Axial Displacement (mm)|Radial Strain (%)",
        "1|0|0|400|9000|0.01|390|0.5|0",
        "1|600|600|400|7000|0.01|300|1.125|0",
        "2|660|0|400|7000|0.01|300|1.125|0",
        "2|720|60|400|6500|0.21|300|2.125|0",
    ];
    let text = rows.map(|row| format!("\"{}\"\r\n", row.replace('|', "\",\"").replace('.', decimal))).concat();
    encoding_rs::WINDOWS_1252.encode(&text).0.into_owned()
}

#[test]
fn a_gdslab_stage_counts_from_its_start() {
    for decimal in [".", ","] {
        let shear = readings_in("triaxial-cd", "t.gds#2", "", gds(decimal)).unwrap();
        assert_column(&shear, "time", &[0.0, 1.0]);
        assert_column(&shear, "displacement", &[0.0, 1.0]);
        // A load at the start of shear may be real, so taring it is left to the method.
        assert_column(&shear, "load", &[0.01, 0.21]);
        assert_column(&shear, "volume", &[0.0, 0.5]);
        assert_column(&shear, "cell pressure", &[400.0, 400.0]);
    }
}

#[test]
fn gdslab_stages_must_be_picked_unless_they_are_load_steps() {
    let shear = |reference| readings_in("triaxial-cd", reference, "", gds("."));
    assert_refused(shear("t.gds"), &["stages 1, 2", "#1"]);
    assert_refused(shear("t.gds#3"), &["no stage 3"]);
    assert_refused(shear("t.gds#last"), &["picks nothing"]);
    assert_eq!(shear("t.gds#1-2").unwrap().row_count(), 4);
    let steps = "Stage Number,Time since start of test (s),Axial Stress (kPa),Axial Displacement (mm)\n\
                 1,0,25,0\n1,60,25,0.1\n2,120,50,0.1\n2,240,50,0.3";
    assert_column(&oedometer(steps).unwrap(), "time", &[0.0, 1.0, 0.0, 2.0]);
}

#[test]
fn a_gdslab_file_is_a_sheet_once_its_kind_is_given() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("t.gds"), gds(",")).unwrap();
    let sheet = read_file_as(&folder.path().join("t.gds#2"), kind_named("triaxial-uu").unwrap()).unwrap();
    assert!(matches!(specimen(&sheet, 0).value("height"), Some(Value::Measure(m)) if m.value == 76.2));
    assert_column(table(&sheet, 0, "readings"), "displacement", &[0.0, 1.0]);
}

#[test]
fn toa5_columns_are_named_by_the_sheet() {
    let file = r#""TOA5","Lab","CR1000","1","CR1000.Std","CPU:cbr.CR1","1","Fast"
"TIMESTAMP","RECORD","LVDT(1)","LVDT(2)","Cell","Lead"
"TS","RN","mm","mm","","V"
"","","Smp","Smp","Avg","Smp"
"2024-05-03 08:00:00",0,9,0,0,1
"2024-05-03 08:00:30",1,9,-0.5,"NAN",1
"2024-05-03 08:01:00",2,9,-1.25,-7999,1
"2024-05-03 08:01:30.5",3,9,-2,250,1
"#;
    let read = |columns| readings_in("cbr", "cbr.dat", columns, file);
    let table = read("[columns]\n'LVDT(2)' = '-penetration (mm)'\nCell = 'load (N)'\nLead = 'skip'").unwrap();
    assert_column(&table, "time", &[0.0, 0.5, 1.0, 90.5 / 60.0]);
    assert_column(&table, "penetration", &[0.0, 0.5, 1.25, 2.0]);
    assert_column(&table, "load", &[0.0, f64::NAN, f64::NAN, 0.25]);
    assert_eq!(read("[columns]\n'LVDT(2)' = '-penetration'\nCell = 'load (N)'\nLead = 'skip'").unwrap(), table);
    assert_refused(read(""), &["no column \"penetration (mm)\"", "\"LVDT(1)\"", "[columns]"]);
}

#[test]
fn gdslab_back_volume_is_turned_unless_the_sheet_says_how_it_moves() {
    for (gauge, volume) in [("", 2.0), ("volume_gauge = 'falls'", -2.0)] {
        let sheet = format!("test = 'triaxial-cu'\n{gauge}\nspecimen.consolidation = 't.gds#1'");
        let sheet = upload(&[("sheet.toml", sheet.as_bytes()), ("t.gds", &gds("."))]).unwrap();
        assert_column(table(&sheet, 0, "consolidation"), "volume", &[0.0, volume]);
    }
}

#[test]
fn a_b_check_with_the_back_volume_held_is_kept() {
    // The cell rises 50 kPa and the pore pressure 48. With water flowing in, that says nothing of B.
    for (volume, b_value) in [(5000, Some(0.96)), (5400, None)] {
        let file = format!(
            "Stage Number,Radial Pressure (kPa),Back Pressure (kPa),Back Volume (mm³),Pore Pressure (kPa)\n\
             2,210,200,5000,200\n2,260,248.2,{volume},248"
        );
        let sheet = b"test = 'triaxial-cu'\nspecimen.saturation = 't.gds#2'";
        let sheet = upload(&[("sheet.toml", sheet), ("t.gds", file.as_bytes())]).unwrap();
        let results = lempung_soil::analysis::to_json(&lempung_soil::analyze(&sheet).results);
        assert_eq!(results["specimens"][0]["b_value"].as_f64(), b_value);
    }
}
