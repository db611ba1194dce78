use crate::broker::free_port;
use crate::support::{lempung, output_of, text_of_pdf};

#[test]
fn the_demos_reports_show_the_published_results() {
    let out = tempfile::tempdir().unwrap();
    let address = format!("127.0.0.1:{}", free_port().unwrap());
    let progress = output_of(lempung().args(["demo", "--exit", "--listen", &address, "--out"]).arg(out.path()));
    assert!(progress.contains(&format!("http://{address}/")), "{progress}");
    for (report, expected) in [
        ("swell", &["SNI 6424", "6,08 %"][..]),
        ("cbr", &["SNI 1744", "7,23", "6,21", "5,96"]),
        // Least squares through the tops of the source's three circles gives t = 42.39 kPa + 0.3320 s.
        ("triaxial-uu", &["SNI 4813", "Mohr", "44,9", "19,4°"]),
        ("consolidation", &["SNI 2812", "simulasi"]),
    ] {
        let text = text_of_pdf(&std::fs::read(out.path().join(format!("{report}.pdf"))).unwrap());
        for words in expected.iter().chain(&["Halaman 1 dari"]) {
            assert!(text.contains(words), "{report} lacks {words}: {text}");
        }
    }
}
