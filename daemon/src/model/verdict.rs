//! The lines of a journal's check in a reader's language. They are made of links' labels and of recorded faults, which are
//! stored in English, so they are translated by their English wording.

use lempung_reporter::{Language, Locale, Units};

/// The labels under `[verdict]`, each before any that would match a part of it.
const PATTERNS: &str = "found_at accepted further_losses more sealed unsealed signed unsigned key reports unopened \
    unread unchecked stand_in no_key other_key link_altered repeated missing cut_off cut_after \
    head_cut rewritten head_differs replaced altered removed added reordered unreadable unproved \
    damaged links link chain_from whole batch batches illegible several readings series reject \
    event document damage loss version note definitions tip signature a_signature signatures \
    head_file report_file span start its_start";
/// What stands in these places is itself a line, and not a name or a number.
const NESTED: [&str; 3] = ["what", "other", "since"];
/// A damaged label may hold anything.
const DEEPEST: u8 = 24;

/// What matches no pattern stays as it is.
pub(crate) fn verdict_line(locale: Locale, line: &str) -> String {
    translated(locale, line, DEEPEST)
}

fn translated(locale: Locale, line: &str, depth: u8) -> String {
    let english = Locale::new(Language::En, Units::default());
    let mut keys = PATTERNS.split(' ').map(|name| format!("verdict.{name}")).filter(|_| depth > 0);
    let Some((key, values)) = keys.find_map(|key| values_in(line, english.label(&key)?).map(|values| (key, values)))
    else {
        return line.to_owned();
    };
    let worded = |&(name, value): &(_, &str)| {
        if NESTED.contains(&name) { translated(locale, value, depth - 1) } else { value.to_owned() }
    };
    let texts: Vec<_> = values.iter().map(worded).collect();
    let values: Vec<_> = values.iter().zip(&texts).map(|((name, _), text)| (*name, text.as_str())).collect();
    locale.text_with(&key, &values)
}

/// The name and text of each of `pattern`'s placeholders, if `line` has its form.
fn values_in<'a>(line: &'a str, pattern: &'a str) -> Option<Vec<(&'a str, &'a str)>> {
    let mut parts = pattern.split('{').peekable();
    let (mut rest, mut values) = (line.strip_prefix(parts.next()?)?, Vec::new());
    while let Some(part) = parts.next() {
        let (name, follows) = part.split_once('}')?;
        let value;
        (value, rest) = match parts.peek() {
            Some(_) => rest.split_once(follows)?,
            None => (rest.strip_suffix(follows)?, ""),
        };
        values.push((name, value));
    }
    rest.is_empty().then_some(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_translated_part_by_part_and_names_are_left_alone() {
        let [indonesian, english] =
            [Language::Id, Language::En].map(|language| Locale::new(language, Units::default()));
        let line = "removed: links of the chain between the start and the series oed-1 the start (found at 2026-01-05T00:00:00Z)";
        assert_eq!(
            verdict_line(indonesian, line),
            "dihapus: mata rantai antara awal jurnal dan deret oed-1 the start (ditemukan pada 2026-01-05T00:00:00Z)"
        );
        assert_eq!(verdict_line(english, line), line);
        assert_eq!(verdict_line(indonesian, "something {else}"), "something {else}");
        assert!(PATTERNS.split(' ').all(|name| indonesian.label(&format!("verdict.{name}")).is_some()));
    }
}
