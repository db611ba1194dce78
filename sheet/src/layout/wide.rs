//! The form with times down the side and a column for each pressure or hanger mass.

use std::cmp::Reverse;
use std::ops::Range;

use lempung_soil::table::Column;
use lempung_soil::unit::Unit;

use crate::account::{Assumption, Place};
use crate::area::Area;
use crate::body::Body;
use crate::draft::{Draft, Piece, Single};
use crate::error::{Cause, Result, excerpt};
use crate::grid::{Cell, Grid, Row};
use crate::header::{Header, is_unit_cell};
use crate::heading::{Heading, Wanted, is_scale, is_unit};
use crate::number::{self, Habits, Numeral};
use crate::request::Request;
use crate::rows::Frame;
use crate::source::Source;
use crate::text::fold;
use crate::vocabulary::{PRESSURE, STEP, TIME, WORDS};
use crate::{matching, times};

/// How far above or below the heading of the times the loads and their unit may stand.
const REACH: usize = 3;

pub struct Wide<'a, 'b> {
    grid: &'a Grid,
    area: &'b Area,
    request: Request<'b>,
    /// The row that has the heading of the times.
    header: &'b Header,
    /// What the columns are headed by.
    load: Wanted,
    /// What the cells hold.
    reading: Wanted,
    time: Source,
    /// The rows that may be headings; readings follow them.
    block: Range<usize>,
    load_row: usize,
}

/// The heading of one step's column.
struct Load {
    index: usize,
    numeral: Numeral,
    /// Its unit, if it has its own.
    unit: Option<Unit>,
    /// The unit of the readings, in brackets after the load.
    reading_unit: String,
}

impl<'a, 'b> Wide<'a, 'b> {
    /// Step, load, time and the reading.
    pub const COLUMNS: usize = 4;

    pub fn find(grid: &'a Grid, headers: &'b [Header], area: &'b Area, request: Request<'b>) -> Option<Self> {
        let (reading, time) = (request.step_reading()?, request.column(TIME)?);
        let found = headers.iter().filter_map(|header| {
            let names = |wanted: Wanted| matching::names(header, wanted.key, request);
            let time = matching::candidates(header, time, request).min_by_key(|time| time.demerit(request.options))?;
            let is_timed = |&row: &usize| grid.row(row).cell(time.index).number().is_some();
            let body = (header.row + 1..=header.row + REACH + 1).find(is_timed)?;
            let block = header.row.saturating_sub(REACH)..body;
            // A plain table has both in its headings, and nothing but units below them.
            let is_plain = names(reading)
                && (names(request.column(PRESSURE)?) || (request.loads().any(names) && header.row + 1 < body));
            let at = |(load, load_row)| {
                let (time, block) = (time.clone(), block.clone());
                Self { grid, area, request, header, load, reading, time, block, load_row }
            };
            let ways = request.loads().flat_map(|load| block.clone().map(move |row| (load, row))).filter(|_| !is_plain);
            // Of several rows of numbers, such as hanger loads over pressures, the pressures are the labelled one.
            let rank =
                |wide: &Self| (Reverse(request.loads().position(|load| load.key == wide.load.key)), wide.is_labelled());
            ways.map(at).filter(Self::is_plausible).max_by_key(rank)
        });
        // Rows for the day and the hour of each step may stand above the heading of the times.
        found.min_by_key(|wide| (wide.block.end, wide.time.demerit(request.options).1, wide.time.is_named_clock()))
    }

    pub fn first_row(&self) -> usize {
        self.header.row.min(self.load_row)
    }

    /// The picked cells of the row of loads, to the right of the times.
    fn load_cells(&self) -> impl Iterator<Item = (usize, Cell<'a>)> {
        let cells = self.grid.row(self.load_row).cells().enumerate().skip(self.time.index + 1);
        cells.filter(|(index, _)| self.area.has_column(*index))
    }

    fn loads(&self) -> impl Iterator<Item = Load> {
        self.load_cells().filter_map(|(index, cell)| Load::new(index, cell, self.load))
    }

    fn is_plausible(&self) -> bool {
        let (count, with_units) = (self.loads().count(), self.loads().all(|load| load.unit.is_some()));
        let is_with_times = self.load_row == self.header.row;
        let label = || self.grid.row(self.load_row).cells().take(self.time.index + 1).filter(|c| !c.text.is_empty());
        let is_of_something_else = || !is_with_times && label().count() > 0 && !self.is_labelled();
        // Many things are weighed in grams, but few besides the loads are in kPa.
        match (count, with_units) {
            (0, _) => false,
            (1, _) => with_units && is_with_times,
            (_, true) => self.load.key == PRESSURE || !is_of_something_else(),
            (_, false) => self.shared_unit().is_some() && !is_of_something_else(),
        }
    }

    fn is_labelled(&self) -> bool {
        self.named(self.grid.row(self.load_row), self.load).is_some()
    }

