//! Where imported tests go: to a running daemon, or into a folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use lempung_sheet::intake::{self, Content};
use lempung_sheet::layouts::Layout;
use lempung_soil::Sheet;
use serde_json::Value as Json;
use ureq::http::Response;

const TOKEN: &str = "LEMPUNG_TOKEN";
/// An AGS4 file of thousands of tests takes a commit for each.
const PATIENCE: Duration = Duration::from_secs(600);
/// No sheet or AGS4 file has a line that starts with this.
const BOUNDARY: &str = "lempung-import-5f1c9a7e";

pub enum Destination {
    Daemon(Server),
    /// With the files written so far.
    Folder(PathBuf, BTreeSet<PathBuf>),
    Nowhere,
}

pub struct Server {
    base: String,
    authorization: String,
    sample: Option<u32>,
    agent: ureq::Agent,
}

impl Destination {
    pub fn folder(folder: &Path) -> Result<Self> {
        std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        Ok(Self::Folder(folder.to_owned(), BTreeSet::new()))
    }

    /// Those that it has saved and still uses.
    pub fn layouts(&self) -> Result<Vec<Layout>> {
        if let Self::Daemon(server) = self { server.layouts() } else { Ok(Vec::new()) }
    }

    /// Says where it went. `name` is the file's path from the folder that was given.
    pub fn put(&mut self, path: &Path, name: &Path, worksheet: &str, content: &Content) -> Result<String> {
        match (self, content) {
            (Self::Nowhere, _) => Ok(String::new()),
            (Self::Daemon(server), Content::Test(reading, _)) => {
                server.file("sheet.json", lempung_sheet::to_json(&reading.sheet).to_string().as_bytes())
            }
            (Self::Daemon(server), Content::Ags(_)) => server.file("file.ags", &intake::bytes_of(path)?),
            (Self::Folder(folder, written), Content::Test(reading, _)) => {
                let stem = name.file_stem().unwrap_or_default().to_string_lossy();
                let path = folder.join(name).with_file_name(format!("{stem}{}.json", plain(worksheet)));
                write(&path, &reading.sheet, written).map(|()| format!(" -> {}", path.display()))
            }
            (Self::Folder(folder, written), Content::Ags(found)) => {
                let folder = folder.join(name).with_extension("");
                for (number, test) in (1..).zip(&found.tests) {
                    write(&folder.join(format!("{number:03}-{}.json", plain(&test.name))), &test.sheet, written)?;
                }
                Ok(format!(" -> {}", folder.display()))
            }
        }
    }
}

/// Text from inside a file, as a part of a name on the disk.
fn plain(text: &str) -> String {
    text.replace(|c: char| !c.is_alphanumeric() && c != '.', "-")
}

fn write(path: &Path, sheet: &Sheet, written: &mut BTreeSet<PathBuf>) -> Result<()> {
    if !written.insert(path.to_owned()) {
        bail!("another file has been written as {}; rename one of them", path.display());
    }
    let text = format!("{:#}\n", lempung_sheet::to_json(sheet));
    let saved = path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(path, text));
    saved.with_context(|| format!("cannot write {}", path.display()))
}

impl Server {
    pub fn new(address: &str, sample: Option<u32>) -> Result<Self> {
        let token = std::env::var(TOKEN).ok().filter(|token| !token.trim().is_empty());
        let token =
            token.with_context(|| format!("set {TOKEN} to a token, which is made on the dashboard's account page"))?;
        let settings = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0);
        Ok(Self {
            base: address.trim_end_matches('/').to_owned(),
            authorization: format!("Bearer {}", token.trim()),
            sample,
            agent: settings.timeout_global(Some(PATIENCE)).tls_config(lempung_daemon::client_tls()).build().into(),
        })
    }

    fn layouts(&self) -> Result<Vec<Layout>> {
        let (mut layouts, mut next) = (Vec::new(), Some("/api/v1/layouts".to_owned()));
        while let Some(path) = next.filter(|path| path.starts_with('/')) {
            let page = self.answer(
                self.agent.get(format!("{}{path}", self.base)).header("authorization", &self.authorization).call(),
            )?;
            let saved = page.get("items").and_then(Json::as_array).into_iter().flatten();
            for layout in saved.filter(|layout| layout.get("retired") != Some(&Json::Bool(true))) {
                layouts.push(Layout::parse("layout.json", layout.to_string().as_bytes())?);
            }
            next = page.get("next").and_then(Json::as_str).map(str::to_owned);
        }
        Ok(layouts)
    }

    fn file(&self, name: &str, bytes: &[u8]) -> Result<String> {
        let head =
            format!("--{BOUNDARY}\r\ncontent-disposition: form-data; name=\"files\"; filename=\"{name}\"\r\n\r\n");
        let body = [head.as_bytes(), bytes, format!("\r\n--{BOUNDARY}--\r\n").as_bytes()].concat();
        let query = self.sample.map(|id| format!("?sample={id}")).unwrap_or_default();
        let request = self
            .agent
            .post(format!("{}/api/v1/imports{query}", self.base))
            .header("authorization", &self.authorization);
        let answer =
            self.answer(request.content_type(format!("multipart/form-data; boundary={BOUNDARY}")).send(&body))?;
        if let Some(error) = answer.pointer("/files/0/error").and_then(Json::as_str) {
            bail!("{error}");
        }
        let tests = answer.pointer("/files/0/tests").and_then(Json::as_array).context("the answer is not Lempung's")?;
        let new = tests.iter().filter(|test| test.get("new") == Some(&Json::Bool(true))).count();
        let test = answer.pointer("/files/0/tests/0/id").unwrap_or(&Json::Null);
        Ok(match answer.pointer("/files/0/project") {
            Some(project) => format!(" -> project {project}; new tests: {new}"),
            None if new > 0 => format!(" -> test {test}"),
            None => format!(" -> filed before as test {test}"),
        })
    }

    fn answer(&self, sent: Result<Response<ureq::Body>, ureq::Error>) -> Result<Json> {
        let mut response = sent.with_context(|| format!("no daemon answers at {}", self.base))?;
        let (status, json) = (response.status(), response.body_mut().read_json::<Json>());
        match json {
            Ok(json) if status.is_success() => Ok(json),
            Ok(json) => bail!(
                "{} answered {status}: {}",
                self.base,
                json.get("error").and_then(Json::as_str).unwrap_or_default()
            ),
            Err(_) => bail!("{} answered {status}, and not as Lempung does", self.base),
        }
    }
}
