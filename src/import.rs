//! `lempung import` and `lempung layout`
//!
//! Files are read here, so that a sheet finds the tables that it names. The journal has one writer, so tests are filed
//! through the daemon's API.

mod destination;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use lempung_sheet::intake::{self, Content, Intake, Part};
use lempung_sheet::layouts::Layout;

use self::destination::{Destination, Server};

/// The files that are taken from a folder. Its photos and reports are passed over.
const EXTENSIONS: [&str; 12] = ["ags", "csv", "dat", "gds", "json", "ods", "toml", "tsv", "txt", "xls", "xlsm", "xlsx"];
const MOST_FILES: usize = 100_000;

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("destination").required(true).args(["to", "output", "dry_run"])))]
pub struct Arguments {
    /// Workbooks, CSV files, sheets and AGS4 files, or folders of them
    #[arg(required = true, value_name = "FILE_OR_FOLDER")]
    paths: Vec<PathBuf>,
    /// File the tests in the daemon at this address, with the token in LEMPUNG_TOKEN. Its saved layouts are used
    #[arg(long, value_name = "URL")]
    to: Option<String>,
    /// Write each test as a JSON sheet into this folder instead
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Only read the files
    #[arg(long)]
    dry_run: bool,
    /// Read every workbook and CSV file by this layout: a file, or the name of one that the daemon has
    #[arg(long, value_name = "LAYOUT")]
    layout: Option<String>,
    /// The kind of test, for files that do not name it
    #[arg(long, value_name = "KIND")]
    test: Option<String>,
    /// The catalog's sample that the tests belong to
    #[arg(long, value_name = "ID", requires = "to")]
    sample: Option<u32>,
    /// The decimal mark, for files in which 1.234 could be read either way
    #[arg(long, value_parser = ["point", "comma"])]
    decimal: Option<String>,
    /// What a 0 is, for files in which it could be either
    #[arg(long, value_parser = ["readings", "gaps"])]
    zeros: Option<String>,
    /// Show how each file was read
    #[arg(long, short)]
    verbose: bool,
}

#[derive(clap::Args)]
pub struct LayoutArguments {
    /// A workbook or CSV file of the laboratory's own shape
    file: PathBuf,
    /// The kind of test, if the guess is wrong
    #[arg(long, value_name = "KIND", conflicts_with = "from")]
    test: Option<String>,
    /// A layout to complete with the file's labels, instead of a guess
    #[arg(long, value_name = "LAYOUT")]
    from: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let mut destination = match (&arguments.to, &arguments.output) {
        (Some(address), _) => Destination::Daemon(Server::new(address, arguments.sample)?),
        (None, Some(folder)) => Destination::folder(folder)?,
        (None, None) => Destination::Nowhere,
    };
    let layouts = destination.layouts()?;
    let layout = arguments.layout.as_deref().map(|name| chosen(name, &layouts)).transpose()?;
    let mut intake = Intake::default();
    (intake.layouts, intake.layout) = (&layouts, layout.as_ref());
    intake.kind = arguments.test.as_deref().map(lempung_sheet::kind_named).transpose()?;
    (intake.decimal, intake.zeros) = (arguments.decimal.as_deref(), arguments.zeros.as_deref());

    let own: Vec<_> = arguments.layout.iter().map(Path::new).chain(arguments.output.as_deref()).collect();
    let files = tests_in(&arguments.paths, &own)?;
    let (mut out, mut failures) = (std::io::stdout(), 0);
    let mut count = 0;
    for (path, name) in &files {
        for Part { worksheet, content, .. } in intake.read_path(path) {
            let worksheet = worksheet.map(|worksheet| format!("#{worksheet}")).unwrap_or_default();
            let title = format!("{}{worksheet}", path.display());
            let imported = content.map_err(anyhow::Error::from).and_then(|content| {
                let place = destination.put(path, name, &worksheet, &content).with_context(|| title.clone())?;
                Ok(describe(&content, &place, arguments.verbose))
            });
            (count, failures) = (count + 1, failures + usize::from(imported.is_err()));
            match imported {
                Ok(line) => writeln!(out, "ok      {title}: {line}")?,
                Err(error) => writeln!(out, "FAILED  {}", format!("{error:#}").replace('\n', " "))?,
            }
        }
    }
    if failures > 0 {
        bail!("{failures} of {count} failed");
    }
    Ok(())
}

/// The layout goes to standard output, and how it reads the file to standard error.
pub fn print_layout(arguments: &LayoutArguments) -> Result<()> {
    let (name, bytes) = (arguments.file.display().to_string(), intake::bytes_of(&arguments.file)?);
    let draft = match &arguments.from {
        Some(path) => read_layout(path)?,
        None => Layout::guess(&name, &bytes, arguments.test.as_deref().map(lempung_sheet::kind_named).transpose()?)?,
    };
    if draft.tables.is_empty() && draft.values.is_empty() {
        bail!("{name}: no heading or label in it is known; write the layout, and complete it with --from");
    }
    let layout = draft.learnt_from(&name, &bytes)?;
    write!(std::io::stdout(), "{}", layout.to_toml())?;
    let reading = layout.read(&name, &bytes).context("mend the layout, and give it again with --from")?;
    Ok(write!(std::io::stderr(), "{}", reading.account)?)
}

