//! The reachable states that are nearest to the initial one, for networks whose region graph may be too large.

use std::cell::RefCell;

use ttsb_check::format::Network;

use super::Budget;
use super::evaluate::Discrete;
use super::graph::Graph;
use super::region::{Bound, with_regions};

/// Whether a region satisfies a constraint.
pub type Satisfies<'a> = &'a dyn Fn(Bound) -> bool;

/// What `observe` says of each reachable state, up to the budget. It may ask about the constraints in `asked`.
/// None if their constants are too large.
pub fn sample<T>(
    network: &Network,
    asked: &[Bound],
    budget: Budget,
    observe: impl Fn(&Discrete, Satisfies) -> T,
) -> Option<Vec<T>> {
    with_regions(network.clocks.len(), |regions| {
        for &bound in asked {
            regions.satisfies(&regions.zero(), bound);
        }
        let observed = RefCell::new(Vec::new());
        Graph::explore(network, regions, None, budget, |(state, region)| {
            observed.borrow_mut().push(observe(state, &|bound| regions.satisfies(region, bound)));
        });
        Some(observed.into_inner())
    })
}
