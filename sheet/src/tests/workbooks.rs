use rust_xlsxwriter::{ExcelDateTime, Format};

use super::*;

#[test]
fn a_worksheet_is_picked_by_name_or_by_its_columns() {
    let (a, b) = ("time (min),dial (mm)\n0,1.234", "Title\n\n,time (min),dial (mm)\n,0,2.345\n,1,x");
    let read = |reference, pages: &[_]| readings_in("consolidation", reference, "", workbook(pages));
    let both = [("Step #1", a), ("Step 2", b)];
    assert_column(&read("b.xlsx#step #1", &both).unwrap(), "dial", &[1.234]);
    assert_column(&read("b.xlsx", &[("Cover", "Lab"), ("Data", a)]).unwrap(), "dial", &[1.234]);
    assert_refused(read("b.xlsx#Step 2", &both), &["b.xlsx#Step 2", "row 5, column 3"]);
    assert_refused(read("b.xlsx#Stop 2", &both), &["did you mean \"Step 2\""]);
    assert_refused(read("b.xlsx", &both), &["\"Step #1\", \"Step 2\""]);
}

#[test]
fn formatted_cells_mean_what_they_show() {
    let mut book = Workbook::new();
    let page = book.add_worksheet();
    page.write_row(0, 0, ["time", "axial strain (%)", "deviator (kPa)"]).unwrap();
    let format = |code| Format::new().set_num_format(code);
    for (row, moment, strain, code) in [(1, "2024-05-03 23:59:30", 0.07, "0.0%"), (2, "2024-05-04", 8.0, "0\"%\"")] {
        let moment = ExcelDateTime::parse_from_str(moment).unwrap();
        page.write_with_format(row, 0, &moment, &format("dd/mm/yyyy hh:mm:ss")).unwrap();
        page.write_with_format(row, 1, strain, &format(code)).unwrap();
        page.write(row, 2, "12,5").unwrap();
    }
    page.write(1_000_000, 16_000, "stray").unwrap();
    let table = readings_in("triaxial-uu", "b.xlsx", "", book.save_to_buffer().unwrap()).unwrap();
    assert_column(&table, "time", &[0.0, 0.5]);
    assert_column(&table, "axial strain", &[7.0, 8.0]);
    assert_column(&table, "deviator", &[12.5, 12.5]);
}

#[test]
fn a_workbook_is_held_to_the_sizes_that_it_declares() {
    /// Where a ZIP directory entry has its unpacked size (PKWARE's APPNOTE, 4.3.12).
    const SIZE_AT: usize = 24;
    let declaring = |size: u32| {
        let mut bytes = workbook(&[("A", "time (min),dial (mm)\n0,1")]);
        let entry = bytes.windows(4).position(|window| window == b"PK\x01\x02").unwrap();
        bytes[entry + SIZE_AT..][..4].copy_from_slice(&size.to_le_bytes());
        oedometer(bytes)
    };
    assert_refused(declaring(1 << 30), &["bytes once unpacked"]);
    assert_refused(declaring(10), &["not valid xlsx"]);
}

/// Written by xlwt and by odfpy, with the same cells.
pub const OLDER: [&[u8]; 2] = [include_bytes!("files/formats.xls"), include_bytes!("files/formats.ods")];

#[test]
fn xls_and_ods_cells_mean_what_they_show() {
    for bytes in OLDER {
        let pages = worksheets("b", bytes, 2).unwrap();
        assert_eq!((pages[1].name.as_str(), pages[1].row_count, pages[1].rows.len()), ("Data & hasil", 3, 2));
        assert_eq!(pages[1].rows[1].0, 4);
        assert_eq!(pages[1].rows[1].1[2..], ["7 %", "12,5", "00:00:30"]);
        let table = readings_in("triaxial-uu", "b.xls", "", bytes).unwrap();
        assert_column(&table, "time", &[0.0, 0.5]);
        assert_column(&table, "axial strain", &[7.0, 8.0]);
    }
}

#[test]
fn a_small_ods_cannot_repeat_itself_beyond_the_limits() {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("content.xml", zip::write::SimpleFileOptions::default()).unwrap();
    let row = r#"<table:table-row table:number-rows-repeated="999999999"><table:table-cell office:value="1"/></table:table-row>"#;
    std::io::Write::write_all(&mut archive, format!("<table:table>{row}</table:table>").as_bytes()).unwrap();
    assert_refused(oedometer(archive.finish().unwrap().into_inner()), &["rows, which is the limit"]);
}
