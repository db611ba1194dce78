//! Rows as CSV or JSON Lines, with no allocation for a cell.

use std::io::{self, Write};

use jiff::Timestamp;
use jiff::fmt::temporal::DateTimePrinter;

static TO_MICROSECONDS: DateTimePrinter = DateTimePrinter::new().precision(Some(6));

#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Empty,
    Text(&'a str),
    /// One that is not finite is left empty.
    Number(f64),
    Time(Timestamp),
}

pub(super) trait Table {
    fn row(&mut self, cells: &[Cell]) -> io::Result<()>;

    fn finish(self) -> io::Result<()>;
}

pub(super) struct Csv<W> {
    output: W,
    line: Vec<u8>,
    /// The last time in each column, as it was written. A rig's channels are mostly read at the same moments.
    times: Vec<(Timestamp, Vec<u8>)>,
}

impl<W: Write> Csv<W> {
    pub fn new(columns: &[&str], mut output: W) -> io::Result<Self> {
        writeln!(output, "{}", columns.join(","))?;
        Ok(Self { output, line: Vec::new(), times: Vec::new() })
    }
}

impl<W: Write> Table for Csv<W> {
    fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        self.line.clear();
        self.times.resize_with(cells.len(), Default::default);
        for (cell, (last_time, written)) in cells.iter().zip(&mut self.times) {
            match *cell {
                Cell::Text(text) => push_text(&mut self.line, text),
                Cell::Number(number) if number.is_finite() => push_number(&mut self.line, number)?,
                Cell::Time(time) => {
                    if time != *last_time || written.is_empty() {
                        written.clear();
                        push_time(written, time)?;
                        *last_time = time;
                    }
                    self.line.extend_from_slice(written);
                }
                Cell::Number(_) | Cell::Empty => {}
            }
            self.line.push(b',');
        }
        self.line.pop();
        self.line.push(b'\n');
        self.output.write_all(&self.line)
    }

    fn finish(mut self) -> io::Result<()> {
        self.output.flush()
    }
}

/// Quotes as RFC 4180 does, and puts `'` wherever a spreadsheet would take the text for a formula. One that is set to
/// Indonesian splits at semicolons, and so can start a cell in the middle of ours.
fn push_text(line: &mut Vec<u8>, text: &str) {
    // Nearly all text is an id, a unit or a flag.
    if !text.starts_with('-') && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_')) {
        return line.extend_from_slice(text.as_bytes());
    }
    let quote = text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r')).then_some(b'"');
    line.extend(quote);
    let mut may_start_cell = true;
    for byte in text.bytes() {
        if may_start_cell && matches!(byte, b'=' | b'+' | b'-' | b'@') {
            line.push(b'\'');
        }
        may_start_cell =
            matches!(byte, b';' | b'\t' | b'\n' | b'\r') || (may_start_cell && matches!(byte, b' ' | b'"'));
        if byte == b'"' {
            line.push(byte);
        }
        line.push(byte);
    }
    line.extend(quote);
}

/// The shortest digits that read back as the same number, with no exponent.
fn push_number(line: &mut Vec<u8>, number: f64) -> io::Result<()> {
    // Several times quicker than `Display`, which is left for the very small and the very large.
    match zmij::Buffer::new().format_finite(number) {
        digits if digits.contains('e') => write!(line, "{number}"),
        digits => line.write_all(digits.strip_suffix(".0").unwrap_or(digits).as_bytes()),
    }
}

fn push_time(line: &mut Vec<u8>, time: Timestamp) -> io::Result<()> {
    TO_MICROSECONDS.print_timestamp(&time, line).map_err(io::Error::other)
}

pub(super) struct JsonLines<'a, W> {
    columns: &'a [&'a str],
    output: W,
    line: Vec<u8>,
}

impl<'a, W: Write> JsonLines<'a, W> {
    pub fn new(columns: &'a [&'a str], output: W) -> Self {
        Self { columns, output, line: Vec::new() }
    }
}

impl<W: Write> Table for JsonLines<'_, W> {
    fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        let line = &mut self.line;
        line.clear();
        for (column, cell) in self.columns.iter().zip(cells) {
            line.push(if line.is_empty() { b'{' } else { b',' });
            write!(line, "\"{column}\":")?;
            match *cell {
                Cell::Empty => line.extend(b"null"),
                Cell::Text(text) => serde_json::to_writer(&mut *line, text)?,
                Cell::Number(number) => serde_json::to_writer(&mut *line, &number)?,
                Cell::Time(time) => {
                    line.push(b'"');
                    push_time(line, time)?;
                    line.push(b'"');
                }
            }
        }
        line.extend(b"}\n");
        self.output.write_all(line)
    }

    fn finish(mut self) -> io::Result<()> {
        self.output.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_written_as_the_standard_library_writes_it() {
        for number in [0.0, -0.0, 10.0, 100.05, 0.1 + 0.2, 1e-5, -1.5e-9, 1e15, 1e16, 123e300, f64::MIN_POSITIVE] {
            let mut line = Vec::new();
            push_number(&mut line, number).unwrap();
            assert_eq!(String::from_utf8(line).unwrap(), number.to_string());
        }
    }

    #[test]
    fn text_is_quoted_and_never_a_formula_but_a_number_keeps_its_sign() {
        let mut bytes = Vec::new();
        let texts = ["=1+1", " @a", "a;=1", "oed-1", "say \"a,\nb\""].map(Cell::Text);
        let mut csv = Csv::new(&["column"], &mut bytes).unwrap();
        csv.row(&texts).unwrap();
        csv.row(&[Cell::Number(-1.5), Cell::Number(f64::NAN), Cell::Time(Timestamp::UNIX_EPOCH)]).unwrap();
        let expected = "column\n'=1+1, '@a,a;'=1,oed-1,\"say \"\"a,\nb\"\"\"\n-1.5,,1970-01-01T00:00:00.000000Z\n";
        assert_eq!(String::from_utf8(bytes).unwrap(), expected);
    }
}
