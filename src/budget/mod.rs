//! Limits on a call's time and memory, and the user's wish to stop.

mod effort;
mod limits;
mod memory;
mod meter;
pub(crate) mod metered;
mod stop;

pub(crate) use effort::Effort;
pub(crate) use limits::{Budget, Job, Monitor};
pub(crate) use memory::resident;
pub(crate) use meter::Meter;
pub(crate) use stop::{HIGHEST_CEILING, MOST_STEPS, Stop, optional};
