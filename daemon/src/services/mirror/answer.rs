//! What a server's objection says of the lines that it was sent.
//!
//! The status alone says little: InfluxDB 3 answers 400 to a fault of its own write buffer, just as to a bad line.

use std::collections::{BTreeSet, HashSet};

use serde_json::Value as Json;

/// How InfluxDB 3 objects to a line at `/api/v2/write` without saying which, in newer and in older versions.
const SOME_LINE_IS_BAD: [&str; 3] = ["line protocol parse failed", "parsing for line protocol failed", "partial write"];
/// InfluxDB 3 lays this to every line, though none is at fault.
const TOO_MANY_DATABASES: &str = "new database would exceed limit";

#[derive(Debug, PartialEq)]
pub(super) enum Objection {
    /// These lines, counted from 0, are bad. The others may or may not have been stored.
    Lines(BTreeSet<usize>),
    /// At least one line is bad.
    SomeLine,
    /// It has stored all but so many, as InfluxDB 1 and 2 do with points that are too old or of another type.
    Dropped(usize),
    TooLarge,
    /// It may take the same lines later.
    Unavailable,
    /// It blames no line, and a person must see why.
    Refused,
}

impl Objection {
    pub fn of(status: u16, text: &str, lines: &[String]) -> Self {
        let json: Json = serde_json::from_str(text).unwrap_or_default();
        let message = ["message", "error"].into_iter().find_map(|key| json.get(key)?.as_str()).unwrap_or(text);
        let may_blame_lines = matches!(status, 400 | 422) && !text.contains(TOO_MANY_DATABASES);
        let named: BTreeSet<_> = numbered(&json).filter(|n| *n < lines.len()).chain(quoted(message, lines)).collect();
        match (status, dropped(message)) {
            _ if may_blame_lines && !named.is_empty() && dropped(message).is_none() => Self::Lines(named),
            (_, Some(count)) => Self::Dropped((count + named.len()).min(lines.len())),
            _ if may_blame_lines && SOME_LINE_IS_BAD.iter().any(|words| message.contains(words)) => Self::SomeLine,
            (413, _) => Self::TooLarge,
            (408 | 429 | 500.., _) => Self::Unavailable,
            _ => Self::Refused,
        }
    }
}

/// InfluxDB 3 Core gives one fault or a list of them under `data`, and its hosted editions the first as `line`.
fn numbered(answer: &Json) -> impl Iterator<Item = usize> {
    let data = answer.get("data").unwrap_or(&Json::Null);
    let faults = data.as_array().map_or(std::slice::from_ref(data), Vec::as_slice);
    let numbers = faults.iter().filter_map(|fault| fault.get("line_number")).chain(answer.get("line"));
    numbers.filter_map(|number| usize::try_from(number.as_u64()?.checked_sub(1)?).ok())
}

/// InfluxDB 1 and 2 quote each line that they cannot parse.
fn quoted(message: &str, lines: &[String]) -> Vec<usize> {
    let quotes = message.split("unable to parse '").skip(1).filter_map(|rest| Some(rest.split_once("': ")?.0));
    let quotes: HashSet<_> = quotes.collect();
    lines.iter().enumerate().filter(|(_, line)| quotes.contains(line.as_str())).map(|(index, _)| index).collect()
}

fn dropped(message: &str) -> Option<usize> {
    let (_, rest) = message.split_once("partial write")?.1.rsplit_once("dropped=")?;
    let count: u32 = rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()?;
    (count > 0).then_some(count as usize)
}

#[cfg(test)]
mod tests {
    use super::Objection::*;
    use super::*;

    /// The answers are worded as in the servers' sources and manuals.
    #[test]
    fn only_an_answer_that_blames_lines_costs_any() {
        let lines = ["m v=1 1", "m v=x 2", "m v=3 3"].map(str::to_owned);
        let (second, v2) = (|| Lines([1].into()), |message| format!(r#"{{"code":"invalid","message":"{message}"}}"#));
        let v3 = |data: &str| format!(r#"{{"error":"partial write of line protocol occurred","data":{data}}}"#);
        let full = r#"[{"line_number":1,"error_message":"Adding a new database would exceed limit of 5 databases"}]"#;
        for (status, text, expected) in [
            (400, v2("write buffer error: error from wal: wal is shutdown and not accepting writes"), Refused),
            (400, v2("write buffer error: line protocol parse failed: No fields were provided"), SomeLine),
            (400, v2("write buffer error: parsing for line protocol failed"), SomeLine),
            (400, v3(r#"[{"line_number":1},{"line_number":3}]"#), Lines([0, 2].into())),
            (400, r#"{"error":"line protocol parsing error","data":{"line_number":2}}"#.into(), second()),
            (400, r#"{"code":"invalid","line":2,"message":"failed to parse line protocol"}"#.into(), second()),
            (500, r#"{"code":"internal error","line":2,"message":"write error"}"#.into(), Unavailable),
            (400, r#"{"line":0}"#.into(), Refused),
            (400, r#"{"line":4}"#.into(), Refused),
            (422, v3(full), Refused),
            (422, r#"{"error":"Update to schema would exceed number of tables limit"}"#.into(), Refused),
            (400, v2("unable to parse 'm v=x 2': invalid boolean"), second()),
            (400, v2("partial write: unable to parse 'm v=x 2': invalid boolean dropped=0"), second()),
            (422, v2("partial write: points beyond retention policy dropped=2 for database: soil"), Dropped(2)),
            (400, "Client sent an HTTP request to an HTTPS server.".into(), Refused),
        ] {
            assert_eq!(Objection::of(status, &text, &lines), expected, "{text}");
        }
    }
}
