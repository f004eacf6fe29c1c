//! The steps and delays of a list of processes, closed or against an interface.

mod ceilings;
mod clock_bounds;
mod diagonals;
mod machine;
mod offers;
mod openings;
mod property;
mod region;
mod steps;

pub(crate) use ceilings::Ceilings;
pub(crate) use clock_bounds::{ClockBounds, Precision};
pub(crate) use diagonals::Diagonals;
pub(crate) use machine::{Clocks, Machine};
pub(crate) use offers::{SitedFault, Stepper};
pub(crate) use property::{Condition, escapes, negation, violation, violations};
pub(crate) use region::Region;
pub(crate) use steps::{Action, Steps};
