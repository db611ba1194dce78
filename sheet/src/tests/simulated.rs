//! Simulated tests of several kinds, written out as laboratories write them. Each file must give the results of the
//! clean table, or a refusal that names its fault; and its account must name just the numbers that were added to it.

use lempung_soil::analysis::to_json as results_json;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value as Json;

use super::*;

type Cells = Vec<Vec<String>>;

/// A column's key and base unit, other headings with the size of their units, and its values in the base unit.
struct Quantity {
    key: &'static str,
    unit: &'static str,
    spellings: &'static [(&'static str, &'static str, f64)],
    values: Vec<f64>,
}

struct Test {
    /// A sheet whose table is `r.csv`.
    sheet: &'static str,
    columns: Vec<Quantity>,
}

/// The choices that make one file of a test.
#[derive(Clone, Debug)]
struct Habits {
    spellings: [usize; 5],
    has_units_row: bool,
    has_titles: bool,
    medium: usize,
}

fn quantity(
    key: &'static str,
    unit: &'static str,
    spellings: &'static [(&str, &str, f64)],
    values: impl Iterator<Item = f64>,
) -> Quantity {
    Quantity { key, unit, spellings, values: values.map(|value| (value * 1000.0).round() / 1000.0).collect() }
}

const TIMES: [f64; 13] = [0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 60.0, 120.0, 480.0, 1440.0];
const LOADS: usize = 5;

/// Terzaghi's curve, as Sivaram and Swamee fitted it, under loads that double.
fn oedometer_test(a: f64, b: f64) -> Test {
    let degree = |minutes: f64| {
        let x = 4.0 * (0.02 + 0.05 * a) * minutes / std::f64::consts::PI;
        if x > 8.0 { 1.0 } else { x.sqrt() / (1.0 + x.powf(2.8)).powf(0.179) }
    };
    let end = |step: i32| (0.05 + 0.05 * b) * f64::from(step * step + step);
    let rows = || (0..LOADS as i32).flat_map(|step| TIMES.map(|time| (step, time)));
    let dial = rows().map(|(step, time)| 2.0 + end(step) + (end(step + 1) - end(step)) * degree(time));
    Test {
        sheet: "test = 'consolidation'\ndial = 'rises'\n[specimen]\nheight = '20 mm'\nvoid_ratio = 1.1\nreadings = 'r.csv'",
        columns: vec![
            quantity(
                "pressure",
                "kPa",
                &[("Tekanan", "kg/cm2", 98.0665), ("Stress applied", "psi", 6.894_757_293_168)],
                rows().map(|(step, _)| 25.0 * 2_f64.powi(step)),
            ),
            quantity(
                "time",
                "min",
                &[("Waktu", "detik", 1.0 / 60.0), ("Time elapsed", "menit", 1.0)],
                rows().map(|(_, time)| time),
            ),
            quantity("dial", "mm", &[("Penurunan", "x 10-3 mm", 0.001), ("Bacaan arloji", "cm", 10.0)], dial),
        ],
    }
}

/// A hyperbola that softens a little.
fn frame_test(sheet: &'static str, travel: &'static str, a: f64, b: f64) -> Test {
    let mm = || (0..21).map(|row| f64::from(row) * 0.4);
    let loads = mm().map(|mm| (0.3 + a) * mm / (0.5 + b + mm) * (1.0 - 0.02 * mm));
    Test {
        sheet,
        columns: vec![
            quantity(travel, "mm", &[("Penurunan", "inc", 25.4), ("Displacement", "cm", 10.0)], mm()),
            quantity("load", "kN", &[("Beban", "kgf", 0.009_806_65), ("Load axial", "N", 0.001)], loads),
        ],
    }
}

