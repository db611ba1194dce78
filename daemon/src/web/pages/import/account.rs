//! How input was read, or why it was not, in the user's language.

use lempung_sheet::Question;
use lempung_sheet::account::{Account, Block, Place, TableRead};
use maud::{Markup, html};

use crate::web::pages::visit::Visit;
use crate::web::pages::widgets::Tone;

/// A longer list is cut short on the screen. The API has all of it.
const MOST_LISTED: usize = 60;

/// A path of keys in words, as in "Specimen 2 › Height".
pub(super) fn key_name(visit: &Visit, dotted: &str) -> String {
    let word = |name: String, key: &str| match visit.locale.label(&format!("ui.read.key.{key}")) {
        _ if key.parse::<usize>().is_ok() => format!("{name} {key}"),
        own => {
            let known = own.or_else(|| visit.locale.label(&format!("field.{}", key.replace(' ', "_"))));
            format!("{name}{}{}", if name.is_empty() { "" } else { " › " }, known.unwrap_or(key))
        }
    };
    dotted.split('.').fold(String::new(), word)
}

/// The account counts specimens from zero.
fn table_name(visit: &Visit, path: &str) -> String {
    let counted = |key: &str| key.parse::<u16>().map_or_else(|_| key.to_owned(), |i| (u32::from(i) + 1).to_string());
    key_name(visit, &path.split('/').map(counted).collect::<Vec<_>>().join("."))
}

pub(super) fn account(visit: &Visit, account: &Account) -> Markup {
    let first_file = account.tables.iter().flat_map(|table| &table.blocks).next().map(|block| &block.place.file);
    // One file need not be named again and again.
    let place = |place: &Place| {
        let file = if Some(&place.file) == first_file { "" } else { place.file.as_str() };
        [file, &place.worksheet, &place.cells]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join(" · ")
    };
    let unused = html! {
        strong { (visit.say("read.unused")) }
        ul {
            @for each in account.unused.iter().take(MOST_LISTED) {
                li {
                    (place(&each.place)) @if !each.label.is_empty() { " “" (each.label) "”" }
                    " (" @if each.count == 1 { (each.first) } @else { (counted(visit, "read.numbers", each.count)) } "): "
                    (visit.say(&format!("read.reason.{}", each.reason.code())))
                }
            }
            @for file in &account.unused_files { li { (file) } }
        }
        (more(visit, account.unused.len()))
    };
    html! {
        div.stack.account {
            @if account.kind_from_columns { p { (visit.say("read.kind_from_columns")) } }
            @for each in &account.tables { (table(visit, each, &place)) }
            @if !account.keys.is_empty() {
                div.scroll { table {
                    thead { tr { @for head in ["read.cells", "read.as", "read.value"] { th scope="col" { (visit.say(head)) } } } }
                    tbody {
                        @for key in &account.keys {
                            tr { td { (place(&key.place)) } td { (key_name(visit, &key.key)) } td { (key.value) } }
                        }
                    }
                } }
            }
            @if account.unused.is_empty() && account.unused_files.is_empty() { p.muted { (visit.say("read.all_used")) } }
            @else { (Tone::Warning.notice(unused)) }
        }
    }
}

pub(super) fn counted(visit: &Visit, key: &str, count: usize) -> String {
    visit.say_with(key, &[("count", &count.to_string())])
}

fn more(visit: &Visit, count: usize) -> Markup {
    html! { @if count > MOST_LISTED { small { (counted(visit, "read.more", count - MOST_LISTED)) } } }
}

fn table(visit: &Visit, table: &TableRead, place: &dyn Fn(&Place) -> String) -> Markup {
    let columns = table.blocks.iter().flat_map(|block| block.columns.iter().map(move |column| (block, column)));
    let mut assumed = std::collections::BTreeMap::<_, Vec<_>>::new();
    let within = |block: &Block, cells: &str| {
        let mut own = block.place.clone();
        cells.clone_into(&mut own.cells);
        place(&own)
    };
    for block in &table.blocks {
        block
            .assumptions
            .iter()
            .for_each(|each| assumed.entry(each.code).or_default().push(within(block, &each.cells)));
    }
    html! {
        p {
            strong { (table_name(visit, &table.key)) } " · " (counted(visit, "read.rows", table.rows))
            @if let Some(steps) = table.steps { " · " (counted(visit, "read.steps", steps)) }
            " · " (visit.say(&format!("read.layout.{}", table.layout.code())))
        }
        div.scroll { table {
            thead { tr { @for head in ["read.cells", "read.heading", "read.as", "read.unit"] { th scope="col" { (visit.say(head)) } } } }
            tbody {
                @for (block, column) in columns.clone().take(MOST_LISTED) {
                    tr {
                        td { (within(block, &column.cells)) }
                        td { (column.heading) }
                        td { (visit.locale.field(column.key)) @if column.reversed { " (" (visit.say("read.reversed")) ")" } }
                        td { (column.unit) }
                    }
                }
            }
        } }
        (more(visit, columns.count()))
        @for (code, cells) in assumed {
            p { (visit.say("read.assumed")) " " (visit.say(&format!("read.assumption.{}", code.code()))) " " small { "(" (cells.join(", ")) ")" } }
        }
    }
}

/// Why input was not read. Where it can be read in several ways, there is a button for each.
pub(super) fn refusal(visit: &Visit, question: Option<Question>, message: &str) -> Markup {
    let Some(question) = question else {
        return Tone::Grave.notice(html! { p.prose lang="en" { (message) } });
    };
    let said = |key: String| visit.locale.label(&key).map(str::to_owned);
    Tone::Warning.notice(html! {
        strong { (visit.say_with(&format!("read.question.{}", question.key), &[("text", &question.about)])) }
        div.actions.answers {
            @for answer in &question.answers {
                button.small type="button" data-question=(question.key) value=(answer) {
                    (said(format!("ui.read.answer.{answer}")).as_ref().unwrap_or(answer))
                }
            }
        }
        small lang="en" { (message) }
    })
}

#[cfg(test)]
mod tests {
    use lempung_reporter::Locale;
    use lempung_sheet::account::{Assumption, Layout, Reason};

    #[test]
    fn every_code_of_an_account_has_a_label() {
        let layouts = Layout::ALL.iter().map(|each| ("layout", each.code()));
        let assumptions = Assumption::ALL.iter().map(|each| ("assumption", each.code()));
        for (table, code) in layouts.chain(assumptions).chain(Reason::ALL.iter().map(|each| ("reason", each.code()))) {
            assert!(Locale::default().label(&format!("ui.read.{table}.{code}")).is_some(), "{table}.{code}");
        }
    }
}
