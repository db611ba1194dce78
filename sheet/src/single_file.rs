//! A whole sheet in one CSV file or workbook: rows of keys, and tables that find their own places.

use std::cmp::Reverse;

use lempung_soil::Kind;
use lempung_soil::form::{Field, Form, Shape};
use lempung_soil::kind::KINDS;
use serde_json::{Map, Value as Json};

use crate::account::{Account, KeyRead};
use crate::area::{self, Area};
use crate::book::Book;
use crate::document::kind_named;
use crate::error::{Cause, Result, excerpt};
use crate::files::split_reference;
use crate::grid::{Cell, Page};
use crate::header::Header;
use crate::heading::{Counts, Heading, Wanted};
use crate::json::{SCALE, TEST, scalar_text};
use crate::key_rows::{self, KeyRow, Manner};
use crate::layout::{self, Fit};
use crate::number::Mark;
use crate::options::{Options, all_columns};
use crate::request::{Request, sister_column};
use crate::text::fold;
use crate::vocabulary::{BOTTOM, Face, WORDS};
use crate::{limit, matching};

/// A place for a table in a kind's sheet.
#[derive(Clone, Copy)]
struct Slot {
    /// The group that it is in, and whether there may be several of those.
    group: Option<(&'static str, bool)>,
    key: &'static str,
    form: Form,
    sister_column: Option<Wanted>,
}

/// A page and the rows in it that may be headings.
struct Surveyed<'a> {
    page: &'a Page,
    headers: Vec<Header>,
}

/// The page, the index of the row and the name, where a file says which test it is.
pub fn stated_test(book: &Book) -> Option<(usize, usize, &str)> {
    book.pages.iter().enumerate().find_map(|(index, page)| {
        let rows = page.grid.rows().take(limit::TITLE_ROWS).take_while(|row| !row.looks_like_readings());
        rows.enumerate()
            .find_map(|(row, cells)| Some((index, row, KeyRow::all(cells).iter().find_map(|(entry, _)| entry.test())?)))
    })
}

/// The document, whose tables refer to the book's own pages, the decimal mark that is usual in it, and its keys' account.
pub fn document(book: &Book, expected: Option<&'static Kind>) -> Result<(Json, Option<Mark>, Account)> {
    let pages: Vec<_> =
        book.pages.iter().map(|page| Surveyed { page, headers: Header::all(&page.grid, &Area::default()) }).collect();
    // With a kind given, a row such as "Pengujian: CBR rendaman" is only a title.
    let stated = stated_test(book).filter(|(_, _, name)| expected.is_none() || kind_named(name).is_ok());
    let kind = match (stated, expected) {
        (Some((_, _, name)), _) => kind_named(name).map_err(|cause| cause.error().under(TEST))?,
        (None, Some(kind)) => kind,
        (None, None) => recognise(&pages)?,
    };
    let mut document = Map::from_iter([(TEST.to_owned(), kind.id.into())]);
    let keys = pages.get(stated.map_or(0, |(page, _, _)| page)).ok_or(Cause::NoReadings)?;
    let read = read_keys(&mut document, kind, book, keys, stated.map(|(_, row, _)| row))
        .map_err(|error| error.in_file(&book.title(keys.page)))?;
    place_tables(&mut document, kind, book, &pages, stated.is_none())?;
    let account =
        Account { kind_from_columns: stated.is_none() && expected.is_none(), keys: read, ..Account::default() };
    Ok((document.into(), keys.page.grid.customary_mark(), account))
}

/// Reads down to the table, if the page has one. Below the `test` row, every row of two cells must be a known key.
fn read_keys(
    document: &mut Map<String, Json>,
    kind: &Kind,
    book: &Book,
    keys: &Surveyed,
    test_row: Option<usize>,
) -> Result<Vec<KeyRead>> {
    let grid = &keys.page.grid;
    let fitting = keys.fits(kind, &Options::default()).into_iter().map(|(_, fit)| fit.row);
    // A logger's headings may be known only by the rows that rename them.
    let above_readings = (1..grid.row_count()).find(|&row| grid.row(row).looks_like_readings()).map(|row| {
        let headed = keys.headers.iter().find(|header| header.body == row);
        headed.map_or(row, |header| header.row)
    });
    let end = fitting.min().or(above_readings).unwrap_or(grid.row_count());
    let is_logged = keys.headers.iter().any(Header::is_gdslab);
    let mut read = Vec::new();
    for (index, row) in grid.rows().enumerate().take(end) {
        limit::KEY_ROWS.check(index)?;
        for (entry, filled) in KeyRow::all(row).into_iter().filter(|(entry, _)| entry.test().is_none()) {
            let manner = match test_row {
                _ if is_logged => Manner::Logger,
                Some(test_row) if index > test_row => Manner::Strict,
                _ => Manner::Titles,
            };
            let Some((path, value)) = entry.entry(kind, manner).map_err(|error| error.in_row(row.number))? else {
                continue;
            };

            let columns = filled.first().copied().unwrap_or(0)..=filled.last().copied().unwrap_or(0);
            let place = book.place(keys.page, area::address(row.number..=row.number, columns));
            read.push(KeyRead {
                place,
                key: excerpt(&path.join(".")),
                value: excerpt(&scalar_text(&value).unwrap_or_default()),
            });
            let path: Vec<_> = path.iter().map(String::as_str).collect();
            key_rows::insert(document, &path, value).map_err(|error| error.in_row(row.number))?;
            filled.into_iter().for_each(|column| row.take(column));
        }
    }
    Ok(read)
}

