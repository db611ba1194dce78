//! Uploaded files, which only a worker opens.

use lempung_sheet::intake::{self, Content, File, Intake};
use lempung_sheet::layouts::Layout;
use lempung_sheet::{Question, Reading, SheetError, Worksheet};
use lempung_soil::Kind;
use serde::{Deserialize, Serialize};

use super::lanes::{self, Lane, Task};
use super::stop::Stop;

/// A sheet is kept whole in the test's record. `lempung report` takes larger ones.
const MOST_ROWS: usize = 250_000;
/// Of tables in one sheet. It is more than an upload has files.
const MOST_NAMES: usize = 2000;

/// As [`Intake`], which only borrows.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Manner {
    pub layouts: Vec<Layout>,
    pub layout: Option<Layout>,
    pub kind: Option<String>,
    pub decimal: Option<String>,
    pub zeros: Option<String>,
    pub cells: Option<String>,
}

/// Why a file was not read.
#[derive(Serialize, Deserialize)]
pub(crate) struct Unread {
    pub message: String,
    pub question: Option<Question>,
}

/// What a file holds, or one of its worksheets if each is a test.
#[derive(Serialize, Deserialize)]
pub(crate) struct Part {
    pub worksheet: Option<String>,
    pub content: Result<Content, Unread>,
}

impl From<SheetError> for Unread {
    fn from(error: SheetError) -> Self {
        Self { message: error.to_string(), question: error.question() }
    }
}

impl Unread {
    pub fn because(reason: impl ToString) -> Self {
        Self { message: reason.to_string(), question: None }
    }
}

impl Manner {
    /// An upload of one test, or of one AGS4 file.
    pub fn read_one(&self, files: &[File]) -> Result<Result<Content, Unread>, Stop> {
        lanes::run(ReadOne(self.clone()), &Vec::from_iter(files))
    }

    /// One of the [`sets`] of an upload.
    pub fn read_set(&self, sheet: &File, tables: &[&File]) -> Result<Vec<Part>, Stop> {
        lanes::run(ReadSet(self.clone()), &[&[sheet], tables].concat())
    }

    fn intake(&self) -> Intake<'_> {
        let mut intake = Intake::default();
        intake.kind = self.kind.as_deref().and_then(Kind::named);
        (intake.layouts, intake.layout) = (&self.layouts, self.layout.as_ref());
        (intake.decimal, intake.zeros) = (self.decimal.as_deref(), self.zeros.as_deref());
        intake.cells = self.cells.as_deref();
        intake
    }
}

/// Splits an upload into its tests: each sheet, with the tables that it names. A file that stops its worker is taken
/// to name none, and is blamed when it is read.
pub(crate) fn sets(files: &[File]) -> Vec<(&File, Vec<&File>)> {
    match files {
        [only] => vec![(only, Vec::new())],
        _ => intake::sets_by(files, |file| lanes::run(NameFiles, &[file]).unwrap_or_default()),
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct NameFiles;

impl Task for NameFiles {
    const NAME: &str = "name files";
    const LANE: Lane = Lane::Uploads;
    type Answer = Vec<String>;

    fn run(self, files: Vec<File>) -> Vec<String> {
        files.iter().flat_map(|(name, bytes)| intake::named_files(name, bytes)).take(MOST_NAMES).collect()
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct ReadOne(Manner);

impl Task for ReadOne {
    const NAME: &str = "read one test";
    const LANE: Lane = Lane::Uploads;
    type Answer = Result<Content, Unread>;

    fn run(self, files: Vec<File>) -> Self::Answer {
        storable(self.0.intake().read_one(&files))
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct ReadSet(Manner);

impl Task for ReadSet {
    const NAME: &str = "read a set";
    const LANE: Lane = Lane::Uploads;
    type Answer = Vec<Part>;

    fn run(self, files: Vec<File>) -> Vec<Part> {
        let Some((sheet, tables)) = files.split_first() else { return Vec::new() };
        let parts = self.0.intake().read_upload(sheet, &Vec::from_iter(tables));
        parts.into_iter().map(|part| Part { worksheet: part.worksheet, content: storable(part.content) }).collect()
    }
}

fn storable(content: Result<Content, SheetError>) -> Result<Content, Unread> {
    let content = content?;
    match &content {
        Content::Test(reading, _) => check_rows(&reading.sheet)?,
        Content::Ags(found) => found.tests.iter().try_for_each(|test| check_rows(&test.sheet))?,
    }
    Ok(content)
}

pub(crate) fn check_rows(sheet: &lempung_soil::Sheet) -> Result<(), Unread> {
    if lempung_sheet::row_count(sheet) > MOST_ROWS {
        return Err(Unread::because(format_args!("it holds more than {MOST_ROWS} rows; thin the readings")));
    }
    Ok(())
}

/// One step in making a layout for a file.
#[derive(Serialize, Deserialize)]
pub(crate) struct MapCells {
    pub start: Start,
    /// How many rows of each worksheet are wanted.
    pub most_rows: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Start {
    /// The layout so far, as JSON.
    Draft(String),
    Saved(Layout),
    /// With the kind of test, if it is known.
    Guess(Option<String>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Mapped {
    pub draft: Layout,
    pub worksheets: Vec<Worksheet>,
    /// What the draft reads, and the layout that would be saved. Nothing, while no entry of the draft is whole.
    pub read: Option<Result<(Reading, Layout), Unread>>,
}

impl MapCells {
    pub fn of(self, file: &File) -> Result<Result<Mapped, Unread>, Stop> {
        lanes::run(self, &[file])
    }
}

impl Task for MapCells {
    const NAME: &str = "map cells";
    const LANE: Lane = Lane::Uploads;
    type Answer = Result<Mapped, Unread>;

    fn run(self, mut files: Vec<File>) -> Self::Answer {
        let (name, bytes) = &files.pop().unwrap_or_default();
        let mut draft = match self.start {
            Start::Draft(json) => Layout::parse("draft.json", json.as_bytes())?,
            Start::Saved(saved) => saved.moved_to(name, bytes).unwrap_or(saved),
            Start::Guess(kind) => {
                Layout::guess(name, bytes, kind.as_deref().map(lempung_sheet::kind_named).transpose()?)?
            }
        };
        let worksheets = lempung_sheet::worksheets(name, bytes, self.most_rows)?;
        for table in &mut draft.tables {
            let lines = table.lines();
            // A column that has been given no field, or that the block no longer has, is not read.
            table
                .columns
                .retain(|column| !column.field.is_empty() && lines.iter().any(|(line, _)| *line == column.from));
        }
        // An entry that has only been begun is no fault yet.
        let mut layout = draft.clone();
        layout
            .values
            .retain(|value| !value.key.is_empty() && [&value.cell, &value.text].iter().any(|given| !given.is_empty()));
        layout.tables.retain(|table| !table.key.is_empty() && !table.cells.is_empty());
        let read = || {
            let learnt = layout.learnt_from(name, bytes)?;
            let reading = learnt.read(name, bytes)?;
            check_rows(&reading.sheet).map(|()| (reading, learnt))
        };
        let is_empty = layout.values.is_empty() && layout.tables.is_empty();
        Ok(Mapped { read: Some(read()).filter(|read| read.is_ok() || !is_empty), draft, worksheets })
    }
}
