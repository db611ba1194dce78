//! What is wrong with a sheet, where it is, and how to mend it.

use std::fmt;

use lempung_soil::unit::QuantityError;

use crate::account::{Place, spoken};
use crate::layout_fault::Fault;
use crate::transfer::{self, Key};

/// Why a sheet cannot be read. It displays the place, then the cause and the mend.
#[derive(Debug)]
pub struct SheetError(Box<Located>);

#[derive(Debug)]
struct Located {
    file: Option<String>,
    path: Vec<String>,
    row: Option<usize>,
    /// From 1.
    column: Option<usize>,
    heading: Option<String>,
    cause: Cause,
}

pub(crate) type Result<T> = std::result::Result<T, SheetError>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error("cannot read \"{name}\": {reason}")]
    Unreadable { name: String, reason: String },
    #[error("\"{name}\" is not among the files given ({given}); send it together with the sheet")]
    NotUploaded { name: String, given: String },
    #[error("cannot tell which of the files given ({0}) is the sheet; send one .toml file with the tables it names")]
    NoSheet(String),
    #[error("\"{0}\" is not a table; give CSV text of several lines, or its `columns` and `rows`")]
    NoFilesHere(String),
    #[error("it has more than {limit} {what}, which is the limit; {mend}")]
    TooLarge { limit: usize, what: &'static str, mend: &'static str },
    #[error("it is not text; save it as CSV, as a workbook or as TOML")]
    NotText,
    #[error("line {0} is neither UTF-8 nor Western text; save the file as UTF-8")]
    OtherCodePage(usize),
    #[error("this is not valid {format}: {reason}")]
    Syntax { format: &'static str, reason: String },

    #[error("it does not say which test it is; add a line such as test = \"{example}\" (one of {kinds})")]
    NoKind { example: &'static str, kinds: String },
    #[error("\"{given}\" is not {what}; {advice}")]
    Unknown { given: String, what: &'static str, advice: String },
    #[error("it is given twice; keep one")]
    Repeated,
    #[error("it is missing; add it as {0}")]
    Missing(String),
    #[error("it should be {wanted}, not {found}")]
    WrongShape { wanted: String, found: String },
    #[error(transparent)]
    Quantity(#[from] QuantityError),
    #[error("\"{text}\" should be {wanted}")]
    OutOfBounds { text: String, wanted: &'static str },
    #[error(
        "\"{text}\" may mean {decimal} or {thousands}; write {thousands} for thousands or {decimal}0 for decimals, \
         or give the sheet the key `decimal` with the value \"point\" or \"comma\""
    )]
    DoubtfulNumber { text: String, decimal: String, thousands: String },
    #[error("\"{0}\" is not the size of a division; write it like \"0.01 mm/div\" or \"0.2 kN/div\"")]
    NotAScale(String),

    #[error("there is no column \"{wanted}\" ({found}); add it, or name yours under [columns]")]
    MissingColumn { wanted: String, found: String },
    #[error("no row has headings like {wanted} ({found}); add them, or name yours under [columns]")]
    NoHeadings { wanted: String, found: String },
    #[error(
        "this looks like a misspelling of \"{wanted}\" ({found}); correct it, or set it to \"skip\" under [columns]"
    )]
    MisspeltColumn { wanted: &'static str, found: String },
    #[error("both this and \"{other}\" could be \"{key}\"; remove one, or set it to \"skip\" under [columns]")]
    RivalColumns { other: String, key: &'static str },
    #[error(
        "both this and \"{other}\" could be \"{key}\"; keep one, or pick its cells by adding #{first} or #{second} \
         to the file's name"
    )]
    RivalBlocks { other: String, key: &'static str, first: String, second: String },
    #[error(
        "this heading is not known, and there is no column \"{wanted}\" ({found}); the nearest known headings are \
         {nearest}; if it is one of those, rename it or name it so under [columns], and if not, set it to \"skip\" there"
    )]
    UnknownHeading { wanted: String, found: String, nearest: String },
    #[error(
        "\"{0}\" may stand over this column too, which has numbers and no heading; give it a heading of its own, \
         or leave it out by adding #{1} to the file's name"
    )]
    SharedHeading(String, String),
    #[error(
        "{first} and {second} look like separate tests or tables ({sign}); keep one, or pick it by adding #{first} \
         or #{second} to the file's name, or #{both} if they are one"
    )]
    SeveralTests { first: String, second: String, both: String, sign: String },
    #[error("this could be \"{0}\" or \"{1}\"; rename it, or say which under [columns]")]
    VagueColumn(&'static str, &'static str),
    #[error("the column has no unit; head it like \"{0}\"")]
    NoUnit(String),
    #[error("the column is in divisions; give the size of one under [scale], like \"{key}\" = \"0.01 {unit}/div\"")]
    NoScale { key: &'static str, unit: &'static str },
    #[error(
        "[scale] has \"{key}\", but the column is already in {unit}, so the constant would count twice; \
         remove the scale, or head the column \"{key} (div)\""
    )]
    ScaledTwice { key: &'static str, unit: String },
    #[error(
        "\"{0}\" is not a number; write one or leave the cell empty, or, if the table ends before it, pick the \
         table's cells by adding a range such as #2:20 or #A:F to the file's name"
    )]
    NotANumber(String),
    #[error(
        "the row has {found} cells under {wanted} headings; give each column one cell, \
         and use semicolons between cells if numbers have decimal commas"
    )]
    RaggedRow { found: usize, wanted: usize },
    #[error(
        "the row has {found} cells where others have {wanted}, so it may lack its first cell or its last; \
         give each column one cell, even an empty one"
    )]
    ShortRow { found: usize, wanted: usize },
    #[error(
        "this 0 may be a reading of a gauge that was set to zero, or stand for no reading, as the gauge goes on from \
         {0}; give the sheet the key `zeros` with the value \"readings\" or \"gaps\""
    )]
    DoubtfulZero(String),
    #[error("this row may be the pan or the total of the rows above; write \"pan\" or \"total\" as its opening")]
    PanOrTotal,
    #[error("this row has a mass and no opening, yet finer sieves follow; give its opening, or put the pan last")]
    NoOpening,
    #[error("every row has \"{0}\", so these trials belong to another table; name the cells that hold this one")]
    OtherTable(&'static str),
    #[error("these headings differ from the first; make them the same, or pick only the rows under one of them")]
    OtherHeadings,
    #[error("these readings have no load, as the other steps do; write it over them, like \"25 kPa\"")]
    NoLoad,
    #[error("it has no readings; add rows below the headings")]
    NoReadings,
    #[error("it holds stages {stages}; pick the ones for this table by adding #{first} or #{first}-{last} to its name")]
    PickStage { stages: String, first: f64, last: f64 },
    #[error(
        "\"#{0}\" picks nothing; write #3 or #1-3 for stages, if the table has a column of them, or #2:20 or #A:C for cells"
    )]
    NotAStage(String),
    #[error("\"{0}\" is no place for a heading; give all of them by column, like \"B\", or all by row, like \"7\"")]
    NotAPlace(String),
    #[error("it has no stage {wanted}; its stages are {stages}")]
    NoSuchStage { wanted: String, stages: String },
    #[error("worksheets {0} could each be this table; add # and the name of one to the file's name{1}")]
    PickWorksheet(String, &'static str),
    #[error("worksheets \"{0}\" and \"{1}\" could both be this table; name the right one in a row for this key{2}")]
    RivalWorksheets(String, String, &'static str),
    #[error("\"{0}\" is not a pressure or a hanger mass; write it like \"25 kPa\" or \"2 kg\"")]
    NotAPressure(String),
    #[error("the readings have no unit; write \"{0}\" in a row above the table, or give a [scale]")]
    NoReadingUnit(String),

    #[error("\"{0}\" is not a time like 2024-05-31 08:00:00; write it so, or give elapsed time with its unit")]
    NotATime(String),
    #[error("\"{0}\" may have its day or its month first; put (dd/mm/yyyy) or (mm/dd/yyyy) in the heading")]
    DayOrMonth(String),
    #[error("\"{0}\" may be hours and minutes or minutes and seconds; put (hh:mm) or (mm:ss) in the heading")]
    HoursOrMinutes(String),
    #[error("\"{0}\" may be elapsed time or the time of day; head the column \"elapsed time\" or \"clock time\"")]
    ElapsedOrClock(String),
    #[error("\"{0}\" is earlier than the row above; correct it, or add a date column if a new day has begun")]
    TimeGoesBack(String),
    #[error(
        "\"{0}\" is earlier than the row above, yet the readings run on; if it is in another unit or has thousands, \
         write it like \"2 h\" or 1440, and if a step starts here, number the steps"
    )]
    TimeOutOfOrder(String),
    #[error(
        "several readings share this minute, so their seconds are lost; give the times with seconds, remove those \
         rows, or go without times by setting this column to \"skip\" under [columns]"
    )]
    SecondsLost,
    #[error("this and \"{0}\" are neither the same times nor parts that add up; set one to \"skip\" under [columns]")]
    TimeParts(String),
    #[error(
        "times of day do not say when the test began; give the time since then, headed like \"elapsed time (min)\""
    )]
    NoStart,

    #[error("it does not say which test it is{fits}; add rows like these above the headings:\n{lines}")]
    BareTable { fits: String, lines: String },
    #[error("the file says {found}, but it is to be read as {wanted}; correct one of them")]
    OtherKind { found: &'static str, wanted: &'static str },
    #[error("\"{0}\" takes one value, and perhaps its unit in the next cell; quote a value that has a comma in it")]
    ManyValues(String),

    #[error(transparent)]
    Layout(Fault),
}

