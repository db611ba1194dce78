//! A laboratory in a temporary folder, and the binary running on it.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::OnceLock;

use jiff::{SignedDuration, Timestamp};
use lempung_daemon::{Clock, Config, Daemon};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::wire::wait_for;

pub const MANAGER: &str = "manager";
pub const PASSWORD: &str = "a password for tests";

pub fn lempung() -> Command {
    Command::new(env!("CARGO_BIN_EXE_lempung"))
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// What a command that must succeed prints.
pub fn output_of(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

/// The message of a command that must fail without panicking.
pub fn error_of(command: &mut Command) -> String {
    let Output { status, stderr, .. } = command.output().unwrap();
    let message = String::from_utf8(stderr).unwrap();
    assert_eq!(status.code(), Some(1), "{command:?}: {message}");
    message
}

/// A PDF's text, with single spaces between its words.
pub fn text_of_pdf(pdf: &[u8]) -> String {
    pdf_extract::extract_text_from_mem(pdf).unwrap().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A fixed time in the past, for devices with clocks of their own.
pub fn at(seconds: f64) -> Timestamp {
    "2026-01-05T00:00:00Z".parse::<Timestamp>().unwrap() + SignedDuration::from_secs_f64(seconds)
}

/// Waits until `holds` is true of the JSON at `path`, and returns that JSON.
pub fn wait_until(api: &Api, path: &str, holds: impl Fn(&Json) -> bool) -> Json {
    wait_for(path, || Ok(Some(api.get(path)?).filter(&holds)))
        .unwrap_or_else(|error| panic!("{error}: {:#?}", api.get(path)))
}

/// The folders of the examples that are one test each.
pub fn examples() -> impl Iterator<Item = PathBuf> {
    let folders = std::fs::read_dir(in_project("examples")).unwrap().map(|entry| entry.unwrap().path());
    folders.filter(|folder| folder.join("sheet.toml").exists())
}

/// Files one of the examples as a test.
pub fn upload(api: &Api, query: &str, example: &str) -> Json {
    let mut body = Vec::new();
    for entry in std::fs::read_dir(in_project("examples").join(example)).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        body.extend(
            format!("--part\r\nContent-Disposition: form-data; name=\"files\"; filename=\"{name}\"\r\n\r\n").bytes(),
        );
        body.extend(std::fs::read(entry.path()).unwrap().into_iter().chain(*b"\r\n"));
    }
    body.extend(b"--part--\r\n");
    api.post_bytes(&format!("/api/v1/uploads{query}"), "multipart/form-data; boundary=part", &body).unwrap()
}

pub fn page(api: &Api, path: &str) -> String {
    String::from_utf8(api.bytes(path).unwrap()).unwrap()
}

/// Checks and issues a test's present report, and gives what the API says of it.
pub fn issue_report(api: &Api, test: u32) -> Json {
    let path = format!("/api/v1/tests/{test}");
    let report = wait_until(api, &path, |test| test["report"]["status"] == "draft")["report"].clone();
    let signing = json!({"fingerprint": report["fingerprint"], "reason": "Corrected"});
    api.post(&format!("{path}/report/check"), &signing).unwrap();
    api.post(&format!("{path}/report/issue"), &signing).unwrap()
}

pub fn finding_codes(analysis: &Json) -> Vec<&str> {
    analysis["findings"].as_array().unwrap().iter().map(|finding| finding["code"].as_str().unwrap()).collect()
}

pub struct Lab {
    pub folder: tempfile::TempDir,
    /// The key of the first start's link, and a token of the manager that was made with it.
    access: OnceLock<(String, String)>,
}

impl Lab {
    pub fn new(configuration: &str) -> Self {
        let lab = Self { folder: tempfile::tempdir().unwrap(), access: OnceLock::new() };
        lab.configure(configuration);
        lab
    }

    /// For a laboratory whose files are yet to be copied in, and whose manager has this token.
    pub fn with_token(token: &str) -> Self {
        Self { folder: tempfile::tempdir().unwrap(), access: (String::new(), token.to_owned()).into() }
    }

    pub fn config_path(&self) -> PathBuf {
        self.folder.path().join("rigs.toml")
    }

    /// Writes `rigs.toml`, with the web server on a free loopback port.
    pub fn configure(&self, configuration: &str) {
        std::fs::write(self.config_path(), format!("{configuration}\n[http]\nlisten = \"127.0.0.1:0\"\n")).unwrap();
    }

    /// A subcommand with this laboratory's `--config`.
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = lempung();
        command.arg(subcommand).arg("--config").arg(self.config_path());
        command
    }

    pub fn start(&self) -> Running {
        self.start_with(&[])
    }

    pub fn start_with(&self, environment: &[(&str, &str)]) -> Running {
        let mut run = self.command("run");
        let mut child = run
            .envs(environment.iter().copied())
            .env("LEMPUNG_LOG", "lempung=error")
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut greeting = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut next_address =
            || greeting.next().expect("the daemon did not start").unwrap().rsplit(' ').next().unwrap().to_owned();
        Running { api: self.api(next_address(), next_address), child }
    }

    /// The API as its manager, whose account is made at the first start.
    fn api(&self, base: String, first_link: impl FnOnce() -> String) -> Api {
        let (_, token) = self.access.get_or_init(|| {
            let key = first_link().rsplit_once("key=").unwrap().1.to_owned();
            let post = |path| ureq::post(format!("{base}/api/v1/{path}")).config().proxy(None).build();
            let account = json!({"key": key, "name": MANAGER, "full_name": "Manajer", "password": PASSWORD});
            let mut session = post("setup").send_json(account).unwrap();
            let cookie = session.headers()["set-cookie"].to_str().unwrap().split(';').next().unwrap().to_owned();
            let csrf_token = session.body_mut().read_json::<Json>().unwrap()["csrf_token"].as_str().unwrap().to_owned();
            let request = post("tokens").header("cookie", cookie).header("x-csrf-token", csrf_token);
            let issued: Json = request.send_json(json!({"label": "Tests"})).unwrap().body_mut().read_json().unwrap();
            (key, issued["token"].as_str().unwrap().to_owned())
        });
        Api::new(base, token.clone())
    }

    pub fn token(&self) -> &str {
        &self.access.get().unwrap().1
    }

    pub fn first_key(&self) -> &str {
        &self.access.get().unwrap().0
    }

    pub fn start_connected(&self) -> Running {
        let running = self.start();
        running.api.wait_until_connected().unwrap();
        running
    }

    /// Runs the daemon inside the test, which is the only way to give it a controlled clock.
    pub fn start_on(&self, clock: &Clock) -> Embedded {
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let daemon =
            runtime.block_on(Daemon::start(Config::read(&self.config_path()).unwrap(), clock.clone())).unwrap();
        let (address, first_link) = (daemon.address(), daemon.first_manager_link().unwrap());
        let (stop, stopped) = tokio::sync::oneshot::channel();
        let thread =
            std::thread::spawn(move || runtime.block_on(daemon.run_until(async { stopped.await.unwrap() })).unwrap());
        Embedded { api: self.api(address, || first_link.unwrap()), running: Some((stop, thread)) }
    }

    /// A rig's exported rows, by column name.
    pub fn export(&self, rig: &str) -> Vec<std::collections::BTreeMap<String, String>> {
        let csv = output_of(self.command("export").args(["--rig", rig, "--format", "csv"]));
        csv::Reader::from_reader(csv.as_bytes()).deserialize().map(Result::unwrap).collect()
    }
}

/// The daemon as a process. Dropping it is a power cut: SIGKILL.
pub struct Running {
    pub api: Api,
    child: Child,
}

impl Running {
    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id().cast_signed())
    }

    /// Sends SIGTERM, and requires a clean exit.
    pub fn stop(mut self) {
        kill(self.pid(), Signal::SIGTERM).unwrap();
        assert!(self.child.wait().unwrap().success());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

/// The daemon inside the test. Dropping it stops it cleanly.
pub struct Embedded {
    pub api: Api,
    running: Option<(tokio::sync::oneshot::Sender<()>, std::thread::JoinHandle<()>)>,
}

impl Drop for Embedded {
    fn drop(&mut self) {
        let (stop, thread) = self.running.take().unwrap();
        let has_stopped_cleanly = stop.send(()).is_ok() && thread.join().is_ok();
        assert!(has_stopped_cleanly || std::thread::panicking());
    }
}
