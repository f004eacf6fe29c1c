//! The front end: UPPAAL's files and language, elaborated into one flat network.

mod interface;

pub(crate) use interface::*;