    /// The first cell of a row that is a heading for `wanted`, with the unit in the next cell if it has none.
    fn named(&self, row: Row, wanted: Wanted) -> Option<Source> {
        row.cells().enumerate().filter(|(_, cell)| cell.is_word()).find_map(|(index, cell)| {
            let beside = Some(row.cell(index + 1).text).filter(|text| is_unit_cell(text));
            Source::new(
                wanted,
                index,
                &Heading::new(cell.text).or_unit(beside.unwrap_or_default()),
                self.request.options,
            )
        })
    }

    /// A row with a number of its own, such as the ring's height, says nothing of the table.
    fn is_title(&self, index: usize) -> bool {
        index == self.load_row || self.grid.row(index).cells().all(|cell| cell.bare().is_none())
    }

    /// The unit in a heading such as `Tekanan (kg/cm²)`. The nearest heading that names a load decides.
    fn shared_unit(&self) -> Option<Unit> {
        let mut rows: Vec<_> = self.block.clone().filter(|&index| self.is_title(index)).collect();
        rows.sort_by_key(|index| index.abs_diff(self.load_row));
        let unit =
            |row: usize, load: Wanted| load.dimension.unit(&self.named(self.grid.row(row), load)?.heading.unit).ok();
        let nearest = rows.into_iter().find(|&row| self.request.loads().any(|load| unit(row, load).is_some()))?;
        unit(nearest, self.load)
    }

