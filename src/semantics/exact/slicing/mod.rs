//! Variable slicing: finds the variables that a search need not store, because their values affect
//! neither the steps, nor the queries, nor whether a run-time error occurs.
//!
//! A variable is sliced away if it is outside the cone of influence, and wherever it is dead. The
//! certificate lists such variables as *open*.

mod cone;
mod liveness;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Abstraction, Expr, Network};

use crate::network::Footprint;
use crate::semantics::machine::Machine;
use crate::symmetry::Symmetry;
pub(crate) use cone::relevant_variables;
use liveness::Liveness;

/// The variables that are sliced away. Every list is in ascending order.
#[derive(Default)]
pub(crate) struct Slicing {
    /// Those outside the cone of influence: they are only used to compute each other.
    irrelevant: Vec<u32>,
    /// Those that every step writes before it reads them.
    transient: Vec<u32>,
    /// For each listed process and each of its locations, those that will be written before they are
    /// read. Empty if there are none at all.
    pub dead: Vec<Vec<Vec<u32>>>,
    /// The positions of the processes whose dead variables others may write.
    pub written_by_others: Vec<u32>,
}

impl Slicing {
    /// Slices for a search that evaluates the expressions in `roots`.
    pub fn new(machine: &Machine, symmetry: &Symmetry, roots: &[Expr]) -> Self {
        let (analysed, processes) = (machine.analysed, &machine.processes);
        let mut candidates = analysed.footprint(processes).writes.variables;
        if candidates.is_clear() {
            return Self::default();
        }
        // A variable that a symmetry permutes can be sliced only together with its images.
        let partners = symmetry.generators().flat_map(|generator| &generator.variables);
        candidates.extend(partners.flat_map(|&(a, b)| [a as usize, b as usize]));
        let relevant = relevant_variables(machine, symmetry.generators(), roots);
        let irrelevant = candidates.difference(&relevant).map(|cell| cell as u32).collect();
        candidates.intersect_with(&relevant);
        candidates.difference_with(&Footprint::of(analysed.network, roots.iter().copied()).touches.variables);
        let mut liveness = liveness::analyse(machine, &candidates).unwrap_or_default();
        keep_symmetric(&mut liveness, machine, symmetry);

        let mut slicing = Self { irrelevant, ..Self::default() };
        let mut writers = vec![0; analysed.network.variables.len()];
        let writes = |process: u32| &analysed.footprints[process as usize].writes.variables;
        processes.iter().flat_map(|&process| writes(process).ones()).for_each(|cell| writers[cell] += 1);
        for (variable, live) in liveness.into_iter().sorted_unstable_by_key(|&(variable, _)| variable) {
            let Liveness::Within { position, dead_at } = live else {
                slicing.transient.push(variable);
                continue;
            };
            if slicing.dead.is_empty() {
                let locations = |&process: &u32| analysed.network.processes[process as usize].locations.len();
                slicing.dead = processes.iter().map(|process| vec![Vec::new(); locations(process)]).collect();
            }
            dead_at.ones().for_each(|location| slicing.dead[position as usize][location].push(variable));
            if writers[variable as usize]
                > u32::from(writes(processes[position as usize]).contains(variable as usize))
            {
                slicing.written_by_others.push(position);
            }
        }
        slicing.written_by_others.sort_unstable();
        slicing.written_by_others.dedup();
        slicing
    }

    pub fn is_empty(&self) -> bool {
        self.everywhere().next().is_none() && self.dead.is_empty()
    }

    /// The variables that are sliced away in every state.
    pub fn everywhere(&self) -> impl Iterator<Item = u32> {
        self.irrelevant.iter().chain(&self.transient).copied()
    }

    /// Overwrites each variable that is sliced away in this discrete state with `value(variable)`.
    #[inline]
    pub fn erase(&self, network: &Network, cells: &mut [i32], value: impl Fn(u32) -> i32) {
        let (variables, locations) = cells.split_at_mut(network.variables.len());
        let dead = self.dead.iter().zip(locations).flat_map(|(dead, at)| &dead[*at as usize]).copied();
        self.everywhere().chain(dead).for_each(|variable| variables[variable as usize] = value(variable));
    }

    /// Overwrites them all with one constant, so that they break no symmetry.
    pub fn blank(&self, network: &Network, cells: &mut [i32]) {
        self.erase(network, cells, |_| i32::MIN);
    }

    pub fn abstraction(&self, machine: &Machine, symmetry: &Symmetry) -> Option<Abstraction> {
        let processes = (!self.is_empty()).then_some(&machine.processes)?;
        let locations =
            |process: u32| 0..machine.analysed.network.processes[process as usize].locations.len() as u32;
        // The format ties dead variables to a process. Those that are dead everywhere are listed for one
        // process that no symmetry moves, or, if there is none, for every process.
        let moved = symmetry.generators().flat_map(|generator| &generator.processes);
        let moved = FixedBitSet::from_iter(moved.flat_map(|&(a, b)| [a as usize, b as usize]));
        let host = processes.iter().filter(|&&process| !moved.contains(process as usize));
        let host = host.min_by_key(|&&process| locations(process).len());
        let mut dead = Vec::new();
        for (position, &process) in processes.iter().enumerate() {
            let hosted = if host.is_none_or(|&host| host == process) { &self.transient[..] } else { &[] };
            for location in locations(process) {
                let own = self.dead.get(position).map_or(&[][..], |dead| &dead[location as usize]);
                let variables = own.iter().merge(hosted).copied().collect_vec();
                dead.extend((!variables.is_empty()).then_some((process, location, variables)));
            }
        }
        dead.sort_unstable();
        let classes = processes.iter().map(|&process| locations(process).collect()).collect();
        Some(Abstraction { variables: self.irrelevant.clone(), clocks: Vec::new(), classes, dead })
    }
}

/// Drops the variables whose images under a generator are not dead in the corresponding places.
fn keep_symmetric(liveness: &mut FxHashMap<u32, Liveness>, machine: &Machine, symmetry: &Symmetry) {
    let swaps =
        |pairs: &[(u32, u32)]| FxHashMap::from_iter(pairs.iter().flat_map(|&(a, b)| [(a, b), (b, a)]));
    loop {
        let before = liveness.len();
        for generator in symmetry.generators() {
            let (variables, processes) = (swaps(&generator.variables), swaps(&generator.processes));
            let process = |position: u32| machine.processes[position as usize];
            let is_kept = |variable: &u32, live: &Liveness| match (
                live,
                liveness.get(variables.get(variable).unwrap_or(variable)),
            ) {
                (Liveness::Transient, Some(Liveness::Transient)) => true,
                (
                    Liveness::Within { position: a, dead_at },
                    Some(Liveness::Within { position: b, dead_at: image }),
                ) => *processes.get(&process(*a)).unwrap_or(&process(*a)) == process(*b) && dead_at == image,
                _ => false,
            };
            let unkept = liveness.iter().filter(|(variable, live)| !is_kept(variable, live));
            for variable in unkept.map(|(&variable, _)| variable).collect_vec() {
                liveness.remove(&variable);
            }
        }
        if liveness.len() == before {
            return;
        }
    }
}
