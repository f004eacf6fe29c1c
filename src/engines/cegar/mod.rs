//! Counterexample-guided abstraction refinement (CEGAR). The first abstraction forgets the variables
//! and clocks that the property does not read, and merges locations. Each spurious counterexample leads
//! to a refinement that restores enough of them to rule it out. `docs/abstraction.md` has the method.

mod describe;
mod detail;
mod engine;
mod feasibility;
mod halt;
mod precision;
mod prover;
mod refine;
mod roles;
mod search;

pub(crate) use describe::describe_with;
pub(crate) use engine::Cegar;
pub(crate) use halt::Halt;
pub(crate) use prover::{Prover, count, joined};
