//! A column of clock times or dates into elapsed time.

use lempung_soil::table::Column;

use crate::account::Assumption;
use crate::body::Body;
use crate::error::{Cause, Result, SheetError, excerpt};
use crate::grid::Row;
use crate::header::Header;
use crate::heading::Heading;
use crate::moment::{self, Order, SECONDS_PER_DAY};
use crate::source::Source;
use crate::steps::from_start;
use crate::vocabulary::WORDS;

/// Whether the column has times or dates rather than numbers.
pub fn is_clock(body: &Body, source: &Source) -> bool {
    let first = body.rows().map(|row| row.cell(source.index).text).find(|text| is_filled(text));
    let is_date = |text| [Order::DayFirst, Order::MonthFirst].iter().any(|&order| moment::day(text, order).is_some());
    let Heading { name, unit, .. } = &source.heading;
    let is_named_so = WORDS.time.clock.contains(name) || WORDS.time.date.contains(name);
    let is_headed_so = is_named_so && source.wanted.dimension.unit(unit).is_err();
    first.is_some_and(|first| is_headed_so || first.contains(':') || is_date(first))
}

/// The index of the column of dates that goes with a column of times.
pub fn dates(header: &Header, source: &Source) -> Option<usize> {
    let is_elapsed = WORDS.time.elapsed.contains(&source.heading.name);
    let dated = header.headings.iter().enumerate().filter(|(_, h)| !is_elapsed && WORDS.time.date.contains(&h.name));
    dated
        .map(|(index, _)| index)
        .min_by_key(|index| index.abs_diff(source.index))
        .filter(|&index| index != source.index)
}

/// Whether times in seconds are off the clock. Nobody takes a step's first reading hours after its load went on,
/// and then another soon after.
pub fn starts_late(seconds: impl Iterator<Item = f64>) -> bool {
    matches!(*seconds.take(2).collect::<Vec<_>>(), [first, second] if first >= 3600.0 && second < first * 1.25)
}

/// Minutes since the first row of each step. Nothing, if the column only gives the one day of the test.
pub fn elapsed(body: &Body, source: &Source, steps: Option<&Column>) -> Result<Option<Column>> {
    let clock = Clock { body, header: body.header, source, dates: dates(body.header, source), steps };
    let Some(first) = clock.filled().next() else { return Ok(None) };
    let (date, time) = moment::split(first.cell(source.index).text);
    let is_dated = clock.dates.is_some() || (!date.is_empty() && moment::seconds(date).is_none());
    let seconds = if is_dated { clock.dated()? } else { clock.undated(first)? };
    let only_one_day = is_dated && time.is_empty() && seconds.cells().flatten().all(|seconds| seconds == 0.0);
    let minutes = || seconds.cells().map(|cell| cell.map(|seconds| seconds / 60.0)).collect();
    Ok((!only_one_day).then(minutes))
}

fn is_filled(text: &str) -> bool {
    !text.is_empty() && !WORDS.is_no_value(text)
}

struct Clock<'a> {
    body: &'a Body<'a>,
    header: &'a Header,
    source: &'a Source,
    /// The index of a column of dates beside the times.
    dates: Option<usize>,
    steps: Option<&'a Column>,
}

