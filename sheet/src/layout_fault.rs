//! What is wrong with a layout, or with a file that is read through one.

#[derive(Debug, thiserror::Error)]
pub(crate) enum Fault {
    #[error("\"{0}\" is not a cell; write it like D7")]
    NotACell(String),
    #[error("\"{0}\" is not a block of cells; write it like A12:F26")]
    NotABlock(String),
    #[error("\"{given}\" is not in the table's block, which runs from {first} to {last}")]
    NotALine { given: String, first: String, last: String },
    #[error("its block has more than {0} quantities, which is the limit; check its corners and its direction")]
    TooWide(usize),
    #[error("it is not a table of a {0} sheet")]
    NotATable(&'static str),
    #[error("it is not a single value of a {0} sheet")]
    NotAValue(&'static str),
    #[error("it has both a cell and a fixed value; keep one")]
    CellAndText,
    #[error("two columns are read as \"{0}\"; keep one")]
    Twice(String),
    #[error("no column of its own is read; say what at least one of them holds")]
    NoColumns,
    #[error("cell {0} follows a table and has no label, so it could not be found again if the table grew; give it one")]
    Unlabelled(String),
    #[error("the layout has no labels by which to know a file of its shape; make it from a file that has headings")]
    NoLabels,

    #[error("a test for each worksheet cannot be read from several; take all of it from one")]
    NotOneWorksheet,

    #[error("its worksheets hold {0} tests; send it to /api/v1/imports")]
    SeveralTests(usize),
    #[error("it has no worksheet \"{wanted}\", and no other of that shape (it has {found})")]
    NoWorksheet { wanted: String, found: String },
    #[error("it has no worksheet \"{0}\", and several others have that shape; give the right one that name")]
    RivalWorksheets(String),
    #[error("it has another shape than the layout: cell {cell} should say \"{wanted}\", but says \"{found}\"")]
    OtherShape { cell: String, wanted: String, found: String },
    #[error("cell {0} should hold the load of the readings that go with it")]
    NoLoad(String),
    #[error("the words in cell {0} should end the table, but there are readings beside them; move one or the other")]
    EndUnclear(String),
    #[error(
        "the numbers from cell {0} on are more or fewer than the layout has, and no words show where the table ends"
    )]
    OtherLength(String),
    #[error("its cells give {0} and {1}, where a sheet has one value; make them agree, or import the specimens apart")]
    Disagree(String, String),
    #[error("there are no readings where the layout has them")]
    Empty,
    #[error("the layouts {0} all fit it; say which to use")]
    RivalLayouts(String),
}
