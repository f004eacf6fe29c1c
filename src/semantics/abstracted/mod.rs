//! The steps and delays of a network under an abstraction, by the rules of `docs/abstract-semantics.md`.

mod allowance;
mod dependence;
mod enumerate;
pub(crate) mod evaluate;
mod extrapolate;
mod graph;
mod property;
pub(crate) mod quotient;
mod setting;
mod space;
pub(crate) mod step;
pub(crate) mod stepper;

pub(crate) use allowance::Allowance;
pub(crate) use extrapolate::Extrapolator;
pub(crate) use graph::AbstractGraph;
pub(crate) use property::Undetermined;
pub(crate) use setting::Setting;
pub(crate) use space::StateSpace;
