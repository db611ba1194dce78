//! The rows of AGS4 groups. A kind's mapping fills them, and [`crate::ags`] writes them to a file.
//!
//! A mapping hands over quantities; their units and digits come from the dictionary.

pub(crate) mod dictionary;
pub(crate) mod row;