impl<'a> Clock<'a> {
    fn filled(&self) -> impl Iterator<Item = Row<'a>> {
        self.body.rows().filter(|row| is_filled(row.cell(self.source.index).text))
    }

    /// Tries both orders of day and month, unless a heading gives it, and accepts only a single outcome.
    fn dated(&self) -> Result<Column> {
        let column = self.dates.unwrap_or(self.source.index);
        let format = self.header.headings.get(column).map(|heading| heading.unit.to_lowercase()).unwrap_or_default();
        let read = |order| self.count_from_start(&self.stamps(order)?);
        if format.starts_with("dd") || format.starts_with("mm") {
            return read(if format.starts_with("dd") { Order::DayFirst } else { Order::MonthFirst });
        }
        match (read(Order::DayFirst), read(Order::MonthFirst)) {
            (Ok(one), Ok(other)) => {
                let differs = self.body.rows().zip(one.cells().zip(other.cells())).find(|(_, (a, b))| a != b);
                let doubt = differs.map(|(row, _)| self.fault(row, column, Cause::DayOrMonth));
                doubt.map_or(Ok(one), Err)
            }
            (Ok(only), Err(_)) | (Err(_), Ok(only)) => Ok(only),
            (Err(error), Err(_)) => Err(error),
        }
    }

    /// Seconds since the midnight before the first row. A row without a date has that of the row above.
    fn stamps(&self, order: Order) -> Result<Column> {
        let (mut first_day, mut day) = (None, None);
        let stamp = |row: Row| {
            let text = row.cell(self.source.index).text;
            let (own_date, time) = match moment::split(text) {
                (dotted, "") if self.dates.is_some() && moment::seconds(dotted).is_some() => ("", dotted),
                parts => parts,
            };
            let (column, date) = match self.dates {
                Some(column) if own_date.is_empty() => (column, moment::split(row.cell(column).text).0),
                _ => (self.source.index, own_date),
            };
            if is_filled(date) {
                day = Some(moment::day(date, order).ok_or_else(|| self.fault(row, column, Cause::NotATime))?);
            }
            if !is_filled(text) {
                return Ok(None);
            }
            let day = day.ok_or_else(|| self.fault(row, column, Cause::NotATime))?;
            let seconds = if time.is_empty() { 0.0 } else { self.seconds(row, time)? };
            Ok(Some((day - *first_day.get_or_insert(day)) * SECONDS_PER_DAY + seconds))
        };
        self.body.rows().map(stamp).collect()
    }

    /// Times without dates are elapsed or off the clock; the heading or the first of them must tell which.
    fn undated(&self, first: Row) -> Result<Column> {
        let heading = &self.source.heading;
        let format = heading.unit.to_lowercase();
        let is_named_clock = WORDS.time.clock.contains(&heading.name);
        let in_minutes = ["mm:ss", "m:ss", "min:s"].iter().any(|start| format.starts_with(start));
        let in_hours = is_named_clock || format.starts_with('h') || format.starts_with('j');
        let read = |row: Row| {
            let text = row.cell(self.source.index).text;
            let has_two_parts = text.matches(':').count() == 1 && !text.ends_with(['M', 'm']);
            match (is_filled(text), has_two_parts) {
                (false, _) => Ok(None),
                (true, true) if in_minutes => Ok(Some(self.seconds(row, text)? / 60.0)),
                (true, true) if !in_hours => Err(self.fault(row, self.source.index, Cause::HoursOrMinutes)),
                (true, _) => self.seconds(row, text).map(Some),
            }
        };
        let times = self.body.rows().map(read).collect::<Result<Column>>()?;
        let starts_at_zero = times.cells().flatten().next() == Some(0.0);
        let passes_a_day = times.cells().flatten().any(|seconds| seconds >= SECONDS_PER_DAY);
        match () {
            () if is_named_clock || WORDS.time.running.contains(&heading.name) => self.count_from_start(&times),
            () if in_minutes || starts_at_zero || passes_a_day || WORDS.time.elapsed.contains(&heading.name) => {
                Ok(times)
            }
            () if starts_late(times.cells().flatten()) => self.count_from_start(&times),
            () => Err(self.fault(first, self.source.index, Cause::ElapsedOrClock)),
        }
    }

    fn count_from_start(&self, stamps: &Column) -> Result<Column> {
        let counted = from_start(stamps, self.steps);
        let mut above = None;
        for (index, (row, seconds)) in self.body.rows().zip(counted.cells()).enumerate() {
            let Some(seconds) = seconds else { continue };
            let step = self.steps.and_then(|steps| steps.get(index));
            if above.is_some_and(|(same, before)| same == step && seconds < before) {
                return Err(self.fault(row, self.source.index, Cause::TimeGoesBack));
            }
            above = Some((step, seconds));
        }
        self.body.assume(Assumption::TimeFromFirstRow, self.source.index);
        Ok(counted)
    }

    fn seconds(&self, row: Row, time: &str) -> Result<f64> {
        moment::seconds(time).ok_or_else(|| self.fault(row, self.source.index, Cause::NotATime))
    }

    fn fault(&self, row: Row, column: usize, cause: fn(String) -> Cause) -> SheetError {
        let heading = self.header.headings.get(column).map_or("", |heading| heading.text.as_str());
        cause(excerpt(row.cell(column).text)).error().in_column(column, heading).in_row(row.number)
    }
}
