//! The dashboard's own TLS, with certificates from openssl and curl as the browser.

use std::fs;
use std::net::TcpStream;
use std::process::Command;

use serde_json::json;

use crate::peers::assert_each_stored_once;
use crate::servers::tls::certify_server;
use crate::support::{Lab, MANAGER, PASSWORD, error_of, output_of};
use crate::wire::{Line, wait_for};

pub fn configure(lab: &Lab, tables: &str, http_keys: &str) {
    lab.configure(tables);
    fs::write(lab.config_path(), fs::read_to_string(lab.config_path()).unwrap() + http_keys).unwrap();
}

/// The headers and body of the answer, if there was one from a server that `authority` has certified.
fn curl(lab: &Lab, authority: &str, arguments: &[&str]) -> Option<String> {
    let options = format!("--disable --include --noproxy * --cacert {authority}.pem --cookie jar --cookie-jar jar");
    let output = Command::new("curl").args(options.split(' ')).args(arguments).current_dir(&lab.folder).output();
    Some(output.unwrap())
        .filter(|output| output.status.success())
        .map(|output| String::from_utf8(output.stdout).unwrap())
}

#[test]
#[ignore = "needs curl and openssl"]
fn a_renewed_certificate_is_served_while_readings_go_on() {
    let line = Line::open().unwrap();
    let rig = format!(
        "[[source]]\nid = \"dial\"\nserial = {:?}\nformat = \"json\"\n\
         [[rig]]\nid = \"oed-1\"\nkind = \"oedometer\"\nchannel.dial = {{ source = \"dial\", field = \"dial\", unit = \"mm\" }}",
        line.path
    );
    let lab = Lab::new("");
    let folder = lab.folder.path();
    lab.start().stop();
    certify_server(folder, "old-authority", "server");
    certify_server(folder, "new-authority", "renewed");
    configure(&lab, &rig, "cert_file = \"server.pem\"\nkey_file = \"server.key\"");
    let daemon = lab.start();
    let base = daemon.api.base.clone();
    let address = base.strip_prefix("https://").unwrap();
    let _silent_client = TcpStream::connect(address).unwrap();
    assert!(output_of(lab.command("reset-password").arg(MANAGER)).contains("\nhttps://127.0.0.1:"));
    assert!(curl(&lab, "old-authority", &[&format!("http://{address}/")]).unwrap().contains("with https://"));
    assert_eq!(curl(&lab, "new-authority", &[&base]), None);
    let account = json!({"name": MANAGER, "password": PASSWORD}).to_string();
    let session = curl(&lab, "old-authority", &["--json", &account, &format!("{base}/api/v1/session")]).unwrap();
    assert!(session.lines().any(|header| header.starts_with("set-cookie") && header.contains("; Secure")), "{session}");

    let shows = |authority, path: &str, words: &str| {
        curl(&lab, authority, &[&format!("{base}{path}")]).filter(|answer| answer.contains(words))
    };
    wait_for("the port to open", || Ok(shows("old-authority", "/api/v1/rigs", "\"connected\":true"))).unwrap();
    let mut sent = 0;
    let mut send_until = |authority, path, words| {
        let answer = wait_for(words, || {
            line.send(&format!("{{\"dial\":{sent}}}\n"))?;
            sent += 1;
            Ok(shows(authority, path, words))
        });
        answer.unwrap()
    };
    // Half a renewal is refused, and the old pair goes on serving.
    fs::rename(folder.join("renewed.pem"), folder.join("server.pem")).unwrap();
    send_until("old-authority", "/api/v1/alerts", "http.key_file");
    fs::rename(folder.join("renewed.key"), folder.join("server.key")).unwrap();
    send_until("new-authority", "/metrics", "lempung_alerts_open");
    let all_stored = format!("\"readings_stored\":{sent}}}");
    wait_for("every reading", || Ok(shows("new-authority", "/healthz", &all_stored))).unwrap();
    daemon.stop();
    assert_each_stored_once(&lab, sent);
}

#[test]
#[ignore = "needs openssl"]
fn a_wrong_certificate_or_key_is_named_with_its_mend() {
    let lab = Lab::new("");
    certify_server(lab.folder.path(), "authority", "server");
    for line in [
        "pkey -in server.key -aes128 -passout pass:secret -out locked.key",
        "x509 -in server.pem -outform der -out server.der",
        "genrsa -out weak.key 1024",
    ] {
        output_of(Command::new("openssl").args(line.split(' ')).current_dir(&lab.folder));
    }
    for (certificate, key, at, mend) in [
        ("server.pem", "", "http.key_file", "missing"),
        ("", "server.key", "http.cert_file", "missing"),
        ("absent.pem", "server.key", "http.cert_file", "check the path"),
        ("server.key", "server.pem", "http.cert_file", "PEM"),
        ("server.der", "server.key", "http.cert_file", ""),
        ("server.pem", "locked.key", "http.key_file", "passphrase"),
        ("server.pem", "weak.key", "http.key_file", "2048"),
        ("server.pem", "authority.key", "http.key_file", "matching pair"),
    ] {
        let keys = [("cert_file", certificate), ("key_file", key)].into_iter().filter(|(_, file)| !file.is_empty());
        configure(&lab, "", &keys.map(|(name, file)| format!("{name} = \"{file}\"\n")).collect::<String>());
        let error = error_of(&mut lab.command("check"));
        assert!(error.contains(at) && error.contains(mend), "{certificate} and {key}: {error}");
    }
}
