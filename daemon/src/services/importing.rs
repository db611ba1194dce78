//! Makes tests, samples and projects of uploaded files, each only once.

use std::collections::BTreeMap;
use std::sync::Arc;

use lempung_journal::Change;
use lempung_sheet::ags::Investigation;
use lempung_sheet::intake::{Content, File};
use lempung_soil::Sheet;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::catalog::Catalog;
use super::running::EngineHandle;
use crate::model::{
    AlertKind, NewTest, Numbered, Profile, Project, Refusal, Sample, SavedLayout, Status, Summary, Test, TestId,
    details, drop_clashes,
};
use crate::store::{Alerts, Archive, Records, Store, catalog, key, originals};
use crate::worker::Stop;
use crate::worker::reading::{self, Manner, MapCells, Mapped, Part, Unread};

/// Of a file, in an alert.
const LONGEST_NAME: usize = 200;
pub(crate) const NO_LAYOUT: &str = "none";

/// How uploaded files are to be read and filed.
#[derive(Default, Deserialize, utoipa::IntoParams)]
#[into_params(parameter_in = Query)]
pub(crate) struct Request {
    /// The catalog's sample. An AGS4 file has its own.
    pub sample: Option<u32>,
    /// The kind of test, for files that do not name it.
    test: Option<String>,
    /// The id of the layout to read by, or `none`. Otherwise a file is read by the one that fits it, if any.
    layout: Option<String>,
    /// For a file that asks: `point` or `comma`.
    decimal: Option<String>,
    /// For a file that asks: `readings` or `gaps`.
    zeros: Option<String>,
    /// For a file that asks: one of the blocks of cells that it offers.
    cells: Option<String>,
}

#[derive(Serialize, utoipa::ToSchema)]
pub(crate) struct Filed {
    pub id: TestId,
    /// False, if the same sheet was imported before.
    pub new: bool,
}

pub(crate) struct Importer {
    store: Store,
    catalog: Arc<Catalog>,
    engine: EngineHandle,
    alerts: Alerts,
    /// Held from looking for a thing until it has been made.
    making: Mutex<()>,
}

impl Request {
    fn manner(&self, archive: &Archive) -> Result<Manner, Refusal> {
        let kind = self.test.as_deref().map(lempung_sheet::kind_named).transpose();
        let unknown = || Refusal::invalid("layout", "there is no such layout");
        let (layouts, layout) = match self.layout.as_deref() {
            None => (layouts(archive)?.into_iter().map(|saved| saved.item.layout).collect(), None),
            Some(NO_LAYOUT) => (Vec::new(), None),
            Some(id) => {
                let saved = catalog::find::<SavedLayout>(archive, id.parse().map_err(|_| unknown())?)?;
                (Vec::new(), Some(saved.ok_or_else(unknown)?.layout))
            }
        };
        let kind = kind.map_err(|error| Refusal::invalid("test", error.message()))?.map(|kind| kind.id.to_owned());
        let Self { decimal, zeros, cells, .. } = self;
        Ok(Manner { layouts, layout, kind, decimal: decimal.clone(), zeros: zeros.clone(), cells: cells.clone() })
    }
}

impl Importer {
    pub fn new(store: Store, catalog: Arc<Catalog>, engine: EngineHandle, alerts: Alerts) -> Self {
        Self { store, catalog, engine, alerts, making: Mutex::default() }
    }

    /// Reads an upload of one test, or of one AGS4 file.
    pub fn read_one(&self, request: &Request, files: &[File]) -> Result<Content, Refusal> {
        let read = request.manner(&self.store.archive()?)?.read_one(files);
        read.or_else(|stop| self.set_aside(files.first(), stop).map(Err))?.map_err(refused)
    }

    /// Hands `take` each test or AGS4 file in turn with its file's name and all the files that it was read from, so that only
    /// one file's are in memory at a time.
    pub fn read_each<T>(
        &self,
        request: &Request,
        files: &[File],
        mut take: impl FnMut(&str, &[&File], Part) -> T,
    ) -> Result<Vec<T>, Refusal> {
        if files.is_empty() {
            return Err(Refusal::invalid("files", "send at least one file"));
        }
        let (manner, mut taken) = (request.manner(&self.store.archive()?)?, Vec::new());
        for (sheet, tables) in reading::sets(files) {
            let parts = match manner.read_set(sheet, &tables) {
                Ok(parts) => parts,
                Err(stop) => vec![Part { worksheet: None, content: Err(self.set_aside(Some(sheet), stop)?) }],
            };
            let set = [&[sheet], tables.as_slice()].concat();
            taken.extend(parts.into_iter().map(|part| take(&sheet.0, &set, part)));
        }
        Ok(taken)
    }

    pub fn map_cells(&self, step: MapCells, file: &File) -> Result<Result<Mapped, Unread>, Refusal> {
        step.of(file).or_else(|stop| self.set_aside(Some(file), stop).map(Err))
    }

    /// Tells of a file that was too much for its worker. Nothing of it is kept, so it is not tried again.
    fn set_aside(&self, file: Option<&File>, stop: Stop) -> Result<Unread, Refusal> {
        let name: String = file.iter().flat_map(|(name, _)| name.chars()).take(LONGEST_NAME).collect();
        match stop.into_error("reading it") {
            crate::Error::Refused(reason) => {
                self.alerts.announce(
                    AlertKind::JobSetAside,
                    &format!("file {name}"),
                    details([("reason", reason.clone())]),
                );
                Ok(Unread::because(format_args!("{name}: {reason}; split it or thin the readings")))
            }
            other => Err(other.into()),
        }
    }

    /// Makes a test of the sheet, even if it has been imported before.
    pub fn file_anew(&self, sheet: &Sheet, sample: Option<u32>, by: &Profile) -> Result<Test, Refusal> {
        self.create(sheet, sample, imported_key(sheet, sample), by)
    }

