//! What the readers of all workbooks share: cells, as they come in order, into pages.

use std::fmt::Display;

use calamine::{DataRef, ExcelDateTime};

use crate::error::{Cause, Result, SheetError};
use crate::grid::{Grid, Page};
use crate::limit;
use crate::moment::SECONDS_PER_DAY;

pub fn damaged(reason: impl Display) -> SheetError {
    let reason = format!("{reason}; open it and save it again, with no password");
    Cause::Syntax { format: "xlsx, xls or ods", reason }.into()
}

/// A % in quotation marks or after a backslash is only a label.
pub fn is_percent(format_code: &str) -> bool {
    format_code.split('"').step_by(2).any(|part| part.replace("\\%", "").contains('%'))
}

/// The pages so far, and the one that is being filled.
#[derive(Default)]
pub struct Pages {
    pub done: Vec<Page>,
    size: usize,
    grid: Grid,
    open_row: usize,
    /// Of the pages that are done.
    text_size: usize,
    /// How many bytes the cells are read from.
    source_size: usize,
}

impl Pages {
    pub fn from_source_of(source_size: usize) -> Self {
        Self { source_size, ..Self::default() }
    }

    /// `row` and `column` count from 0.
    pub fn put(&mut self, (row, column): (usize, usize), value: &DataRef, in_percent: bool) -> Result<()> {
        if matches!(value, DataRef::Empty) || column >= limit::COLUMNS.most {
            return Ok(());
        }
        if row > self.open_row {
            self.grid.end_row(self.open_row + 1)?;
            self.open_row = row;
        }
        if row < self.open_row || column < self.grid.open_width() {
            return Err(damaged("its cells are out of order"));
        }
        (self.grid.open_width()..column).for_each(|_| self.grid.push_text(""));
        push(&mut self.grid, value, in_percent)?;
        limit::REPEATED_TEXT.check((self.text_size + self.grid.text_size()).saturating_sub(self.source_size))?;
        limit::UNPACKED_BYTES.check(self.size + self.grid.size())
    }

    pub fn end_page(&mut self, name: String) -> Result<()> {
        self.grid.end_row(std::mem::take(&mut self.open_row) + 1)?;
        self.size += self.grid.size();
        self.text_size += self.grid.text_size();
        self.done.push(Page { name, grid: std::mem::take(&mut self.grid) });
        limit::WORKSHEETS.check(self.done.len())
    }
}

fn push(grid: &mut Grid, value: &DataRef, in_percent: bool) -> Result<()> {
    let text = match value {
        DataRef::Int(number) => return push(grid, &DataRef::Float(*number as f64), in_percent),
        DataRef::Float(number) => {
            // Excel holds 25 % as 0.25. Moving the point in the text is exact, where multiplying is not.
            let percent = in_percent.then(|| format!("{number}e2").parse().ok()).flatten();
            grid.push_number(percent.unwrap_or(*number), if percent.is_some() { " %" } else { "" });
            return Ok(());
        }
        DataRef::SharedString(text) => *text,
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text,
        DataRef::Bool(flag) => &flag.to_string(),
        DataRef::DateTime(moment) => &moment_text(moment),
        DataRef::Error(error) => &error.to_string(),
        DataRef::Empty => "",
    };
    limit::CELL_BYTES.check(text.len())?;
    grid.push_text(text);
    Ok(())
}

/// As `h:mm:ss`, which may pass 24 hours.
pub fn time_text(milliseconds: i64) -> String {
    let (seconds, milli) = (milliseconds / 1000, milliseconds % 1000);
    let fraction = if milli == 0 { String::new() } else { format!(".{milli:03}") };
    format!("{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// Excel counts days, so a time alone is a small number and a date a large one.
fn moment_text(moment: &ExcelDateTime) -> String {
    /// In days: longer than any test, and earlier than any date.
    const LONGEST_DURATION: f64 = 1000.0;
    let (prefix, milliseconds) = if moment.is_duration() || moment.as_f64() < LONGEST_DURATION {
        (String::new(), (moment.as_f64() * SECONDS_PER_DAY * 1000.0).round() as i64)
    } else {
        let (year, month, day, hour, minute, second, milli) = moment.to_ymd_hms_milli();
        let seconds = (i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second);
        (format!("{year:04}-{month:02}-{day:02} "), seconds * 1000 + i64::from(milli))
    };
    if milliseconds == 0 && !prefix.is_empty() { prefix } else { prefix + &time_text(milliseconds) }
}
