//! The groups that hold enough to work a test out again, each into its kind's document.

use std::collections::BTreeMap;

use lempung_soil::unit::Dimension::{self, Density, Length, Number, Percent, Pressure};
use serde_json::{Value as Json, json};

use super::sample_key;
use super::text::Row;
use crate::error::excerpt;

/// The error is the reason for leaving the test out.
type Outcome<T> = Result<T, String>;

pub struct Mapping {
    /// The group with a row for each test.
    pub general: &'static str,
    /// The group with its points.
    pub data: Option<&'static str>,
    /// Whether tests of one point each on the same sample are one test.
    joins_single_points: bool,
    /// Adds to the list the reason for each part that it leaves out.
    pub document: fn(&Specimen, &mut Vec<String>) -> Outcome<Json>,
}

pub const MAPPINGS: &[Mapping] = &[
    Mapping { general: "LNMC", data: None, joins_single_points: false, document: water_content },
    Mapping { general: "LLPL", data: None, joins_single_points: false, document: atterberg },
    Mapping { general: "GRAG", data: Some("GRAT"), joins_single_points: false, document: grading },
    Mapping { general: "CMPG", data: Some("CMPT"), joins_single_points: false, document: compaction },
    Mapping { general: "CONG", data: Some("CONS"), joins_single_points: false, document: consolidation },
    // Many laboratories give each specimen of a set its own reference.
    Mapping { general: "SHBG", data: Some("SHBT"), joins_single_points: true, document: direct_shear },
];

/// The rows of one test.
#[derive(Default)]
pub struct Specimen<'a> {
    pub general: Vec<Row<'a>>,
    pub data: Vec<Row<'a>>,
}

impl Mapping {
    pub fn specimens<'a>(
        &self,
        general: impl Iterator<Item = Row<'a>>,
        data: impl Iterator<Item = Row<'a>>,
    ) -> Vec<Specimen<'a>> {
        let key = |row: Row<'a>| (sample_key(row), ["SPEC_REF", "SPEC_DPTH", "CMPG_TESN"].map(|key| row.text(key)));
        let mut by_key = BTreeMap::<_, Specimen>::new();
        general.for_each(|row| by_key.entry(key(row)).or_default().general.push(row));
        data.for_each(|row| by_key.entry(key(row)).or_default().data.push(row));
        let (mut specimens, mut sets) = (Vec::new(), BTreeMap::<_, Specimen>::new());
        for ((sample, _), specimen) in by_key {
            match (specimen.general.as_slice(), specimen.data.as_slice()) {
                (&[general], &[point]) if self.joins_single_points => {
                    // A set shares its preparation and its envelope.
                    let shared = ["SHBG_TYPE", "SHBG_COND", "SHBG_PCOH", "SHBG_PHI"].map(|key| general.text(key));
                    let set = sets.entry((sample, shared)).or_default();
                    set.general = vec![set.general.first().copied().unwrap_or(general)];
                    set.data.push(point);
                }
                _ => specimens.push(specimen),
            }
        }
        specimens.into_iter().chain(sets.into_values()).collect()
    }
}

impl<'a> Specimen<'a> {
    fn head(&self) -> Outcome<Row<'a>> {
        match *self.general.as_slice() {
            [only] => Ok(only),
            [] => Err("its points have no row in the general group".to_owned()),
            _ => Err("several rows have the same keys".to_owned()),
        }
    }

    fn points(&self) -> Outcome<&[Row<'a>]> {
        self.head()?;
        if self.data.is_empty() {
            Err("the file has its results, but none of its points".to_owned())
        } else {
            Ok(&self.data)
        }
    }
}

fn required(row: Row, heading: &str, dimension: Dimension) -> Outcome<f64> {
    row.number(heading, dimension)?.ok_or_else(|| format!("a row has no {heading}"))
}

fn table<'a>(columns: impl IntoIterator<Item = (&'a str, Dimension)>, rows: impl serde::Serialize) -> Json {
    let heading = |(key, dimension): (&str, Dimension)| match dimension.base_unit().symbol {
        "" => key.to_owned(),
        unit => format!("{key} ({unit})"),
    };
    json!({"columns": columns.into_iter().map(heading).collect::<Vec<_>>(), "rows": rows})
}

/// A key's value. The exponent shows the reader that the point does not separate thousands.
fn quantity(row: Row, heading: &str, dimension: Dimension) -> Outcome<Option<String>> {
    Ok(row.number(heading, dimension)?.map(|value| format!("{value:e} {}", dimension.base_unit().symbol)))
}

/// The particle density in Mg/m³, which older dictionaries give no unit.
fn specific_gravity(row: Row, heading: &str) -> Outcome<Option<f64>> {
    row.number(heading, if row.unit(heading).is_empty() { Number } else { Density })
}

fn water_content(specimen: &Specimen, _: &mut Vec<String>) -> Outcome<Json> {
    let value = required(specimen.head()?, "LNMC_MC", Percent)?;
    Ok(json!({"test": "water-content", "readings": table([("water content", Percent)], [[value]])}))
}

fn atterberg(specimen: &Specimen, _: &mut Vec<String>) -> Outcome<Json> {
    let head = specimen.head()?;
    let limit = |heading| match head.text(heading) {
        text if text.eq_ignore_ascii_case("NP") => Ok(Some("NP".to_owned())),
        _ => quantity(head, heading, Percent),
    };
    match (limit("LLPL_LL")?, limit("LLPL_PL")?) {
        (None, None) => Err("it has neither limit".to_owned()),
        (liquid, plastic) => Ok(json!({"test": "atterberg", "liquid_limit": liquid, "plastic_limit": plastic})),
    }
}

