//! A column of a grid that is a column of the form.

use lempung_soil::unit::Dimension;

use crate::error::{Cause, SheetError};
use crate::heading::{Counts, Heading, Wanted};
use crate::moment::SECONDS_PER_DAY;
use crate::options::Options;
use crate::request::Request;
use crate::vocabulary::{RESISTANCES, TIME, TRAVELS, WORDS};

/// A heading that is only a unit, as `Menit` is, ranks after every name.
const UNIT_RANK: usize = usize::MAX - 1;

#[derive(Clone, Debug)]
pub struct Source {
    pub wanted: Wanted,
    pub index: usize,
    pub heading: Heading,
    pub reversed: bool,
    /// Its unit is not the file's own.
    pub is_lent: bool,
    /// How far down the column's names this one is, from 1; zero if the sheet names it under `[columns]`.
    rank: usize,
}

impl Source {
    pub fn new(wanted: Wanted, index: usize, found: &Heading, options: &Options) -> Option<Self> {
        if let Some(rename) = options.rename(found) {
            let heading = rename.ours.clone().standing_for(&found.text).or_unit(&found.unit);
            WORDS.rank(wanted.key, &heading.name)?;
            return Some(Self { reversed: rename.reversed, ..Self::stated(wanted, index, heading) });
        }
        let (rank, heading) = ranked(wanted, found)?;
        // "Beban (kg)" is a hanger's load, although "Beban (kg/cm²)" is a pressure.
        let measures_something_else = rank > 0 && heading.measures_other_than(wanted.dimension);
        (!measures_something_else).then(|| Self { rank: rank + 1, ..Self::stated(wanted, index, heading) })
    }

    /// A column that is known by its place rather than by its heading.
    pub fn stated(wanted: Wanted, index: usize, heading: Heading) -> Self {
        Self { wanted, index, heading, reversed: false, is_lent: false, rank: 0 }
    }

    /// With the unit that the request has for this column, if it lacks one. A clock needs none.
    pub fn or_lent_unit(mut self, request: Request) -> Self {
        let Some(lent) = request.lent.iter().find(|lent| lent.name == self.wanted.key) else { return self };
        self.is_lent = match (self.counts(), lent.counts(self.wanted.dimension)) {
            (Ok(Counts::Unstated), Ok(counts)) => counts != Counts::Unstated && !self.is_named_clock(),
            (Ok(Counts::Divisions), Ok(Counts::DivisionsOf(_))) => request.options.scale(self.wanted).is_none(),
            _ => false,
        };
        if self.is_lent {
            self.heading.unit.clone_from(&lent.unit);
        }
        self
    }

    pub fn counts(&self) -> Result<Counts, Cause> {
        self.heading.counts(self.wanted.dimension)
    }

    pub fn is_renamed(&self) -> bool {
        self.rank == 0
    }

    /// It is renamed, or headed by the column's own key.
    pub fn is_own(&self) -> bool {
        self.rank <= 1
    }

    pub fn is_named_clock(&self) -> bool {
        WORDS.time.clock.contains(&self.heading.name) || WORDS.time.date.contains(&self.heading.name)
    }

    /// Forms show a ring's reading beside the load worked out from it: take the one that agrees with `[scale]`.
    /// Of one column in two units, take the base unit.
    pub fn demerit(&self, options: &Options) -> (bool, bool, usize, bool) {
        let counts = self.counts().unwrap_or(Counts::Unstated);
        // A bare "Hari" beside a clock numbers the days.
        let numbers_days = self.rank > UNIT_RANK && counts == Counts::Units(SECONDS_PER_DAY / 60.0);
        let agrees = (counts == Counts::Divisions) == options.scale(self.wanted).is_some();
        let usable = counts != Counts::Unstated && agrees && !numbers_days;
        (self.rank > 0, !usable, self.rank, counts != Counts::Units(1.0))
    }

    /// What a bare number in the column is multiplied by.
    pub fn size(&self, options: &Options) -> Result<f64, Cause> {
        let Wanted { key, dimension, .. } = self.wanted;
        match (self.counts()?, options.scale(self.wanted)) {
            (Counts::Units(size) | Counts::DivisionsOf(size), None) | (Counts::Divisions, Some(size)) => Ok(size),
            (Counts::DivisionsOf(size), Some(scale)) if size == scale => Ok(size),
            (Counts::Divisions, None) => Err(Cause::NoScale { key, unit: dimension.base_unit().symbol }),
            (Counts::Unstated, None) => Err(Cause::NoUnit(self.wanted.heading())),
            (Counts::Unstated, Some(_)) => Err(Cause::NoUnit(format!("{key} (div)"))),
            (_, Some(_)) => Err(Cause::ScaledTwice { key, unit: self.heading.unit.clone() }),
        }
    }

    /// The size of a division, if the column counts those.
    pub fn division(&self, options: &Options) -> Option<f64> {
        self.size(options).ok().filter(|_| matches!(self.counts(), Ok(Counts::Divisions | Counts::DivisionsOf(_))))
    }

    /// What 1 stands for in the column.
    pub fn unit(&self, options: &Options) -> String {
        let dimension = self.wanted.dimension;
        match self.division(options) {
            // Six figures leave out the dust of a change of unit.
            Some(size) => format!("{} {}/div", size as f32, dimension.base_unit().symbol),
            None => dimension.unit(&self.heading.unit).map_or("", |unit| unit.symbol).to_owned(),
        }
    }

    pub fn fault(&self, cause: Cause) -> SheetError {
        cause.error().in_column(self.index, &self.heading.text)
    }
}

/// How far down the column's names a heading is, and the heading as it must then be understood.
fn ranked(wanted: Wanted, found: &Heading) -> Option<(usize, Heading)> {
    let key = wanted.key;
    if let Some(rank) = WORDS.rank(key, &found.name) {
        return Some((rank, found.clone()));
    }
    // Only what a frame measures is read on two faces; "lower pressure" is not a pressure.
    let may_be_loose = found.face.is_none() || key == TIME || RESISTANCES.contains(&key) || TRAVELS.contains(&key);
    let loose = |heading: &Heading| WORDS.loose_rank(key, &heading.gist).filter(|_| may_be_loose);
    let is_named = |name: &str| WORDS.rank(key, name).is_some() || WORDS.loose_rank(key, &WORDS.gist(name)).is_some();
    // Looking a unit up is slow, so the words before it are tried first.
    let mut before_unit = found.name.rmatch_indices(' ').take(2).filter_map(|(at, _)| found.name.get(..at));
    let shortened = before_unit.any(is_named).then(|| found.with_last_word_as_unit()).flatten();
    let shortened = shortened.filter(|heading| !heading.measures_other_than(wanted.dimension));
    let by_last_word =
        shortened.and_then(|heading| Some((WORDS.rank(key, &heading.name).or(loose(&heading))?, heading)));
    let is_unit_of_time = || {
        wanted.dimension == Dimension::Duration && found.name.len() > 2 && wanted.dimension.unit(&found.name).is_ok()
    };
    let by_unit =
        || (found.unit.is_empty() && is_unit_of_time()).then(|| (UNIT_RANK, found.clone().or_unit(&found.name)));
    by_last_word.or_else(|| Some((loose(found)?, found.clone()))).or_else(by_unit)
}
