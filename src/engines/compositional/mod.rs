//! Compositional proofs of safety, by the paper's theorem: a property is split into conjuncts, and for
//! each conjunct, groups of processes are replaced by abstractions that simulate them.

mod axioms;
mod companions;
mod interface;
mod lint;
mod plan;
mod remedy;
mod stores;

pub(crate) use axioms::violations_at;
pub(crate) use interface::open_interface;
pub(crate) use lint::{Finding, Lint, lint};
pub(crate) use plan::{Part, PlanError, Planner, Skipped};
pub(crate) use remedy::Remedy;