/// Gives each page that no key names to the table that it suits best, specimen after specimen.
fn place_tables(
    document: &mut Map<String, Json>,
    kind: &Kind,
    book: &Book,
    pages: &[Surveyed],
    is_bare: bool,
) -> Result<()> {
    let fields: Vec<Field> = kind.fields().copied().collect();
    let stated = Json::Object(document.clone());
    let options = Options::read(&fields, &stated)?;
    let references: Vec<_> = slots(kind).iter().flat_map(|slot| slot.references(&stated)).collect();
    let names = |page: &Page, reference: &str| {
        let (file, part) = split_reference(reference);
        let own = part.filter(|_| file.is_empty()).unwrap_or(reference);
        let worksheet = book.worksheet(own).or_else(|| book.worksheet(own.rsplit_once('#')?.0));
        worksheet.map_or(page.name.is_empty() && file.is_empty(), |named| named.name == page.name)
    };
    let mut placed: Vec<(Slot, &Page)> = Vec::new();
    for surveyed in pages.iter().filter(|s| !references.iter().any(|reference| names(s.page, reference))) {
        let page = surveyed.page;
        let rank = |(slot, fit): &(Slot, Fit)| (slot.is_named_by(&page.name), fit.complete, fit.columns);
        let mut fits = surveyed.fits(kind, &options);
        fits.sort_by_key(|fit| Reverse(rank(fit)));
        // Below or above the best may stand other tables, each under headings of its own.
        let mut taken: Vec<(Slot, Fit)> = Vec::new();
        for (slot, fit) in fits {
            let is_apart = taken.iter().all(|(other, its)| its.row.abs_diff(fit.row) > 1 && other.key != slot.key);
            let is_beside =
                taken.iter().any(|(other, _)| slot.sister_column.is_some() && surveyed.names_both(slot, *other));
            if taken.is_empty() || (fit.complete && (is_beside || (is_apart && fit.columns > 1))) {
                taken.push((slot, fit));
            }
        }
        placed.extend(
            taken.into_iter().filter(|(slot, _)| slot.references(&stated).is_empty()).map(|(slot, _)| (slot, page)),
        );
    }
    // Reading a table that suits nothing gives the error that says what it lacks.
    if placed.is_empty() && references.is_empty() {
        let unplaced = pages.iter().map(|surveyed| surveyed.page);
        let mut with_readings =
            unplaced.filter(|page| is_bare || page.grid.rows().any(|row| row.looks_like_readings()));
        let slots = slots(kind);
        placed.extend(slots.iter().max_by_key(|slot| slot.form.len()).copied().zip(with_readings.next()));
    }
    for (index, (slot, page)) in placed.iter().enumerate() {
        let earlier: Vec<_> = placed.iter().take(index).filter(|(other, _)| other.is(slot)).collect();
        let number = (earlier.len() + 1).to_string();
        let may_repeat = slot.group.is_some_and(|(_, may_repeat)| may_repeat);
        let is_shared = !may_repeat && placed.iter().filter(|(other, _)| other.is(slot)).count() > 1;
        let has_steps = Request::new(slot.form, &options).step_reading().is_some();
        let path = match (slot.group, earlier.first()) {
            (_, Some(_)) if is_shared && has_steps => continue,
            (_, Some((_, first))) if is_shared => {
                return Err(Cause::RivalWorksheets(excerpt(&first.name), excerpt(&page.name), "")
                    .error()
                    .under(slot.key));
            }
            (Some((group, _)), _) => vec![group, &number, slot.key],
            (None, _) => vec![slot.key],
        };
        // Worksheets that may be steps of one test are left for the book to sort out.
        let parts = [page.name.as_str(), &book.stages]
            .into_iter()
            .filter(|part| !(part.is_empty() || (is_shared && has_steps)));
        key_rows::insert(document, &path, format!("#{}", parts.collect::<Vec<_>>().join("#")).into())
            .map_err(|error| error.under(slot.key))?;
    }
    Ok(())
}

/// The kind of a file that does not name one, if its columns suit just one.
fn recognise(pages: &[Surveyed]) -> Result<&'static Kind> {
    let suitability = |kind: &Kind| {
        let fits = pages.iter().flat_map(|page| page.fits(kind, &Options::default()));
        fits.filter(|(_, fit)| fit.complete && fit.columns > 1).map(|(_, fit)| fit.columns).max()
    };
    let scored: Vec<_> = KINDS.iter().filter_map(|&kind| Some((kind, suitability(kind)?))).collect();
    let best = scored.iter().map(|(_, columns)| *columns).max();
    let likely: Vec<_> = scored.iter().filter(|(_, columns)| Some(*columns) == best).map(|(kind, _)| *kind).collect();
    let ids = |kinds: &[&Kind]| kinds.iter().map(|kind| kind.id).collect::<Vec<_>>().join(", ");
    let (fits, example) = match likely.as_slice() {
        [only] => return Ok(only),
        [first, ..] => (format!(", and its columns suit {}", ids(&likely)), Some(first)),
        [] => (format!(" (one of {})", ids(KINDS)), KINDS.first()),
    };
    let lines = example.map(|kind| lines_to_add(kind, pages.first())).unwrap_or_default();
    Err(Cause::BareTable { fits, lines }.into())
}

