//! Looks the reference's states up in a certificate's views.

use std::collections::HashMap;

use ttsb_check::format::{Abstraction, Certificate, Constraint, Invariant, Network};

use crate::harness::{Checked, require};
use crate::reference::{self, Bound, Budget, Discrete, Satisfies};

struct View<'a> {
    network: &'a Network,
    processes: &'a [u32],
    abstraction: &'a Abstraction,
    /// The zones of each discrete state, in stored form.
    zones: HashMap<Vec<i32>, Vec<Vec<Bound>>>,
}

impl<'a> View<'a> {
    fn new(network: &'a Network, invariant: &'a Invariant) -> Self {
        let Invariant { processes, abstraction, states, .. } = invariant;
        let set = states.unpack(network.variables.len() + processes.len()).expect("it was checked");
        let zones = set.states.into_iter().map(|(cells, members)| {
            let zones =
                members.iter().map(|member| set.zones[member.zone as usize].iter().map(bound).collect());
            (cells, zones.collect())
        });
        let abstraction = abstraction.as_ref().expect("a view has one");
        Self { network, processes, abstraction, zones: zones.collect() }
    }

    fn holds(&self, state: &Discrete, satisfies: Satisfies) -> bool {
        let mut cells = state.values.clone();
        for &open in &self.abstraction.variables {
            cells[open as usize] = self.network.variables[open as usize].min;
        }
        for (&process, classes) in self.processes.iter().zip(&self.abstraction.classes) {
            cells.push(classes[state.locations[process as usize] as usize] as i32);
        }
        self.zones.get(&cells).into_iter().flatten().any(|zone| zone.iter().copied().all(satisfies))
    }
}

fn bound(&Constraint { left, right, strict, limit }: &Constraint) -> Bound {
    Bound { left: left as usize, right: right as usize, strict, limit: limit as i32 }
}

/// Requires each view to hold each reachable state, up to the budget. Returns how many states that was.
pub fn hold_reachable_states(
    Certificate { network, invariants, .. }: &Certificate,
    budget: Budget,
) -> Checked<usize> {
    let views = Vec::from_iter(invariants.iter().map(|invariant| View::new(network, invariant)));
    let asked = Vec::from_iter(invariants.iter().flat_map(|it| &it.states.constraints).map(bound));
    let misses = reference::sample(network, &asked, budget, |state, satisfies| {
        let lacking = views.iter().position(|view| !view.holds(state, satisfies))?;
        Some(format!("view {lacking} lacks locations {:?} with values {:?}", state.locations, state.values))
    });
    let misses = misses.unwrap_or_default();
    let first = misses.iter().flatten().next();
    require!(first.is_none(), "{}", first.unwrap());
    Ok(misses.len())
}