fn with_tins(sheet: &'static str, first: Quantity, water: &[f64]) -> Test {
    let tins = || (0..5).map(|trial| 10.0 + f64::from(trial) * 0.37);
    let wet = tins().zip(water).map(|(tin, water)| tin + 20.0 * (1.0 + water / 100.0));
    let columns = vec![
        first,
        quantity("tin", "g", &[("Berat cawan", "gr", 1.0), ("Mass of container", "g", 1.0)], tins()),
        quantity("wet", "g", &[("Berat tanah basah + cawan", "gram", 1.0), ("Wet soil and can", "kg", 1000.0)], wet),
        quantity(
            "dry",
            "g",
            &[("Cawan + contoh kering", "gr", 1.0), ("Dry soil + tin", "g", 1.0)],
            tins().map(|tin| tin + 20.0),
        ),
    ];
    Test { sheet, columns }
}

fn simulate(kind: usize, a: f64, b: f64) -> Test {
    match kind {
        0 => oedometer_test(a, b),
        1 => frame_test("test = 'cbr'\nspecimen.readings = 'r.csv'", "penetration", a, b),
        2 => frame_test(
            "test = 'direct-shear'\ndiameter = '60 mm'\n[specimen]\nnormal_stress = '100 kPa'\nreadings = 'r.csv'",
            "displacement",
            a,
            b,
        ),
        3 => frame_test(
            "test = 'unconfined'\n[specimen]\nheight = '76 mm'\ndiameter = '38 mm'\nreadings = 'r.csv'",
            "displacement",
            a,
            b,
        ),
        4 => {
            let blows = [38.0, 31.0, 26.0, 20.0, 15.0];
            let first =
                quantity("blows", "", &[("Jumlah ketukan", "", 1.0), ("Number of blows", "", 1.0)], blows.into_iter());
            with_tins(
                "test = 'atterberg'\nliquid_limit = 'r.csv'",
                first,
                &blows.map(|n: f64| 40.0 + 40.0 * a - (10.0 + 9.0 * b) * (n / 25.0).log10()),
            )
        }
        _ => {
            let water = [0.0, 3.0, 6.0, 9.0, 12.0].map(|more| 10.0 + 8.0 * a + more);
            let masses = water.map(|w| 944.0 * (1.0 + w / 100.0) * (1.6 - 0.003 * (w - water[2] - b).powi(2)));
            let first = quantity(
                "mass",
                "g",
                &[("Berat tanah basah", "gr", 1.0), ("Wet mass", "kg", 1000.0)],
                masses.into_iter(),
            );
            with_tins("test = 'compaction'\nmould_volume = '944 cm3'\nreadings = 'r.csv'", first, &water)
        }
    }
}

impl Test {
    /// Each column as its name, its unit and its numbers.
    fn spelt(&self, habits: &Habits) -> Cells {
        let column = |(quantity, choice): (&Quantity, usize)| {
            let (name, unit, size) =
                quantity.spellings.get(choice).copied().unwrap_or((quantity.key, quantity.unit, 1.0));
            // A number such as 1.234 is in doubt between tabs, and a further zero is what the refusal advises.
            let numbers = quantity.values.iter().map(|value| (value / size).to_string());
            let clear = numbers.map(|text| {
                if text.rsplit_once('.').is_some_and(|(_, places)| places.len() == 3) { text + "0" } else { text }
            });
            [name.to_owned(), unit.to_owned()].into_iter().chain(clear).collect()
        };
        self.columns.iter().zip(habits.spellings).map(column).collect()
    }

    fn read(&self, file: Vec<u8>) -> Result<(Json, account::Account), SheetError> {
        let reading = read_upload(&[("sheet.toml".to_owned(), self.sheet.into()), ("r.csv".to_owned(), file)], None)?;
        Ok((results_json(&lempung_soil::analyze(&reading.sheet).results), reading.account))
    }
}

fn transposed(cells: &[Vec<String>]) -> Cells {
    let cell = |line: &Vec<String>, at: usize| line.get(at).cloned().unwrap_or_default();
    (0..cells.iter().map(Vec::len).max().unwrap()).map(|at| cells.iter().map(|line| cell(line, at)).collect()).collect()
}

