//! The certificate as data. This is all that the prover and the checker share.
//!
//! These types serve the prover of the same release. The stable interface is the file format.

mod decoder;
mod double;
mod family;
mod file;
mod network;
mod proof;
mod question;
mod state_set;
mod temporal;
mod values;
mod version_1;
mod version_2;

pub use double::*;
pub use family::*;
pub use file::{ReadError, VERSION, Version, decode, digest, encode};
pub use network::*;
pub use proof::*;
pub use question::Question;
pub use state_set::{Constraint, Member, StateSet, StateSetWriter, Unpacked};
pub use temporal::*;
pub use values::*;
