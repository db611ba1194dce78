//! The ways in which a table lies in a grid, and which of them a grid has.

mod across;
mod ends;
mod logger;
mod long;
mod wide;

use std::cell::OnceCell;

use self::long::Setting;
use self::wide::Wide;
use crate::account::{Layout, Place, Reason};
use crate::area::{self, Area};
use crate::caption::Caption;
use crate::draft::Draft;
use crate::error::{Cause, Result, excerpt};
use crate::grid::Grid;
use crate::header::{Header, is_units};
use crate::heading::{Heading, Wanted};
use crate::matching::{self, listing};
use crate::request::{Manner, Request};
use crate::rows::Frame;
use crate::source::Source;
use crate::vocabulary::TIME;
use crate::{limit, steps};

/// Cells that are to be read as a table.
pub struct Selection<'a> {
    pub grid: &'a Grid,
    /// The file and the worksheet.
    pub place: Place,
    /// What followed a `#`: stages, as `3` or `1-3`, or cells.
    pub part: Option<&'a str>,
    /// Headings by the letter of their column or the number of their row, in the place of any that the cells have.
    pub headings: Option<Vec<(String, String)>>,
    /// The load of all its readings.
    pub load: Option<String>,
    /// The grid with its columns as rows, if it was read so.
    pub turned: OnceCell<Grid>,
}

/// Where in a grid a table starts, and how well it suits a form.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// The index of its first row of headings.
    pub row: usize,
    /// How many of the form's columns it has.
    pub columns: usize,
    /// Whether the required ones are among them.
    pub complete: bool,
    pub is_timed: bool,
}

/// Nothing, unless the headings leave little doubt that a table of this form is there.
pub fn fit(grid: &Grid, headers: &[Header], request: Request) -> Option<Fit> {
    let all = Area::default();
    if let Some(wide) = Wide::find(grid, headers, &all, request) {
        return Some(Fit { row: wide.first_row(), columns: Wide::COLUMNS, complete: true, is_timed: true });
    }
    let of = |header: &Header, row| Fit {
        row,
        columns: matching::fit(header, request),
        complete: matching::is_complete(header, request),
        is_timed: matching::names(header, TIME, request),
    };
    let header = matching::best(headers, grid, &all, request)?;
    // Keys, with one value each, look like a single trial.
    if let Some(across) = better_across(grid, Some(header), &all, request) {
        let is_shared = matching::is_anothers(&across.header, request);
        return Some(of(&across.header, across.first_row))
            .filter(|fit| (fit.columns > 1 || is_shared) && across.trials > 1);
    }
    let heads_numbers = !grid.row(header.row).has_number() && grid.row(header.body).looks_like_readings();
    Some(of(header, header.row)).filter(|fit| fit.columns > 1 || heads_numbers)
}

/// A table across the page, if that names more of the form's columns than the best row of headings does.
fn better_across(grid: &Grid, header: Option<&Header>, area: &Area, request: Request) -> Option<across::Across> {
    let heads_table = |header: &&Header| !grid.row(header.row).has_number() || matching::fit(header, request) > 1;
    let down = header.filter(heads_table).map_or(0, |header| matching::fit(header, request));
    let across = (down < 2 && request.manner != Manner::Exact).then(|| across::find(grid, area, request))??;
    let columns = matching::fit(&across.header, request);
    (columns > down && (columns > 1 || matching::is_complete(&across.header, request))).then_some(across)
}

impl<'a> Selection<'a> {
    pub fn new(grid: &'a Grid, place: Place, part: Option<&'a str>) -> Self {
        Self { grid, place, part, headings: None, load: None, turned: OnceCell::new() }
    }

    pub fn area(&self) -> Result<Area> {
        let picked = self.part.filter(|part| part.contains(':'));
        picked
            .map_or(Ok(Area::default()), |part| Area::parse(part).ok_or_else(|| Cause::NotAStage(excerpt(part)).into()))
    }

    pub fn read(&self, request: Request) -> Result<(Draft<'_>, Layout)> {
        let stated = |text: &String| Caption::parse(text, request).ok_or_else(|| Cause::NotAPressure(excerpt(text)));
        let (grid, area, load) = (self.grid, self.area()?, self.load.as_ref().map(stated).transpose()?);
        let stages = self.part.filter(|part| !part.contains(':'));
        let setting = Setting { place: &self.place, stages, span: (0, limit::COLUMNS.most), load: load.as_ref() };
        let down =
            |header| Ok((long::read(grid, Frame { grid, header, area: &area, request }, setting)?, Layout::Rows));
        let turned = |turned: Grid, header: &Header| {
            let (grid, area) = (self.turned.get_or_init(|| turned), &area.transposed());
            let draft = long::read(grid, Frame { grid, header, area, request }, setting);
            Ok((draft.map_err(|error| error.transposed())?, Layout::Across))
        };
        if let Some(headings) = &self.headings {
            return match given(grid, &area, headings, request)? {
                (header, Some(grid)) => turned(grid, &header),
                (header, None) => {
                    let frame = Frame { grid, header: &header, area: &area, request };
                    Ok((long::read(grid, frame, setting)?, Layout::Rows))
                }
            };
        }
        let headers = Header::all(grid, &area);
        let (header, wide) =
            (matching::best(&headers, grid, &area, request), Wide::find(grid, &headers, &area, request));
        if let Some(header) = header.filter(|_| request.manner != Manner::Exact)
            && let Some(draft) =
                side_by_side(grid, Frame { grid, header, area: &area, request }, setting, wide.is_some())?
        {
            return Ok((draft, Layout::SideBySide));
        }
        match (wide, stages) {
            (Some(wide), None) => return Ok((wide.read(&self.place)?, Layout::ColumnPerStep)),
            (Some(_), Some(stages)) => return Err(Cause::NotAStage(excerpt(stages)).into()),
            (None, _) => {}
        }
        match better_across(grid, header, &area, request) {
            Some(across) => turned(across.turned, &across.header),
            None => down(header.ok_or_else(|| no_headings(grid, request))?),
        }
    }
}

