//! The keys of a kind's sheet as dotted paths, such as `specimen.2.height`.

use lempung_soil::form::{Field, Shape};
use lempung_soil::unit::Dimension;
use lempung_soil::{Kind, common, construction};

use crate::json::{DECIMAL, SCALE, ZEROS};
use crate::options::all_columns;

/// Every key that a layout can fill, with this many entries of each list. A key with two shapes comes twice.
pub fn keys(kind: &Kind, entries: usize) -> Vec<(String, Shape)> {
    let is_the_lab_s = |field: &&Field| {
        ![common::INCIDENTS.field, common::ORIGINS.field, construction::OVERRIDES.field]
            .iter()
            .any(|own| own.key == field.key)
    };
    let mut keys = Vec::new();
    gather("", kind.fields().filter(is_the_lab_s), entries, &mut keys);
    keys.extend(scales(kind));
    let options: [(_, &[_]); _] = [(DECIMAL, &["point", "comma"]), (ZEROS, &["readings", "gaps"])];
    keys.extend(options.map(|(key, choices)| (key.to_owned(), Shape::Choice(choices))));
    keys
}

fn gather<'a>(prefix: &str, fields: impl Iterator<Item = &'a Field>, entries: usize, keys: &mut Vec<(String, Shape)>) {
    for Field { key, shape, .. } in fields {
        match *shape {
            Shape::Group(form) => gather(&format!("{prefix}{key}."), form.iter(), entries, keys),
            Shape::Groups(form) => {
                (1..=entries)
                    .for_each(|number| gather(&format!("{prefix}{key}.{number}."), form.iter(), entries, keys));
            }
            shape => keys.push((format!("{prefix}{key}"), shape)),
        }
    }
}

/// The size of a division is a measure of its column's dimension.
fn scales(kind: &Kind) -> impl Iterator<Item = (String, Shape)> {
    let columns =
        all_columns(kind.form).into_iter().filter(|wanted| wanted.is_gauged() || wanted.dimension == Dimension::Volume);
    columns.map(|wanted| (format!("{SCALE}.{}", wanted.key), Shape::Measure(wanted.dimension, wanted.bound)))
}

/// The shapes that a key may have. A list's entry with no number is the first.
pub fn shapes_at(kind: &Kind, key: &str) -> Vec<Shape> {
    let wanted = unnumbered(key);
    keys(kind, 1).into_iter().filter(|(key, _)| unnumbered(key) == wanted).map(|(_, shape)| shape).collect()
}

pub fn unnumbered(key: &str) -> String {
    key.split('.').filter(|part| !part.parse::<usize>().is_ok_and(|number| number > 0)).collect::<Vec<_>>().join(".")
}
