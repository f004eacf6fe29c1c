//! `docs/semantics.md`, symbolic in the clocks.
//!
//! One evaluator serves exact states and those of an abstraction. It keeps to one rule: whatever a
//! concrete state may do is among the things that it reports, and what it calls *sure* is true of
//! every concrete state. With nothing open, all is known and sure, and that is the exact semantics.

mod arithmetic;
mod branches;
mod conditions;
mod double;
mod effects;
mod evaluate;
mod outgoing;
mod projection;
mod rates;
mod recall;
mod state;
mod steps;
mod system;
mod unknown;

pub(crate) use conditions::Escapes;
pub(crate) use effects::{Action, Outcome, Step};
pub(crate) use evaluate::{Evaluation, Machine, Snapshot, Value};
pub(crate) use projection::Edges;
pub(crate) use rates::Pauses;
pub(crate) use state::{Existence, State};
pub(crate) use system::System;

/// What is true of the concrete states that an abstract one stands for: of none, perhaps of some, or of all.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Certainty {
    #[default]
    No,
    Maybe,
    Yes,
}
