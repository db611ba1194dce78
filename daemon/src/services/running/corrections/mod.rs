//! What people add to a test's record and take from it: typed readings, struck-out ones, and changes to its sheet.

pub(super) mod amend;
pub(super) mod logged;
#[cfg(test)]
mod tests;
pub(super) mod typed;