impl Habits {
    /// Columns that start with a name and a unit, as rows.
    fn rows(&self, columns: &[Vec<String>]) -> Cells {
        let mut rows = transposed(columns);
        if !self.has_units_row {
            let units = rows.remove(1);
            rows[0]
                .iter_mut()
                .zip(units)
                .filter(|(_, unit)| !unit.is_empty())
                .for_each(|(name, unit)| *name += &format!(" ({unit})"));
        }
        rows
    }

    fn file(&self, pages: &[Cells]) -> Vec<u8> {
        let titles = if self.has_titles { "LABORATORIUM TANAH\nTinggi cincin,,2,cm\n\n" } else { "" };
        let text = |rows: &Cells| titles.to_owned() + &rows.iter().map(|row| row.join(",") + "\n").collect::<String>();
        let texts: Vec<_> = (1..).zip(pages).map(|(number, rows)| (format!("Lembar {number}"), text(rows))).collect();
        match (self.medium, texts.as_slice()) {
            (0, [(_, only)]) => only.clone().into(),
            (1, [(_, only)]) => only.replace(',', ";").replace('.', ",").into(),
            (2, [(_, only)]) => only.replace(',', "\t").into(),
            _ => workbook(&texts.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect::<Vec<_>>()),
        }
    }
}

/// What is to become of a file.
enum Outcome {
    /// The clean results, and this many unused numbers.
    Clean(usize),
    Refused(&'static str),
}

/// Layouts and faults that any kind of test may have.
fn general(test: &Test, habits: &Habits, way: usize) -> (Vec<Cells>, Outcome) {
    let mut columns = test.spelt(habits);
    let count = columns[0].len() - 2;
    let outcome = match way {
        0 => Outcome::Clean(0),
        1 => {
            columns.reverse();
            columns.push(["Suhu ruang", "oC"].into_iter().chain(vec!["27"; count]).map(str::to_owned).collect());
            Outcome::Clean(count)
        }
        2 if count < 30 => return (vec![columns], Outcome::Clean(0)),
        3 => {
            columns.iter_mut().for_each(|column| column.extend(vec!["0".to_owned(); 3]));
            Outcome::Clean(3 * columns.len())
        }
        4 => {
            let labels = vec!["A"; count].into_iter().chain(vec!["B"; count]);
            columns.iter_mut().for_each(|column| column.extend_from_within(2..));
            columns.push(["Contoh", ""].into_iter().chain(labels).map(str::to_owned).collect());
            Outcome::Refused("separate tests")
        }
        5 => {
            columns.last_mut().unwrap()[0] = "Angka terbaca".to_owned();
            Outcome::Refused("Angka terbaca")
        }
        _ => {
            columns.push(columns.last().unwrap().clone());
            Outcome::Refused("could be")
        }
    };
    (vec![habits.rows(&columns)], outcome)
}

/// Those of load steps.
fn stepwise(test: &Test, habits: &Habits, way: usize) -> (Vec<Cells>, Outcome) {
    let mut columns = test.spelt(habits);
    let of_step =
        |column: &[String], step: usize| [&column[..2], &column[2 + step * TIMES.len()..][..TIMES.len()]].concat();
    let caption = |step: usize| format!("{} {}", of_step(&columns[0], step)[2], columns[0][1]);
    let block = |step: usize| {
        let rows = habits.rows(&[of_step(&columns[1], step), of_step(&columns[2], step)]);
        [vec![vec![format!("Tekanan {}", caption(step)), String::new()]], rows].concat()
    };
    let blocks: Vec<Cells> = (0..LOADS).map(block).collect();
    let is_later_in_step = |row: usize| !row.is_multiple_of(TIMES.len());
    let pages = match way {
        0 => blocks,
        1 => vec![blocks.concat()],
        2 => vec![transposed(&blocks.iter().flat_map(|block| transposed(block)).collect::<Vec<_>>())],
        3 => {
            let step = |step| [&[caption(step)], &of_step(&columns[2], step)[1..]].concat();
            vec![habits.rows(&[vec![of_step(&columns[1], 0)], (0..LOADS).map(step).collect()].concat())]
        }
        4 => {
            columns[0]
                .iter_mut()
                .skip(2)
                .enumerate()
                .filter(|(row, _)| is_later_in_step(*row))
                .for_each(|(_, cell)| cell.clear());
            vec![habits.rows(&columns)]
        }
        5 => {
            let part = |unit: &str, of: fn(f64) -> f64| {
                let numbers = test.columns[1].values.iter().map(|&minutes| of(minutes).to_string());
                ["Waktu".to_owned(), unit.to_owned()].into_iter().chain(numbers).collect::<Vec<_>>()
            };
            let parts = [
                part("jam", |m| (m / 60.0).floor()),
                part("menit", |m| (m % 60.0).floor()),
                part("detik", |m| m.fract() * 60.0),
            ];
            columns.splice(1..2, parts);
            vec![habits.rows(&columns)]
        }
        6 => {
            columns[2].iter_mut().skip(2).step_by(TIMES.len()).for_each(|cell| *cell = "0".to_owned());
            return (vec![habits.rows(&columns)], Outcome::Refused("`zeros`"));
        }
        _ => {
            let clock = test.columns[1].values.iter().map(|&m| format!("{}:{:02}", 8 + m as u32 / 60, m as u32 % 60));
            columns[1] = ["Pukul".to_owned(), String::new()].into_iter().chain(clock).collect();
            return (vec![habits.rows(&columns)], Outcome::Refused("seconds are lost"));
        }
    };
    (pages, Outcome::Clean(0))
}

fn agree(clean: &Json, found: &Json) -> bool {
    match (clean, found) {
        (Json::Object(a), Json::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(key, value)| agree(value, &found[key]))
        }
        (Json::Array(a), Json::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agree(a, b)),
        (Json::Number(_), Json::Number(_)) => {
            let (a, b) = (clean.as_f64().unwrap(), found.as_f64().unwrap());
            (a - b).abs() <= 1e-6 * a.abs() + 1e-9
        }
        _ => clean == found,
    }
}

