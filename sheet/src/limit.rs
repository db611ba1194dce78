//! How much is read before a file is refused.

use crate::error::{Cause, Result};

/// A greatest count of something.
#[derive(Clone, Copy)]
pub struct Limit {
    pub most: usize,
    what: &'static str,
    mend: &'static str,
}

const MIB: usize = 1 << 20;

pub const BYTES: Limit = Limit::of(512 * MIB, "bytes");
pub const UNPACKED_BYTES: Limit = Limit::of(BYTES.most, "bytes once unpacked");
/// A file counts once when it is opened and again for each table taken from it.
pub const SHEET_BYTES: Limit = Limit::of(4 * BYTES.most, "bytes in all its tables");
/// Excel allows 32,767 characters.
pub const CELL_BYTES: Limit = Limit::of(128 * 1024, "bytes in a cell");
pub const WORKSHEETS: Limit = Limit::of(100, "worksheets");
/// An xls workbook is laid out in memory in full, with its empty cells, before any of it can be looked at.
pub const XLS_BYTES: Limit = Limit::of(64 * MIB, "bytes as xls, which holds less than xlsx");
pub const XLS_CELLS: Limit = Limit::of(1 << 24, "cells as xls, which holds less than xlsx");
pub const XLS_TEXT: Limit = Limit::of(SHEET_BYTES.most, "bytes of text as xls, which holds less than xlsx");
/// Parsing TOML takes many times its size in memory, and long readings belong in files of their own.
pub const TOML_BYTES: Limit = Limit::of(16 * MIB, "bytes of TOML or JSON");
/// Some twenty load steps, each logged ten times a second for a day.
pub const ROWS: Limit = Limit::of(20_000_000, "rows");
pub const COLUMNS: Limit = Limit::of(1000, "columns");
pub const CELLS: Limit = Limit::of(100_000_000, "cells");
pub const LIST: Limit = Limit::of(10_000, "entries");
/// How far down a table its headings are looked for.
pub const TITLE_ROWS: usize = 500;
pub const KEY_ROWS: Limit = Limit::of(TITLE_ROWS, "rows without the headings of a table");
/// The number in a key such as `specimen.2.height`.
pub const NUMBERED: Limit = Limit::of(WORKSHEETS.most, "entries under one key");
pub const AGS_BYTES: Limit = Limit::of(64 * MIB, "bytes of AGS4");
pub const LAYOUT_TABLES: Limit = Limit::of(100, "tables");
pub const LAYOUT_CELLS: Limit = Limit::of(2000, "values and labels");
/// Beyond the size of its XML. Cells that share a text, or repeat, each get a copy of it.
pub const REPEATED_TEXT: Limit = Limit::of(32 * MIB, "bytes of text that its cells repeat").or("shorten that text");
/// Parsed, each of these takes some hundreds of bytes, however few it took to write.
pub const KEYS: Limit = Limit::of(100_000, "keys and groups of keys").or(INTO_A_FILE);
pub const JSON_LISTS: Limit = Limit::of(400_000, "lists and lines").or(INTO_A_FILE);
pub const TOML_TOKENS: Limit = Limit::of(1_000_000, "words and signs").or(INTO_A_FILE);
pub const JSON_VALUES: Limit = Limit::of(2_000_000, "values").or(INTO_A_FILE);
const INTO_A_FILE: &str = "put long readings into a CSV file that the sheet names";

// What a sheet may hold: see `size.rs`.
pub const TRIALS: Limit = Limit::of(1000, "rows of trials").or(ONE_TEST);
pub const BRIEF_STEPS: Limit = Limit::of(TRIALS.most, "steps of one reading").or(NUMBER_THE_STEPS);
pub const STEPS: Limit = Limit::of(200, "steps").or(NUMBER_THE_STEPS);
pub const SPECIMENS: Limit = Limit::of(NUMBERED.most, "specimens").or(ONE_TEST);
pub const ENTRIES: Limit = Limit::of(1000, "entries").or(ONE_TEST);
pub const CHARACTERS: Limit = Limit::of(1_000_000, "characters of text").or("shorten it");
const NUMBER_THE_STEPS: &str = "if those are not steps, number the real ones in a column `step`";
const ONE_TEST: &str = "give each test a sheet of its own";

impl Limit {
    const fn of(most: usize, what: &'static str) -> Self {
        Self { most, what, mend: "split it or thin the readings" }
    }

    const fn or(self, mend: &'static str) -> Self {
        Self { mend, ..self }
    }

    pub fn check(self, count: usize) -> Result<()> {
        let Self { most, what, mend } = self;
        if count > most { Err(Cause::TooLarge { limit: most, what, mend }.into()) } else { Ok(()) }
    }
}
