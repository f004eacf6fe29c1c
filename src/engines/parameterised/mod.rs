//! Parameterised verification: one proof for every size of a family, by views with tallies.
//!
//! `docs/families.md` has the rule. The views are the least fixed point of the steps of the instances up to a bound.

mod answers;
mod attempts;
mod broadcasts;
mod engine;
mod export;
mod fixpoint;
mod flaw;
mod instance;
mod kinds;
mod layout;
mod pointers;
mod semaphores;
mod states;
mod subject;
mod table;
mod tallies;
#[cfg(test)]
mod tests;
mod uniformity;

pub(crate) use attempts::GREATEST_BOUND;
pub(crate) use engine::{Parameterised, depends_on_size};
pub(crate) use flaw::OUTSIDE_FRAGMENT;
pub(crate) use pointers::mark_literals;