/// A doubt that whoever sent the file can settle without changing it.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Question {
    /// `decimal`, `zeros` or `cells`.
    #[serde(deserialize_with = "transfer::key")]
    pub key: Key,
    /// What the file says where the doubt arose, if it is about one number.
    pub about: String,
    pub answers: Vec<String>,
}

impl SheetError {
    /// What to ask, if the input can be read in several ways.
    pub fn question(&self) -> Option<Question> {
        let (key, about, answers): (_, &str, Vec<&str>) = match &self.0.cause {
            Cause::DoubtfulNumber { text, .. } => ("decimal", text, vec!["point", "comma"]),
            Cause::DoubtfulZero(before) => ("zeros", before, vec!["readings", "gaps"]),
            Cause::RivalBlocks { first, second, .. } => ("cells", "", vec![first, second]),
            Cause::SeveralTests { first, second, both, .. } => ("cells", "", vec![first, second, both]),
            _ => return None,
        };
        Some(Question { key, about: about.to_owned(), answers: answers.into_iter().map(str::to_owned).collect() })
    }

    /// The keys that lead to the fault, such as `specimen/0/height`; empty if it lies in no one field.
    pub fn key_path(&self) -> String {
        self.0.path.join("/")
    }

    /// The cause and the mend without file or key, for showing beside a field. Within a table it names the cell.
    pub fn message(&self) -> String {
        let place: Vec<_> = self.cell().collect();
        placed(&place, &self.0.cause)
    }

