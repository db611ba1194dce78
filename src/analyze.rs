//! `lempung analyze`

use std::io::Write;

use lempung_sheet::Reading;

use crate::options::{SheetFile, Wording, english};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    file: SheetFile,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    wording: Wording,
}

pub fn run(arguments: &Arguments) -> anyhow::Result<()> {
    let Reading { sheet, account, .. } = arguments.file.read_with_account()?;
    let analysis = lempung_soil::analyze(&sheet);
    let text = if arguments.json {
        let mut json = lempung_daemon::analysis_json(&sheet, &analysis);
        if let Some(fields) = json.as_object_mut() {
            fields.insert("input".to_owned(), serde_json::to_value(&account)?);
        }
        format!("{json:#}")
    } else {
        let results = lempung_reporter::plain_text(&sheet, &analysis, arguments.wording.or(english()));
        format!("{}\n\n{account}", results.trim_end())
    };
    Ok(writeln!(std::io::stdout(), "{}", text.trim_end())?)
}
