//! Which headings are the columns that a form asks for.

use std::cmp::Reverse;

use lempung_soil::unit::Dimension;

use crate::account::Reason;
use crate::area::Area;
use crate::error::{Cause, Result, SheetError, excerpt};
use crate::grid::Grid;
use crate::header::Header;
use crate::heading::{Counts, Heading, Wanted};
use crate::request::{Manner, Request};
use crate::source::Source;
use crate::vocabulary::{Face, STAND_IN, WORDS};

/// The first of the rows that name most of the form's columns. With rows picked, one among them, or else the last.
pub fn best<'a>(headers: &'a [Header], grid: &Grid, area: &Area, request: Request) -> Option<&'a Header> {
    let scored = headers.iter().map(|header| (fit(header, request), header)).filter(|(fit, _)| *fit > 0);
    let rank = |&(fit, header): &(usize, &Header)| {
        let row = grid.row(header.row);
        let is_picked = area.has_row(row.number);
        let is_ours = fit > 1 && is_complete(header, request) && !is_anothers(header, request);
        let nearness = if is_picked { 0 } else { header.row };
        (is_picked && fit > 1, is_ours, fit, !row.has_number(), !header.is_stacked, nearness, Reverse(header.row))
    };
    scored.max_by_key(rank).map(|(_, header)| header)
}

/// How many of the form's columns it names, with a heading for each.
pub fn fit(header: &Header, request: Request) -> usize {
    let mut taken = Vec::new();
    for wanted in Wanted::all(request.form) {
        let free = candidates(header, wanted, request).find(|source| !taken.contains(&source.index));
        taken.extend(free.map(|source| source.index));
    }
    taken.len()
}

/// Whether it names every column that the form requires.
pub fn is_complete(header: &Header, request: Request) -> bool {
    let is_stood_in_for = |wanted: Wanted| wanted.key == STAND_IN.1 && names(header, STAND_IN.0, request);
    Wanted::all(request.form).all(|w| !w.required || names(header, w.key, request) || is_stood_in_for(w))
}

/// Whether it has the column that marks a sister table's trials.
pub fn is_anothers(header: &Header, request: Request) -> bool {
    let foreign = request.sister_column.filter(|column| request.column(column.key).is_none());
    foreign.is_some_and(|column| candidates(header, column, request).next().is_some())
}

pub fn names(header: &Header, key: &str, request: Request) -> bool {
    request.column(key).is_some_and(|wanted| candidates(header, wanted, request).next().is_some())
}

pub fn candidates(header: &Header, wanted: Wanted, request: Request) -> impl Iterator<Item = Source> {
    header.headings.iter().enumerate().filter_map(move |(index, heading)| {
        let mut source = Source::new(wanted, index, heading, request.options)?.or_lent_unit(request);
        source.reversed |= header.reversed.contains(&index);
        Some(source)
    })
}

/// The columns of a header, sorted by what becomes of them.
pub struct Matched {
    /// The one best column for each that the form asks for and the grid has.
    pub sources: Vec<Source>,
    pub others: Vec<(usize, Reason)>,
    /// The columns of the specimen's lower face, where the top one was read.
    pub lower_face: Vec<Source>,
}

pub fn columns(grid: &Grid, header: &Header, request: Request) -> Result<Matched> {
    let options = request.options;
    let all: Vec<_> = Wanted::all(request.form).flat_map(|wanted| candidates(header, wanted, request)).collect();
    // A heading that is one column's own key, or is renamed to it, is no other's synonym.
    let is_anothers_own =
        |source: &Source| !source.is_own() && all.iter().any(|c| c.is_own() && c.index == source.index);
    let is_needless = |source: &Source| source.wanted.key == STAND_IN.0 && names(header, STAND_IN.1, request);
    let (candidates, other_face): (Vec<&Source>, Vec<&Source>) = (all.iter())
        .filter(|source| !is_anothers_own(source) && !is_needless(source))
        .partition(|source| !is_other_face(source, &all, request.face));
    let mut sources: Vec<Source> = Vec::new();
    for wanted in Wanted::all(request.form) {
        let mut rivals: Vec<_> = candidates.iter().filter(|source| source.wanted.key == wanted.key).collect();
        rivals.sort_by_key(|source| source.demerit(options));
        let Some((best, rest)) = rivals.split_first() else { continue };
        // Times in different units may be parts of one.
        let is_part =
            |next: &Source| wanted.dimension == Dimension::Duration && next.counts().ok() != best.counts().ok();
        if let Some(next) = rest.iter().find(|next| next.demerit(options) == best.demerit(options) && !is_part(next)) {
            return Err(rivalry(grid, header, best, next));
        }
        if let Some(taken) = sources.iter().find(|source| source.index == best.index) {
            return Err(best.fault(Cause::VagueColumn(taken.wanted.key, wanted.key)));
        }
        sources.push((**best).clone());
    }
    let reason = |(index, heading): (usize, &Heading)| match () {
        () if heading.text.is_empty() || sources.iter().any(|source| source.index == index) => None,
        () if options.skips(heading) => Some((index, Reason::Skipped)),
        () if all.iter().any(|source| source.index == index) => Some((index, Reason::OtherColumn)),
        () => Some((index, Reason::UnknownHeading)),
    };
    let others = header.headings.iter().enumerate().filter_map(reason).collect();
    let lower_face = other_face.into_iter().filter(|_| request.face == Some(Face::Top)).cloned().collect();
    let matched = Matched { sources, others, lower_face };
    Wanted::all(request.form).try_for_each(|wanted| matched.check_presence(header, wanted, request))?;
    Ok(matched)
}