fn check(test: &Test, habits: &Habits, (pages, outcome): (Vec<Cells>, Outcome)) -> Result<(), TestCaseError> {
    let plain = Habits { spellings: [2; 5], has_units_row: false, has_titles: false, medium: 0 };
    let (clean, _) = test.read(plain.file(&[plain.rows(&test.spelt(&plain))])).unwrap();
    match (test.read(habits.file(&pages)), outcome) {
        (Ok((results, told)), Outcome::Clean(added)) => {
            prop_assert!(agree(&clean, &results), "{told}\n{clean}\n{results}");
            let unused: usize = told.unused.iter().map(|unused| unused.count).sum();
            prop_assert_eq!(unused, added + usize::from(habits.has_titles) * pages.len(), "{}", told);
        }
        (Ok((_, told)), Outcome::Refused(cause)) => prop_assert!(false, "not refused for {cause}:\n{told}"),
        (Err(error), Outcome::Clean(_)) => prop_assert!(false, "{error}"),
        (Err(error), Outcome::Refused(cause)) => prop_assert!(error.to_string().contains(cause), "{error}"),
    }
    Ok(())
}

fn habits() -> impl Strategy<Value = Habits> {
    let choices = (proptest::array::uniform5(0..3_usize), any::<bool>(), any::<bool>(), 0..4_usize);
    choices.prop_map(|(spellings, has_units_row, has_titles, medium)| Habits {
        spellings,
        has_units_row,
        has_titles,
        medium,
    })
}

proptest! {
    #![proptest_config(Config { cases: 160, max_shrink_iters: 50, rng_seed: RngSeed::Fixed(1742), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_test_in_any_layout(kind in 0..6_usize, a in 0.0..1.0, b in 0.0..1.0, habits in habits(), way in 0..7_usize) {
        let test = simulate(kind, a, b);
        check(&test, &habits, general(&test, &habits, way))?;
    }

    #[test]
    fn load_steps_in_any_layout(a in 0.0..1.0, b in 0.0..1.0, habits in habits(), way in 0..8_usize) {
        let test = oedometer_test(a, b);
        check(&test, &habits, stepwise(&test, &habits, way))?;
    }
}
