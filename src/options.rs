//! Arguments that several subcommands share.

use std::path::PathBuf;

use anyhow::Context;
use clap::{Args, ValueEnum};
use lempung_daemon::Config;
use lempung_reporter::{Language, Locale, ReportError, Reporter, Settings, Units};
use lempung_sheet::Reading;
use lempung_soil::Sheet;
use lempung_soil::sample::{Test, analyze_together};

#[derive(Args)]
pub struct ConfigFile {
    /// The laboratory's configuration
    #[arg(long = "config", short = 'c', value_name = "FILE", default_value = "rigs.toml")]
    pub path: PathBuf,
}

#[derive(Args)]
pub struct SheetFile {
    /// A sheet: TOML, CSV or a workbook
    sheet: PathBuf,
    /// The kind of test, for a file that does not name it
    #[arg(long, value_name = "KIND")]
    test: Option<String>,
}

impl SheetFile {
    pub fn read(&self) -> anyhow::Result<Sheet> {
        Ok(self.read_with_account()?.sheet)
    }

    pub fn read_with_account(&self) -> anyhow::Result<Reading> {
        let kind = self.test.as_deref().map(lempung_sheet::kind_named).transpose()?;
        Ok(lempung_sheet::read_path(&self.sheet, kind)?)
    }
}

#[derive(Args)]
pub struct SheetFiles {
    /// TOML, CSV or xlsx sheets, oldest first. Those of one sample lend each other what they lack
    #[arg(required = true, value_name = "SHEET")]
    sheets: Vec<PathBuf>,
}

impl SheetFiles {
    /// Each is named after its file, or after its folder if the file is just called `sheet`.
    pub fn analyze(&self) -> anyhow::Result<Vec<Test>> {
        let read = |path: &PathBuf| {
            let folder = path.parent().filter(|_| path.file_stem().is_some_and(|stem| stem == "sheet"));
            let name = folder.and_then(|folder| folder.file_name()).or(path.file_name()).unwrap_or_default();
            Ok((name.to_string_lossy().into_owned(), lempung_sheet::read_file(path)?))
        };
        Ok(analyze_together(self.sheets.iter().map(read).collect::<anyhow::Result<_>>()?))
    }
}

#[derive(Args)]
pub struct PdfFile {
    /// The PDF to write
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// A configuration to take the letterhead, language and templates from
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    wording: Wording,
}

impl PdfFile {
    pub fn write(&self, make: impl FnOnce(&Reporter) -> Result<Vec<u8>, ReportError>) -> anyhow::Result<()> {
        let settings = self.config.as_deref().map(Config::read_lab).transpose()?.unwrap_or_default();
        let Locale { language, units, .. } = self.wording.or(Locale::new(settings.language, settings.units));
        let pdf = make(&Reporter::new(Settings { language, units, ..settings })?)?;
        std::fs::write(&self.output, pdf).with_context(|| format!("cannot write {}", self.output.display()))
    }
}

#[derive(Args)]
pub struct Wording {
    #[arg(long)]
    language: Option<LanguageName>,
    #[arg(long)]
    units: Option<UnitsName>,
}

#[derive(Clone, Copy, ValueEnum)]
enum LanguageName {
    /// Indonesian
    Id,
    /// English
    En,
}

#[derive(Clone, Copy, ValueEnum)]
enum UnitsName {
    Si,
    #[value(name = "kg/cm2", alias = "kg/cm²")]
    KgCm2,
}

impl Wording {
    /// `usual`, with whatever was asked for instead.
    pub fn or(&self, usual: Locale) -> Locale {
        let language = self.language.map(|name| match name {
            LanguageName::Id => Language::Id,
            LanguageName::En => Language::En,
        });
        let units = self.units.map(|name| match name {
            UnitsName::Si => Units::Si,
            UnitsName::KgCm2 => Units::KgCm2,
        });
        Locale { language: language.unwrap_or(usual.language), units: units.unwrap_or(usual.units), ..usual }
    }
}

/// The terminal speaks English unless told otherwise.
pub fn english() -> Locale {
    Locale::new(Language::En, Units::Si)
}
