//! Traces for UPPAAL's simulator: the `.xtr` file, and the table of names that its readers need.

mod names;
#[cfg(test)]
mod tests;
mod write;

pub use names::XtrVersion;
pub(crate) use names::names;
pub(crate) use write::{Obstacle, write};
