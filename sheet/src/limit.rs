//! How much is read before a file is refused.

use crate::error::{Cause, Result};

/// A greatest count of something.
#[derive(Clone, Copy)]
pub struct Limit {
    pub most: usize,
    what: &'static str,
}

const MIB: usize = 1 << 20;

pub const BYTES: Limit = Limit { most: 512 * MIB, what: "bytes" };
pub const UNPACKED_BYTES: Limit = Limit { most: BYTES.most, what: "bytes once unpacked" };
/// A file counts once when it is opened and again for each table taken from it.
pub const SHEET_BYTES: Limit = Limit { most: 4 * BYTES.most, what: "bytes in all its tables" };
/// Excel allows 32,767 characters.
pub const CELL_BYTES: Limit = Limit { most: 128 * 1024, what: "bytes in a cell" };
pub const WORKSHEETS: Limit = Limit { most: 100, what: "worksheets" };
/// An xls workbook is laid out in memory in full, with its empty cells, before any of it can be looked at.
pub const XLS_BYTES: Limit = Limit { most: 64 * MIB, what: "bytes as xls, which holds less than xlsx" };
pub const XLS_CELLS: Limit = Limit { most: 1 << 24, what: "cells as xls, which holds less than xlsx" };
pub const XLS_TEXT: Limit = Limit { most: SHEET_BYTES.most, what: "bytes of text as xls, which holds less than xlsx" };
/// Parsing TOML takes many times its size in memory, and long readings belong in files of their own.
pub const TOML_BYTES: Limit = Limit { most: 16 * MIB, what: "bytes of TOML or JSON" };
/// Some twenty load steps, each logged ten times a second for a day.
pub const ROWS: Limit = Limit { most: 20_000_000, what: "rows" };
pub const COLUMNS: Limit = Limit { most: 1000, what: "columns" };
pub const CELLS: Limit = Limit { most: 100_000_000, what: "cells" };
pub const LIST: Limit = Limit { most: 10_000, what: "entries" };
/// How far down a table its headings are looked for.
pub const TITLE_ROWS: usize = 500;
pub const KEY_ROWS: Limit = Limit { most: TITLE_ROWS, what: "rows without the headings of a table" };
/// The number in a key such as `specimen.2.height`.
pub const NUMBERED: Limit = Limit { most: WORKSHEETS.most, what: "entries under one key" };
pub const AGS_BYTES: Limit = Limit { most: 64 * MIB, what: "bytes of AGS4" };
pub const LAYOUT_TABLES: Limit = Limit { most: 100, what: "tables" };
pub const LAYOUT_CELLS: Limit = Limit { most: 2000, what: "values and labels" };

impl Limit {
    pub fn check(self, count: usize) -> Result<()> {
        if count > self.most { Err(Cause::TooLarge { limit: self.most, what: self.what }.into()) } else { Ok(()) }
    }
}
