//! Falsification: looks for counterexamples that an exhaustive search may take too long to reach, by
//! random walks and by small heuristic searches. Also finds the shortest or the fastest run.

mod best;
mod distance;
mod engine;
mod falsify;
mod order;
mod shorten;
mod target;
mod walk;
mod walker;

pub use best::TraceKind;
pub(crate) use engine::{RandomRuns, improve_run};
pub(crate) use falsify::falsify;
pub(crate) use walk::{Bias, Walk, symbolic_path};
pub(crate) use walker::Walker;
