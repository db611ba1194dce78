//! All that typesetting takes from the laboratory, as files that are stored with an issued report.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Component, Path};

use lempung_reporter::{Reporter, Settings};
use serde_json::json;

use super::files::parse;
use super::files::{Files, digest, pretty};
use crate::model::Witness;
use crate::worker::typesetting::confined;
use crate::{Error, Result};

const SETTINGS: &str = "lab.json";
/// The journal's signed head, which the report prints.
pub(crate) const HEAD: &str = "journal-head.txt";
const LOGO: &str = "logo";
const TEMPLATES: &str = "templates";
const MOST_FILES: usize = 200;
const MOST_MEBIBYTES: u64 = 32;

/// The settings, the logo, the laboratory's own templates and labels, and the files that those templates name.
/// Nothing else in the templates' folder is taken, since a bundle goes to strangers.
pub(super) fn gather(settings: &Settings) -> Result<Files> {
    let Settings { name, address, contact, accreditation, logo, language, units, templates, standards } = settings;
    let json = json!({
        "name": name, "address": address, "contact": contact, "accreditation": accreditation,
        "language": language, "units": units, "standards": standards,
    });
    let mut files = Files::from([(SETTINGS.to_owned(), pretty(&json)?)]);
    logo.as_deref().map(|path| add(&mut files, LOGO.to_owned(), path)).transpose()?;
    let Some(folder) = templates else { return Ok(files) };
    let mut waiting = [names_in(folder, "", ".typ")?, names_in(folder, "labels/", ".toml")?].concat();
    while let Some(name) = waiting.pop() {
        let (stored_as, path) = (format!("{TEMPLATES}/{name}"), folder.join(&name));
        if !files.contains_key(&stored_as) && path.is_file() {
            let bytes = add(&mut files, stored_as, &path)?;
            let source = str::from_utf8(bytes).ok().filter(|_| name.ends_with(".typ")).unwrap_or_default();
            waiting.extend(source.split('"').filter_map(|quoted| resolved(&name, quoted)));
        }
    }
    Ok(files)
}

/// Changes whenever anything that [`gather`] takes does.
pub(crate) fn edition(settings: &Settings) -> String {
    let files = gather(settings).unwrap_or_default();
    digest(String::from_iter(files.iter().flat_map(|(name, bytes)| [name.clone(), digest(bytes)])).as_bytes())
}

/// A reporter that knows only `files`, which it keeps in the empty folder `scratch`.
pub(crate) fn reporter(files: &Files, scratch: &Path) -> Result<Reporter> {
    let is_plain = |name: &Path| name.components().all(|part| matches!(part, Component::Normal(_)));
    for (name, bytes) in files.iter().map(|(name, bytes)| (Path::new(name), bytes)) {
        if is_plain(name) && (name == LOGO || name.starts_with(TEMPLATES)) {
            let path = scratch.join(name);
            let made = path.parent().map_or(Ok(()), fs::create_dir_all);
            made.and_then(|()| fs::write(&path, bytes)).map_err(Error::using(&path))?;
        }
    }
    let [logo, templates] = [LOGO, TEMPLATES].map(|name| Some(scratch.join(name)).filter(|path| path.exists()));
    let reporter = Reporter::new(Settings { logo, templates, ..parse(files, SETTINGS)? })
        .map(confined)
        .map_err(|error| Error::Refused(error.to_string()))?;
    Ok(match files.get(HEAD).and_then(|text| Witness::find(text)) {
        Some(head) => head.carried_by(reporter),
        None => reporter,
    })
}

fn add<'a>(files: &'a mut Files, name: String, path: &Path) -> Result<&'a [u8]> {
    let room = (MOST_MEBIBYTES << 20).saturating_sub(files.values().map(|bytes| bytes.len() as u64).sum());
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(room + 1).read_to_end(&mut bytes)).map_err(Error::using(path))?;
    if bytes.len() as u64 > room || files.len() > MOST_FILES {
        return Err(Error::Refused(format!(
            "with {} the logo and templates exceed {MOST_FILES} files or {MOST_MEBIBYTES} MiB; make them smaller",
            path.display()
        )));
    }
    Ok(files.entry(name).or_insert(bytes))
}

fn names_in(folder: &Path, under: &str, ending: &str) -> Result<Vec<String>> {
    let folder = folder.join(under);
    if !folder.is_dir() {
        return Ok(Vec::new());
    }
    let entries = fs::read_dir(&folder).and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let names =
        entries.map_err(Error::using(&folder))?.into_iter().filter_map(|entry| entry.file_name().into_string().ok());
    Ok(names.filter(|name| name.ends_with(ending)).map(|name| format!("{under}{name}")).collect())
}

/// The file that `path` means to Typst when the file `from` names it; nothing, if that lies outside the folder.
fn resolved(from: &str, path: &str) -> Option<String> {
    let mut parts: Vec<_> = if path.starts_with('/') { Vec::new() } else { from.split('/').collect() };
    parts.pop();
    for part in path.split('/') {
        match part {
            "" | "." => {}
            ".." => drop(parts.pop()?),
            name => parts.push(name),
        }
    }
    Some(parts.join("/"))
}
