//! What the words in a cell amount to, for knowing them again in another file.

use crate::heading::{Heading, is_unit, unbracket};
use crate::number;
use crate::vocabulary::WORDS;

/// The label and the value of a cell such as `Tinggi : 2 cm`. Either may be empty.
pub fn split(text: &str) -> Option<(&str, &str)> {
    let at = text.find([':', '='])?;
    let (label, value) = (text.get(..at)?, text.get(at + 1..)?);
    // The colon of "(hh:mm)" belongs to the label.
    (label.matches('(').count() == label.matches(')').count()).then(|| (label.trim(), value.trim()))
}

/// Whether a cell says `label`, whatever its letter case and spacing, and whatever follows a colon.
pub fn says(text: &str, label: &str) -> bool {
    let plain =
        |text: &str| text.chars().filter(|c| !c.is_whitespace()).flat_map(char::to_lowercase).collect::<String>();
    let label = plain(label);
    !text.is_empty() && (plain(text) == label || split(text).is_some_and(|(before, _)| plain(before) == label))
}

/// Its words without their numbers, by which "Tahap 2" is like "Tahap 3".
pub fn letters(text: &str) -> String {
    let text = split(text).map_or(text, |(label, _)| label);
    let words = text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(" ").to_lowercase()
}

/// Whether it has a word of its own, unlike a number, a unit, a tin's mark or a Roman numeral.
pub fn is_worded(text: &str) -> bool {
    const SHORTEST_WORD: usize = 3;
    let is_word = |word: &str| {
        word.chars().count() >= SHORTEST_WORD && !is_unit(word) && !word.chars().all(|c| "ivx".contains(c))
    };
    !text.starts_with('#') && letters(text).split(' ').any(is_word)
}

pub fn is_total(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && WORDS.is_summary(&Heading::new(text).name)
}

/// The unit that a cell is, or that it has in brackets: `mm`, `(x 0,01 mm)`, `Beban (kg/div)`.
pub fn unit(text: &str) -> Option<String> {
    let is_one = |unit: &str| {
        let unscaled = number::split(unit.trim_start_matches(['x', 'X', '×', ' '])).map_or(unit, |(_, rest)| rest);
        let last = unscaled.rsplit(' ').next().unwrap_or_default();
        is_unit(unscaled) || is_unit(last) || last.rsplit_once('/').is_some_and(|(_, per)| is_unit(per))
    };
    let (bare, bracketed) = (unbracket(text), Heading::new(text).unit);
    let is_factor = bare.starts_with(['x', 'X', '×']) && bare.contains(|c: char| c.is_ascii_digit());
    match text {
        _ if is_one(&bracketed) => Some(bracketed),
        _ if (is_factor || !bare.contains(' ')) && number::split(bare).is_none() && is_one(bare) => {
            Some(bare.to_owned())
        }
        _ => None,
    }
}
