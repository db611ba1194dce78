//! A signed head as it leaves the computer, in a report or a mail. Whoever has one can tell a journal that has been rolled back.

use std::fmt;

use lempung_journal::Head;
use lempung_reporter::Reporter;

/// By this it is found in a file.
const MARKER: &str = "lempung-head:";
const REPORT: &str = "-R";

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Witness {
    pub head: Head,
    /// The id of the report that carries it. That was issued after the head, and must be there too.
    pub report: Option<u32>,
}

impl Witness {
    /// Reads either of its forms, alone or after its marker in any file.
    pub fn find(bytes: &[u8]) -> Option<Self> {
        // A saved mail has its long lines broken so.
        let text = String::from_utf8_lossy(bytes).replace("=\r\n", "").replace("=\n", "");
        let token = match text.split_once(MARKER) {
            Some((_, rest)) => rest.split(|c: char| !c.is_ascii_alphanumeric() && c != '-').next()?.to_owned(),
            // What is copied from a page may be broken by spaces, and end in a full stop.
            None => text.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '-').collect(),
        };
        let (head, report) = token.split_once(REPORT).map_or((token.as_str(), None), |(head, id)| (head, Some(id)));
        Some(Self { head: Head::parse(head)?, report: report.map(str::parse).transpose().ok()? })
    }

    /// With its marker and its signature. Its `Display` is short enough to be typed from paper.
    pub fn in_full(&self) -> String {
        format!("{MARKER}{}{}", self.head.with_signature(), self.suffix())
    }

    /// A reporter that puts it into what it typesets.
    pub fn carried_by(&self, reporter: Reporter) -> Reporter {
        reporter.with_journal_head(self.to_string(), self.in_full())
    }

    fn suffix(&self) -> String {
        self.report.map(|id| format!("{REPORT}{id}")).unwrap_or_default()
    }
}

impl fmt::Display for Witness {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}{}", self.head, self.suffix())
    }
}
