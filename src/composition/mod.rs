//! The paper's safety theorem: splitting a property, and replacing groups by their abstractions.

mod axioms;
mod interface;
mod lint;
mod plan;
mod stores;

pub(crate) use axioms::{Breach, breach};
pub(crate) use interface::open_interface;
pub(crate) use lint::{Finding, Lint, lint};
pub(crate) use plan::{Part, Planner, conjuncts};
pub(crate) use stores::Narrowing;
