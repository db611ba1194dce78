//! Enter once: what one test of a sample found is lent to the others that need it.
//!
//! A lent value is written into the sheet with its origin, so the filled sheet alone gives the same report again.

mod digits;
mod loans;
#[cfg(test)]
mod tests;

use serde_json::Value as Json;

use self::loans::Source;
use crate::analysis::{Analysis, analyze, to_unrounded_json};
use crate::common::{ORIGINS, SAMPLE, SIMULATED, Variable, origin, sample};
use crate::finding::Severity;
use crate::kind::Kind;
use crate::sheet::{Record, Sheet, Value};
use crate::stored::Stored;

/// An analysed sheet.
#[derive(Clone, Debug)]
pub struct Test {
    /// What reports call it: a report's number, say, or a file's name.
    pub name: String,
    pub sheet: Sheet,
    pub analysis: Analysis,
}

impl Test {
    /// How grave its gravest finding is.
    pub fn severity(&self) -> Option<Severity> {
        self.analysis.findings.iter().map(|finding| finding.code.severity).max()
    }
}

/// A test whose analysis is in JSON: fresh, or as it was stored when the test was issued.
#[derive(Clone, Debug)]
pub struct Lender {
    /// As [`Test::name`].
    pub name: String,
    pub sheet: Sheet,
    /// With `results` and `findings`, as `lempung analyze --json` prints it.
    pub analysis: Json,
}

/// Whether two sheets can be of the same soil in the same state: they have one sample number or none, they agree on
/// where it came from as far as both say, and they state the same variables.
pub fn is_same_sample(a: &Sheet, b: &Sheet) -> bool {
    let folded =
        |sheet: &Sheet, key| sheet.root.group(SAMPLE).get::<String>(key).map(|text| text.trim().to_lowercase());
    let agree = |key| folded(a, key).zip(folded(b, key)).is_none_or(|(a, b)| a == b);
    let (ours, theirs) = (Variable::all(&a.root), Variable::all(&b.root));
    let are_among = |some: &[Variable], all: &[Variable]| some.iter().all(|one| all.iter().any(|other| one.is(other)));
    folded(a, sample::ID) == folded(b, sample::ID)
        && [sample::PROJECT, sample::LOCATION, sample::BOREHOLE, sample::DEPTH].into_iter().all(agree)
        && are_among(&ours, &theirs)
        && are_among(&theirs, &ours)
}

/// `sheet` with what it lacks taken from `others`, oldest first. A value that the sheet has is never replaced.
///
/// Only a test of the same sample lends, and not if it has an error. Of several that could, the last does.
pub fn fill(sheet: &Sheet, others: &[Test]) -> Sheet {
    let sources = others.iter().map(|test| Source {
        name: &test.name,
        sheet: &test.sheet,
        results: to_unrounded_json(&test.analysis.results),
        severity: test.severity(),
    });
    borrow(sheet, &able_to_lend(sheet, sources))
}

/// As [`fill`]. Every value that is lent is the one in the lender's JSON, whatever today's method gives.
///
/// The JSON has twelve figures, but a borrower's fingerprint covers all the digits of a lent value. So where today's
/// method agrees with the JSON to its last figure, it supplies the digits beyond, and a lender's issue changes no sheet.
pub fn fill_from(sheet: &Sheet, lenders: &[Lender]) -> Sheet {
    let sources = lenders.iter().map(|lender| Source {
        name: &lender.name,
        sheet: &lender.sheet,
        results: Stored(&lender.analysis).part("results").0.clone(),
        severity: Stored(&lender.analysis).findings().into_iter().map(|(severity, _)| severity).max(),
    });
    let mut sources = able_to_lend(sheet, sources);
    for source in &mut sources {
        digits::restore(&mut source.results, &to_unrounded_json(&analyze(source.sheet).results));
    }
    borrow(sheet, &sources)
}

/// Those that have something for `sheet`, the preferred first.
fn able_to_lend<'a>(sheet: &Sheet, sources: impl DoubleEndedIterator<Item = Source<'a>>) -> Vec<Source<'a>> {
    let is_sound = |source: &Source| is_same_sample(sheet, source.sheet) && source.severity < Some(Severity::Error);
    sources
        .rev()
        .filter(is_sound)
        .filter(|source| !loans::wanted(sheet, std::slice::from_ref(source)).is_empty())
        .collect()
}

fn borrow(sheet: &Sheet, lenders: &[Source]) -> Sheet {
    let mut root = sheet.root.clone();
    let mut origins = root.groups(ORIGINS).to_vec();
    for loan in loans::wanted(sheet, lenders) {
        let Some(record) = group_mut(&mut root, loan.group) else { continue };
        if loan.unless.iter().any(|key| record.value(key).is_some()) {
            continue;
        }
        for (key, value) in loan.values {
            if record.value(key).is_none() {
                record.insert(key, value);
                origins.push(origin_of(loan.group, key, loan.lender));
            }
        }
    }
    if origins.len() > sheet.root.groups(ORIGINS).len() {
        // What rests on a simulation is one.
        if origins.iter().any(|entry| entry.get(SIMULATED) == Some(true)) {
            root = root.with(SIMULATED, true);
        }
        root = root.with(ORIGINS, origins);
    }
    Sheet { kind: sheet.kind, root }
}

/// Whether a test of the kind `lender` can have something that one of the kind `borrower` needs.
pub fn may_lend(lender: &Kind, borrower: &Kind) -> bool {
    loans::turn(lender) < loans::turn(borrower)
}

/// Fills and analyses named sheets, each from all that it depends on. They come back in the order given.
pub fn analyze_together(sheets: Vec<(String, Sheet)>) -> Vec<Test> {
    let mut queue: Vec<_> = sheets.into_iter().enumerate().collect();
    queue.sort_by_key(|(_, (_, sheet))| loans::turn(sheet.kind));
    let (mut places, mut tests) = (Vec::new(), Vec::new());
    for (place, (name, sheet)) in queue {
        let sheet = fill(&sheet, &tests);
        tests.push(Test { name, analysis: analyze(&sheet), sheet });
        places.push(place);
    }
    let mut placed: Vec<_> = places.into_iter().zip(tests).collect();
    placed.sort_by_key(|&(place, _)| place);
    placed.into_iter().map(|(_, test)| test).collect()
}

fn group_mut<'a>(root: &'a mut Record, group: Option<&str>) -> Option<&'a mut Record> {
    let Some(key) = group else { return Some(root) };
    match root.value_mut(key)? {
        Value::Group(record) => Some(record),
        _ => None,
    }
}

fn origin_of(group: Option<&str>, key: &str, lender: &Source) -> Record {
    let entry = Record::default()
        .with(origin::KEY, group.map_or_else(|| key.to_owned(), |group| format!("{group}.{key}")))
        .with(origin::KIND, lender.sheet.kind.id.to_owned())
        .with(origin::SOURCE, lender.name.to_owned());
    let flags = [
        (origin::DOUBTFUL, lender.severity == Some(Severity::Warning)),
        (SIMULATED, lender.sheet.root.get(SIMULATED) == Some(true)),
    ];
    flags.into_iter().filter(|&(_, is_set)| is_set).fold(entry, |entry, (key, _)| entry.with(key, true))
}
