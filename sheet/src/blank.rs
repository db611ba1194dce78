//! A blank sheet to fill in.

use lempung_soil::form::{Field, Form, Shape};
use lempung_soil::{Kind, common};

use crate::heading::Wanted;
use crate::json::{SCALE, TEST, describe as describe_shape};
use crate::options::all_columns;

const PREAMBLE: &str = "\
# Fill in what you have; whatever stays empty is left out. Write a quantity with its unit, like \"20 mm\".
# Type a table's rows below its headings, or put the name of a CSV or xlsx file in its place.
# A table's units can be changed, and the columns that you do not need can be removed.";

/// A commented TOML sheet with every field of `kind` empty. `describe` gives the label of a key or column.
pub fn blank(kind: &Kind, describe: &dyn Fn(&str) -> Option<String>) -> String {
    let mut page = Page { lines: vec![PREAMBLE.to_owned(), format!("{TEST} = \"{}\"", kind.id)], describe };
    // The other common lists are written by the daemon, not by hand.
    let typed = common::FORM.iter().filter(|field| !matches!(field.shape, Shape::Groups(_)));
    let fields: Vec<Field> = kind.form.iter().chain(typed).copied().collect();
    page.section(&fields, "");
    let gauges: Vec<_> = all_columns(&fields).into_iter().filter(|wanted| wanted.is_gauged()).collect();
    if !gauges.is_empty() {
        page.lines.push(format!("\n# The size of one division, for each column whose unit is (div).\n[{SCALE}]"));
        let example =
            |gauge: &Wanted| format!("# \"{}\" = \"0.01 {}/div\"", gauge.key, gauge.dimension.base_unit().symbol);
        page.lines.extend(gauges.iter().map(example));
    }
    page.lines.join("\n") + "\n"
}

struct Page<'a> {
    lines: Vec<String>,
    describe: &'a dyn Fn(&str) -> Option<String>,
}

impl Page<'_> {
    /// TOML needs a section's plain keys before its groups. Of fields that share a key, the first is written out.
    fn section(&mut self, fields: &[Field], path: &str) {
        let sharing = |key| fields.iter().filter(move |field: &&Field| field.key == key);
        let firsts =
            fields.iter().filter(|field| sharing(field.key).next().is_some_and(|first| std::ptr::eq(first, *field)));
        let (groups, plain): (Vec<&Field>, _) =
            firsts.partition(|f| matches!(f.shape, Shape::Group(_) | Shape::Groups(_)));
        for field in plain.into_iter().chain(groups) {
            let key = field.key;
            let mut takes: Vec<_> = sharing(key).map(|field| describe_shape(field.shape)).collect();
            match field.shape {
                Shape::Group(_) => drop(takes.remove(0)),
                Shape::Groups(_) => takes = vec!["repeat this section for each".to_owned()],
                _ => {}
            }
            self.lines.push(String::new());
            let takes = Some(takes.join(", or ")).filter(|takes| !takes.is_empty());
            self.comment([self.label(key), takes, field.required.then(|| "required".to_owned())]);
            match field.shape {
                Shape::Group(form) => self.group(format!("[{path}{key}]"), form, &format!("{path}{key}.")),
                Shape::Groups(form) => self.group(format!("[[{path}{key}]]"), form, &format!("{path}{key}.")),
                Shape::Table(form) => self.table(key, form),
                _ => self.lines.push(format!("{key} = \"\"")),
            }
        }
    }

    fn group(&mut self, header: String, form: Form, path: &str) {
        self.lines.push(header);
        self.section(form, path);
    }

    fn table(&mut self, key: &str, form: Form) {
        for wanted in Wanted::all(form) {
            self.comment([self.label(wanted.key).map(|label| format!("  {}: {label}", wanted.key))]);
        }
        let headings: Vec<_> = Wanted::all(form).map(Wanted::heading).collect();
        self.lines.push(format!("{key} = \"\"\"\n{}\n\"\"\"", headings.join(",")));
    }

    fn label(&self, key: &str) -> Option<String> {
        (self.describe)(key).map(|label| label.replace(char::is_control, " "))
    }

    fn comment<const N: usize>(&mut self, parts: [Option<String>; N]) {
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        if !parts.is_empty() {
            self.lines.push(format!("# {}", parts.join("; ")));
        }
    }
}
