//! Certificates of InfluxDB and of webhooks, checked against a server that is not built on rustls.

use std::path::Path;
use std::process::{Command, Stdio};

use super::Server;
use crate::alerts::webhook;
use crate::broker::start_broker;
use crate::mirror::influxdb;
use crate::peers::{Process, SEQUENCED, Scripted, node_rig, numbered, send};
use crate::support::{Lab, error_of, output_of};

/// Makes `NAME.pem` and `NAME.key`.
fn certify(folder: &Path, name: &str, arguments: &str) {
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    let line = format!("{request} -subj /CN={name} -keyout {name}.key -out {name}.pem {arguments}");
    output_of(Command::new("openssl").args(line.split_whitespace()).current_dir(folder));
}

/// Makes an authority, and a certificate from it for the address 127.0.0.1 alone.
pub fn certify_server(folder: &Path, authority: &str, name: &str) {
    certify(folder, authority, "");
    let extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    certify(folder, name, &format!("-CA {authority}.pem -CAkey {authority}.key {extensions}"));
}

/// A laboratory whose folder has the authorities `ours.pem` and `other.pem`, and a server that the first has certified.
fn certified_server() -> (Lab, Server) {
    let lab = Lab::new("");
    let folder = lab.folder.path();
    certify(folder, "other", "");
    certify_server(folder, "ours", "server");
    let file = |flag, name| format!("-{flag}={}", folder.join(name).display());
    let server = Server::victoria_metrics(&[
        "-tls".to_owned(),
        file("tlsCertFile", "server.pem"),
        file("tlsKeyFile", "server.key"),
    ]);
    (lab, server)
}

#[test]
#[ignore = "needs victoria-metrics and openssl"]
fn the_mirror_writes_only_to_a_server_whose_certificate_and_name_are_right() {
    let ((lab, server), broker) = (certified_server(), start_broker().unwrap());
    lab.configure(&node_rig(broker, SEQUENCED));
    let daemon = lab.start_connected();
    send(broker, &numbered(0..3));
    daemon.api.wait_until_stored(3).unwrap();
    daemon.stop();
    let backfill = |host: &str, authority: &str| {
        lab.configure(&format!(
            "{}ca_file = \"{authority}.pem\"",
            influxdb(&format!("https://{host}:{}", server.port))
        ));
        lab.command("backfill")
    };
    assert!(output_of(&mut backfill("127.0.0.1", "ours")).starts_with("Sent 3 readings"));
    for (host, authority, cause) in
        [("127.0.0.1", "other", "UnknownIssuer"), ("localhost", "ours", "not valid for name")]
    {
        let error = error_of(&mut backfill(host, authority));
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
#[ignore = "needs victoria-metrics and openssl"]
fn a_webhook_is_posted_only_to_a_server_that_the_system_trusts() {
    // The server has no such path, so its 400 shows that the request got through.
    for (authority, outcome) in [("ours.pem", "it answered 400"), ("other.pem", "certificate may not be trusted")] {
        let ((lab, server), witness) = (certified_server(), Scripted::with_switch(200).0);
        lab.configure(&format!(
            "[alerts]\ndisk_low_mb = 1_000_000_000_000\n[[webhook]]\nid = \"chat\"\nurl = \"https://127.0.0.1:{}/hook\"\n{}",
            server.port,
            webhook("witness", &witness, "kinds = [\"webhook-failing\"]")
        ));
        let mut run = lab.command("run");
        let _daemon = Process::start(run.env("SSL_CERT_FILE", lab.folder.path().join(authority)).stdout(Stdio::null()));
        let failure = witness.wait_for_lines(1).remove(0);
        assert!(failure.contains(outcome), "{failure}");
    }
}