fn read_layout(path: &Path) -> Result<Layout> {
    let mut layout = Layout::parse(&path.display().to_string(), &intake::bytes_of(path)?)?;
    if layout.name.is_empty() {
        layout.name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    }
    Ok(layout)
}

fn chosen(name: &str, saved: &[Layout]) -> Result<Layout> {
    let layout = match saved.iter().find(|layout| layout.name == name) {
        _ if Path::new(name).is_file() => read_layout(Path::new(name))?,
        Some(layout) => layout.clone(),
        None => bail!("there is no file or saved layout \"{name}\""),
    };
    layout
        .check()
        .with_context(|| format!("{name} cannot be used; `lempung layout FILE --from {name}` completes one"))?;
    Ok(layout)
}

fn describe(content: &Content, place: &str, is_verbose: bool) -> String {
    match content {
        Content::Test(reading, layout) => {
            let by = layout.as_ref().map(|name| format!(" by the layout \"{name}\"")).unwrap_or_default();
            let unused: usize = reading.account.unused.iter().map(|unused| unused.count).sum();
            let account = if is_verbose { format!("\n{}", reading.account) } else { String::new() };
            format!("{}{by}; numbers not used: {unused}{place}{account}", reading.sheet.kind.id)
        }
        Content::Ags(found) => {
            let (name, samples, tests) = (&found.project.name, found.samples.len(), found.tests.len());
            let omitted =
                found.omissions.iter().map(|each| format!("\n        not imported: {}: {}", each.name, each.reason));
            format!("project {name:?}; samples: {samples}, tests: {tests}{place}{}", omitted.collect::<String>())
        }
    }
}

/// Each file to import, with its path from the folder that was given. `own` are the layout and the output folder.
fn tests_in(paths: &[PathBuf], own: &[&Path]) -> Result<Vec<(PathBuf, PathBuf)>> {
    let own: Vec<_> = own.iter().filter_map(|path| path.canonicalize().ok()).collect();
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            let mut found = Vec::new();
            gather(path, &own, &mut found).with_context(|| format!("cannot read {}", path.display()))?;
            files.extend(
                found.into_iter().map(|file| (file.clone(), file.strip_prefix(path).unwrap_or(&file).to_owned())),
            );
        } else {
            files.push((path.clone(), path.file_name().unwrap_or_default().into()));
        }
    }
    // A table that a sheet names is a part of that sheet's test.
    let named = |(path, _): &(PathBuf, PathBuf)| {
        let names = intake::bytes_of(path).map(|bytes| intake::named_files(&path.to_string_lossy(), &bytes));
        let beside =
            names.unwrap_or_default().into_iter().filter_map(|name| path.with_file_name(name).canonicalize().ok());
        beside.filter(|table| Some(table) != path.canonicalize().ok().as_ref()).collect::<Vec<_>>()
    };
    let named: Vec<_> = files.iter().map(named).collect();
    let tables: BTreeSet<_> = named.iter().flatten().collect();
    let is_test = |((path, _), own): &((PathBuf, PathBuf), &Vec<PathBuf>)| {
        !own.is_empty() || !path.canonicalize().is_ok_and(|path| tables.contains(&path))
    };
    let tests: Vec<_> = files.into_iter().zip(&named).filter(is_test).map(|(file, _)| file).collect();
    if tests.is_empty() {
        bail!("there is no file that ends in .{}", EXTENSIONS.join(", ."));
    }
    Ok(tests)
}

/// In the order of their names. Links to folders are not followed, since they may lead in a circle.
fn gather(folder: &Path, own: &[PathBuf], files: &mut Vec<PathBuf>) -> Result<()> {
    let mut entries = std::fs::read_dir(folder)?.collect::<std::io::Result<Vec<_>>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries {
        let path = entry.path();
        // Spreadsheets keep a file called ~$... beside one that is open.
        let is_hidden = entry.file_name().to_string_lossy().starts_with(['.', '~']);
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if is_hidden || path.canonicalize().is_ok_and(|path| own.contains(&path)) {
            continue;
        } else if entry.file_type()?.is_dir() {
            gather(&path, own, files)?;
        } else if EXTENSIONS.contains(&extension.as_str()) && path.is_file() {
            files.push(path);
        }
        if files.len() > MOST_FILES {
            bail!("it holds more than {MOST_FILES} files, which is the limit");
        }
    }
    Ok(())
}
