//! What an amendment did to a sheet: each value with what it was and what it became.

use lempung_reporter::Locale;
use lempung_soil::Sheet;
use lempung_soil::form::{Field, Form, Shape};
use lempung_soil::sheet::{Record, Value};
use lempung_soil::table::Table;
use lempung_soil::unit::Dimension;

use super::measures::unit_for;
use super::wording::plain;

pub(super) const NOTHING: &str = "–";

/// As in "Specimen › Height: 20 mm → 19.5 mm".
pub(super) fn changes(locale: Locale, before: &Sheet, after: &Sheet) -> Vec<String> {
    let mut changes = Changes { locale, lines: Vec::new() };
    changes.record(&after.kind.fields().copied().collect::<Vec<_>>(), "", [&before.root, &after.root]);
    changes.lines
}

struct Changes {
    locale: Locale,
    lines: Vec<String>,
}

impl Changes {
    fn note(&mut self, name: &str, [old, new]: [Option<String>; 2]) {
        if old != new {
            let [old, new] = [old, new].map(|text| text.unwrap_or_else(|| NOTHING.to_owned()));
            self.lines.push(format!("{name}: {old} → {new}"));
        }
    }

    fn record(&mut self, form: &[Field], within: &str, records: [&Record; 2]) {
        let (locale, blank) = (self.locale, &Record::default());
        for field in form {
            let (name, values) =
                (format!("{within}{}", locale.field(field.key)), records.map(|record| record.value(field.key)));
            match field.shape {
                Shape::Group(form) => {
                    let groups = values.map(|value| if let Some(Value::Group(group)) = value { group } else { blank });
                    self.record(form, &format!("{name} › "), groups);
                }
                Shape::Groups(form) => {
                    let lists =
                        values.map(|value| if let Some(Value::Groups(list)) = value { list.as_slice() } else { &[] });
                    for (number, pair) in differing(lists) {
                        self.record(form, &format!("{name} {number} › "), pair.map(|item| item.unwrap_or(blank)));
                    }
                }
                Shape::Table(form) => {
                    self.table(
                        form,
                        &name,
                        values.map(|value| if let Some(Value::Table(table)) = value { Some(table) } else { None }),
                    );
                }
                shape => self.note(&name, values.map(|value| self.single(shape, value?))),
            }
        }
    }

    /// Nothing, if the value is of another field that shares its key.
    fn single(&self, shape: Shape, value: &Value) -> Option<String> {
        match (shape, value) {
            (Shape::Text, Value::Text(text)) => Some(text.clone()),
            (Shape::Choice(names), Value::Text(name)) if names.contains(&name.as_str()) => {
                Some(self.locale.choice(name))
            }
            (Shape::Flag, Value::Flag(flag)) => Some(self.locale.yes_or_no(*flag)),
            (Shape::Measure(dimension, _), Value::Measure(measure)) if measure.dimension == dimension => {
                Some(self.measure(dimension, measure.value))
            }
            _ => None,
        }
    }

    fn measure(&self, dimension: Dimension, value: f64) -> String {
        let unit = unit_for(self.locale, dimension, [value]);
        format!("{} {}", plain(self.locale, value / unit.size), self.locale.symbol(unit)).trim_end().to_owned()
    }

    fn table(&mut self, form: Form, name: &str, tables: [Option<&Table>; 2]) {
        let [old, new] = tables;
        if old == new {
            return;
        }
        let rows = |table: Option<&Table>| -> Vec<Vec<Option<String>>> {
            let cell = |field: &Field, row| {
                let (Shape::Measure(dimension, _), column) = (field.shape, table?.column(field.key)?) else {
                    return None;
                };
                let value = column.get(row)?;
                let divisions = column.division.map(|size| format!(" ({} div)", plain(self.locale, value / size)));
                Some(self.measure(dimension, value) + &divisions.unwrap_or_default())
            };
            (0..table.map_or(0, Table::row_count))
                .map(|row| form.iter().map(|field| cell(field, row)).collect())
                .collect()
        };
        let (old, new) = (rows(old), rows(new));
        for (number, pair) in differing([&old, &new]) {
            let name =
                format!("{name}, {}", self.locale.text_with("ui.script.row", &[("number", &number.to_string())]));
            if let [Some(old), Some(new)] = pair {
                for (field, (old, new)) in form.iter().zip(old.iter().zip(new)) {
                    self.note(&format!("{name}, {}", self.locale.field(field.key)), [old.clone(), new.clone()]);
                }
            } else {
                self.note(&name, pair.map(|row| Some(row?.iter().flatten().cloned().collect::<Vec<_>>().join(" · "))));
            }
        }
    }
}

/// The items of two lists that differ, in pairs with their number. One that was put in or taken out has no partner.
fn differing<T: PartialEq>([old, new]: [&[T]; 2]) -> Vec<(usize, [Option<&T>; 2])> {
    let (mut pairs, mut ours, mut theirs) = (Vec::new(), 0, 0);
    while ours < old.len() || theirs < new.len() {
        let (was, is) = (old.get(ours), new.get(theirs));
        let surplus = old.len().saturating_sub(ours).abs_diff(new.len().saturating_sub(theirs));
        // The longer list has an item too many here, if the shorter one's item is found a little further on in it.
        let comes_later =
            |item, list: &[T], from: usize| list.iter().skip(from + 1).take(surplus).any(|other| Some(other) == item);
        let is_shorter = new.len().saturating_sub(theirs) < old.len().saturating_sub(ours);
        let pair = match was == is {
            false if is_shorter && comes_later(is, old, ours) => [was, None],
            false if !is_shorter && comes_later(was, new, theirs) => [None, is],
            _ => [was, is],
        };
        let [has_old, has_new] = pair.map(|item| item.is_some());
        pairs.extend((was != is).then_some((if has_new { theirs + 1 } else { ours + 1 }, pair)));
        (ours, theirs) = (ours + usize::from(has_old), theirs + usize::from(has_new));
    }
    pairs
}

#[cfg(test)]
mod tests {
    use lempung_reporter::{Language, Units};
    use serde_json::json;

    use super::*;

    #[test]
    fn each_changed_value_is_named_and_a_row_that_is_taken_out_does_not_move_the_others() {
        let sheet =
            |specimen| lempung_sheet::from_json(&json!({"test": "consolidation", "specimen": specimen})).unwrap();
        let table = |rows: &str| format!("pressure (kPa),time (min),dial (mm)\n{rows}");
        let before = sheet(json!({"height": "20 mm", "readings": table("50,0,1\n50,1,9\n50,2,1.2\n50,4,1.3")}));
        let after =
            sheet(json!({"height": "19.5 mm", "void_ratio": 1.1, "readings": table("50,0,1\n50,2,1.2\n50,4,1.25")}));
        let lines = changes(Locale::new(Language::En, Units::Si), &before, &after);
        let endings =
            [": 20 mm → 19.5 mm", ": – → 1.1", "row 2: 50 kPa · 1 min · 9 mm → –", "row 3, Dial: 1.3 mm → 1.25 mm"];
        assert_eq!(lines.len(), endings.len(), "{lines:#?}");
        assert!(endings.iter().all(|ending| lines.iter().any(|line| line.ends_with(ending))), "{lines:#?}");
    }
}
