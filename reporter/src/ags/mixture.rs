//! A sheet's variables, of which the format has headings for one kind: a stabiliser.

use lempung_soil::common::Variable;
use lempung_soil::quantity::Percent;
use lempung_soil::unit::split_number;

use crate::ags_group::row::Row;

/// A share is of a stabiliser only if its name has one of these words: it might as well be a degree of saturation.
const STABILISERS: &str = "stabiliser stabilizer stabilisasi stabilisator additive aditif binder \
    lime quicklime kapur cement semen ash flyash abu gypsum gipsum bitumen asphalt aspal slag terak";
/// These are found in a soil, and not added to it.
const PROPERTIES: [&str; 2] = ["ash content", "kadar abu"];

/// Puts every variable into the remarks, and the stabilisers also under their headings if the group has them.
pub(super) fn stated(row: Row, variables: &[Variable]) -> Row {
    let row = variables.iter().fold(row, |row, each| row.remark(format!("{}: {}", each.name, each.value)));
    let [amount, kind] = ["STAB", "STYP"].map(|suffix| format!("{}_{suffix}", row.line.group));
    let (names, shares): (Vec<_>, Vec<_>) =
        variables.iter().filter_map(|each| Some((each.name.trim(), stabiliser_share(each)?))).unzip();
    if names.is_empty() || !row.has_heading(&amount) {
        return row;
    }
    row.number(&amount, Some(Percent::new(shares.iter().sum()))).text(&kind, names.join(" + "))
}

fn stabiliser_share(variable: &Variable) -> Option<f64> {
    let name = variable.name.to_lowercase();
    let mut words = name.split(|c: char| !c.is_alphabetic());
    let is_stabiliser = words.any(|word| STABILISERS.split(' ').any(|known| known == word))
        && !PROPERTIES.iter().any(|property| variable.is_named(property));
    let (share, unit) = split_number(variable.value)?;
    (is_stabiliser && unit == "%" && share >= 0.0).then_some(share)
}
