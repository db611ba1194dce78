//! Readings that come from elsewhere: uploaded files, the layouts that they are read by, and pasted cells.
//!
//! The script posts its input to these addresses and puts the answer into the page. None of them changes anything.

mod account;
mod cells;
mod draft;
pub(super) mod layouts;
pub(super) mod mapping;
pub(super) mod paste;
pub(super) mod upload;
