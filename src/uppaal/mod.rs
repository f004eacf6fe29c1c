//! The front end: UPPAAL's files and language, elaborated into one flat network.

mod decode;
mod diagnostic;
mod elaborator;
mod interface;
mod limits;
mod load;
mod problem;
mod syntax;
#[cfg(test)]
mod tests;

pub(crate) use decode::decode;
pub(crate) use diagnostic::{Diagnostic, Place, Severity};
pub(crate) use interface::*;
pub(crate) use load::elaborate;
pub(crate) use syntax::uncommented;
