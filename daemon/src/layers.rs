//! Holds the daemon's imports to one direction, by reading its source.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Each may use only those before it.
const LAYERS: [&str; 8] = ["model", "worker", "config", "store", "results", "services", "web", "wiring"];
/// What every layer may take from the crate's root.
const SHARED: [&str; 3] = ["Error", "Result", "SOFTWARE"];
/// Stands for a layer's own `mod.rs`.
const ROOT: &str = "mod";

type Module = Vec<String>;

/// Each file under `folder` with its source, tests apart.
fn modules(folder: &Path, parent: &[String]) -> Vec<(Module, String)> {
    let mut found = Vec::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let module = [parent, &[name.to_owned()][..usize::from(name != ROOT)]].concat();
        if path.is_dir() {
            found.extend(modules(&path, &module));
        } else if path.extension().is_some_and(|extension| extension == "rs") && name != "tests" {
            let source = std::fs::read_to_string(path).unwrap();
            found.push((module, source.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned()));
        }
    }
    found
}

/// Every path in `source` that starts at `crate`, `super` or `self`, from the crate's root.
fn paths_in(module: &[String], source: &str) -> Vec<Module> {
    let code: String = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let is_in_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':');
    let mut paths = Vec::new();
    for (start, _) in ["crate::", "super::", "self::"].into_iter().flat_map(|root| code.match_indices(root)) {
        let (before, from) = code.split_at(start);
        if before.ends_with(is_in_path) || before.ends_with("pub(in ") {
            continue;
        }
        let (head, rest) = from.split_at(from.find(|c| !is_in_path(c)).unwrap_or(from.len()));
        let group = rest.strip_prefix('{').map_or("", |rest| rest.split('}').next().unwrap());
        for path in group.split(',').map(str::trim).filter(|leaf| !leaf.is_empty() || group.is_empty()) {
            paths.push(format!("{head}{path}").split("::").fold(module.to_vec(), |mut path, name| {
                match name {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    "self" => {}
                    name => path.push(name.to_owned()),
                }
                path
            }));
        }
    }
    paths
}

/// What breaks the rule: an import of a later layer, or a circle among the parts of one layer.
fn faults(modules: &[(Module, String)]) -> Vec<String> {
    let rank = |path: &[String]| LAYERS.iter().position(|layer| path.first().is_some_and(|first| first == layer));
    let part_of = |path: &[String]| {
        let is_part = |name: &&String| {
            modules.iter().any(|(other, _)| other.get(..2) == Some(&[path[0].clone(), (*name).clone()]))
        };
        format!("{}/{}", path[0], path.get(1).filter(is_part).map_or(ROOT, String::as_str))
    };
    let (mut faults, mut uses) = (Vec::new(), BTreeMap::<String, BTreeSet<String>>::new());
    for (module, source) in modules {
        for path in paths_in(module, source).iter().filter(|path| !SHARED.contains(&path[0].as_str())) {
            match (rank(module), rank(path)) {
                (Some(own), Some(used)) if used < own => {}
                (Some(own), Some(used)) if used == own => {
                    let (user, used) = (part_of(module), part_of(path));
                    uses.entry(user.clone()).or_default().extend((user != used).then_some(used));
                }
                _ => faults.push(format!("{} uses {}", module.join("::"), path.join("::"))),
            }
        }
    }
    // Parts that use nothing, or that nothing uses, are in no circle. Without them the same goes for others.
    while let Some(free) = uses.keys().find(|part| {
        uses[*part].iter().all(|used| !uses.contains_key(used)) || uses.values().all(|used| !used.contains(*part))
    }) {
        uses.remove(&free.clone());
    }
    faults.extend((!uses.is_empty()).then(|| format!("a circle: {}", Vec::from_iter(uses.into_keys()).join(", "))));
    faults
}

#[test]
fn imports_run_one_way() {
    let mut all = modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]);
    all.retain(|(module, _)| !["lib", "layers", "testing"].contains(&module[0].as_str()));
    assert!(LAYERS.iter().all(|layer| all.iter().any(|(module, _)| module[0] == *layer)));
    assert_eq!(faults(&all), [""; 0]);
}

#[test]
fn a_backward_import_and_a_circle_are_found() {
    let module = |path: &str, source: &str| (path.split('/').map(str::to_owned).collect(), source.to_owned());
    let all = [
        module("model/test", "use crate::{Result, store::Archive};"),
        module("services/mirror", "use crate::store::Store; fn f() { super::alerts::run() }"),
        module("services/alerts/watch", "use crate::services::mirror::Mirror;"),
        module("services/nightly", "use super::alerts::post;"),
    ];
    assert_eq!(faults(&all), ["model::test uses store::Archive", "a circle: services/alerts, services/mirror"]);
}
