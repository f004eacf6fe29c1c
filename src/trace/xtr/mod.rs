//! Traces in UPPAAL's notations: the `.xtr` file of its simulator with the table of names that its readers need, and
//! verifyta's text and XML.

mod labels;
mod names;
mod notation;
#[cfg(test)]
mod tests;
mod text;
mod write;
mod xml;

pub use names::XtrVersion;
pub(crate) use names::names;
pub use notation::Notation;
pub(crate) use write::Obstacle;
