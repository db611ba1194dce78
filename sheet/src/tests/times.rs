use super::*;

/// The times of one step, from cells that are separated by `|`.
fn times(headings: &str, cells: &str) -> Result<Table, SheetError> {
    let rows: String = cells.split('|').map(|cell| format!("{cell};1\n")).collect();
    oedometer(format!("{headings};dial (mm)\n{rows}"))
}

#[test]
fn clock_times_and_dates_become_elapsed_time() {
    for (headings, cells, minutes) in [
        ("time", "2024-05-31 23:59:30|2024-06-01T00:00:00|2024-06-02 00:00", &[0.0, 0.5, 1440.5][..]),
        ("time", "08:00:00|08:00:15|09:00:00", &[0.0, 0.25, 60.0]),
        ("time", "0:00:00|0:00:15|24:00:00", &[0.0, 0.25, 1440.0]),
        ("elapsed time", "0:00:06|2:00:00", &[0.1, 120.0]),
        ("time (mm:ss)", "0:06|1:30", &[0.1, 1.5]),
        ("Jam", "08.00|08.15", &[0.0, 15.0]),
        ("Tanggal;Jam", "30/05/2024;08:00|;20:00|01/06/2024;08:00", &[0.0, 720.0, 2880.0]),
        ("Tanggal;Jam", "03/04/2024;08.00|03/04/2024;09.30", &[0.0, 90.0]),
        ("date", "5/30/2024|6/1/2024", &[0.0, 2880.0]),
        ("date (dd/mm/yyyy)", "03/04/2024|04/04/2024", &[0.0, 1440.0]),
        ("date (mm/dd/yyyy)", "03/04/2024|04/04/2024", &[0.0, 31.0 * 1440.0]),
        ("Tanggal;Jam;Waktu (menit)", "03/04/2024;08:00;5|04/04/2024;08:00;7", &[5.0, 7.0]),
    ] {
        assert_column(&times(headings, cells).unwrap(), "time", minutes);
    }
}

#[test]
fn each_step_counts_from_its_first_row() {
    let table = oedometer("step,Jam,dial (mm)\n1,08:00,1\n,08:30,2\n2,07:00,2\n,07:01,3").unwrap();
    assert_column(&table, "time", &[0.0, 30.0, 0.0, 1.0]);
}

#[test]
fn the_one_date_of_a_test_is_no_time() {
    assert!(times("Tanggal", "03/04/2024|03/04/2024").unwrap().column("time").is_none());
}

#[test]
fn doubtful_times_are_refused_with_their_place() {
    assert_refused(times("Tanggal", "03/04/2024|04/04/2024"), &["row 3, column 1", "day or its month first"]);
    assert_refused(times("time", "0:00|0:30"), &["row 2", "hours and minutes or minutes and seconds"]);
    assert_refused(times("time", "0:00:06|0:00:15"), &["row 2", "elapsed time or the time of day"]);
    assert_refused(times("Jam", "08:00|16:00|08:00"), &["row 4", "add a date column"]);
    assert_refused(times("timestamp", "45425,33|45425,5"), &["row 2", "not a time"]);
    assert_refused(times("Jam", "08:00|soon"), &["row 3", "not a time"]);
}

#[test]
fn times_as_forms_split_and_spell_them() {
    for (headings, cells, minutes) in [
        ("time (h);time (min);time (s)", "0;0;0|0;0;15|0;1;30|2;0;0", &[0.0, 0.25, 1.5, 120.0][..]),
        ("Jam;Menit;Detik", "0;0;0|;;15|;1;30|2;;", &[0.0, 0.25, 1.5, 120.0]),
        ("Waktu;;;x\njam;menit;detik;", ";;0;|;;15;|;1,5;;|2;;;", &[0.0, 0.25, 1.5, 120.0]),
        ("Waktu;;;x\nh;m;s;", "0;0;0;|0;2;30;|1;0;0;", &[0.0, 2.5, 60.0]),
        ("Jam;Menit", "8;15|8;16|9;15", &[0.0, 1.0, 60.0]),
        ("time (min);time (s)", "0;0|0,25;15|2;120", &[0.0, 0.25, 2.0]),
        ("time (min);time (s)", "0;0|0;15|2;120", &[0.0, 0.25, 2.0]),
        ("Hari;Waktu (jam)", "1;0|1;2|2;23", &[0.0, 120.0, 1380.0]),
        ("Jam;Waktu (menit)", "08.00;0|09.00;60|10.00;120", &[0.0, 60.0, 120.0]),
        ("Waktu;Satuan", "0;|15;detik|1;menit|30;|2;jam", &[0.0, 0.25, 1.0, 30.0, 120.0]),
        ("Waktu", "0|15\"|1'|1 jam 30 menit", &[0.0, 0.25, 1.0, 90.0]),
        ("Waktu (menit)", "0|¼|1½|2 1/4", &[0.0, 0.25, 1.5, 2.25]),
        ("Waktu (menit)", "0|0,25|480|1.440|2.880", &[0.0, 0.25, 480.0, 1440.0, 2880.0]),
        ("Waktu (menit)", "0|1.125|2|480", &[0.0, 1.125, 2.0, 480.0]),
    ] {
        let (top, units) = headings.split_once('\n').map_or((headings, String::new()), |(a, b)| (a, format!("{b};\n")));
        let rows: String = cells.split('|').map(|cell| format!("{cell};1\n")).collect();
        let table = oedometer(format!("{top};dial (mm)\n{units}{rows}"));
        assert_column(&table.unwrap_or_else(|error| panic!("{headings}: {error}")), "time", minutes);
    }
    assert_column(&oedometer("time (min),dial (mm)\n480,0.5\n1.440,0.6").unwrap(), "time", &[480.0, 1440.0]);
    let flow = trials("permeability", "constant_head", "", "head (cm),outflow (ml),time (min),time (s)\n50,20,1,30");
    assert_column(&flow.unwrap(), "flow time", &[1.5]);
}

#[test]
fn times_that_cannot_be_those_of_the_readings_are_refused() {
    assert_refused(times("time (min);time (s)", "0;0|1;600"), &["neither the same times nor parts"]);
    assert_refused(times("time (j);time (min)", "0;0|1;0"), &["\"j\" is not a unit of time"]);
    let read = |text: &str| oedometer(text.replace('|', "\n"));
    assert_refused(read("Jam,dial (mm)|08:00,1|08:00,1.1|08:01,1.2"), &["row 3", "seconds are lost"]);
    assert_refused(read("time (min),dial (mm)|0,1|0,1.1|0,1.15|1,1.2"), &["seconds are lost"]);
    let in_hours = "step,time (min),dial (mm)|1,0,0|1,15,0.4|1,30,0.5|1,1,0.6|1,24,0.7";
    assert_refused(read(in_hours), &["row 5", "\"1\" is earlier", "2 h"]);
    assert_eq!(read("step,time (min),dial (mm)|1,0,0|1,30,0.5|1,15,0.4|1,60,0.6").unwrap().row_count(), 4);
    let hydrometer = "test = 'grading'\nhydrometer.readings = '''\nJam,reading\n08:02,30\n08:05,28'''";
    assert_refused(toml(hydrometer), &["when the test began"]);
    assert!(toml(&hydrometer.replace("08:02", "08:00,\n08:02")).is_ok());
}
