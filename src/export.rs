//! `lempung export`

use std::io::{IsTerminal, Write};

use lempung_daemon::audit::{Export, Format, Records, Selection};
use lempung_daemon::{Config, Error};

use crate::options::ConfigFile;

#[derive(clap::Args)]
pub struct Arguments {
    /// readings, rejects (frames that gave no reading), gaps or actions (what people did)
    #[arg(default_value = "readings")]
    records: Records,
    #[command(flatten)]
    file: ConfigFile,
    /// Only this rig
    #[arg(long, value_name = "ID")]
    rig: Option<String>,
    /// Only this test
    #[arg(long, value_name = "NUMBER")]
    test: Option<u32>,
    /// Only this channel
    #[arg(long, value_name = "NAME")]
    channel: Option<String>,
    /// The first day or time, such as 2026-08-17 or "2026-08-17 14:30", in the laboratory's time zone unless it has an offset
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// The last day, minute or exact time, which is included
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// csv, xlsx, jsonl or line-protocol
    #[arg(long, default_value = "csv")]
    format: Format,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Arguments { records, file, rig, test, channel, from, to, format } = arguments;
    let [rig, channel, from, to] = [rig, channel, from, to].map(Clone::clone);
    let selection = Selection { records: *records, format: *format, rig, test: *test, channel, from, to };
    let is_unreadable = *format == Format::Xlsx && std::io::stdout().is_terminal();
    anyhow::ensure!(!is_unreadable, "a workbook cannot be shown here; add `> readings.xlsx`");
    let export = Export::open(&Config::read_store_path(&file.path)?, &selection)?;
    if let Some(reason) = export.why_empty()? {
        writeln!(std::io::stderr(), "{reason}").ok();
    }
    export.write(std::io::stdout()).map_err(|error| match error {
        Error::Io(cause) => cause.into(),
        other => other.into(),
    })
}
