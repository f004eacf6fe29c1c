//! A naive reference on the region graph. It shares no logic with the prover or the checker.

mod evaluate;
mod parallel;
mod reachability;
mod region;
mod simulation;
mod steps;

pub use parallel::{Composition, search_composed};
pub use reachability::{Findings, search};
pub use simulation::{Simulates, simulates};

/// The number of states past which the reference gives up.
#[derive(Clone, Copy)]
pub struct Budget(pub usize);

pub const BUDGET: Budget = Budget(8_000);
