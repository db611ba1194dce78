//! One result across samples, against a variable.

use lempung_soil::common::{SAMPLE, Variable, sample};
use lempung_soil::quantity::Measure;
use lempung_soil::unit::{Dimension, split_number};
use serde_json::Value as Json;

use super::Reported;
use crate::chart::{Axis, Chart};
use crate::datum::{Datum, Show};
use crate::error::ReportError;
use crate::locale::{Locale, RANGE_MARKS};
use crate::view::{Section, Table, View};
use crate::views::footing::opinions;
use crate::views::overrides;

/// An error offers this many of the names that would do.
const MOST_OFFERED: usize = 30;

/// One test's place in the series.
struct Row<'a> {
    test: &'a Reported,
    variable: Entry,
    result: Entry,
}

/// A value as it is printed, and as it is plotted if it is a number.
#[derive(Default)]
struct Entry {
    shown: Datum,
    number: Option<Measure>,
    /// Of a variable, as it was written.
    unit: String,
}

/// `result` is a path into the JSON results. `against` is a variable's name, `depth`, or another such path.
///
/// Only the kinds of test that have the result are listed; the others are there to lend their values.
pub(crate) fn series(tests: &[Reported], result: &str, against: &str, locale: Locale) -> Result<View, ReportError> {
    let givers: Vec<&Reported> = tests.iter().filter(|test| look_up(test.results(), result).is_some()).collect();
    let Some(first) = givers.first() else {
        let known = offer(tests.iter().flat_map(|test| paths("", test.results())));
        return Err(ReportError::UnknownResult { path: result.to_owned(), known });
    };
    let mut rows = Vec::new();
    for test in tests.iter().filter(|test| givers.iter().any(|giver| giver.sheet.kind == test.sheet.kind)) {
        let Some(variable) = stated(test, against).or_else(|| found(test.results(), against, locale)) else {
            let known =
                offer(tests.iter().flat_map(|test| Variable::all(&test.sheet.root)).map(|each| each.name.to_owned()));
            return Err(ReportError::NoVariable { test: test.name.clone(), name: against.to_owned(), known });
        };
        rows.push(Row { test, variable, result: found(test.results(), result, locale).unwrap_or_default() });
    }
    let x = |row: &Row| row.variable.number.map_or(f64::INFINITY, |number| number.value);
    rows.sort_by(|a, b| x(a).total_cmp(&x(b)));

    let name = |path: &str| locale.path(first.sheet.kind, path);
    let variable = Variable::all(&first.sheet.root).into_iter().find(|each| each.is_named(against));
    let (result, against) = (name(result), variable.map_or_else(|| name(against), |each| each.name.to_owned()));
    let title = locale.text_with("series.title", &[("result", &result), ("variable", &against)]);
    let table = Table::of(locale, &rows)
        .column("field.source", |row| row.test.name.clone())
        .column("field.id", |row| row.test.sheet.root.group(SAMPLE).get(sample::ID))
        .column(against.clone(), |row| row.variable.shown.clone())
        .column(result.clone(), |row| row.result.shown.clone());
    let section = Section::results(locale).charts(chart(locale, &rows, &title, &against, &result)?).table(table);
    let tests: Vec<&Reported> = rows.iter().map(|row| row.test).collect();
    let mut view = super::head(locale, title, &tests);
    if tests.iter().all(|test| test.sheet.kind == first.sheet.kind) {
        view.standard.clone_from(&first.view.standard);
    }
    if first.is_opinion() {
        view = opinions::with_opinion_notice(view);
    }
    Ok(view.section(section).sections(super::remarks(locale, &tests)))
}

