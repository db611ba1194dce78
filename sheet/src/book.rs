//! A file of tables: delimited text, which is one grid, or a workbook, which is a grid for each worksheet.

use crate::account::Place;
use crate::area::Area;
use crate::error::{Cause, Result, SheetError, excerpt};
use crate::grid::{Grid, Page};
use crate::header::Header;
use crate::layout::{self, Fit, Selection};
use crate::request::Request;
use crate::table::{self, Read};
use crate::text::fold;
use crate::{limit, text, workbook};

pub struct Book {
    pub name: String,
    pub pages: Vec<Page>,
    /// The stages or cells that a bare table is cut down to, if any.
    pub stages: String,
    /// The worksheets that its name does not pick.
    pub set_aside: Vec<Page>,
}

impl Book {
    /// Goes by the content, since a name's extension is often wrong.
    pub fn open(name: &str, bytes: &[u8]) -> Result<Self> {
        limit::BYTES.check(bytes.len())?;
        let pages = if workbook::is_workbook(bytes) {
            workbook::read(bytes)?
        } else {
            vec![Page { name: String::new(), grid: Grid::from_text(&text::decode(bytes)?)? }]
        };
        Ok(Self { name: name.to_owned(), pages, stages: String::new(), set_aside: Vec::new() })
    }

    /// Narrows it to what the text after a `#` in its name picks.
    pub fn narrow(&mut self, part: &str) -> Result<()> {
        let (page, within) = self.named(part)?;
        let name = page.name.clone();
        within.unwrap_or_default().clone_into(&mut self.stages);
        (self.pages, self.set_aside) = std::mem::take(&mut self.pages).into_iter().partition(|page| page.name == name);
        Ok(())
    }

    fn no_worksheet(&self, name: &str) -> SheetError {
        Cause::unknown(name, "one of its worksheets", self.pages.iter().map(|page| page.name.as_str())).into()
    }

    /// What an error calls a page.
    pub fn title(&self, page: &Page) -> String {
        if page.name.is_empty() { self.name.clone() } else { format!("{}#{}", self.name, excerpt(&page.name)) }
    }

    pub fn worksheet(&self, name: &str) -> Option<&Page> {
        let named = || self.pages.iter().filter(|page| !page.name.is_empty());
        let alike = || named().find(|page| page.name.trim().eq_ignore_ascii_case(name.trim()));
        named().find(|page| page.name == name).or_else(alike)
    }

    pub fn size(&self) -> usize {
        self.pages.iter().map(|page| page.grid.size()).sum()
    }

    pub fn place(&self, page: &Page, cells: String) -> Place {
        Place { file: self.name.clone(), worksheet: excerpt(&page.name), cells }
    }

    /// The page that the text after a `#` names, and the stages or cells if it names those too.
    pub fn named<'a>(&self, part: &'a str) -> Result<(&Page, Option<&'a str>)> {
        let within = || part.rsplit_once('#').and_then(|(name, within)| Some((self.worksheet(name)?, Some(within))));
        let only = || match self.pages.as_slice() {
            [only] if only.name.is_empty() || part.is_empty() || Area::parse(part).is_some() => {
                Some((only, Some(part).filter(|part| !part.is_empty())))
            }
            _ => None,
        };
        self.worksheet(part)
            .map(|page| (page, None))
            .or_else(within)
            .or_else(only)
            .ok_or_else(|| self.no_worksheet(part))
    }

    pub fn selection<'a>(&self, page: &'a Page, part: Option<&'a str>) -> Selection<'a> {
        Selection::new(&page.grid, self.place(page, String::new()), part)
    }

    /// The table for `key`, in the part that the text after a `#` names. `is_own` if the sheet's keys are in the book.
    pub fn table(&self, part: Option<&str>, key: &str, request: Request, is_own: bool) -> Result<Read> {
        let read = |(page, part): (&Page, Option<&str>)| {
            let read = table::read(&[self.selection(page, part)], request);
            let filled = read
                .and_then(|read| if read.table.row_count() == 0 { Err(Cause::NoReadings.into()) } else { Ok(read) });
            filled.map_err(|error| error.in_file(&self.title(page)))
        };
        let part = part.unwrap_or_default();
        if !part.is_empty() || self.pages.len() == 1 {
            return read(self.named(part)?);
        }
        if let Some(page) = self.pages.iter().find(|page| fold(&page.name) == fold(key)) {
            return read((page, None));
        }
        let fit = |page| Some((page, fit(page, request)?));
        let fitting: Vec<(&Page, Fit)> = self.pages.iter().filter_map(fit).collect();
        let has_steps = request.step_reading().is_some();
        let timed: Vec<_> =
            fitting.iter().filter(|(_, fit)| fit.is_timed).map(|(page, _)| self.selection(page, None)).collect();
        if has_steps
            && timed.len() > 1
            && let Some(read) = table::read_worksheets(&timed, request)?
        {
            return Ok(read);
        }
        // A worksheet that sums up the load steps has no times.
        let has_readings = has_steps && fitting.iter().any(|(_, fit)| fit.complete && fit.is_timed);
        let complete = fitting.iter().filter(|(_, fit)| fit.complete && (fit.is_timed || !has_readings));
        let complete: Vec<&Page> = complete.map(|(page, _)| *page).collect();
        let or_steps = if has_steps { ", or, if each is one load step, give each its pressure" } else { "" };
        match complete.as_slice() {
            [only] => read((only, None)),
            // Reading the likeliest gives the error that says what it lacks.
            [] => {
                let fits = |page: &Page| fitting.iter().any(|(other, _)| other.name == page.name);
                let likeliest = self.pages.iter().max_by_key(|page| (fits(page), page.grid.row_count()));
                read((likeliest.ok_or(Cause::NoReadings)?, None))
            }
            [one, other, ..] if is_own => {
                Err(Cause::RivalWorksheets(excerpt(&one.name), excerpt(&other.name), or_steps).into())
            }
            several => {
                let names: Vec<_> = several.iter().map(|page| format!("\"{}\"", excerpt(&page.name))).collect();
                Err(Cause::PickWorksheet(names.join(", "), or_steps).into())
            }
        }
    }
}

fn fit(page: &Page, request: Request) -> Option<Fit> {
    layout::fit(&page.grid, &Header::all(&page.grid, &Area::default()), request)
}
