//! Abstractions that the prover finds by itself: it forgets variables and clocks and merges
//! locations, and restores what a spurious run shows to be needed. `docs/abstraction.md` has the method.

mod describe;
mod details;
mod evaluate;
mod export;
mod facts;
mod follow;
mod lemmas;
mod meter;
mod objective;
mod quotient;
mod refine;
mod roles;
mod search;
mod setting;
mod settle;
mod stepper;
mod steps;

pub(crate) use describe::{Description, describe_with};
pub(crate) use lemmas::{Limit, Proof, Prover, count, joined};
pub(crate) use meter::{Effort, Meter};
pub(crate) use objective::Stores;
use setting::Setting;

use crate::budget::Exhausted;
use crate::explore::Finding;

/// Why there is no proof.
pub(crate) enum Halt {
    /// A run of the model itself, or the lack of an initial state.
    Found(Box<Finding>),
    /// Nothing can be forgotten, or finding out what can costs too much.
    NoUse,
    /// The budget has run out.
    Exhausted,
}

impl From<Exhausted> for Halt {
    fn from(_: Exhausted) -> Self {
        Self::Exhausted
    }
}

impl From<Finding> for Halt {
    fn from(finding: Finding) -> Self {
        match finding {
            Finding::Spurious => Self::NoUse,
            Finding::Exhausted(_) => Self::Exhausted,
            finding => Self::Found(Box::new(finding)),
        }
    }
}
