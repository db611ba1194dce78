use std::path::{Path, PathBuf};

use lempung_soil::analyze;
use lempung_soil::common::{NOTES, SAMPLE, SIMULATED, sample};
use lempung_soil::sheet::Record;
use lempung_soil::unit::Dimension;

use super::*;
use crate::chart::{Axis, Chart};
use crate::view::{Section, Table};
use crate::{Language, Revision, Status, Units};

fn sheet(project: &str) -> Sheet {
    let sample = Record::default().with(sample::PROJECT, project.to_owned()).with(sample::TESTER, "Technician".into());
    Sheet { kind: &lempung_soil::cbr::KIND, root: Record::default().with(SAMPLE, sample) }
}

fn pdf(settings: Settings, sheet: &Sheet, imprint: &Imprint) -> Result<Vec<u8>, ReportError> {
    Reporter::new(settings)?.pdf(sheet, &analyze(sheet), imprint)
}

/// Each page's text with no white space, which extraction does not keep faithfully.
fn pages(pdf: &[u8]) -> Vec<String> {
    let pages = pdf_extract::extract_text_from_mem_by_pages(pdf).unwrap();
    pages.iter().map(|page| page.split_whitespace().collect()).collect()
}

fn assert_says(page: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(page.contains(&phrase.replace(' ', "")), "no \"{phrase}\" in {page}");
    }
}

fn lab_with(files: &[(&str, &str)]) -> (tempfile::TempDir, Settings) {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir_all(folder.path().join("own/labels")).unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join("own").join(name), text).unwrap());
    let mut settings = Settings { templates: Some("own".into()), ..Settings::default() };
    settings.resolve_paths(folder.path());
    (folder, settings)
}

fn examples() -> Vec<(PathBuf, Sheet)> {
    let folders = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples")).unwrap();
    let files = folders.map(|folder| folder.unwrap().path().join("sheet.toml")).filter(|file| file.exists());
    let examples: Vec<_> = files.map(|file| (file.clone(), lempung_sheet::read_file(&file).unwrap())).collect();
    assert!(!examples.is_empty());
    examples
}

#[test]
fn every_example_is_fully_worded_for_every_reader() {
    let empty = KINDS.iter().map(|kind| (kind.id.into(), Sheet { kind, root: Record::default() }));
    for (file, sheet) in examples().into_iter().chain(empty) {
        let analysis = analyze(&sheet);
        for language in [Language::Id, Language::En] {
            for units in [Units::Si, Units::KgCm2] {
                let view = json!(crate::view(&sheet, &analysis, Locale::new(language, units))).to_string();
                let unfilled: Vec<_> = view.split('{').skip(1).filter(|rest| !rest.starts_with('"')).collect();
                assert!(unfilled.is_empty(), "{}: {{{:.60}", file.display(), unfilled[0]);
            }
        }
    }
}

#[test]
fn every_example_has_a_view_with_headlines() {
    for (file, sheet) in examples() {
        let view = crate::view(&sheet, &analyze(&sheet), Locale::default());
        assert!(!view.headlines.is_empty(), "{}: list its kind in views/mod.rs", file.display());
    }
}

#[test]
fn every_template_typesets_an_example() {
    let mut examples = examples();
    examples.sort_by(|(a, _), (b, _)| b.cmp(a));
    examples.dedup_by_key(|(_, sheet)| template_of(sheet.kind));
    for (file, sheet) in examples {
        let pdf = pdf(Settings::default(), &sheet, &Imprint::default());
        assert_says(
            pages(&pdf.unwrap_or_else(|e| panic!("{}: {e}", file.display()))).last().unwrap(),
            &["Akhir laporan"],
        );
    }
}

#[test]
fn a_draft_is_marked_numbered_and_the_same_bytes_every_time() {
    let mut simulated = sheet("Jembatan");
    simulated.root = simulated.root.with(SIMULATED, true);
    let draft = || pdf(Settings::default(), &simulated, &Imprint::default()).unwrap();
    let bytes = draft();
    assert!(bytes == draft());
    assert!(String::from_utf8_lossy(&bytes).contains("<pdfaid:part>2</pdfaid:part>"));
    assert_says(&pages(&bytes)[0], &["Laporan Hasil Uji", "DRAF", "DATA SIMULASI", "No. LHU-", "Halaman 1 dari"]);
    let number = |sheet| Imprint::default().completed(sheet).number;
    assert_ne!(number(&simulated), number(&sheet("Jembatan")));
}