    pub fn file(&self, sheet: &Sheet, sample: Option<u32>, by: &Profile) -> Result<Filed, Refusal> {
        let _one_at_a_time = self.making.lock();
        match filed_as(&self.store.archive()?, sheet, sample)? {
            Some(id) => Ok(Filed { id, new: false }),
            None => {
                let yielded = yielding_to(&self.store.archive()?, sheet, sample)?;
                let test = self.create(yielded.as_ref().unwrap_or(sheet), sample, imported_key(sheet, sample), by)?;
                Ok(Filed { id: test.id, new: true })
            }
        }
    }

    /// Keeps the files that `tests` were read from. After a failure, the same upload completes the work.
    pub fn keep_originals(&self, tests: &[TestId], files: &[&File], by: &Profile) -> Result<(), Refusal> {
        let _one_at_a_time = self.making.lock();
        Ok(originals::keep(&self.store, tests, files, &by.name)?)
    }

    /// Gives the project's id, and the tests in the file's order. After a failure, the same file completes the work.
    pub fn file_investigation(&self, found: &Investigation, by: &Profile) -> Result<(u32, Vec<Filed>), Refusal> {
        let _one_at_a_time = self.making.lock();
        let (project, known) = catalogued(&self.store.archive()?, found)?;
        let lempung_sheet::ags::Project { name, customer, location, .. } = &found.project;
        let new = || Project { name: name.clone(), customer: customer.clone(), location: location.clone() };
        let project = project.map_or_else(|| self.catalog.save(None, new(), &by.name).map(|saved| saved.id), Ok)?;
        let mut samples = Vec::new();
        for (sample, id) in found.samples.iter().zip(known) {
            let new = || Sample {
                project,
                code: sample.code.clone(),
                borehole: sample.borehole.clone(),
                depth: sample.depth.clone(),
                description: sample.description.clone(),
                condition: sample.condition.clone(),
                ..Sample::default()
            };
            samples.push(id.map_or_else(|| self.catalog.save(None, new(), &by.name).map(|saved| saved.id), Ok)?);
        }
        let mut tests = Vec::new();
        // Such a sheet names its own project and sample, and so is known by itself.
        for test in &found.tests {
            let (sample, key) = (samples.get(test.sample).copied(), imported_key(&test.sheet, None));
            tests.push(match filed_as(&self.store.archive()?, &test.sheet, None)? {
                Some(id) => Filed { id, new: false },
                None => Filed { id: self.create(&test.sheet, sample, key, by)?.id, new: true },
            });
        }
        Ok((project, tests))
    }

    fn create(&self, sheet: &Sheet, sample: Option<u32>, key: String, by: &Profile) -> Result<Test, Refusal> {
        let new = NewTest { sample, sheet: lempung_sheet::to_json(sheet), runs: Vec::new(), at: None };
        let test = self.engine.create(new, by.clone())?;
        let mut change = Change::default();
        change.note(key, &test.id)?;
        self.store.commit(&change)?;
        Ok(test)
    }
}

fn refused(unread: Unread) -> Refusal {
    Refusal::invalid("files", unread.message)
}

/// Those that are in use.
pub(crate) fn layouts(archive: &Archive) -> crate::Result<Vec<Numbered<SavedLayout>>> {
    catalog::list(archive, None, usize::MAX, |saved: &Numbered<SavedLayout>| !saved.item.retired)
}

/// The test that this very sheet was imported as, unless it has been aborted since.
pub(crate) fn filed_as(archive: &Archive, sheet: &Sheet, sample: Option<u32>) -> crate::Result<Option<TestId>> {
    let Some(id) = archive.note::<TestId>(&imported_key(sheet, sample))? else { return Ok(None) };
    let test = archive.note::<Summary>(&key::numbered(key::TESTS, id.0))?;
    Ok(test.filter(|test| test.status != Status::Aborted).map(|test| test.id))
}

/// The ids that an AGS4 file's project and each of its samples have already.
pub(crate) fn catalogued(archive: &Archive, found: &Investigation) -> crate::Result<(Option<u32>, Vec<Option<u32>>)> {
    let is_it = |known: &Numbered<Project>| {
        known.item.name == found.project.name && known.item.customer == found.project.customer
    };
    let project = catalog::list(archive, None, 1, is_it)?.pop().map(|known| known.id);
    let known =
        catalog::list(archive, None, usize::MAX, |known: &Numbered<Sample>| Some(known.item.project) == project)?;
    let ids: BTreeMap<_, _> =
        known.iter().map(|Numbered { id, item }| ((&item.code, &item.borehole, &item.depth), *id)).collect();
    let samples = found.samples.iter().map(|sample| ids.get(&(&sample.code, &sample.borehole, &sample.depth)).copied());
    Ok((project, samples.collect()))
}

/// The sheet without what it says otherwise of the sample that was chosen for it.
fn yielding_to(archive: &Archive, sheet: &Sheet, sample: Option<u32>) -> Result<Option<Sheet>, Refusal> {
    let Some(described) = sample.map(|id| catalog::sample_in_project(archive, id)).transpose()?.flatten() else {
        return Ok(None);
    };
    let mut document = lempung_sheet::to_json(sheet);
    drop_clashes(&mut document, &described);
    lempung_sheet::from_json(&document).map(Some).map_err(|error| Refusal::invalid("files", error.to_string()))
}

fn imported_key(sheet: &Sheet, sample: Option<u32>) -> String {
    let digest = Sha256::digest(serde_json::json!([sample, lempung_sheet::to_json(sheet)]).to_string());
    format!("{}{}", key::IMPORTED, hex::encode(digest))
}
