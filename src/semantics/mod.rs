//! The steps and delays of a list of processes, closed or against an interface, and the zone graphs
//! that they define.

pub(crate) mod abstracted;
mod active_zone;
mod ceilings;
mod clock_bounds;
mod clocks;
mod conjuncts;
mod diagonals;
mod enumerate;
pub(crate) mod exact;
mod graph;
mod initial;
mod layout;
mod machine;
mod observation;
mod property;
mod rates;
mod site;
mod step;
mod stepper;
mod sync_mask;

pub(crate) use active_zone::ActiveZone;
pub(crate) use ceilings::Ceilings;
pub(crate) use clock_bounds::{ClockBounds, Precision};
pub(crate) use clocks::Clocks;
pub(crate) use conjuncts::{Distribution, conjuncts};
pub(crate) use graph::{Emit, Extrapolate, Successor, ZoneGraph};
pub(crate) use initial::{ViolatedInvariant, hold_initially, violated_initial_invariant};
pub(crate) use machine::Machine;
pub(crate) use observation::Observation;
pub(crate) use property::{Condition, escapes, negation, reached_parts, violation, violations};
pub(crate) use site::SitedFault;
pub(crate) use step::{Action, Step};
pub(crate) use stepper::{Stepper, SyncOffer};
