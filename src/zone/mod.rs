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
pub(crate) use dbm::{Dbm, NO_BOUND, Zone};
pub(crate) use federation::{Federation, covers, merge, subtract, subtract_all};
pub(crate) use kernels::{included, is_everything, signature, signature_above};
pub(crate) use timeline::{ClockSettings, Moment, Schedule, Timeline};
