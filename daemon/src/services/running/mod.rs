//! The running tests: what people ask of them, and what their readings lead to.

mod action;
mod corrections;
mod departure;
mod engine;
mod handle;
#[cfg(test)]
mod tests;
mod tracked;
pub(crate) mod validate;

pub(crate) use self::engine::Engine;
pub(crate) use self::handle::{Command, EngineHandle};