/// The line joins the mean at each value of the variable. Nothing, if no row has two numbers.
fn chart(locale: Locale, rows: &[Row], title: &str, against: &str, result: &str) -> Result<Option<Chart>, ReportError> {
    let plotted: Vec<(&Row, Measure, Measure)> =
        rows.iter().filter_map(|row| Some((row, row.variable.number?, row.result.number?))).collect();
    let Some(&(first, x, y)) = plotted.first() else { return Ok(None) };
    // A control is often written as a bare zero.
    let mut with_units = plotted.iter().filter(|(_, x, _)| x.value != 0.0).map(|(row, ..)| &row.variable.unit);
    let unit = with_units.next().unwrap_or(&first.variable.unit);
    if let Some(other) = with_units.find(|other| other.to_lowercase() != unit.to_lowercase()) {
        return Err(ReportError::MixedUnits { name: against.to_owned(), units: [unit.clone(), other.clone()] });
    }
    let label = if unit.is_empty() { against.to_owned() } else { format!("{against} ({unit})") };
    let (x, y) = (Axis::linear(locale, label, x.dimension), Axis::linear(locale, result.to_owned(), y.dimension));
    let points: Vec<(f64, f64)> = plotted.iter().map(|(_, x, y)| (x.value, y.value)).collect();
    let means = points.chunk_by(|a, b| a.0 == b.0).filter_map(|repeats| {
        Some((repeats.first()?.0, repeats.iter().map(|point| point.1).sum::<f64>() / repeats.len() as f64))
    });
    Ok(Some(Chart::new(locale, title.to_owned(), x, y).points("", points.iter().copied()).path("", means)))
}

fn stated(test: &Reported, name: &str) -> Option<Entry> {
    let root = &test.sheet.root;
    let depth = root.group(SAMPLE).get(sample::DEPTH).map(|value| Variable { name: sample::DEPTH.field.key, value });
    let text = Variable::all(root).into_iter().chain(depth).find(|each| each.is_named(name))?.value;
    let (number, unit) = middle_of_range(text).or_else(|| split_number(text)).unzip();
    Some(Entry { shown: text.datum(), number: number.map(Measure::from), unit: unit.unwrap_or_default().to_owned() })
}

/// A sample from `2,00 - 2,50 m` stands at 2.25 m. The first number may have the unit too.
fn middle_of_range(text: &str) -> Option<(f64, &str)> {
    RANGE_MARKS.iter().flat_map(|mark| text.match_indices(mark)).find_map(|(at, mark)| {
        let ((from, first_unit), (to, unit)) =
            (split_number(text.get(..at)?)?, split_number(text.get(at + mark.len()..)?)?);
        (first_unit.is_empty() || first_unit == unit).then_some((from.midpoint(to), unit))
    })
}

fn found(results: &Json, path: &str, locale: Locale) -> Option<Entry> {
    let (json, dimension) = (look_up(results, path)?, Dimension::of_key(path.trim_matches('/')).1);
    let number = json.as_f64().map(|value| Measure { value, dimension });
    Some(Entry { shown: overrides::datum(locale, json, dimension), number, unit: String::new() })
}

fn look_up<'a>(results: &'a Json, path: &str) -> Option<&'a Json> {
    results.pointer(&format!("/{}", path.trim_matches('/'))).filter(|json| !json.is_object() && !json.is_array())
}

/// The paths of the values under `json`, the shallowest first, with only the first item of a list.
fn paths(prefix: &str, json: &Json) -> Vec<String> {
    let mut found: Vec<String> = match json {
        Json::Object(fields) => {
            fields.iter().flat_map(|(key, value)| paths(&format!("{prefix}/{key}"), value)).collect()
        }
        Json::Array(items) => items.first().map(|first| paths(&format!("{prefix}/0"), first)).unwrap_or_default(),
        _ => vec![prefix.trim_start_matches('/').to_owned()],
    };
    found.sort_by_key(|path| path.matches('/').count());
    found
}

fn offer(names: impl Iterator<Item = String>) -> String {
    let mut seen = std::collections::BTreeSet::new();
    let names: Vec<String> = names.filter(|name| seen.insert(name.clone())).take(MOST_OFFERED).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_stands_at_its_middle() {
        for text in ["2.00-2.50 m", "2,00 – 2,50 m", "2 m - 2.5 m", "2 s/d 2,5 m"] {
            assert_eq!(middle_of_range(text), Some((2.25, "m")), "{text}");
        }
        for text in ["2 m", "-2 m", "1e-3 m", "50 cm - 1 m", "BH-1"] {
            assert_eq!(middle_of_range(text), None, "{text}");
        }
    }
}
