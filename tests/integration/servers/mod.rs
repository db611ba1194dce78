//! The explicit suite, against independent servers: `cargo test --workspace -- --ignored servers`.
//! Each test starts its own on a free loopback port, and fails if that is not installed.

mod broker;
mod crash;
pub mod databases;
mod modbus;
mod sites;
pub mod tls;

use std::fs::{self, File};
use std::net::{Ipv4Addr, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use crate::broker::free_port;
use crate::peers::Process;
use crate::wire::wait_for;

/// A server that keeps its port and its data across restarts.
pub struct Server {
    port: u16,
    command: Command,
    process: Option<Process>,
    folder: tempfile::TempDir,
}

impl Server {
    /// `arguments` is given the port and the folder.
    fn start(program: &str, arguments: impl FnOnce(u16, &Path) -> Vec<String>) -> Self {
        let (port, folder) = (free_port().unwrap(), tempfile::tempdir().unwrap());
        let log = File::create(folder.path().join("log")).unwrap();
        let mut command = Command::new(program);
        // Debian keeps the broker outside an ordinary user's path.
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command.args(arguments(port, folder.path())).stdout(log.try_clone().unwrap()).stderr(log);
        let mut server = Self { port, command, process: None, folder };
        server.resume();
        server
    }

    /// With `settings`, which is given the port and the folder, after those that Debian's main file has.
    fn mosquitto(settings: impl FnOnce(u16, &Path) -> String) -> Self {
        Self::start("mosquitto", |port, folder| {
            // Started by root, it writes as another user.
            fs::set_permissions(folder, fs::Permissions::from_mode(0o777)).unwrap();
            let main = format!("persistence true\npersistence_location {}/\n", folder.display());
            vec!["-c".to_owned(), write(folder, "mosquitto.conf", &(main + &settings(port, folder)))]
        })
    }

    fn victoria_metrics(flags: &[String]) -> Self {
        Self::start("victoria-metrics", |port, folder| {
            let data = format!("-storageDataPath={}/data", folder.display());
            [&[format!("-httpListenAddr=127.0.0.1:{port}"), data, "-retentionPeriod=100y".to_owned()], flags].concat()
        })
    }

    fn influxdb_1() -> Self {
        Self::start("influxd", |port, folder| {
            let (path, backup_port) = (folder.display(), free_port().unwrap());
            let settings = format!(
                "reporting-enabled = false\nreporting-disabled = true\nbind-address = \"127.0.0.1:{backup_port}\"\n\
                 [meta]\ndir = \"{path}/meta\"\n[data]\ndir = \"{path}/data\"\nwal-dir = \"{path}/wal\"\n\
                 [monitor]\nstore-enabled = false\n[http]\nbind-address = \"127.0.0.1:{port}\"\n"
            );
            vec!["-config".to_owned(), write(folder, "influxdb.conf", &settings)]
        })
    }

    fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    fn stop(&mut self) {
        self.process.take().unwrap().stop();
    }

    fn resume(&mut self) {
        let process = self.process.insert(Process::start(&mut self.command));
        let listening = wait_for("the server to listen", || {
            anyhow::ensure!(process.0.try_wait()?.is_none(), "the server ended");
            Ok(TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).ok())
        });
        listening.unwrap_or_else(|error| panic!("{error}: {:?}", fs::read_to_string(self.folder.path().join("log"))));
    }
}

/// Returns the file's path.
fn write(folder: &Path, name: &str, text: &str) -> String {
    fs::write(folder.join(name), text).unwrap();
    folder.join(name).display().to_string()
}
