//! Liveness (`A<>`, `E[]` and `-->`) and timelocks.
//!
//! A liveness property is proved by a ranking: a depth-first search (`dfs`) of the zones that avoid the
//! goal (`avoid`) finds no cycle and no end. After a search of the reachable states, their graph
//! (`subsumption`) does most of that work. A property is refuted by a lasso, or by a path that ends.
//! Timelocks, and whether a lasso can be repeated for ever, are decided backwards (`attractor`).

pub(super) mod attractor;
mod avoid;
mod dfs;
mod engine;
mod export;
mod finished;
pub(super) mod graph;
pub(super) mod members;
mod observer;
mod path;
pub(super) mod ranking;
mod response;
pub(super) mod states;
mod subsumption;
pub(super) mod timelock;
mod unslice;
mod walks;

pub(crate) use engine::{Liveness, RANKED_PATHS, RandomLassos};
pub(crate) use observer::TriggerObserver;
pub(crate) use response::decide;
pub(crate) use subsumption::SubsumptionGraph;
