//! From a symbolic path to a run with exact delays, and from a run to a concrete trace for people to read.
//!
//! An engine finds a [`SymbolicPath`]. A [`Replay`] follows it with exact zones, and the constraints
//! that it meets give the delays of a run, which is what a certificate holds. Simulating that run gives
//! a [`Trace`], which is written as text, as JSON, or for UPPAAL's simulator.

mod concrete;
pub(crate) mod notation;
mod replay;
mod simulator;
mod standstill;
mod step;
mod steps;
mod successors;
mod symbolic;
#[cfg(test)]
pub(crate) mod tests;
mod text;
pub(crate) mod xtr;

pub(crate) use concrete::{Behaviour, Continues, End, Trace, locations};
pub(crate) use notation::fraction;
pub(crate) use replay::{Branch, Replay};
pub(crate) use simulator::{Valuation, simulate, simulate_with_clocks};
pub(crate) use step::{Move, TraceStep, Value, changes};
pub(crate) use steps::TraceSteps;
pub(crate) use successors::{Delay, edges_by_process};
pub(crate) use symbolic::{Delays, Ending, Finish, SymbolicPath};
pub(crate) use text::equations;
