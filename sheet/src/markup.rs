//! TOML or JSON text into a document.

use serde_json::Value as Json;
use toml_parser::lexer::TokenKind;

use crate::error::{Cause, Result, excerpt};
use crate::{files, limit, text, workbook};

/// Nothing, if the file is a table. Notepad adds `.txt` to names, so an unknown extension goes by the content.
pub fn document(name: &str, bytes: &[u8]) -> Result<Option<Json>> {
    let extension = files::extension(name).unwrap_or_default();
    let is_stated = ["toml", "json"].contains(&extension.as_str());
    let is_table = ["csv", "tsv", "gds", "dat"].contains(&extension.as_str()) || workbook::is_workbook(bytes);
    match limit::TOML_BYTES.check(bytes.len()) {
        Err(error) if is_stated => return Err(error),
        Ok(()) if !is_table => {}
        _ => return Ok(None),
    }
    let text = text::decode(bytes)?;
    let text = text::trim_padding(&text);
    if extension == "json" || text.trim_start().starts_with('{') {
        check_json_size(text.as_bytes())?;
        let syntax = |error: serde_json::Error| Cause::Syntax { format: "JSON", reason: error.to_string() };
        let plain = |_| serde_json::from_str(&text.replace(is_odd_space, " "));
        return Ok(Some(serde_json::from_str(text).or_else(plain).map_err(syntax)?));
    }
    let names_test = |line: &str| line.split_once('=').is_some_and(|(key, _)| key.trim() == "test");
    (is_stated || text.lines().any(names_test))
        .then(|| text::check_code_page(bytes).and_then(|()| parse(text)))
        .transpose()
}

fn parse(text: &str) -> Result<Json> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    check_toml_size(&text)?;
    // Text from a web page or a word processor has spaces that TOML allows only within quotation marks.
    let plain = || text.replace(is_odd_space, " ");
    match text.parse().or_else(|_| plain().parse()) {
        Ok(table) => Ok(to_json(toml::Value::Table(table))),
        Err(error) => Err(explain(&plain(), &error).into()),
    }
}

/// Refuses JSON that would take too much memory to parse, or whose tables in quotation marks would.
pub fn check_json_size(json: &[u8]) -> Result<()> {
    let (mut keys, mut lists, mut values, mut is_quoted) = (0, 0, 0, false);
    let mut bytes = json.iter();
    while let Some(byte) = bytes.next() {
        match (byte, is_quoted) {
            (b'"', _) => is_quoted = !is_quoted,
            (b'\\', true) => lists += usize::from(bytes.next() == Some(&b'n')),
            (b'{' | b':', false) => keys += 1,
            (b'[', false) => lists += 1,
            (b',', false) => values += 1,
            _ => {}
        }
    }
    limit::KEYS.check(keys)?;
    limit::JSON_LISTS.check(lists)?;
    limit::JSON_VALUES.check(values)
}

fn check_toml_size(text: &str) -> Result<()> {
    let (mut keys, mut dots) = (0, 0_usize);
    for (count, token) in toml_parser::Source::new(text).lex().enumerate() {
        match token.kind() {
            TokenKind::Dot => dots += 1,
            TokenKind::LeftCurlyBracket => keys += 1,
            // Each part of a dotted key is a group. Within a list, a dot is a number's.
            TokenKind::Equals => keys += 1 + std::mem::take(&mut dots),
            TokenKind::RightSquareBracket => keys += std::mem::take(&mut dots).saturating_sub(1),
            TokenKind::Comma | TokenKind::Newline => dots = 0,
            _ => {}
        }
        limit::KEYS.check(keys)?;
        limit::TOML_TOKENS.check(count)?;
    }
    Ok(())
}

fn is_odd_space(c: char) -> bool {
    !c.is_ascii() && (c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}

fn explain(text: &str, error: &toml::de::Error) -> Cause {
    let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
    let index = before.matches('\n').count();
    let line = text.lines().nth(index).unwrap_or_default();
    let is_bare_value = line.split_once('=').is_some_and(|(_, value)| !value.contains(['"', '\'', '[', '{']));
    let mend = match line {
        _ if line.contains(['“', '”', '‘', '’']) => "; use straight quotation marks (\")",
        _ if line.contains('\\') => "; write / in place of \\ in a path",
        _ if is_bare_value => "; put text, and a number with a unit or a decimal comma, in quotation marks",
        _ => "",
    };
    let reason = format!("line {}, `{}`: {}{mend}", index + 1, excerpt(line.trim()), error.message().trim_end());
    Cause::Syntax { format: "TOML", reason }
}

fn to_json(value: toml::Value) -> Json {
    match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) if number.is_finite() => number.into(),
        toml::Value::Float(number) => number.to_string().into(),
        toml::Value::Boolean(flag) => flag.into(),
        toml::Value::Datetime(moment) => moment.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(to_json).collect(),
        toml::Value::Table(keys) => keys.into_iter().map(|(key, value)| (key, to_json(value))).collect(),
    }
}
