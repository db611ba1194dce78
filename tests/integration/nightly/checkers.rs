//! Our files and mail, judged by other people's programs.
//! `LEMPUNG_PYTHON` names an interpreter that has `tests/requirements-reports.txt` installed.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::{Value as Json, json};

use super::{SHORT, crowded_digest, names_in, nights_folder};
use crate::broker::free_port;
use crate::peers::Process;
use crate::support::{Lab, error_of, in_project, lempung, output_of, upload};

fn python(script: &str) -> Command {
    let mut python = Command::new(std::env::var_os("LEMPUNG_PYTHON").unwrap_or("python3".into()));
    python.arg(in_project("tests/integration/nightly").join(script));
    python
}

fn example_sheets() -> Vec<PathBuf> {
    let sheets =
        names_in(in_project("examples")).into_iter().map(|name| in_project(&format!("examples/{name}/sheet.toml")));
    let sheets: Vec<_> = sheets.filter(|sheet| sheet.exists()).collect();
    assert!(sheets.len() >= 8);
    sheets
}

#[test]
#[ignore = "needs python-ags4"]
fn an_ags_file_of_every_example_passes_the_checker() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("examples.ags");
    let mixtures = [(0, "U"), (3, "uds"), (6, "B + D"), (9, "COMP")].map(|(lime, sample_type)| {
        let name = format!("lime-{lime}.toml");
        let mut sheet = lempung_sheet::to_json(
            &lempung_sheet::read_file(&in_project("examples/lime-series-simulated").join(&name)).unwrap(),
        );
        sheet["sample"]["sample_type"] = json!(sample_type);
        fs::write(folder.path().join(&name), toml::to_string(&sheet).unwrap()).unwrap();
        folder.path().join(name)
    });
    output_of(lempung().arg("ags").args(example_sheets()).args(mixtures).arg("--output").arg(&file));
    let faults = || -> Json {
        let headings = in_project("reporter/src/ags_group/headings.txt");
        serde_json::from_str(&output_of(python("check_ags.py").arg(&file).arg(headings))).unwrap()
    };
    assert_eq!(faults(), json!({}));
    let text = fs::read_to_string(&file).unwrap();
    let groups = "CONG CONS CBRG CBRT TRIG TRIT TREG TRET LUCT SHBG SHBT LNMC LLPL LPDN LDEN LSLT CMPG CMPT GRAG GRAT";
    groups.split(' ').for_each(|group| assert!(text.contains(&format!("\"GROUP\",\"{group}\"")), "{group}"));
    for part in [r#""GROUP","GCHM""#, r#""LLPL_STAB","LLPL_STYP""#, r#""9.0","Kapur""#, r#""B+D""#] {
        assert!(text.contains(part), "{part}");
    }
    let left_out = text.lines().find(|line| line.contains("Left out: ")).unwrap_or_default();
    assert_eq!(left_out.matches("sheet.toml: ").count(), left_out.matches("is not mapped").count(), "{left_out}");

    fs::write(&file, text.replace("\"2DP\",", "\"3DP\",")).unwrap();
    assert_ne!(faults(), json!({}), "the checker must be able to object");
}

#[test]
#[ignore = "needs qpdf"]
fn every_examples_report_and_the_digest_pass_qpdf() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("checked.pdf");
    let qpdf = |flag| output_of(Command::new("qpdf").arg(flag).arg(&file));
    for sheet in example_sheets() {
        output_of(lempung().arg("report").arg(sheet).arg("--output").arg(&file));
        qpdf("--check");
    }
    fs::write(&file, crowded_digest()).unwrap();
    qpdf("--check");
    assert_eq!(qpdf("--show-npages").trim(), "1");
}

#[test]
#[ignore = "needs aiosmtpd and openssl"]
fn mail_reaches_a_real_server_only_with_the_right_certificate_and_password() {
    for security in ["starttls", "tls"] {
        let (lab, port) = (Lab::new(""), free_port().unwrap());
        let folder = lab.folder.path();
        for name in ["server", "other"] {
            let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
            let extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
            let line = format!("{request} -subj /CN={name} -keyout {name}.key -out {name}.pem {extensions}");
            output_of(Command::new("openssl").args(line.split(' ')).current_dir(folder));
        }
        let mut server = python("mail_server.py");
        let mut server =
            Process::start(server.args([security, &port.to_string()]).current_dir(folder).stdout(Stdio::piped()));
        let mut said = BufReader::new(server.0.stdout.take().unwrap()).lines().map(Result::unwrap);
        said.next().expect("aiosmtpd did not start; install tests/requirements-reports.txt and set LEMPUNG_PYTHON");

        upload(&lab.start().api, "", SHORT);
        lab.configure(&format!(
            "[nightly.mail]\nserver = \"127.0.0.1\"\nport = {port}\nsecurity = \"{security}\"\nuser = \"rigs\"\n\
             password_env = \"MAIL_PASSWORD\"\nfrom = \"rigs@lab.example\"\nto = [\"manager@lab.example\"]"
        ));
        let nightly = |trusted: &str, password: &str| {
            let mut command = lab.command("nightly");
            command
                .env("SSL_CERT_FILE", folder.join(trusted))
                .env_remove("SSL_CERT_DIR")
                .env("MAIL_PASSWORD", password);
            command
        };
        assert!(error_of(&mut nightly("other.pem", "right")).contains("certificate"));
        let refusal = error_of(&mut nightly("server.pem", "mistaken"));
        assert!(refusal.contains("535") && !refusal.contains("mistaken"), "{refusal}");
        output_of(&mut nightly("server.pem", "right"));

        let night = names_in(nights_folder(&lab)).remove(0);
        assert_eq!(said.next().unwrap(), format!("[lab] Ringkasan laboratorium {night}"));
        let files = names_in(nights_folder(&lab).join(&night));
        assert_eq!(files.len(), 2);
        for file in files {
            assert!(
                fs::read(folder.join(&file)).unwrap() == fs::read(nights_folder(&lab).join(&night).join(file)).unwrap()
            );
        }
    }
}
