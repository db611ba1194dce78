//! An AGS4 file into its project, its samples, and a sheet for each test whose results can be worked out again.
//!
//! A result that the file states is never passed off as ours: it goes into the sheet's notes, under its heading.

mod kinds;
#[cfg(test)]
mod tests;
mod text;

use std::collections::BTreeMap;

use lempung_soil::Sheet;
use serde::{Deserialize, Serialize};
use serde_json::json;

use self::kinds::{MAPPINGS, Mapping, Specimen};
use self::text::{Group, Row};
use crate::error::{Result, excerpt};
use crate::{document, limit, size};

/// The headings by which every group names a sample.
const SAMPLE_KEYS: [&str; 5] = ["LOCA_ID", "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID"];
/// These describe the file itself.
const HOUSEKEEPING: [&str; 9] = ["PROJ", "TRAN", "ABBR", "DICT", "TYPE", "UNIT", "FILE", "LOCA", "SAMP"];
const RESULTS_ONLY: [&str; 7] = ["CBRG", "CBRT", "LDEN", "LPDN", "LSLT", "LLIN", "PTST"];
const FAILURE_ONLY: [&str; 5] = ["TRIG", "TRIT", "TREG", "TRET", "LUCT"];

/// What an AGS4 file holds.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Investigation {
    pub project: Project,
    pub samples: Vec<Sample>,
    pub tests: Vec<Test>,
    pub omissions: Vec<Omission>,
}

#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Project {
    /// `PROJ_NAME`, or else `PROJ_ID`.
    pub name: String,
    pub customer: String,
    pub location: String,
}

/// No two of a file's samples have the same code, borehole and depth.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sample {
    pub code: String,
    pub borehole: String,
    pub depth: String,
    pub description: String,
    pub condition: String,
}

#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Test {
    /// Its group and keys, as in `GRAG BH01 2.00 1 B 3`.
    pub name: String,
    /// An index into the file's samples.
    pub sample: usize,
    #[serde(with = "crate::transfer")]
    pub sheet: Sheet,
}

/// A group, a test or a part of one that is not imported.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Omission {
    pub name: String,
    pub reason: String,
}

type SampleKey<'a> = [&'a str; 5];

/// Goes by the first line, so that an AGS3 file is known too and can be refused as one.
pub fn is_ags(bytes: &[u8]) -> bool {
    const OPENING: usize = 64;
    crate::text::decode(bytes.get(..OPENING).unwrap_or(bytes)).is_ok_and(|opening| {
        let opening = crate::text::trim(&opening);
        opening.starts_with("\"GROUP\",") || opening.starts_with("\"**")
    })
}

pub fn read(name: &str, bytes: &[u8]) -> Result<Investigation> {
    let read = || {
        limit::AGS_BYTES.check(bytes.len())?;
        investigation(&text::groups(crate::text::trim_padding(&crate::text::decode(bytes)?))?)
    };
    read().map_err(|error| error.in_file(name))
}

fn investigation(groups: &[Group]) -> Result<Investigation> {
    let group = |name: &str| groups.iter().find(|group| group.name == name);
    let rows = |name: &str| group(name).into_iter().flat_map(Group::rows);
    if let Some(fault) = ["PROJ", "SAMP"].into_iter().find_map(|name| group(name)?.fault.clone()) {
        return Err(text::syntax(fault));
    }
    let project = match *rows("PROJ").collect::<Vec<_>>().as_slice() {
        [only] => project(only)?,
        _ => return Err(text::syntax("it must have one row in the group PROJ")),
    };
    let mut described = BTreeMap::new();
    let unique: Vec<Row> = rows("SAMP").filter(|&row| is_new(&mut described, sample_key(row))).collect();
    limit::LIST.check(unique.len())?;
    let mut found = Investigation { project, samples: samples(&unique), tests: Vec::new(), omissions: Vec::new() };

    let producer = rows("TRAN").next().map_or("", |row| row.text("TRAN_PROD"));
    for mapping in MAPPINGS {
        let names = || [mapping.general].into_iter().chain(mapping.data);
        match names().find_map(|name| group(name)?.fault.clone()) {
            Some(fault) => found.omit(names().collect::<Vec<_>>().join(", "), fault),
            None => {
                let data = mapping.data.into_iter().flat_map(rows);
                for specimen in mapping.specimens(rows(mapping.general), data) {
                    found.add(mapping, &specimen, &described, producer);
                }
                limit::LIST.check(found.tests.len())?;
            }
        }
    }
    groups.iter().for_each(|group| found.omit_if_unread(group));
    let sampled: std::collections::BTreeSet<_> = unique.iter().map(|row| row.text("LOCA_ID")).collect();
    let bare: Vec<_> = rows("LOCA").map(|row| row.text("LOCA_ID")).filter(|id| !sampled.contains(id)).collect();
    if !bare.is_empty() {
        found.omit(format!("LOCA {}", bare.join(", ")), "a location is kept with its samples, and it has none".into());
    }
    Ok(found)
}

/// Numbers the keys in the order in which they come.
fn is_new<'a>(known: &mut BTreeMap<SampleKey<'a>, usize>, key: SampleKey<'a>) -> bool {
    let next = known.len();
    *known.entry(key).or_insert(next) == next
}

