//! Zones: convex sets of clock valuations, as difference bound matrices.

mod bound;
mod dbm;
mod federation;
mod kernels;
mod minimal;
mod paused;
#[cfg(test)]
mod plain;
mod simplex;
mod stopwatch_timeline;
#[cfg(test)]
mod tests;
mod timeline;

pub(crate) use bound::{Atom, Word};
pub(crate) use dbm::{Dbm, NO_BOUND, Zone};
pub(crate) use federation::{Federation, covers, merge, subtract, subtract_all};
pub(crate) use kernels::{included, is_everything, signature, signature_above};
pub(crate) use paused::{PausedZone, Pauses};
pub(crate) use stopwatch_timeline::{ExactDelays, StopwatchTimeline};
pub(crate) use timeline::{ClockSettings, Moment, Schedule, Timeline};