    pub fn read(&self, place: &'a Place) -> Result<Draft<'a>> {
        let Self { grid, area, request, .. } = *self;
        let loads: Vec<_> = self.loads().collect();
        let width = self.block.clone().map(|row| grid.row(row).width).max().unwrap_or(0);
        let header = Header { body: self.block.end, ..self.header.clone() }.widened(width);
        let readings = loads.iter().map(|load| self.source(load)).collect::<Result<Vec<_>>>()?;
        let clocks: Vec<_> = loads.iter().map(|load| self.time_of(load)).collect();
        let sources = [readings.as_slice(), &clocks].concat();
        let frame = Frame { grid, header: &header, area, request };
        let body = Body::new(frame, &sources, frame.rows(&sources, None)?.readings);
        let values = self.values(&loads, &body)?;
        let numbers = self.step_numbers(&loads);

        let [mut step, mut load, mut time, mut reading]: [Column; 4] = Default::default();
        let mut draft = Draft::default();
        for (place_in_order, ((source, clock), (value, unit))) in readings.iter().zip(&clocks).zip(values).enumerate() {
            let (column, times) = (body.column(source)?, times::read(&body, clock, None, request)?.unwrap_or_default());
            let number = numbers.as_ref().and_then(|(_, numbers)| numbers.get(place_in_order).copied());
            let mut rows = Vec::new();
            reading.division = column.division;
            for ((row, cell), &index) in
                column.cells().enumerate().zip(&body.rows).filter(|((_, cell), _)| cell.is_some())
            {
                step.push(number.or(Some(place_in_order as f64 + 1.0)));
                load.push(Some(value));
                time.push(times.0.get(row));
                reading.push(cell);
                rows.push(index);
            }
            let single = |row, key, unit| Single { row, column: source.index, key, unit };
            let numbered = numbers.as_ref().map(|(row, _)| single(*row, STEP, ""));
            draft.pieces.push(Piece {
                grid,
                place,
                headings: self.header.row..self.header.row + 1,
                rows,
                sources: times.1.into_iter().chain([source.clone()]).collect(),
                others: Vec::new(),
                singles: numbered.into_iter().chain([single(self.load_row, self.load.key, unit)]).collect(),
                assumptions: body.assumptions(),
            });
        }
        if numbers.is_none() {
            draft.assume(Assumption::StepsInOrder);
        }
        for (key, column) in [(STEP, step), (self.load.key, load), (TIME, time), (self.reading.key, reading)] {
            draft.table.insert(key, column);
        }
        Ok(draft)
    }

    /// Each step may have its own times to its left.
    fn time_of(&self, load: &Load) -> Source {
        let times = matching::candidates(self.header, self.time.wanted, self.request);
        let alike = times.filter(|time| time.index < load.index && time.heading.name == self.time.heading.name);
        let first_load = self.loads().next().map_or(0, |first| first.index);
        alike.filter(|time| time.index > first_load).last().unwrap_or_else(|| self.time.clone())
    }

    /// Each load in the base unit, and the unit that it was in. A heading such as `100 kPs` or `Rebound` is
    /// refused, since skipping it would lose a step.
    fn values(&self, loads: &[Load], body: &Body) -> Result<Vec<(f64, &'static str)>> {
        let row = self.grid.row(self.load_row);
        let fault = |index, cause: Cause| cause.error().in_column(index, row.cell(index).text).in_row(row.number);
        let is_stray = |&(index, cell): &(usize, Cell)| {
            let is_step =
                || fold(cell.text).split(' ').next().is_some_and(|word| word.len() > 3 && WORDS.is_caption(word));
            let has_readings = || body.rows().any(|row| row.cell(index).number().is_some());
            (cell.text.starts_with(|c: char| c.is_ascii_digit()) || (is_step() && has_readings()))
                && !loads.iter().any(|load| load.index == index)
        };
        if let Some((index, cell)) = self.load_cells().find(is_stray) {
            return Err(fault(index, Cause::NotAPressure(excerpt(cell.text))));
        }
        let mut habits = Habits::default();
        loads.iter().for_each(|load| habits.note(load.numeral.clue));
        let usual = if habits.is_silent() {
            self.grid.customary_mark().or_else(|| body.usual_mark())
        } else {
            habits.decimal()
        };
        let shared = self.shared_unit();
        let value = |load: &Load| {
            let text = row.cell(load.index).text;
            let doubt = || fault(load.index, number::doubt(text.trim_start_matches(|c: char| !c.is_ascii_digit())));
            let count = load.numeral.settled(self.request.options.decimal, usual).ok_or_else(doubt)?;
            let checked = |unit: Unit| Some((self.load.bound.check(count * unit.size).ok()?, unit.symbol));
            load.unit.or(shared).and_then(checked).ok_or_else(|| fault(load.index, Cause::NotAPressure(excerpt(text))))
        };
        loads.iter().map(value).collect()
    }

    /// The readings' unit stands after the load, among the headings of its column, or in a title anywhere above.
    fn source(&self, load: &Load) -> Result<Source> {
        let (grid, options) = (self.grid, self.request.options);
        let is_of_units = |index: usize| grid.row(index).filled().all(|cell| is_unit_cell(cell.text));
        let own_rows = self
            .block
            .clone()
            .filter(|&index| (index >= self.first_row() || is_of_units(index)) && index != self.load_row);
        let in_column = own_rows.filter_map(|index| {
            let text = grid.row(index).cell(load.index).text;
            let named = Source::new(self.reading, load.index, &Heading::new(text), options).map(|s| s.heading.unit);
            let bare = Heading::default().or_unit(text);
            let is_ours = !bare.unit.is_empty() && bare.counts(self.reading.dimension).is_ok() && is_unit_cell(text);
            named.or(is_ours.then_some(bare.unit)).inspect(|_| grid.row(index).take(load.index))
        });
        let title = |rows: Range<usize>| {
            let titles = rows
                .rev()
                .filter(|&index| self.is_title(index))
                .filter_map(|index| self.named(grid.row(index), self.reading));
            titles.map(|source| source.heading.unit).find(|unit| !unit.is_empty())
        };
        let row = grid.row(self.load_row);
        let heading =
            Heading::new(self.reading.key).standing_for(row.cell(load.index).text).or_unit(&load.reading_unit);
        let heading =
            in_column.chain(title(self.block.start..self.first_row())).fold(heading, |h, unit| h.with_unit_cell(&unit));
        let lent = self.request.lent.iter().find(|lent| lent.name == self.reading.key).map(|lent| lent.unit.clone());
        let further = title(0..self.block.end).or(options.scale(self.reading).map(|_| "div".to_owned()));
        let heading = heading.or_unit(&further.unwrap_or_default());
        if heading.unit.is_empty() && lent.is_none() {
            return Err(Cause::NoReadingUnit(self.reading.heading()).error().in_row(row.number));
        }
        Ok(Source::stated(Wanted { required: false, ..self.reading }, load.index, heading).or_lent_unit(self.request))
    }

    /// The index of a row among the headings that numbers the steps, and its numbers.
    fn step_numbers(&self, loads: &[Load]) -> Option<(usize, Vec<f64>)> {
        let is_label = |cell: Cell| WORDS.rank(STEP, &Heading::new(cell.text).name).is_some();
        self.block.clone().filter(|&index| self.grid.row(index).cells().any(is_label)).find_map(|index| {
            let number = |load: &Load| self.grid.row(index).cell(load.index).text.parse::<u32>().ok().map(f64::from);
            Some((index, loads.iter().map(number).collect::<Option<_>>()?))
        })
    }
}

impl Load {
    /// Reads `25`, `25 kPa`, `25 (kPa)`, `dial at 25 kPa (mm)` or `Tahap 2: 25 kPa`.
    fn new(index: usize, cell: Cell, load: Wanted) -> Option<Self> {
        let starts = |text: &str| text.find(|c: char| c.is_ascii_digit() || "-¼½¾".contains(c));
        let at = |start: usize| {
            let (numeral, rest) = Cell { text: cell.text.get(start..)?, ..cell }.number()?;
            let mut parts = rest.split(['(', ')', '[', ']']).map(str::trim).filter(|part| !part.is_empty());
            let unit = match parts.next() {
                Some(unit) => Some(load.dimension.unit(unit).ok()?),
                None if start == 0 => None,
                None => return None,
            };
            let reading_unit =
                parts.next().filter(|unit| is_unit(unit) || is_scale(unit) || number::split(unit).is_some());
            Some(Self { index, numeral, unit, reading_unit: reading_unit.map(excerpt).unwrap_or_default() })
        };
        let after_step = || {
            let (step, _) = cell.text.split_once([':', '(', '=']).filter(|_| cell.is_word())?;
            at(step.len() + starts(cell.text.get(step.len()..)?)?)
        };
        at(starts(cell.text)?).or_else(after_step)
    }
}
