//! The front end: UPPAAL's files and language, elaborated into one flat network.

mod decode;
mod diagnostic;
mod elaborator;
mod halt;
mod interface;
mod limits;
mod load;
mod problem;
mod syntax;
#[cfg(test)]
mod tests;

pub(crate) use decode::{decode, lines};
pub(crate) use diagnostic::{Diagnostic, Severity};
pub(crate) use interface::*;
pub(crate) use limits::MOST_FILE_BYTES;
pub(crate) use load::{elaborate, elaborate_as, elaborate_within, written_queries};
pub use problem::suggestion;
pub(crate) use syntax::{reprinted, uncommented, xpath};
