//! Pasted cells, which are read as a file is. A few hundred rows of headings can take minutes.

use std::collections::BTreeMap;

use lempung_sheet::SheetError;
use lempung_sheet::account::Account;
use lempung_sheet::intake::File;
use serde::{Deserialize, Serialize};

use super::lanes::{self, Lane, Task};
use super::reading::Unread;
use super::stop::Stop;

/// See [`lempung_sheet::read_pasted`].
#[derive(Serialize, Deserialize)]
pub(crate) struct ReadPaste {
    pub test: String,
    pub table: String,
    pub text: String,
    pub headings: Vec<String>,
    pub answers: BTreeMap<String, String>,
    /// The keys of the columns that are wanted.
    pub keys: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Pasted {
    pub row_count: usize,
    pub columns: BTreeMap<String, PastedColumn>,
    pub account: Account,
}

/// In the base unit.
#[derive(Serialize, Deserialize)]
pub(crate) struct PastedColumn {
    pub cells: Vec<Option<f64>>,
    pub division: Option<f64>,
}

impl ReadPaste {
    pub fn read(self) -> Result<Result<Pasted, Unread>, Stop> {
        lanes::run(self, &[])
    }
}

impl Task for ReadPaste {
    const NAME: &str = "read a paste";
    const LANE: Lane = Lane::Uploads;
    type Answer = Result<Pasted, Unread>;

    fn run(self, _: Vec<File>) -> Self::Answer {
        let (kind, answers) = (lempung_sheet::kind_named(&self.test)?, serde_json::json!(self.answers));
        let unread = |error: SheetError| Unread { message: error.message(), question: error.question() };
        let read =
            lempung_sheet::read_pasted(kind, &self.table, &self.text, &self.headings, &answers).map_err(unread)?;
        let column = |key: String| {
            let column = read.table.column(&key)?;
            Some((key, PastedColumn { cells: column.cells().collect(), division: column.division }))
        };
        let columns = self.keys.into_iter().filter_map(column).collect();
        Ok(Pasted { row_count: read.table.row_count(), columns, account: read.account })
    }
}