#[test]
fn an_issued_revision_carries_its_imprint() {
    let settings =
        toml::from_str("name = 'Soil Lab'\nlanguage = 'en'\nunits = 'kg/cm2'\nstandards.cbr = 'SNI 1744:2099'");
    let imprint = Imprint {
        number: Some("12/R1".into()),
        date: Some(Date::constant(2026, 8, 17)),
        status: Status::Issued,
        revision: Some(Revision { number: 1, replaces: "12".into(), reason: "Wrong depth".into() }),
        approver: Some("Manager".into()),
        fingerprint: Some("ab12".repeat(16)),
        ..Imprint::default()
    };
    let text = pages(&pdf(settings.unwrap(), &sheet("Bridge"), &imprint).unwrap()).concat();
    assert_says(&text, &["Soil Lab", "SNI 1744:2099", "No. 12/R1, Revision 1", "17 August 2026", &"ab12".repeat(16)]);
    assert_says(&text, &["replaces report No. 12. Reason: Wrong depth", "Technician", "Manager"]);
    assert_says(&text, &[&format!("{SOFTWARE}, method revision {}.", lempung_soil::cbr::KIND.revision)]);
    assert!(!text.contains("DRAFT"));
}

#[test]
fn peoples_text_stays_text_whatever_is_in_it() {
    let markup = "#panic() *a* $x$ <b> @c {page} // \\";
    let mut sheet = sheet(markup);
    sheet.root = sheet.root.with(NOTES, "土 🦀 👍🏽 ✓ طين e\u{301} \u{0}\u{feff}\u{e000}\u{fe0f}\u{ad}\t\r\n".to_owned());
    assert_says(
        &pages(&pdf(Settings::default(), &sheet, &Imprint::default()).unwrap()).concat(),
        &[markup, "\u{fffd}", "✓"],
    );
}

#[test]
fn signatures_on_a_page_of_their_own_repeat_what_is_signed() {
    let last_page = |space: &str| {
        let template = format!("#import \"frame.typ\": *\n#show: report\n{space}");
        let (_folder, settings) = lab_with(&[("cbr.typ", &template)]);
        pages(&pdf(settings, &sheet("Jembatan"), &Imprint::default()).unwrap()).pop().unwrap()
    };
    assert_says(&last_page("#pagebreak()"), &["Ringkasan", "Jembatan", "Pengesahan"]);
    assert!(!last_page("#pagebreak() Catatan").contains("Ringkasan"));
}

#[test]
fn any_view_can_be_set_on_plain_stationery() {
    let (_folder, settings) =
        lab_with(&[("digest.typ", "#import \"frame.typ\": *\n#show: stationery\n#section(\"rigs\")")]);
    let locale = Locale::default();
    let axis = Axis::linear(locale, "field.time", Dimension::Duration);
    let chart = Chart::new(locale, "", axis.clone(), axis).curve("<oed> & 土 🦀 ✓".to_owned(), [(1.0, 2.0)]);
    let view = View::new(locale, "section.notes")
        .section(Section::new(locale, "rigs", "field.rig").chart(chart))
        .section(Section::new(locale, "other", "field.project").paragraph("field.project"));
    let pages = pages(&Reporter::new(settings).unwrap().render("digest", &view, &Imprint::default()).unwrap());
    assert_says(&pages[0], &["Alat", "Halaman 1 dari 1"]);
    assert!(!["Proyek", "Penguji", "DRAF"].iter().any(|word| pages[0].contains(word)));
}

#[test]
fn a_long_wide_table_repeats_its_heads_and_loses_no_cell() {
    let locale = Locale::default();
    let table = (1..=20).fold(Table::of(locale, 0..60).numbered("field.time"), |table, step: usize| {
        table.column(format!("Beban{step}"), |row| step * 100_000 + row)
    });
    let view = View::new(locale, "section.readings").section(Section::new(locale, "all", "").table(table));
    let imprint = Imprint { number: Some("7".into()), ..Imprint::default() };
    let pages = pages(&Reporter::new(Settings::default()).unwrap().render("cbr", &view, &imprint).unwrap());
    for (index, page) in pages.iter().enumerate() {
        assert_says(page, &["No. 7", &format!("Halaman {} dari {}", index + 1, pages.len()), "Waktu Beban"]);
    }
    assert!(pages.len() > 2);
    assert_says(&pages.concat(), &["100000", "1000059", "1100000", "2000059"]);
}

