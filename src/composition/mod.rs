//! The paper's safety theorem: splitting a property, and replacing groups by their abstractions.

mod axioms;
mod interface;
mod lint;
mod plan;

pub(crate) use axioms::{Breach, breach};
pub(crate) use interface::open_interface;
pub(crate) use lint::{Finding, lint};
pub(crate) use plan::{Part, Planner};
