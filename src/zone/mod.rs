//! Zones: convex sets of clock valuations, as difference bound matrices.

mod bound;
mod dbm;
mod federation;
mod kernels;
mod minimal;
#[cfg(test)]
mod plain;
#[cfg(test)]
mod tests;
mod timeline;

pub(crate) use bound::{Atom, Word};
pub(crate) use dbm::{Dbm, NO_BOUND};
pub(crate) use federation::{Federation, covers, merge, remainder, subtract};
pub(crate) use kernels::{included, is_everything, signature};
pub(crate) use timeline::{Moment, Schedule, Timeline};

/// A zone with bounds that are wide enough for any model.
pub(crate) type Zone = Dbm<i64>;
