//! Plain text lines into cells.

use regex::Regex;
use serde_json::Value;

use super::{Cells, SKIPPED, VALUE};

pub(super) const ADAM_INPUTS: usize = 8;
/// A sign, five digits and a point.
const ADAM_VALUE_CHARACTERS: usize = 7;

/// A regular expression whose named groups are the cells.
#[derive(Debug, Clone)]
pub(crate) struct Pattern {
    reading: Regex,
    /// The instrument's own ways of saying that it has no reading, and what each means.
    refusals: Vec<(Regex, &'static str)>,
    preset: bool,
    headless: bool,
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.reading.as_str() == other.reading.as_str() && self.preset == other.preset
    }
}

impl Pattern {
    /// The pattern must match the whole line: a number found somewhere in a line is not a reading.
    pub fn custom(pattern: &str) -> Result<Self, regex::Error> {
        Regex::new(pattern)?;
        Ok(Self {
            reading: Regex::new(&format!(r"^\s*(?:{pattern})$"))?,
            refusals: Vec::new(),
            preset: false,
            headless: true,
        })
    }

    pub fn preset(reading: &str, refusals: &[(&str, &'static str)], headless: bool) -> Result<Self, regex::Error> {
        let refusals = refusals.iter().map(|&(pattern, reason)| Ok((Regex::new(pattern)?, reason)));
        Ok(Self {
            reading: Regex::new(reading)?,
            refusals: refusals.collect::<Result<_, regex::Error>>()?,
            preset: true,
            headless,
        })
    }

    pub fn is_preset(&self) -> bool {
        self.preset
    }

    pub fn is_headless(&self) -> bool {
        self.headless
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.reading.capture_names().flatten()
    }

    pub(super) fn cells(&self, line: &str) -> Result<Cells, String> {
        let Some(groups) = self.reading.captures(line) else {
            let refusal = self.refusals.iter().find(|(refusal, _)| refusal.is_match(line));
            return Err(refusal.map_or("does not match the source's format", |&(_, reason)| reason).to_owned());
        };
        Ok(self.names().filter_map(|name| Some((name.to_owned(), cell(groups.name(name)?.as_str())))).collect())
    }
}

/// Mends the ways instruments write numbers: padding after the sign, and a decimal comma.
pub(super) fn cell(text: &str) -> Value {
    let text = text.trim().trim_matches('"');
    let (sign, digits) = text.split_at_checked(usize::from(text.starts_with(['+', '-']))).unwrap_or(("", text));
    let number = format!("{sign}{}", digits.trim_start().replacen(',', ".", 1));
    if number.parse::<f64>().is_ok() { number.into() } else { text.into() }
}

/// A `delimiter` of one space stands for any run of white space. Without `columns`, cells are numbered from 1.
pub(super) fn delimited(line: &str, delimiter: &str, columns: &[String]) -> Result<Cells, String> {
    let parts = if delimiter == " " { line.split_whitespace().collect() } else { line.split(delimiter).collect() };
    by_position(parts, columns)
}

fn by_position(mut parts: Vec<&str>, columns: &[String]) -> Result<Cells, String> {
    // A sketch that prints in a loop leaves a delimiter at the end.
    if parts.len() != columns.len() {
        parts.pop_if(|last| last.trim().is_empty());
    }
    if columns.is_empty() {
        return Ok((1_usize..).zip(parts).map(|(number, text)| (number.to_string(), cell(text))).collect());
    }
    if parts.len() != columns.len() {
        return Err(format!("has {} columns where `columns` names {}", parts.len(), columns.len()));
    }
    let wanted = columns.iter().zip(parts).filter(|(name, _)| *name != SKIPPED);
    Ok(wanted.map(|(name, text)| (name.clone(), cell(text))).collect())
}

/// A bare number, a row of numbers, or `name:value` pairs. Any other word makes the line prose, not a reading.
pub(super) fn arduino(line: &str, columns: &[String]) -> Result<Cells, String> {
    let prose = || "not a number, a row of numbers or `name:value` pairs".to_owned();
    if line.contains([':', '=']) {
        let mut words = line.split([',', ';', ' ', '\t']).filter(|word| !word.is_empty());
        let mut cells = Vec::new();
        while let Some(word) = words.next() {
            let (name, text) = word.split_once([':', '=']).ok_or_else(prose)?;
            let text = if text.is_empty() { words.next().ok_or_else(prose)? } else { text };
            cells.push((name.to_owned(), text.into()));
        }
        return Ok(cells);
    }
    let parts: Vec<_> = match [';', ','].into_iter().find(|&delimiter| line.contains(delimiter)) {
        Some(delimiter) => line.split(delimiter).collect(),
        None => line.split_whitespace().collect(),
    };
    let is_printed_number = |text: &str| text.is_empty() || text == "ovf" || text.parse::<f64>().is_ok();
    match parts.as_slice() {
        _ if !parts.iter().all(|part| is_printed_number(part.trim())) => Err(prose()),
        [number] if columns.is_empty() => Ok(vec![(VALUE.to_owned(), cell(number))]),
        _ => by_position(parts, columns),
    }
}

/// Inputs are numbered from 0, as on the module's terminals.
pub(super) fn adam(reply: &str) -> Result<Cells, String> {
    if reply.starts_with('?') {
        return Err("the module refused the request".to_owned());
    }
    let values = reply.strip_prefix('>').filter(|values| values.len() == ADAM_INPUTS * ADAM_VALUE_CHARACTERS);
    let input = |(number, text): (usize, &[u8])| match text {
        // A disabled input is left blank.
        _ if text.trim_ascii().is_empty() => Some((number.to_string(), Value::Null)),
        [b'+' | b'-', ..] => Some((number.to_string(), str::from_utf8(text).ok()?.into())),
        _ => None,
    };
    let cells =
        values.and_then(|values| values.as_bytes().chunks(ADAM_VALUE_CHARACTERS).enumerate().map(input).collect());
    cells.ok_or_else(|| format!("not `>` and {ADAM_INPUTS} signed values; set the module to engineering units"))
}
