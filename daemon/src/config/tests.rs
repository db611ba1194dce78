use super::Config;

const VALID: &str = r#"
[[source]]
id = "dials"
serial = "/dev/lempung-test"
format = "mitutoyo"

[[rig]]
id = "oed-1"
kind = "oedometer"
channel.dial = { source = "dials", field = "1", unit = "mm" }

[[rig.calibration]]
channel = "dial"
valid_from = 2026-01-05
slope = 1.002
"#;

fn read(bytes: impl AsRef<[u8]>) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rigs.toml");
    std::fs::write(&path, bytes).unwrap();
    Config::read(&path).map_err(|error| error.to_string())
}

#[test]
fn defaults_keep_to_loopback_and_the_files_folder() {
    let config = read(VALID).unwrap();
    assert_eq!(config.http.listen.to_string(), "127.0.0.1:8080");
    assert_eq!(config.store, config.path.with_file_name("data"));
    assert_eq!(config.warnings(), Vec::<String>::new());
}

#[test]
fn each_fault_names_the_file_the_key_and_the_mend() {
    for (from, to, key, mend) in [
        ("kind = \"oedometer\"", "kind = \"odometer\"", "rig[0].kind", "oedometer"),
        ("kind = \"oedometer\"", "", "rig[0]", "kind"),
        ("source = \"dials\"", "source = \"dial\"", "rig[0].channel.dial.source", "use one of dials"),
        ("unit = \"mm\"", "unit = \"milimeter\"", "rig[0].channel.dial.unit", "mm, cm"),
        ("unit = \"mm\"", "unti = \"mm\"", "rig[0].channel.dial.unti", "`unit`"),
        ("unit = \"mm\"", "unit = \"mm\", range = [5]", "rig[0].channel.dial.range", "[0, 50]"),
        ("field = \"1\"", "field = \"dial\"", "rig[0].channel.dial.field", "dial"),
        ("id = \"oed-1\"", "id = \"oed 1\"", "rig[0].id", "letters, digits"),
        ("id = \"oed-1\"", "id = \"oed-1\"\nsilent_after = 5", "rig[0].silent_after", "\"5 min\""),
        ("format = \"mitutoyo\"", "format = \"mitutoyo\"\nbaud = \"fast\"", "source[0].baud", "integer"),
        ("slope = 1.002", "slope = 0", "rig[0].calibration[0].slope", "finite numbers"),
        ("slope = 1.002", "table = [[0, 0], [1, 2], [2, 1]]", "rig[0].calibration[0].table", "rise or fall"),
        ("2026-01-05", "\"05/01/2026\"", "rig[0].calibration[0].valid_from", "year-month-day"),
        ("channel = \"dial\"", "channel = \"load\"", "rig[0].calibration[0].channel", "use one of dial"),
        ("[[source]]", "[http]\nlisten = 8080\n[[source]]", "http.listen", "127.0.0.1:8080"),
        ("[[source]]", "time_zone = \"WIB\"\n[[source]]", "time_zone", "Asia/Jakarta"),
        ("[[rig]]", "[[rig]", "line 7", "]"),
    ] {
        let error = read(VALID.replace(from, to)).unwrap_err();
        assert!(error.contains("rigs.toml") && error.contains(key) && error.contains(mend), "{to}: {error}");
    }
}

#[test]
fn a_file_saved_by_notepad_reads_the_same() {
    let text = format!("\u{feff}{}", VALID.replace('\n', "\r\n"));
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.into_bytes(), utf16] {
        assert_eq!(read(bytes).unwrap().summary(), "rigs: 1, channels: 1, sources: 1");
    }
}

#[test]
fn a_real_but_unsuitable_unit_is_recorded_with_a_warning() {
    let warnings = read(VALID.replace("\"mm\"", "\"V\"")).unwrap().warnings();
    assert!(matches!(warnings.as_slice(), [only] if only.contains("oed-1 dial")), "{warnings:?}");
}