/// A heading that names no face is the top's, if the bottom has one of its own.
fn is_other_face(source: &Source, all: &[Source], wanted: Option<Face>) -> bool {
    let face = |source: &Source| source.heading.face.unwrap_or(Face::Top);
    let has_wanted = |wanted| all.iter().any(|other| other.wanted.key == source.wanted.key && face(other) == wanted);
    wanted.is_some_and(|wanted| face(source) != wanted && has_wanted(wanted))
}

/// `[columns]` goes by headings, so it cannot tell equal ones apart, nor give each specimen its own.
fn rivalry(grid: &Grid, header: &Header, best: &Source, next: &Source) -> SheetError {
    let (other, key) = (best.heading.text.clone(), best.wanted.key);
    let groups = header.groups();
    let without_others = |source: &Source| {
        let others: Vec<_> = groups.iter().filter(|group| !group.contains(&source.index)).cloned().collect();
        (others.len() < groups.len()).then(|| header.columns_without(grid, &others))
    };
    next.fault(match without_others(best).zip(without_others(next)).filter(|(first, second)| first != second) {
        Some((first, second)) => Cause::RivalBlocks { other, key, first, second },
        None if best.heading.text == next.heading.text => {
            let without =
                |source: &Source| header.columns_without(grid, std::slice::from_ref(&(source.index..source.index + 1)));
            Cause::RivalBlocks { other, key, first: without(next), second: without(best) }
        }
        None => Cause::RivalColumns { other, key },
    })
}

impl Matched {
    pub fn has(&self, key: &str) -> bool {
        self.sources.iter().any(|source| source.wanted.key == key)
    }

    /// A column may be absent, unless the form requires it or a heading that is not known may be meant for it.
    fn check_presence(&self, header: &Header, wanted: Wanted, request: Request) -> Result<()> {
        if self.has(wanted.key) || wanted.key == STAND_IN.0 || (wanted.key == STAND_IN.1 && self.has(STAND_IN.0)) {
            return Ok(());
        }
        let found = || listing(header.headings.iter().map(|heading| heading.text.as_str()));
        let unknown = self.others.iter().filter(|(_, reason)| *reason == Reason::UnknownHeading);
        let unknown = unknown.filter_map(|&(index, _)| Some((index, header.headings.get(index)?)));
        let unknown =
            unknown.filter(|(_, h)| request.options.rename(h).is_none() && !h.measures_other_than(wanted.dimension));
        // Short synonyms are one letter away from too many words, as "date" is from "data".
        let names = || WORDS.column_names(wanted.key).filter(|name| *name == wanted.key || name.len() > 4);
        if let Some((index, heading)) = unknown.clone().find(|(_, h)| names().any(|name| is_misspelling(&h.name, name)))
        {
            return Err(Cause::MisspeltColumn { wanted: wanted.key, found: found() }
                .error()
                .in_column(index, &heading.text));
        }
        let is_required = wanted.required && request.manner != Manner::Pasted;
        let lacks_all =
            |keys: &Vec<String>| keys.iter().any(|key| key == wanted.key) && !keys.iter().any(|key| self.has(key));
        let has_its_unit = |heading: &Heading| !heading.unit.is_empty() && heading.counts(wanted.dimension).is_ok();
        let is_in_divisions =
            |heading: &Heading| heading.counts(wanted.dimension).is_ok_and(|c| c == Counts::Divisions);
        let is_gauged = wanted.is_gauged();
        let may_be_it = |heading: &Heading| match (has_its_unit(heading), wanted.required) {
            (true, _) => is_gauged || !is_in_divisions(heading),
            (false, required) => required && is_required,
        };
        let likeness = |heading: &Heading, name: &str| strsim::jaro_winkler(&heading.name, name);
        let score = |heading: &Heading| {
            f64::from(u8::from(has_its_unit(heading))) + names().map(|name| likeness(heading, name)).fold(0.0, f64::max)
        };
        let suspects = unknown.filter(|(_, h)| (wanted.required || WORDS.needed.iter().any(lacks_all)) && may_be_it(h));
        match suspects.min_by(|a, b| score(b.1).total_cmp(&score(a.1))) {
            Some((index, heading)) => {
                const SHOWN: usize = 3;
                let mut nearest: Vec<_> = names().collect();
                nearest.sort_by(|a, b| likeness(heading, b).total_cmp(&likeness(heading, a)));
                let nearest =
                    nearest.iter().take(SHOWN).map(|name| format!("\"{name}\"")).collect::<Vec<_>>().join(", ");
                let cause = Cause::UnknownHeading { wanted: wanted.heading(), found: found(), nearest };
                Err(cause.error().in_column(index, &heading.text))
            }
            None if is_required => Err(Cause::MissingColumn { wanted: wanted.heading(), found: found() }.into()),
            None => Ok(()),
        }
    }
}

/// One slip of the fingers in a short name, or two in a long one. Names of three letters are all alike.
fn is_misspelling(found: &str, name: &str) -> bool {
    let slips = match name.len() {
        0..4 => 0,
        // "Radial strain" is no misspelling of "axial strain".
        10.. if found.chars().next() == name.chars().next() => 2,
        _ => 1,
    };
    found.len().abs_diff(name.len()) <= slips && (1..=slips).contains(&strsim::osa_distance(found, name))
}

/// Says what headings were found.
pub fn listing<'a>(headings: impl Iterator<Item = &'a str>) -> String {
    const MOST: usize = 40;
    let quoted: Vec<_> =
        headings.filter(|text| !text.is_empty()).take(MOST).map(|t| format!("\"{}\"", excerpt(t))).collect();
    if quoted.is_empty() { "found nothing".to_owned() } else { format!("found {}", quoted.join(", ")) }
}
