//! Which of the rows below a table's headings hold its readings.

use std::ops::Range;

use crate::account::Reason;
use crate::area::Area;
use crate::caption::Caption;
use crate::error::{Cause, Result, SheetError};
use crate::grid::{Grid, Row};
use crate::header::Header;
use crate::heading::Heading;
use crate::limit;
use crate::matching;
use crate::options::Zeros;
use crate::request::{Manner, Request};
use crate::source::Source;
use crate::vocabulary::{OPENING, REPEATING, TIME, WORDS};

/// A table's place in a grid.
#[derive(Clone, Copy)]
pub struct Frame<'a> {
    pub grid: &'a Grid,
    pub header: &'a Header,
    pub area: &'a Area,
    pub request: Request<'a>,
}

#[derive(Default)]
pub struct Rows {
    pub readings: Vec<usize>,
    /// The loads that are written between them.
    pub captions: Vec<Caption>,
}

impl Frame<'_> {
    /// Leaves out comments, totals, headings repeated on each page, and whatever stands below the table.
    /// Captions are looked for in the columns of `captioned`.
    pub fn rows(&self, sources: &[Source], captioned: Option<Range<usize>>) -> Result<Rows> {
        let Self { grid, header, area, request } = *self;
        let mut found = Rows::default();
        // Rows of words are titles or signatures, unless readings follow them.
        let (mut words, mut is_titled, mut is_apart) = (Vec::new(), false, false);
        for index in header.body..grid.row_count() {
            let row = grid.row(index);
            let has_number = row.has_number();
            let caption = captioned.clone().filter(|span| Caption::may_be(row, span.clone()));
            is_apart |= row.number > grid.row(index.saturating_sub(1)).number + 1;
            if !area.has_row(row.number) {
                row.leave_all(Reason::NotPicked);
            } else if self.is_comment(row) {
                row.leave_all(Reason::Comment);
            } else if self.repeats_headings(row) {
                let is_of_trials = request.column(TIME).is_none();
                if request.step_reading().is_none() && (!words.is_empty() || (is_titled && is_of_trials)) {
                    self.check_alone(&found.readings, index, "the headings come again under a title")?;
                }
                (0..row.width).for_each(|column| row.take(column));
                words.clear();
            } else if let Some(caption) = caption.and_then(|span| Caption::in_row(grid, index, span, request)) {
                found.captions.push(caption);
                words.clear();
            } else if !has_number && !found.readings.is_empty() && is_headings(row) {
                let other = Header::at(grid, index).within(area);
                let fits_as_well = matching::fit(&other, request) >= matching::fit(header, request);
                if fits_as_well && matching::is_complete(&other, request) && !matching::is_anothers(&other, request) {
                    self.check_alone(&found.readings, index, "each has headings for this table")?;
                    // The picked rows hold both, and their columns may not be in the same places.
                    return Err(Cause::OtherHeadings.error().in_row(row.number));
                }
                break;
            } else if sources.iter().all(|source| row.cell(source.index).text.is_empty()) {
                is_titled |= !has_number;
            } else if let Some(reason) = self.reason_to_leave(row, sources) {
                row.leave_all(reason);
                is_apart = true;
            } else if !has_number && !row.filled().all(|cell| WORDS.is_no_value(cell.text)) {
                words.push(index);
            } else if is_apart && found.readings.last().is_some_and(|&last| self.is_footer(index, last, sources)) {
                break;
            } else {
                found.readings.append(&mut words);
                found.readings.push(index);
                (is_titled, is_apart) = (false, false);
            }
        }
        self.check_widths(&found.readings, sources)?;
        Ok(found)
    }

    /// `#4` is a sieve, and `#REF!` a spreadsheet's error.
    fn is_comment(&self, row: Row) -> bool {
        let first = row.cell(0).text;
        let is_sieve =
            || self.request.column(OPENING).is_some() && first.ends_with(|c: char| c.is_ascii_digit()) && row.width > 1;
        first.starts_with('#') && !first.ends_with(['!', '?']) && !WORDS.is_no_value(first) && !is_sieve()
    }

    fn repeats_headings(&self, row: Row) -> bool {
        let repeats = |above: Row| {
            let picked = || (0..above.width.max(row.width)).filter(|&column| self.area.has_column(column));
            picked().all(|column| above.cell(column) == row.cell(column))
                && picked().any(|c| !row.cell(c).text.is_empty())
        };
        (self.header.row..self.header.body).map(|index| self.grid.row(index)).any(repeats)
    }

    fn reason_to_leave(&self, row: Row, sources: &[Source]) -> Option<Reason> {
        if self.request.manner == Manner::Exact {
            return None;
        }
        if (0..row.width).any(|column| self.area.has_column(column) && WORDS.is_summary(row.cell(column).text)) {
            return Some(Reason::Summary);
        }
        if sources.iter().any(|source| WORDS.mentions_summary(row.cell(source.index).text)) {
            return Some(Reason::Summary);
        }
        // Dashes under the headings say that the columns have no units.
        if row.number == self.grid.row(self.header.body).number && row.filled().all(|cell| cell.text == "-") {
            return Some(Reason::Outside);
        }
        // A form's formulas give zeros and errors for a trial that was not made. A curve, though, starts at zero.
        let is_of_trials = [TIME, OPENING].iter().all(|key| self.request.column(key).is_none());
        let measured = || sources.iter().filter(|source| !REPEATING.contains(&source.wanted.key));
        let is_unfilled = |source: &Source| {
            let cell = row.cell(source.index);
            cell.text.is_empty() || cell.text == "#DIV/0!" || cell.number().is_some_and(|(n, _)| n.value == 0.0)
        };
        let is_idle = is_of_trials && self.request.options.zeros != Some(Zeros::Readings);
        (is_idle && measured().count() > 0 && measured().all(is_unfilled) && self.request.loads().count() == 0)
            .then_some(Reason::Zeros)
    }

    /// Whether a row that stands apart from the table is a note below it, such as `Cv, 0.003`.
    fn is_footer(&self, index: usize, last: usize, sources: &[Source]) -> bool {
        let (row, last) = (self.grid.row(index), self.grid.row(last));
        let filled = |row: Row| sources.iter().filter(|source| row.cell(source.index).number().is_some()).count();
        let is_label = |column: usize| {
            let text = row.cell(column).text;
            row.cell(column).is_word()
                && !WORDS.is_no_value(text)
                && WORDS.sieve(text, false).is_none()
                && last.cell(column).number().is_some()
        };
        let mut rest = (index..self.grid.row_count()).take(limit::TITLE_ROWS).map(|index| self.grid.row(index));
        (0..row.width).any(is_label) && rest.all(|row| filled(row) < filled(last))
    }

    /// Refuses a second table that starts at `index`, unless the sheet has picked the rows.
    fn check_alone(&self, readings: &[usize], index: usize, sign: &str) -> Result<()> {
        let (Some(&first), Some(&last), None) = (readings.first(), readings.last(), self.area.row_span()) else {
            return Ok(());
        };
        let body = Header::at(self.grid, index).body;
        let ends = |&below: &usize| !self.grid.row(below).has_number();
        let end = (body..self.grid.row_count()).find(ends).unwrap_or(self.grid.row_count());
        let number = |index| self.grid.row(index).number;
        let runs = [(number(first), number(last)), (number(index), number(end.max(index + 1) - 1))];
        Err(several_tests(self.grid, &runs, sign).in_row(number(index)))
    }

    /// A cell too many or too few moves its neighbours into the wrong columns.
    fn check_widths(&self, readings: &[usize], sources: &[Source]) -> Result<()> {
        if self.grid.delimiter().is_none() {
            return Ok(());
        }
        let rows = || readings.iter().map(|&index| self.grid.row(index));
        let wanted = self.header.headings.len();
        let spills = |row: &Row| (wanted..row.width).any(|index| row.cell(index).number().is_some());
        // Steps side by side, and pasted cells, may end at different rows.
        let is_whole = !self.area.picks_columns() && self.request.manner != Manner::Pasted;
        let falls_short = |row: &Row| is_whole && sources.iter().any(|s| s.wanted.required && s.index >= row.width);
        if let Some(row) = rows().find(|row| spills(row) || falls_short(row)) {
            return Err(Cause::RaggedRow { found: row.width, wanted }.error().in_row(row.number));
        }
        let width = rows_width(self.grid, readings);
        let Some(full) = rows().find(|row| row.width >= width) else { return Ok(()) };
        // A short row has lost its last cells, unless its first is one that people write only once.
        let first_source = sources.iter().find(|source| source.index == 0);
        let slips = |(place, row): &(usize, Row)| {
            let first = row.cell(0);
            let beside =
                [place.checked_sub(1), Some(place + 1)].map(|place| Some(self.grid.row(*readings.get(place?)?)));
            let is_shared = || beside.iter().flatten().any(|other| other.cell(0) == first);
            let is_in_place = match first_source {
                Some(source) => !REPEATING.contains(&source.wanted.key) || is_shared(),
                None => !full.cell(0).is_word() || first.is_word(),
            };
            row.width < width && !first.text.is_empty() && !is_in_place
        };
        match rows().enumerate().find(slips) {
            Some((_, row)) => Err(Cause::ShortRow { found: row.width, wanted: width }.error().in_row(row.number)),
            None => Ok(()),
        }
    }
}

/// How far to the right these rows have numbers.
fn rows_width(grid: &Grid, rows: &[usize]) -> usize {
    let widen =
        |width: usize, row: Row| (width..row.width).rfind(|&c| row.cell(c).number().is_some()).map_or(width, |c| c + 1);
    rows.iter().map(|&index| grid.row(index)).fold(0, widen)
}

fn is_headings(row: Row) -> bool {
    row.filled().filter(|cell| WORDS.is_column(&Heading::new(cell.text).gist)).count() > 1
}

/// The error for runs of rows, by their first and last numbers, that are not of one test.
pub fn several_tests(grid: &Grid, runs: &[(usize, usize)], sign: &str) -> SheetError {
    let name = |index: usize| runs.get(index).map(|&(first, last)| grid.rows_name(first, last)).unwrap_or_default();
    let both = runs.first().zip(runs.last()).map(|(first, last)| grid.rows_name(first.0, last.1)).unwrap_or_default();
    Cause::SeveralTests { first: name(0), second: name(1), both, sign: sign.to_owned() }.error()
}
