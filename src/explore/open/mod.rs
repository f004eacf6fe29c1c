//! The variables that a search leaves open, since their values can make no difference: to the
//! steps, to what is asked, or to whether a run-time error occurs.

mod liveness;
mod relevance;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Abstraction, Expr, Network};

use crate::network::Footprint;
use crate::semantics::Machine;
use crate::symmetry::Symmetry;
use liveness::Life;

/// Every list ascends.
#[derive(Default)]
pub(crate) struct Open {
    /// Those that are only ever used to compute each other.
    irrelevant: Vec<u32>,
    /// Those that every step writes before it reads them.
    transient: Vec<u32>,
    /// For each listed process and each of its locations, those that will be written before they are
    /// read. Empty if there are none at all.
    pub dead: Vec<Vec<Vec<u32>>>,
    /// The positions of the processes whose dead variables others may write.
    pub bystanders: Vec<u32>,
}

impl Open {
    /// For a search that is asked about `roots`.
    pub fn new(machine: &Machine, symmetry: &Symmetry, roots: &[Expr]) -> Self {
        let (analysed, processes) = (machine.analysed, &machine.processes);
        let mut candidates = analysed.footprint(processes).writes.variables;
        if candidates.is_clear() {
            return Self::default();
        }
        // What a generator moves may be left open only together with its partners.
        let partners = symmetry.generators().flat_map(|generator| &generator.variables);
        candidates.extend(partners.flat_map(|&(a, b)| [a as usize, b as usize]));
        let relevant = relevance::relevant_variables(machine, symmetry, roots);
        let irrelevant = candidates.difference(&relevant).map(|cell| cell as u32).collect();
        candidates.intersect_with(&relevant);
        candidates.difference_with(&Footprint::of(analysed.network, roots.iter().copied()).touches.variables);
        let mut lives = liveness::lives(machine, &candidates).unwrap_or_default();
        keep_symmetric(&mut lives, machine, symmetry);

        let mut open = Self { irrelevant, ..Self::default() };
        let mut writers = vec![0; analysed.network.variables.len()];
        let writes = |process: u32| &analysed.footprints[process as usize].writes.variables;
        processes.iter().flat_map(|&process| writes(process).ones()).for_each(|cell| writers[cell] += 1);
        for (variable, life) in lives.into_iter().sorted_unstable_by_key(|&(variable, _)| variable) {
            let Life::Within { position, dead_at } = life else {
                open.transient.push(variable);
                continue;
            };
            if open.dead.is_empty() {
                let locations = |&process: &u32| analysed.network.processes[process as usize].locations.len();
                open.dead = processes.iter().map(|process| vec![Vec::new(); locations(process)]).collect();
            }
            dead_at.ones().for_each(|location| open.dead[position as usize][location].push(variable));
            if writers[variable as usize]
                > u32::from(writes(processes[position as usize]).contains(variable as usize))
            {
                open.bystanders.push(position);
            }
        }
        open.bystanders.sort_unstable();
        open.bystanders.dedup();
        open
    }

    pub fn is_empty(&self) -> bool {
        self.everywhere().next().is_none() && self.dead.is_empty()
    }

    /// Those that are open in every state.
    pub fn everywhere(&self) -> impl Iterator<Item = u32> {
        self.irrelevant.iter().chain(&self.transient).copied()
    }

    /// Gives each variable that is open in a discrete state the value that stands for any.
    #[inline]
    pub fn erase(&self, network: &Network, cells: &mut [i32], value: impl Fn(u32) -> i32) {
        let (variables, locations) = cells.split_at_mut(network.variables.len());
        let dead = self.dead.iter().zip(locations).flat_map(|(dead, at)| &dead[*at as usize]).copied();
        self.everywhere().chain(dead).for_each(|variable| variables[variable as usize] = value(variable));
    }

    /// The same, with a value that tells no two variables or processes apart.
    pub fn blank(&self, network: &Network, cells: &mut [i32]) {
        self.erase(network, cells, |_| i32::MIN);
    }

    pub fn abstraction(&self, machine: &Machine, symmetry: &Symmetry) -> Option<Abstraction> {
        let processes = (!self.is_empty()).then_some(&machine.processes)?;
        let locations =
            |process: u32| 0..machine.analysed.network.processes[process as usize].locations.len() as u32;
        // What is dead everywhere is listed for a process that no generator moves, or else for all.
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
fn keep_symmetric(lives: &mut FxHashMap<u32, Life>, machine: &Machine, symmetry: &Symmetry) {
    let swaps =
        |pairs: &[(u32, u32)]| FxHashMap::from_iter(pairs.iter().flat_map(|&(a, b)| [(a, b), (b, a)]));
    loop {
        let before = lives.len();
        for generator in symmetry.generators() {
            let (variables, processes) = (swaps(&generator.variables), swaps(&generator.processes));
            let process = |position: u32| machine.processes[position as usize];
            let is_kept = |variable: &u32, life: &Life| match (
                life,
                lives.get(variables.get(variable).unwrap_or(variable)),
            ) {
                (Life::Transient, Some(Life::Transient)) => true,
                (
                    Life::Within { position: a, dead_at },
                    Some(Life::Within { position: b, dead_at: image }),
                ) => *processes.get(&process(*a)).unwrap_or(&process(*a)) == process(*b) && dead_at == image,
                _ => false,
            };
            let unkept = lives.iter().filter(|(variable, life)| !is_kept(variable, life));
            for variable in unkept.map(|(&variable, _)| variable).collect_vec() {
                lives.remove(&variable);
            }
        }
        if lives.len() == before {
            return;
        }
    }
}