/// The row that names the kind, the first few keys of it and its specimen, and a scale for each column in divisions.
fn lines_to_add(kind: &Kind, page: Option<&Surveyed>) -> String {
    const KEYS_SHOWN: usize = 2;
    let example = |prefix: &str, field: &Field| match field.shape {
        Shape::Choice(names) => Some((format!("{prefix}{}", field.key), names.join(" or "))),
        Shape::Measure(dimension, _) => {
            Some((format!("{prefix}{}", field.key), format!("… {}", dimension.base_unit().symbol)))
        }
        _ => None,
    };
    let mut rows = vec![(TEST.to_owned(), kind.id.to_owned())];
    rows.extend(kind.form.iter().filter_map(|field| example("", field)).take(KEYS_SHOWN));
    let holds_tables =
        |field: &&Field| slots(kind).iter().any(|slot| slot.group.is_some_and(|(key, _)| key == field.key));
    if let Some(Field { key, shape: Shape::Group(form) | Shape::Groups(form), .. }) =
        kind.form.iter().find(holds_tables)
    {
        rows.extend(form.iter().filter_map(|field| example(&format!("{key}."), field)).take(KEYS_SHOWN));
    }
    let options = Options::default();
    let request = Request::new(&[], &options);
    for wanted in all_columns(kind.form) {
        let mut sources =
            page.iter().flat_map(|page| &page.headers).flat_map(|header| matching::candidates(header, wanted, request));
        if sources.any(|source| matches!(source.counts(), Ok(Counts::Divisions))) {
            rows.push((format!("{SCALE}.{}", wanted.key), format!("… {}/div", wanted.dimension.base_unit().symbol)));
        }
    }
    let delimiter = page.and_then(|page| page.page.grid.delimiter()).unwrap_or('\t');
    rows.iter().map(|(key, value)| format!("  {key}{delimiter}{}", value.trim())).collect::<Vec<_>>().join("\n")
}

fn slots(kind: &Kind) -> Vec<Slot> {
    let tables = |fields: Form, group| {
        fields.iter().filter_map(move |field| match field.shape {
            Shape::Table(form) => {
                Some(Slot { group, key: field.key, form, sister_column: sister_column(form, fields) })
            }
            _ => None,
        })
    };
    let grouped = kind.form.iter().filter_map(|field| match field.shape {
        Shape::Group(form) => Some(tables(form, Some((field.key, false)))),
        Shape::Groups(form) => Some(tables(form, Some((field.key, true)))),
        _ => None,
    });
    tables(kind.form, None).chain(grouped.flatten()).collect()
}

impl Slot {
    fn is(&self, other: &Self) -> bool {
        self.group == other.group && self.key == other.key
    }

    /// Whether a worksheet's name says that it is this table.
    fn is_named_by(&self, name: &str) -> bool {
        let (name, bare) = (fold(name), Heading::new(name).name);
        let is_lower_face = self.key == BOTTOM && WORDS.face(&name) == Some(Face::Bottom);
        name.contains(&fold(self.key)) || WORDS.key(&bare) == Some(self.key) || is_lower_face
    }

    /// What the rows of keys say of this table, for any specimen.
    fn references<'a>(&self, document: &'a Json) -> Vec<&'a str> {
        let owners = match self.group {
            Some((group, _)) => document.get(fold(group)).and_then(Json::as_array).map_or(&[][..], Vec::as_slice),
            None => std::slice::from_ref(document),
        };
        owners.iter().filter_map(|owner| owner.get(fold(self.key))?.as_str()).collect()
    }
}

impl Surveyed<'_> {
    /// Whether one row heads some trials with one table's name, and others with the other's.
    fn names_both(&self, one: Slot, other: Slot) -> bool {
        let mut rows = self.page.grid.rows().take(limit::TITLE_ROWS).filter(|row| !row.has_number());
        let is_for =
            |cell: Cell, ours: Slot, theirs: Slot| ours.is_named_by(cell.text) && !theirs.is_named_by(cell.text);
        rows.any(|row| {
            row.filled().any(|cell| is_for(cell, one, other)) && row.filled().any(|cell| is_for(cell, other, one))
        })
    }

    fn fits(&self, kind: &Kind, options: &Options) -> Vec<(Slot, Fit)> {
        let fit = |slot: Slot| {
            let request = Request { sister_column: slot.sister_column, ..Request::new(slot.form, options) };
            Some((slot, layout::fit(&self.page.grid, &self.headers, request)?))
        };
        slots(kind).into_iter().filter_map(fit).collect()
    }
}
