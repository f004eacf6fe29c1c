//! The zone graph of a closed network, with reductions that change no verdict: extrapolation, active
//! clocks, open variables and symmetry.

mod active;
mod cuts;
mod expand;
mod extrapolate;
mod pauses;
mod problem;
mod slicing;

pub(crate) use active::{Activity, place};
pub(crate) use cuts::Cuts;
pub(crate) use expand::Expander;
pub(crate) use extrapolate::Extrapolator;
pub(crate) use problem::{Problem, Request};
pub(crate) use slicing::{Slicing, relevant_variables};
