//! The prover's side of the certificate format: state sets, pieces of evidence, and the whole file.

mod builder;
mod evidence;
mod packer;

pub(crate) use builder::Builder;
pub(crate) use evidence::{Evidence, Proof};
pub(crate) use packer::Packer;
