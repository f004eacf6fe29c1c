//! The engines, each of which decides some kinds of goal, and what they have in common.

pub(crate) mod bounds;
pub(crate) mod cegar;
pub(crate) mod compositional;
pub(crate) mod engine;
pub(crate) mod goal;
mod kind;
pub(crate) mod lemma;
pub(crate) mod liveness;
pub(crate) mod objective;
pub(crate) mod parameterised;
pub(crate) mod random;
pub(crate) mod reachability;
pub(crate) mod report;
pub(crate) mod simulation;
pub(crate) mod taken_edges;
#[cfg(test)]
mod tests;
pub(crate) mod views;

pub use kind::EngineKind;
