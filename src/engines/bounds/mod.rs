//! `sup` and `inf`: the extremum of a clock or an expression over the reachable states with a predicate.

mod observer;
mod pump;
mod subgraph;
#[cfg(test)]
mod tests;

pub(crate) use observer::BoundObserver;
