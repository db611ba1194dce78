//! Reads a configuration for the daemon, which records whatever it can. A start may be the end of a power cut, with
//! nobody there to mend anything.
//!
//! A faulty part that recording can do without is set aside. If that is not enough, the last good file is used.

use std::io::Write;
use std::path::{Path, PathBuf};

use config::{Value, ValueKind};

use super::checked::{Config, Fault};
use super::file::{File, bytes_of, values_in};
use super::problem::Problem;
use super::tls;
use crate::model::ConfigError;

const CERTIFICATE: &str = "http.cert_file";

impl Config {
    /// As [`Self::read`], but it fails only if the file is missing, or is broken and has never been good.
    /// [`crate::Daemon`] raises an alert for each fault that it has passed over.
    pub fn read_to_run(path: &Path) -> Result<Self, ConfigError> {
        let bytes = bytes_of(path).map_err(|problem| problem.in_file(path))?;
        // A power cut can leave a file that was being saved empty, or full of zeros.
        let is_blank = bytes.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace());
        let current = Self::read_sound_parts(path);
        if current.is_ok() && !is_blank {
            return current;
        }
        let Some(last_good) = last_good(path).and_then(|bytes| salvage(path, &bytes, None).ok()) else {
            return current;
        };
        let reason = current.err().map_or_else(|| format!("{} is empty", path.display()), |error| error.to_string());
        tracing::error!("STARTING FROM THE LAST GOOD CONFIGURATION, since the present one is broken: {reason}");
        Ok(last_good)
    }

    /// The file as it is now, less the parts that become its faults.
    pub(crate) fn read_sound_parts(path: &Path) -> Result<Self, ConfigError> {
        let read = bytes_of(path).and_then(|bytes| salvage(path, &bytes, last_good(path).as_deref()));
        read.map_err(|problem| problem.in_file(path))
    }

    /// Whether a daemon has started with this very file before.
    pub(crate) fn has_run_before(&self) -> bool {
        last_good(&self.path).is_some_and(|bytes| bytes == self.text.expose().as_bytes())
    }

    /// Keeps the file as the last good one, unless that would lose the only good settings of a source.
    pub(crate) fn keep_as_last_good(&self) {
        let has_faulty_source = self.faults.iter().any(|fault| fault.part.starts_with("source"));
        let text = self.text.expose();
        if self.has_run_before() || text.trim().is_empty() || has_faulty_source && last_good(&self.path).is_some() {
            return;
        }
        let write = |path: &Path| {
            let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(Path::new("")))?;
            file.write_all(text.as_bytes()).and_then(|()| file.as_file().sync_all())?;
            file.persist(path).map_err(|error| error.error)
        };
        if !places(&self.path).any(|path| write(&path).is_ok()) {
            tracing::warn!("no copy of {} can be kept beside it, to start from if it breaks", self.path.display());
        }
    }
}

/// The copy cannot lie in the store, whose path a broken file does not give. A service may not write beside its
/// configuration, and systemd names a folder for it.
fn places(path: &Path) -> impl Iterator<Item = PathBuf> {
    let beside = path.with_added_extension("last-good");
    let in_state =
        std::env::var_os("STATE_DIRECTORY").zip(beside.file_name()).map(|(to, name)| Path::new(&to).join(name));
    [beside].into_iter().chain(in_state)
}

fn last_good(path: &Path) -> Option<Vec<u8>> {
    let newest = places(path).max_by_key(|path| path.metadata().and_then(|file| file.modified()).ok())?;
    std::fs::read(newest).ok()
}

/// Takes faulty parts out one at a time. A faulty source first gets the settings that it had in `last_good`.
fn salvage(path: &Path, bytes: &[u8], last_good: Option<&[u8]>) -> Result<Config, Problem> {
    let mut values = values_in(bytes)?;
    let earlier = last_good.and_then(|bytes| values_in(bytes).ok()?.get_array("source").ok());
    let (mut earlier, mut faults, mut set_aside) = (earlier.unwrap_or_default(), Vec::<Fault>::new(), Vec::new());
    let mut config = loop {
        let problem = match File::of(values.clone(), path).and_then(|file| file.check(path, bytes, &set_aside)) {
            Ok(config) => break config,
            Err(problem) => problem,
        };
        let Some(fault) = take_out(&mut values.cache, &problem, &mut earlier, &mut set_aside) else {
            return Err(problem);
        };
        if faults.iter().all(|known| known.part != fault.part) {
            faults.push(fault);
        }
    };
    if faults.iter().any(|fault| fault.part == CERTIFICATE) {
        config.http.tls = Some(tls::without_certificate().map_err(|error| Problem::new(CERTIFICATE, error))?.into());
    }
    Ok(Config { faults, ..config })
}

/// Takes the part at fault out of `root`. Nothing, if recording cannot do without it.
fn take_out(
    root: &mut Value,
    problem: &Problem,
    earlier: &mut Vec<Value>,
    set_aside: &mut Vec<String>,
) -> Option<Fault> {
    let (head, rest) = problem.key.split_once('.').unwrap_or((&problem.key, ""));
    let fault = |part: &str| Fault { part: part.to_owned(), reason: problem.to_string() };
    let root = table(root)?;
    match (head.split_once('['), head, rest.split(['.', '[']).next()?) {
        (Some((list @ ("source" | "webhook"), index)), ..) => {
            let ValueKind::Array(entries) = &mut root.get_mut(list)?.kind else { return None };
            let index = index.trim_end_matches(']').parse().ok().filter(|index| *index < entries.len())?;
            let id = id_of(&entries.remove(index));
            if list == "source" {
                match earlier.iter().position(|entry| id.is_some() && id_of(entry) == id) {
                    Some(place) => entries.insert(index, earlier.remove(place)),
                    None => set_aside.extend(id.clone()),
                }
            }
            // Its index is no longer the one in the file, once another has been taken out.
            let reason = Problem::new(rest, &problem.message).to_string();
            Some(Fault { part: format!("{list} {}", id.unwrap_or_default()), reason })
        }
        (_, "mqtt" | "influxdb", _) => root.shift_remove(head).map(|_| fault(head)),
        (_, "nightly", key @ ("mail" | "webhooks")) => {
            let nightly = table(root.get_mut(head)?)?;
            nightly.shift_remove(key).map(|_| fault(&format!("nightly.{key}")))
        }
        (_, "http", "cert_file" | "key_file") => {
            let http = table(root.get_mut(head)?)?;
            let [chain, key] = ["cert_file", "key_file"].map(|key| http.shift_remove(key));
            chain.or(key).map(|_| fault(CERTIFICATE))
        }
        _ => None,
    }
}

fn table(value: &mut Value) -> Option<&mut config::Map<String, Value>> {
    match &mut value.kind {
        ValueKind::Table(table) => Some(table),
        _ => None,
    }
}

fn id_of(entry: &Value) -> Option<String> {
    entry.clone().into_table().ok()?.shift_remove("id")?.into_string().ok()
}
