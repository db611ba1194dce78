//! The daemon as systemd and dpkg meet it.

use std::fs;
use std::os::unix::net::UnixDatagram;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::mpsc::{self, Receiver};

use crate::broker::start_broker;
use crate::durability::full_disk::limit_files;
use crate::peers::{SEQUENCED, assert_each_stored_once, node_rig, numbered, send, wait_for_alert};
use crate::support::{Lab, in_project, output_of};
use crate::wire::PATIENCE;

fn listen_for_notices(path: &Path) -> Receiver<String> {
    let (socket, (sender, notices)) = (UnixDatagram::bind(path).unwrap(), mpsc::channel());
    std::thread::spawn(move || {
        let mut bytes = [0; 256];
        while socket.recv(&mut bytes).is_ok_and(|length| sender.send(text(&bytes[..length])).is_ok()) {}
    });
    notices
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim().to_owned()
}

#[test]
fn systemd_hears_ready_then_pings_even_on_a_full_disk_and_then_stopping() {
    let broker = start_broker().unwrap();
    let lab = Lab::new(&node_rig(broker, SEQUENCED));
    let socket = lab.folder.path().join("notify");
    let notices = listen_for_notices(&socket);
    let next = || notices.recv_timeout(PATIENCE).unwrap();
    let daemon = lab.start_with(&[("NOTIFY_SOCKET", socket.to_str().unwrap()), ("WATCHDOG_USEC", "200000")]);
    assert_eq!([next(), next(), next()], ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]);

    daemon.api.wait_until_connected().unwrap();
    limit_files(&daemon, "0");
    send(broker, &numbered(0..100));
    wait_for_alert(&daemon.api, "store-failing");
    notices.try_iter().for_each(drop);
    (0..10).for_each(|_| assert_eq!(next(), "WATCHDOG=1"));
    limit_files(&daemon, "unlimited");
    daemon.api.wait_until_stored(100).unwrap();

    daemon.stop();
    assert_eq!(std::iter::repeat_with(next).find(|notice| notice != "WATCHDOG=1").unwrap(), "STOPPING=1");
    assert_each_stored_once(&lab, 100);
}

fn build_package(folder: &Path) -> PathBuf {
    let mut build = Command::new(in_project("deploy/build-deb"));
    output_of(build.arg(env!("CARGO_BIN_EXE_lempung")).env("DPKG_DEB_COMPRESSOR_TYPE", "none").current_dir(folder));
    fs::read_dir(folder).unwrap().next().unwrap().unwrap().path()
}

#[test]
#[ignore = "needs dpkg-dev, jq and systemd"]
fn the_package_is_complete_and_no_upgrade_or_purge_takes_the_data() {
    let folder = tempfile::tempdir().unwrap();
    let (package, root) = (build_package(folder.path()), folder.path().join("root"));
    let read = |path| fs::read_to_string(root.join(path)).unwrap();
    for path in ["etc", "var/lib/dpkg", "var/lib/lempung"] {
        fs::create_dir_all(root.join(path)).unwrap();
    }
    let dpkg = |action: &str, subject: &Path| {
        let mut dpkg = Command::new("dpkg");
        dpkg.arg(format!("--root={}", root.display())).arg(format!("--log={}/log", root.display()));
        dpkg.arg("--force-not-root").env("PATH", format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap()));
        output_of(dpkg.args(["--force-script-chrootless", "--force-depends", "--path-include=*", action]).arg(subject))
    };

    dpkg("--install", &package);
    assert!(dpkg("--status", "lempung".as_ref()).contains("Depends: libc6 (>= "));
    assert!(read("etc/group").lines().any(|group| group.starts_with("dialout:") && group.ends_with(":lempung")));
    assert!(root.join("etc/systemd/system/multi-user.target.wants/lempung.service").is_symlink());
    assert!(root.join("usr/share/man/man1/lempung-run.1.gz").exists());
    let completions = read("usr/share/bash-completion/completions/lempung");
    assert!(completions.contains("reset-password") && !completions.contains("write-manuals"));
    for notice in ["SIL OPEN FONT LICENSE", "Bitstream Vera", "\ntypst v"] {
        assert!(read("usr/share/doc/lempung/copyright").contains(notice), "{notice}");
    }
    output_of(Command::new(root.join("usr/bin/lempung")).arg("check").current_dir(root.join("etc/lempung")));

    let kept = ["var/lib/lempung/records", "etc/lempung/rigs.toml"];
    kept.iter().for_each(|path| fs::write(root.join(path), "ours").unwrap());
    dpkg("--install", &package);
    dpkg("--remove", "lempung".as_ref());
    assert!(!root.join("usr/bin/lempung").exists());
    assert_eq!(kept.map(read), ["ours", "ours"]);
    dpkg("--purge", "lempung".as_ref());
    assert_eq!(read(kept[0]), "ours");
    assert!(!root.join(kept[1]).exists() && read("etc/passwd").contains("lempung:"));
}
