//! Exhaustive search of the zone graph. One search serves several goals, each through an observer.

mod coverage;
mod engine;
mod observer;
mod stopwatches;

pub(crate) use engine::{Reachability, SlicedReachability};
