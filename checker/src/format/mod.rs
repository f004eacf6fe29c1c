//! The certificate as data. This is all that the prover and the checker share.
//!
//! These types serve the prover of the same release. The stable interface is the file format.

mod file;
mod network;
mod proof;
mod state_set;

pub use file::{ReadError, VERSION, decode, digest, encode};
pub use network::*;
pub use proof::*;
pub use state_set::{Constraint, Member, StateSet, StateSetWriter, Unpacked};