/// Steps that each have the same columns, and a load among them or over them.
fn side_by_side<'a>(
    grid: &'a Grid,
    frame: Frame,
    setting: Setting<'a, '_>,
    is_wide: bool,
) -> Result<Option<Draft<'a>>> {
    let Frame { header, area, request, .. } = frame;
    let Some(reading) = request.step_reading() else { return Ok(None) };
    let groups = header.groups();
    let shared = 0..groups.first().map_or(0, |first| first.start);
    let has = |columns: &std::ops::Range<usize>, wanted| {
        matching::candidates(header, wanted, request).any(|s| columns.contains(&s.index))
    };
    let is_stepwise = groups.iter().all(|group| has(group, reading) && (group.len() > 1 || !is_wide));
    let are_alike = |wanted| groups.array_windows().all(|[one, next]| has(one, wanted) == has(next, wanted));
    if groups.is_empty()
        || !is_stepwise
        || !Wanted::all(request.form).all(are_alike)
        || request.loads().any(|load| has(&shared, load))
    {
        return Ok(None);
    }
    let mut drafts = Vec::new();
    for group in &groups {
        let area = area.with_columns(shared.clone().chain(group.clone()).filter(|&column| area.has_column(column)));
        let frame = Frame { header: &header.clone().within(&area), area: &area, ..frame };
        let mut draft = long::read(grid, frame, Setting { span: (group.start, group.end), ..setting })?;
        // The shared times run on below a shorter step.
        let is_unread: Vec<_> =
            draft.table.column(reading.key).iter().flat_map(|c| c.cells()).map(|c| c.is_none()).collect();
        draft.leave_out(&is_unread, Reason::Outside, request);
        drafts.push(draft);
    }
    drafts.retain(|draft| draft.table.row_count() > 0);
    match drafts.iter().find(|draft| steps::load(&draft.table).is_none()) {
        Some(_) if drafts.iter().all(|draft| steps::load(&draft.table).is_none()) && !is_wide => Ok(None),
        Some(draft) => Err(draft.fault(0, reading.key, Cause::NoLoad)),
        None => Ok(Some(in_order(drafts, request))),
    }
}

/// Steps, one after another, as one table.
pub fn in_order<'a>(drafts: Vec<Draft<'a>>, request: Request) -> Draft<'a> {
    let mut all = Draft::default();
    drafts.into_iter().for_each(|draft| all.append(draft, request));
    all
}

/// The header that a sheet or a page gives for cells, and the turned grid if it names rows.
fn given(grid: &Grid, area: &Area, headings: &[(String, String)], request: Request) -> Result<(Header, Option<Grid>)> {
    let (mut header, mut are_rows) = (Header::new(0..0, Vec::new()), None);
    for (place, text) in headings {
        let (index, is_row) = match area::corner(place) {
            Some((Some(number), None)) if are_rows != Some(true) => (number - 1, false),
            Some((None, Some(number))) if are_rows != Some(false) => (number - 1, true),
            _ => return Err(Cause::NotAPlace(excerpt(place)).into()),
        };
        limit::COLUMNS.check(index + 1)?;
        let heading = Heading::new(text);
        if !Wanted::all(request.form).any(|wanted| Source::new(wanted, index, &heading, request.options).is_some()) {
            return Err(Cause::unknown(text, "a column of this table", Wanted::all(request.form).map(|w| w.key)).into());
        }
        header = header.widened(index + 1);
        header.headings.get_mut(index).into_iter().for_each(|slot| *slot = heading.clone());
        header.reversed.extend(text.trim_start().starts_with('-').then_some(index));
        are_rows = Some(is_row);
    }
    if are_rows == Some(true) {
        let turned = grid.transposed(0..grid.index_from(header.headings.len() + 1))?;
        return Ok((header, Some(turned)));
    }
    let first = grid.index_from(area.row_span().map_or(0, |(first, _)| first));
    (header.row, header.body) = (first, first);
    // Pasted cells may have their units and no names. Those are what the numbers are in.
    if request.manner == Manner::Pasted && is_units(grid.row(first)) && !grid.row(first).has_number() {
        let units = header.headings.iter_mut().zip(grid.row(first).cells()).filter(|(_, cell)| !cell.text.is_empty());
        units.for_each(|(heading, cell)| {
            *heading = Heading { unit: String::new(), ..heading.clone() }.or_unit(cell.text)
        });
        header.body += 1;
    }
    Ok((header.widened(grid.rows().map(|row| row.width).max().unwrap_or(0)), None))
}

fn no_headings(grid: &Grid, request: Request) -> Cause {
    let likeliest = grid.rows().take_while(|row| !row.looks_like_readings()).max_by_key(|row| row.filled().count());
    let wanted: Vec<_> = Wanted::all(request.form).map(|wanted| format!("\"{}\"", wanted.heading())).collect();
    let found = listing(likeliest.unwrap_or(grid.row(0)).cells().map(|cell| cell.text));
    Cause::NoHeadings { wanted: wanted.join(", "), found }
}
