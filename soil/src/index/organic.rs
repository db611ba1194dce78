//! Ash and organic content by ignition, and the fibre content of peat.

use serde::Serialize;

use crate::construction::Workings;
use crate::form::{Key, choice};
use crate::kind::{Kind, Results};
use crate::quantity::{Mass, Percent, Temperature};
use crate::sheet::Record;
use crate::table::Table;
use crate::trials::{self, DRY, TIN};

/// The tin with what the furnace left.
const ASH: Key<Mass> = Key::not_negative("ash").required();
/// The tin with the dried fibres that stayed on the sieve.
const FIBRE: Key<Mass> = Key::not_negative("fibre").required();
const ASH_TRIALS: Key<Table> = Key::table("ash", &[TIN.required().field, DRY.required().field, ASH.field]);
const FIBRE_TRIALS: Key<Table> = Key::table("fibre", &[TIN.required().field, DRY.required().field, FIBRE.field]);
/// These stand in for the trials.
const ASH_CONTENT: Key<Percent> = Key::not_negative("ash");
const FIBRE_CONTENT: Key<Percent> = Key::not_negative("fibre");
const FURNACE: Key<Temperature> = Key::positive("furnace");

pub static KIND: Kind = Kind {
    id: "organic-content",
    revision: 1,
    form: &[FURNACE.field, ASH_TRIALS.field, ASH_CONTENT.field, FIBRE_TRIALS.field, FIBRE_CONTENT.field],
    other_names: &[],
    phases: &[],
    analyze: |root, workings| Results::Organic(Box::new(analyze(root, workings))),
};

const USUAL_FURNACE: Temperature = Temperature::celsius(440.0);
/// Indonesian road practice: organic soil from the first, and peat above the second.
pub(crate) const ORGANIC_FROM: Percent = Percent::new(25.0);
pub(crate) const PEAT_ABOVE: Percent = Percent::new(75.0);
/// MacFarlane and Radforth.
const FIBROUS_FROM: Percent = Percent::new(20.0);

choice! {
    pub enum Class {
        Mineral = "mineral-soil",
        Organic = "organic-soil",
        /// Its fibre content is not known.
        Peat = "peat",
        FibrousPeat = "fibrous-peat",
        AmorphousPeat = "amorphous-peat",
    }
}

/// What burns, what does not, and what is still fibre.
#[derive(Clone, Debug, Serialize)]
pub struct Organic {
    pub ash_content: Option<Percent>,
    pub organic_content: Option<Percent>,
    pub fibre_content: Option<Percent>,
    pub organic_class: Option<Class>,
    pub furnace: Temperature,
    pub ash_trials: Vec<Trial>,
    pub fibre_trials: Vec<Trial>,
}

/// The ash or fibre that one specimen left.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Trial {
    pub dry_mass: Mass,
    pub residue: Mass,
    pub share: Percent,
}

fn analyze(root: &Record, workings: &mut Workings) -> Organic {
    let mut reduce = |table, column, stated, label| {
        let each = trials::rows(root.get::<Table>(table));
        let trials: Vec<Trial> =
            each.filter_map(|(table, row)| trials::complete(trial(table, row, column), row, workings)).collect();
        let shares = trials.iter().map(|trial| trial.share);
        let mean = trials::agreed(shares, label, trials::percent_tolerance, workings);
        (workings.share(mean.or(root.get::<Percent>(stated)), label), trials)
    };
    let (ash_content, ash_trials) = reduce(ASH_TRIALS, ASH, ASH_CONTENT, "result.ash_content");
    let (fibre_content, fibre_trials) = reduce(FIBRE_TRIALS, FIBRE, FIBRE_CONTENT, "result.fibre_content");
    let organic_content =
        workings.need(ash_content, "result.ash_content", "field.organic_content").map(|ash| Percent::new(100.0) - ash);
    let organic_class = organic_content.map(|organic| match fibre_content.map(Percent::settled) {
        _ if organic.settled() < ORGANIC_FROM => Class::Mineral,
        _ if organic.settled() <= PEAT_ABOVE => Class::Organic,
        None => Class::Peat,
        Some(fibre) if fibre >= FIBROUS_FROM => Class::FibrousPeat,
        Some(_) => Class::AmorphousPeat,
    });
    let furnace = root.get(FURNACE).unwrap_or(USUAL_FURNACE);
    Organic { ash_content, organic_content, fibre_content, organic_class, furnace, ash_trials, fibre_trials }
}

fn trial(table: &Table, row: usize, left: Key<Mass>) -> Option<Trial> {
    let tin = table.cell(TIN, row)?;
    let (dry_mass, residue) = (table.cell(DRY, row)? - tin, table.cell(left, row)? - tin);
    let share = Percent::fraction(residue / dry_mass).finite()?;
    (Mass::ZERO..=dry_mass).contains(&residue).then_some(Trial { dry_mass, residue, share })
}