#[test]
fn a_lab_overrides_a_label_and_a_template() {
    let (_folder, settings) = lab_with(&[
        ("labels/ours.toml", "\u{feff}[field]\r\nproject = { id = \"Pekerjaan\" }"),
        ("cbr.typ", "\u{feff}#import \"frame.typ\": *\r\n#show: report\r\nTambahan kami"),
    ]);
    let english = Locale { language: Language::En, ..Reporter::new(settings.clone()).unwrap().locale() };
    assert_eq!(english.field("project"), "Project");
    let text = pages(&pdf(settings, &sheet("Jalan"), &Imprint::default()).unwrap()).concat();
    assert_says(
        &text,
        &["Pekerjaan Jalan", "Tambahan kami", &format!("revisi metode {}.", lempung_soil::cbr::KIND.revision)],
    );
}

#[test]
fn a_misspelt_label_is_warned_of_and_a_new_one_is_not() {
    let (_folder, settings) = lab_with(&[
        ("labels/a.toml", "field.project.id = 'Pekerjaan'\nfield.projct.id = 'Pekerjaan'\nown.kept.id = 'Disimpan'"),
        ("cbr.typ", "#import \"frame.typ\": *\n#show: report\n#t(\"own.kept\")"),
    ]);
    let warnings = Reporter::new(settings.clone()).unwrap().warnings();
    assert!(matches!(&warnings[..], [only] if only.contains("\"field.projct\"")), "{warnings:?}");
    assert_says(&pages(&pdf(settings, &sheet(""), &Imprint::default()).unwrap()).concat(), &["Disimpan"]);
}

#[test]
fn a_fault_in_a_labs_files_is_named() {
    for (file, text, expected) in [
        ("cbr.typ", "Fine\n\n#nonsense", "own/cbr.typ, line 3: unknown variable: nonsense"),
        ("cbr.typ", "#import \"frame.typ\": t\n#t(\"no.such\")", "own/cbr.typ, line 2: "),
        ("cbr.typ", "\n#set text(font: \"Arial\")\nText", "own/cbr.typ, line 2: unknown font family: arial"),
        ("labels/a.toml", "[report]\ntitle = \"Sertifikat\"", "a.toml: write \"report.title\" as { id = "),
        ("labels/a.toml", "report.page = { id = \"{halaman}\" }", "no value for {halaman}"),
        ("labels/a.toml", "\n[report", "line 2"),
    ] {
        let (_folder, settings) = lab_with(&[(file, text)]);
        let error = pdf(settings, &sheet(""), &Imprint::default()).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn wrong_settings_are_refused_at_the_start() {
    let error = |text: &str| Reporter::new(toml::from_str(text).unwrap()).unwrap_err().to_string();
    assert!(error("logo = 'absent.png'").contains("cannot read absent.png"));
    assert!(error("logo = 'Cargo.toml'").contains("not a picture"));
    assert!(error("templates = 'absent'").contains("cannot read absent"));
    assert!(error("standards.cbrr = 'x'").contains("triaxial-uu"));
    assert!(toml::from_str::<Settings>("adress = 'x'").is_err());
}

#[test]
fn a_cmyk_logo_is_printed() {
    let path = PathBuf::from("../typesetter/src/cyan-black-cmyk.jpg");
    let report = pdf(Settings { logo: Some(path), ..Settings::default() }, &sheet(""), &Imprint::default()).unwrap();
    assert!(String::from_utf8_lossy(&report).replace(' ', "").contains("/Subtype/Image"));
}

#[test]
fn a_logo_that_no_report_could_hold_is_refused_at_the_start() {
    let folder = tempfile::tempdir().unwrap();
    let cut_png = b"\x89PNG\r\n\x1a\n\0\0".as_slice();
    let cut_svg = b"<svg xmlns='http://www.w3.org/2000/svg'><circle".as_slice();
    for (name, bytes) in [("cut.png", cut_png), ("cut.svg", cut_svg), ("drawing.pdf", b"%PDF-1.7\n")] {
        let path = folder.path().join(name);
        fs::write(&path, bytes).unwrap();
        let error = Reporter::new(Settings { logo: Some(path), ..Settings::default() }).unwrap_err().to_string();
        assert!(error.contains(name) && error.contains("save it as PNG"), "{error}");
    }
}