fn sample_key(row: Row<'_>) -> SampleKey<'_> {
    SAMPLE_KEYS.map(|heading| row.text(heading))
}

fn joined<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

fn first_filled<'a>(row: Row<'a>, headings: &[&str]) -> Option<&'a str> {
    headings.iter().map(|heading| row.text(heading)).find(|text| !text.is_empty())
}

fn project(row: Row) -> Result<Project> {
    let name = first_filled(row, &["PROJ_NAME", "PROJ_ID"]);
    Ok(Project {
        name: name.ok_or_else(|| text::syntax("its project has no PROJ_ID"))?.to_owned(),
        customer: row.text("PROJ_CLNT").to_owned(),
        location: row.text("PROJ_LOC").to_owned(),
    })
}

/// A sample's code is its reference. Those that share one at a place and depth are told apart by type and id.
fn samples(rows: &[Row]) -> Vec<Sample> {
    let short = |row| first_filled(row, &["SAMP_REF", "SAMP_ID", "SAMP_TYPE"]).unwrap_or("-");
    let mut counts = BTreeMap::new();
    for &row in rows {
        *counts.entry((row.text("LOCA_ID"), row.text("SAMP_TOP"), short(row))).or_insert(0) += 1;
    }
    let sample = |index: usize| {
        let row = *rows.get(index)?;
        let [place, top, reference, kind, id] = sample_key(row);
        let is_shared = counts.get(&(place, top, short(row))) > Some(&1);
        let (base, unit) = (row.text("SAMP_BASE"), row.unit("SAMP_TOP"));
        let depth = match base {
            _ if top.is_empty() => String::new(),
            _ if base.is_empty() || base == top => joined([top, unit]),
            _ if row.unit("SAMP_BASE") == unit => joined([top, "-", base, unit]),
            _ => joined([top, unit, "-", base, row.unit("SAMP_BASE")]),
        };
        Some(Sample {
            code: if is_shared { joined([kind, reference, id]) } else { short(row).to_owned() },
            borehole: place.to_owned(),
            depth,
            description: row.text("SAMP_DESC").to_owned(),
            condition: row.text("SAMP_COND").to_owned(),
        })
    };
    (0..rows.len()).filter_map(sample).collect()
}

impl Investigation {
    fn omit(&mut self, name: String, reason: String) {
        self.omissions.push(Omission { name, reason });
    }

    fn add(&mut self, mapping: &Mapping, specimen: &Specimen, described: &BTreeMap<SampleKey, usize>, producer: &str) {
        let Some(&first) = specimen.general.first().or(specimen.data.first()) else { return };
        let keys = sample_key(first).into_iter().chain([first.text("SPEC_REF")]);
        let name = format!("{} {}", mapping.general, excerpt(&joined(keys)));
        let Some((&index, sample)) =
            described.get(&sample_key(first)).and_then(|at| Some((at, self.samples.get(*at)?)))
        else {
            return self.omit(name, "its sample is not in the group SAMP".to_owned());
        };
        let mut asides = Vec::new();
        let sheet = (mapping.document)(specimen, &mut asides).and_then(|mut document| {
            let origin = joined(["AGS4", mapping.general, first.text("SPEC_REF"), first.text("SAMP_TYPE")]);
            let stated = specimen.general.first().into_iter().flat_map(|row| row.stated());
            let laboratory = first.text(&format!("{}_LAB", mapping.general));
            let common = json!({
                "sample": {
                    "id": sample.code,
                    "project": self.project.name,
                    "customer": self.project.customer,
                    "location": self.project.location,
                    "borehole": sample.borehole,
                    "depth": sample.depth,
                    "description": first_filled(first, &["SPEC_DESC"]).filter(|_| sample.description.is_empty()).unwrap_or(&sample.description),
                    "condition": sample.condition,
                },
                "credit": if laboratory.is_empty() { producer } else { laboratory },
                "notes": std::iter::once(origin).chain(stated).collect::<Vec<_>>().join("; "),
                "simulated": first.text("TEST_STAT").contains("SIMULATED").then_some(true),
            });
            if let Some((keys, common)) = document.as_object_mut().zip(common.as_object()) {
                keys.extend(common.clone());
            }
            let sheet = document::read_alone(&document);
            sheet.and_then(|sheet| size::check_size(&sheet).map(|()| sheet)).map_err(|error| error.to_string())
        });
        match sheet {
            Ok(sheet) => {
                asides.into_iter().for_each(|reason| self.omit(name.clone(), reason));
                self.tests.push(Test { name, sample: index, sheet });
            }
            Err(reason) => self.omit(name, reason),
        }
    }

    fn omit_if_unread(&mut self, group: &Group) {
        let name = group.name.as_str();
        let is_mapped = MAPPINGS.iter().any(|mapping| mapping.general == name || mapping.data == Some(name));
        let reason = match name {
            _ if is_mapped || HOUSEKEEPING.contains(&name) => return,
            _ if RESULTS_ONLY.contains(&name) => "the group has results, but not the readings that they came from",
            _ if FAILURE_ONLY.contains(&name) => "the group has the state at failure, but not the readings up to it",
            _ => "no kind of test is read from this group",
        };
        let rows = group.rows().len();
        self.omit(format!("{name} ({rows} {})", if rows == 1 { "row" } else { "rows" }), reason.to_owned());
    }
}
