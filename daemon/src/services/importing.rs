//! Makes tests, samples and projects of uploaded files, each only once.

use std::collections::BTreeMap;
use std::sync::Arc;

use lempung_journal::Change;
use lempung_sheet::ags::Investigation;
use lempung_sheet::intake::{self, File, Intake, Part};
use lempung_soil::Sheet;
use lempung_soil::form::{Field, Shape};
use lempung_soil::sheet::{Record, Value};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::catalog::Catalog;
use super::running::EngineHandle;
use crate::model::{
    NewTest, Numbered, Profile, Project, Refusal, Sample, SavedLayout, Status, Summary, Test, TestId, drop_clashes,
};
use crate::store::{Archive, Records, Store, catalog, key, originals};

/// An uploaded sheet is kept whole in the test's record. `lempung report` takes larger ones.
const MOST_ROWS: usize = 250_000;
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
    /// Held from looking for a thing until it has been made.
    making: Mutex<()>,
}

impl Request {
    /// Hands `read` the reader that this request asks for.
    pub fn with_intake<T>(&self, archive: &Archive, read: impl FnOnce(Intake) -> T) -> Result<T, Refusal> {
        let kind = self.test.as_deref().map(lempung_sheet::kind_named).transpose();
        let unknown = || Refusal::invalid("layout", "there is no such layout");
        let (offered, chosen) = match self.layout.as_deref() {
            None => (layouts(archive)?.into_iter().map(|saved| saved.item.layout).collect(), None),
            Some(NO_LAYOUT) => (Vec::new(), None),
            Some(id) => {
                let saved = catalog::find::<SavedLayout>(archive, id.parse().map_err(|_| unknown())?)?;
                (Vec::new(), Some(saved.ok_or_else(unknown)?.layout))
            }
        };
        let mut intake = Intake::default();
        intake.kind = kind.map_err(|error| Refusal::invalid("test", error.message()))?;
        (intake.layouts, intake.layout) = (&offered, chosen.as_ref());
        (intake.decimal, intake.zeros) = (self.decimal.as_deref(), self.zeros.as_deref());
        intake.cells = self.cells.as_deref();
        Ok(read(intake))
    }

    /// Hands `take` each test or AGS4 file in turn with its file's name and all the files that it was read from, so that only
    /// one file's are in memory at a time.
    pub fn read_each<T>(
        &self,
        archive: &Archive,
        files: &[File],
        mut take: impl FnMut(&str, &[&File], Part) -> T,
    ) -> Result<Vec<T>, Refusal> {
        if files.is_empty() {
            return Err(Refusal::invalid("files", "send at least one file"));
        }
        self.with_intake(archive, |intake| {
            let mut taken = Vec::new();
            for (sheet, tables) in intake::sets(files) {
                let set = [&[sheet], tables.as_slice()].concat();
                taken.extend(intake.read_upload(sheet, &tables).into_iter().map(|part| take(&sheet.0, &set, part)));
            }
            taken
        })
    }
}

impl Importer {
    pub fn new(store: Store, catalog: Arc<Catalog>, engine: EngineHandle) -> Self {
        Self { store, catalog, engine, making: Mutex::default() }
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
        if row_count(sheet.kind.fields(), &sheet.root) > MOST_ROWS {
            return Err(Refusal::invalid("files", format!("they hold more than {MOST_ROWS} rows; thin the readings")));
        }
        let new = NewTest { sample, sheet: lempung_sheet::to_json(sheet), runs: Vec::new(), at: None };
        let test = self.engine.create(new, by.clone())?;
        let mut change = Change::default();
        change.note(key, &test.id)?;
        self.store.commit(&change)?;
        Ok(test)
    }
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

fn row_count<'a>(fields: impl IntoIterator<Item = &'a Field>, record: &Record) -> usize {
    let rows_of = |field: &Field| match (field.shape, record.value(field.key)) {
        (Shape::Table(_), Some(Value::Table(table))) => table.row_count(),
        (Shape::Group(form), Some(Value::Group(group))) => row_count(form, group),
        (Shape::Groups(form), Some(Value::Groups(groups))) => groups.iter().map(|group| row_count(form, group)).sum(),
        _ => 0,
    };
    fields.into_iter().map(rows_of).sum()
}