fn grading(specimen: &Specimen, _: &mut Vec<String>) -> Outcome<Json> {
    // Some programs end each curve with an empty row.
    let is_filled = |row: &&Row| ["GRAT_SIZE", "GRAT_PERP"].iter().any(|heading| !row.text(heading).is_empty());
    let point = |&row: &Row| Ok([required(row, "GRAT_SIZE", Length)?, required(row, "GRAT_PERP", Percent)?]);
    let points = specimen.points()?.iter().filter(is_filled).map(point).collect::<Outcome<Vec<_>>>()?;
    if points.is_empty() {
        return Err("its points are all empty".to_owned());
    }
    Ok(json!({"test": "grading", "sieves": table([("opening", Length), ("passing", Percent)], points)}))
}

fn compaction(specimen: &Specimen, _: &mut Vec<String>) -> Outcome<Json> {
    let head = specimen.head()?;
    let point = |(number, &row): (u32, &Row)| {
        Ok([f64::from(number), required(row, "CMPT_MC", Percent)?, required(row, "CMPT_DDEN", Density)?])
    };
    let points = (1..).zip(specimen.points()?).map(point).collect::<Outcome<Vec<_>>>()?;
    let rammers = [("2.5KG", "standard"), ("4.5KG", "modified")];
    let effort = rammers.into_iter().find(|(rammer, _)| head.text("CMPG_TYPE").eq_ignore_ascii_case(rammer));
    Ok(json!({
        "test": "compaction",
        "effort": effort.map(|(_, effort)| effort),
        "specific_gravity": specific_gravity(head, "CMPG_PDEN")?,
        "readings": table([("point", Number), ("water content", Percent), ("dry density", Density)], points),
    }))
}

fn consolidation(specimen: &Specimen, _: &mut Vec<String>) -> Outcome<Json> {
    let head = specimen.head()?;
    let kind = head.text("CONG_TYPE");
    if ["SWELL", "SETTLE", "EXPAN"].iter().any(|word| kind.to_uppercase().contains(word)) {
        return Err(format!("it is of type {}, and the file does not say at which step it was flooded", excerpt(kind)));
    }
    let numbered = specimen.points()?.iter().map(|&row| Ok((required(row, "CONS_INCN", Number)?, row)));
    let mut steps = numbered.collect::<Outcome<Vec<_>>>()?;
    steps.sort_by(|a, b| a.0.total_cmp(&b.0));
    if steps.array_windows().any(|[a, b]| a.0 == b.0) {
        return Err("two of its increments have the same CONS_INCN".to_owned());
    }
    let step = |(index, &(_, row)): (usize, &(f64, Row))| {
        let void_ratio = end_void_ratio(row, steps.get(index + 1).map(|&(_, next)| next))?;
        Ok([index as f64 + 1.0, required(row, "CONS_INCF", Pressure)?, void_ratio])
    };
    let rows = steps.iter().enumerate().map(step).collect::<Outcome<Vec<_>>>()?;
    let first = steps.first().map(|(_, row)| row.number("CONS_IVR", Number)).transpose()?.flatten();
    Ok(json!({
        "test": "consolidation",
        "specimen": {
            "height": quantity(head, "CONG_HIGT", Length)?,
            "diameter": quantity(head, "CONG_SDIA", Length)?,
            "void_ratio": head.number("CONG_IVR", Number)?.or(first),
            "water_content": quantity(head, "CONG_MCI", Percent)?,
            "final_water_content": quantity(head, "CONG_MCF", Percent)?,
            "bulk_density": quantity(head, "CONG_BDEN", Density)?,
            "specific_gravity": specific_gravity(head, "CONG_PDEN")?,
            "readings": table([("step", Number), ("pressure", Pressure), ("void ratio", Number)], rows),
        },
    }))
}

/// The next increment's start is the same void ratio, and is often written with one more decimal.
fn end_void_ratio(row: Row, next: Option<Row>) -> Outcome<f64> {
    let start = next.map(|next| next.number("CONS_IVR", Number)).transpose()?.flatten();
    let Some(end) = row.number("CONS_INCE", Number)? else {
        return start.ok_or_else(|| "an increment has no CONS_INCE".to_owned());
    };
    let decimals = |text: &str| text.split_once('.').map_or(0, |(_, decimals)| decimals.len().min(9) as i32);
    let (ours, theirs) = (decimals(row.text("CONS_INCE")), next.map_or(0, |next| decimals(next.text("CONS_IVR"))));
    let rounding = 0.5 * (10_f64.powi(-ours) + 10_f64.powi(-theirs));
    Ok(start.filter(|start| theirs > ours && (start - end).abs() <= rounding).unwrap_or(end))
}

fn direct_shear(specimen: &Specimen, asides: &mut Vec<String>) -> Outcome<Json> {
    let mut rows = Vec::new();
    for &row in specimen.points()? {
        let stress = |heading| row.number(heading, Pressure);
        let normal = stress("SHBT_PVST")?.map_or_else(|| required(row, "SHBT_NORM", Pressure), Ok)?;
        // A table of peaks has one normal stress for each specimen.
        let is_same_normal = stress("SHBT_RVST")?.is_none_or(|at_residual| at_residual == normal);
        let residual = stress("SHBT_RES")?;
        if residual.is_some() && !is_same_normal {
            let number = excerpt(row.text("SHBT_TESN"));
            asides.push(format!(
                "the residual stress of specimen {number} was under another normal stress than its peak"
            ));
        }
        rows.push([Some(normal), Some(required(row, "SHBT_PEAK", Pressure)?), residual.filter(|_| is_same_normal)]);
    }
    let columns = ["normal stress", "peak stress", "residual stress"].map(|key| (key, Pressure));
    Ok(json!({"test": "direct-shear", "readings": table(columns, rows)}))
}
