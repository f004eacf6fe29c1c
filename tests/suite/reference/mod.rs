//! A naive reference on the region graph. It shares no logic with the prover or the checker.

mod evaluate;
mod graph;
mod grid;
mod parallel;
mod reachability;
mod region;
mod sample;
mod simulation;
mod steps;
mod temporal;

pub use evaluate::Discrete;
pub use grid::{Grid, Point};
pub use parallel::{Composition, search_composed};
pub use reachability::{Findings, coverage, search};
pub use region::Bound;
pub use sample::{Satisfies, sample};
pub use simulation::{Simulates, simulates};
pub use temporal::{Truth, answer, can_fail};

/// The number of states past which the reference gives up.
#[derive(Clone, Copy)]
pub struct Budget(pub usize);

pub const BUDGET: Budget = Budget(8_000);
