//! What holds in the reachable regions of a closed network.

use std::cell::RefCell;

use rustc_hash::FxHashSet;
use ttsb_check::format::{Expr, Interface, Network};

use super::Budget;
use super::evaluate::{Discrete, Evaluation};
use super::region::{Region, with_regions};
use super::steps::Group;

pub type State = (Discrete, Region);

/// What is true of one property in the states that steps without a fault reach.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Findings {
    pub holds_initially: bool,
    pub holds_somewhere: bool,
    pub fails_somewhere: bool,
    /// A run-time error, a fault of the property, or no initial state.
    pub error: bool,
}

/// Findings for each property, or None if the graph is too large.
pub fn search(network: &Network, properties: &[Expr], budget: Budget) -> Option<Vec<Findings>> {
    search_by(network, properties, budget, |system, (state, region)| {
        let effects = system.unblocked_steps(state, region).into_iter().map(|step| step.effect);
        effects.map(|e| e.map(|e| (e.target, system.regions.assign(region, &e.clock_assignments)))).collect()
    })
}

/// The locations that are reached and the edges that are taken, each with its process.
#[derive(Default)]
pub struct Coverage {
    pub locations: FxHashSet<(usize, usize)>,
    pub edges: FxHashSet<(usize, usize)>,
    /// A run-time error, or no initial state.
    pub error: bool,
}

pub fn coverage(network: &Network, budget: Budget) -> Option<Coverage> {
    let found = RefCell::new(Coverage::default());
    search_by(network, &[], budget, |system, (state, region)| {
        let (mut found, mut targets) = (found.borrow_mut(), Vec::new());
        // The search starts again whenever the regions prove too coarse.
        if system.initial().as_ref() == Some(state) && *region == system.regions.zero() {
            *found = Coverage::default();
        }
        found.locations.extend(state.locations.iter().map(|&at| at as usize).enumerate());
        for step in system.unblocked_steps(state, region) {
            found.error |= step.effect.is_none();
            found.edges.extend(step.edges.into_iter().filter(|_| step.effect.is_some()));
            targets
                .push(step.effect.map(|e| (e.target, system.regions.assign(region, &e.clock_assignments))));
        }
        targets
    })?;
    let found = found.into_inner();
    Some(Coverage { error: found.error || found.locations.is_empty(), ..found })
}

/// `successors` gives the target of each step, or None for a faulty one.
pub fn search_by(
    network: &Network,
    properties: &[Expr],
    budget: Budget,
    successors: impl Fn(&Group, &State) -> Vec<Option<State>>,
) -> Option<Vec<Findings>> {
    with_regions(network.clocks.len(), |regions| {
        let interface = &Interface::default();
        let system = Group { network, processes: &network.system, interface, regions, clock_offset: 0 };
        let mut waiting = Vec::from_iter(system.initial().map(|state| (state, regions.zero())));
        let mut findings =
            vec![Findings { error: waiting.is_empty(), ..Findings::default() }; properties.len()];
        let mut seen = FxHashSet::default();
        while let Some(current) = waiting.pop() {
            if seen.contains(&current) {
                continue;
            }
            if seen.len() > budget.0 || regions.too_coarse() {
                return None;
            }
            let (state, region) = &current;
            let next = successors(&system, &current);
            for (&property, found) in properties.iter().zip(&mut findings) {
                let satisfies = |bound| regions.satisfies(region, bound);
                let deadlock = || system.is_deadlock(state, region);
                match Evaluation::new(network, state).property(property, &satisfies, &deadlock) {
                    Ok(true) => {
                        found.holds_initially |= seen.is_empty();
                        found.holds_somewhere = true;
                    }
                    Ok(false) => found.fails_somewhere = true,
                    Err(_) => found.error = true,
                }
                found.error |= next.contains(&None);
            }
            waiting.extend(next.into_iter().flatten());
            let later = regions.later(region);
            if system.may_delay(state, &later) {
                waiting.push((state.clone(), later));
            }
            seen.insert(current);
        }
        Some(findings)
    })
}
