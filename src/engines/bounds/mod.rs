//! `sup`, `inf` and `bounds`: the extremum, or every value, of a clock or an expression over the reachable states
//! with a predicate.

mod extreme;
mod observer;
mod pairs;
mod pump;
mod regions;
mod stopwatches;
mod subgraph;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use observer::BoundObserver;
pub(crate) use values::ValuesObserver;