    fn cell(&self) -> impl Iterator<Item = String> {
        let row = self.0.row.map(|row| format!("row {row}"));
        let heading = self.0.heading.as_ref().map(|heading| format!(" \"{heading}\"")).unwrap_or_default();
        let mut parts: Vec<_> = row.into_iter().chain(self.0.column.map(|column| format!("column {column}"))).collect();
        if let Some(last) = parts.last_mut() {
            last.push_str(&heading);
        }
        parts.into_iter()
    }

    /// Names the file, unless a file nearer to the fault is named already.
    pub(crate) fn in_file(mut self, name: &str) -> Self {
        self.0.file.get_or_insert_with(|| name.to_owned());
        self
    }

    /// Names the worksheet, if `place` is one.
    pub(crate) fn in_worksheet(self, place: &Place) -> Self {
        if place.worksheet.is_empty() { self } else { self.in_file(&format!("{}#{}", place.file, place.worksheet)) }
    }

    /// Puts a key, or an index into a list, in front of the path.
    pub(crate) fn under(mut self, key: impl ToString) -> Self {
        self.0.path.insert(0, key.to_string());
        self
    }

    pub(crate) fn in_row(mut self, row: usize) -> Self {
        self.0.row = Some(row);
        self
    }

    pub(crate) fn in_column(mut self, index: usize, heading: &str) -> Self {
        self.0.column = Some(index + 1);
        self.0.heading = Some(excerpt(heading)).filter(|heading| !heading.is_empty());
        self
    }

    /// For a fault in a grid whose rows are the file's columns.
    pub(crate) fn transposed(mut self) -> Self {
        std::mem::swap(&mut self.0.row, &mut self.0.column);
        self
    }
}

impl Cause {
    pub(crate) fn error(self) -> SheetError {
        SheetError(Box::new(Located {
            file: None,
            path: Vec::new(),
            row: None,
            column: None,
            heading: None,
            cause: self,
        }))
    }

    /// `given` is none of `known`: suggests the nearest, or else lists them.
    pub(crate) fn unknown<'a>(given: &str, what: &'static str, known: impl IntoIterator<Item = &'a str>) -> Self {
        const ALIKE: f64 = 0.6;
        let given = excerpt(given);
        let mut known: Vec<_> = known.into_iter().collect();
        known.dedup();
        let likeness = |name: &str| strsim::normalized_damerau_levenshtein(&given.to_lowercase(), &name.to_lowercase());
        let advice = match known.iter().min_by(|a, b| likeness(b).total_cmp(&likeness(a))) {
            Some(nearest) if likeness(nearest) >= ALIKE => format!("did you mean \"{nearest}\"?"),
            Some(_) => format!("use one of {}", known.join(", ")),
            None => "remove it".to_owned(),
        };
        Self::Unknown { given, what, advice }
    }
}

impl From<Fault> for SheetError {
    fn from(fault: Fault) -> Self {
        Cause::Layout(fault).error()
    }
}

impl From<Cause> for SheetError {
    fn from(cause: Cause) -> Self {
        cause.error()
    }
}

impl fmt::Display for SheetError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let path: Vec<_> = self.0.path.iter().map(|key| excerpt(key)).collect();
        let keys = spoken(path.iter().map(String::as_str));
        let key = (!keys.is_empty()).then_some(keys);
        let place: Vec<_> = self.0.file.iter().cloned().chain(key).chain(self.cell()).collect();
        formatter.write_str(&placed(&place, &self.0.cause))
    }
}

impl std::error::Error for SheetError {}

fn placed(place: &[String], cause: &Cause) -> String {
    if place.is_empty() { cause.to_string() } else { format!("{}: {cause}", place.join(", ")) }
}

/// As much of a person's text as a message should quote, with nothing in it that would upset a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 60;
    let mut chars = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut shown: String = chars.by_ref().take(LONGEST).collect();
    shown.extend(chars.next().map(|_| '…'));
    shown
}
