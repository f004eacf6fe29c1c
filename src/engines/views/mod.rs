//! Modular invariants. A *view* is an abstraction that keeps k components. Each view's state set is closed
//! under the steps and delays from the states that the other views allow too, which is circular
//! assume-guarantee reasoning. `docs/views.md` has the method, and `docs/certificate.md` the rule.

mod attain;
mod attempt;
mod components;
mod conclude;
mod describe;
mod diagnosis;
mod engine;
mod export;
mod fixpoint;
mod image;
mod join;
mod leads;
mod obstacle;
mod outside;
mod plan;
mod search;
mod subsets;
mod table;
mod task;
mod transitions;
mod witness;

pub(crate) use engine::Views;
