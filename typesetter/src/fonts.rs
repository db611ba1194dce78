//! The embedded fonts, and keeping text within what they can print.

use std::sync::LazyLock;

use serde_json::Value as Json;
use typst::foundations::Bytes;
use typst::text::Font;

/// Noto Sans (SIL Open Font License), and DejaVu Sans (Bitstream Vera licence) for the symbols and scripts it lacks.
pub(crate) static FONTS: LazyLock<Vec<Font>> = LazyLock::new(|| {
    let files = [notosans::REGULAR_TTF, notosans::BOLD_TTF, notosans::ITALIC_TTF, dejavu::sans::regular()];
    files.into_iter().filter_map(|file| Font::new(Bytes::new(file), 0)).collect()
});

/// Replaces each character that has no glyph with U+FFFD, since a single one would fail PDF/A.
pub(crate) fn printable(json: &Json) -> Json {
    match json {
        Json::String(text) if text.bytes().all(|byte| (b' '..=b'~').contains(&byte)) => json.clone(),
        Json::String(text) => Json::String(text.replace("\r\n", "\n").chars().filter_map(printable_char).collect()),
        Json::Array(items) => items.iter().map(printable).collect(),
        Json::Object(fields) => fields.iter().map(|(key, value)| (key, printable(value))).collect(),
        other => other.clone(),
    }
}

fn printable_char(c: char) -> Option<char> {
    match c {
        '\n' | ' '..='~' => Some(c),
        // Joiners, direction marks, variation selectors and byte-order marks, which have no shape of their own.
        '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}' => None,
        '\u{fe00}'..='\u{fe0f}' | '\u{feff}' => None,
        // PDF/A restricts the private use area.
        '\u{e000}'..='\u{f8ff}' => Some(char::REPLACEMENT_CHARACTER),
        _ if c.is_control() => Some(' '),
        _ if FONTS.iter().any(|font| font.info().coverage.contains(c.into())) => Some(c),
        _ => Some(char::REPLACEMENT_CHARACTER),
    }
}
