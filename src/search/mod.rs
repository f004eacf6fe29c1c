//! The reachability search over a zone graph, which ends with an inductive invariant or a path.

mod bucket;
mod exact;
mod export;
mod passed;
mod pool;
mod reachability;
mod safety;
mod solve;
mod store;
mod tables;
mod waiting;
mod witness;

pub(crate) use exact::{BestFirstSearch, Observer, Passed, Search};
pub(crate) use passed::{Frontier, PassedList};
pub(crate) use pool::Halt;
pub(crate) use reachability::Reachability;
pub(crate) use safety::{SafetyObserver, most_candidates};
pub(crate) use solve::{Observed, WithWord, solve, solve_with_lazy_bounds};
pub(crate) use store::{NodeId, Shard};
pub(crate) use tables::make_room;
pub(crate) use waiting::{BestFirst, Priority};
pub(crate) use witness::Finding;
