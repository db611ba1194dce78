//! The AGS4 mappings of the kinds whose groups are in the common dictionary.

pub(super) mod index;
pub(super) mod oedometer;
pub(super) mod strength;
