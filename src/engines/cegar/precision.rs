//! The precision of an abstraction: the details that it keeps. A refinement adds whole groups of details.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::format::Abstraction;

use super::detail::{Detail, read_by};
use super::roles::Roles;
use super::search::PathStep;
use crate::engines::objective::Objective;
use crate::network::Footprint;
use crate::semantics::abstracted::Setting;

/// An objective that names no more processes than this starts with all their locations.
const FEW_PROCESSES: usize = 3;
/// Once so many locations of a process are told apart, all are, which saves a round for each.
const MANY_LOCATIONS: usize = 6;

/// The groups of details that are kept.
pub(crate) type Precision = FixedBitSet;

pub(crate) struct DetailGroups<'a> {
    setting: &'a Setting<'a>,
    groups: Vec<Vec<Detail>>,
    /// The positions of the processes, grouped by role.
    peers: Vec<Vec<usize>>,
    /// The first precision: the groups with a detail that the objective reads.
    pub initial: Precision,
}

impl<'a> DetailGroups<'a> {
    pub fn new(setting: &'a Setting<'a>, objective: &Objective) -> Self {
        let locations = |position: u32| {
            (0..setting.automata[position as usize].locations.len() as u32)
                .map(move |at| Detail::Location(position, at))
        };
        let mut read = read_by(setting, objective);
        let roles = match *objective {
            Objective::Faultless(position) => Roles::new(setting, &[Detail::Location(position, 0)]),
            _ => Roles::new(setting, &read),
        };
        let named = read.iter().filter_map(|detail| {
            if let Detail::Location(position, _) = *detail { Some(position) } else { None }
        });
        let named = named.dedup().collect_vec();
        if named.len() <= FEW_PROCESSES {
            read.extend(named.into_iter().flat_map(locations));
        }
        // A variable that nothing writes costs nothing to keep.
        let Footprint { writes, .. } = setting.analysed.footprint(&setting.machine.processes);
        let all = itertools::chain!(
            (0..setting.automata.len() as u32)
                .filter(|&position| locations(position).len() > 1)
                .flat_map(locations),
            writes.variables.ones().map(|variable| Detail::Variable(variable as u32)),
            setting.machine.clocks.certified[1..].iter().copied().map(Detail::Clock)
        );
        let groups = all.into_group_map_by(|&detail| roles.of(detail)).into_values().sorted().collect_vec();
        let read = FxHashSet::from_iter(read);
        let mut initial = Precision::with_capacity(groups.len());
        initial.extend(groups.iter().positions(|group| group.iter().any(|detail| read.contains(detail))));
        let role = |&position: &usize| roles.of(Detail::Location(position as u32, 0));
        let peers = (0..setting.automata.len()).into_group_map_by(role).into_values().collect();
        Self { setting, groups, peers, initial }
    }

    /// The positions of all processes but the `movers` and the first `sample` others of each role.
    pub fn beyond_sample(&self, movers: &FixedBitSet, sample: usize) -> FixedBitSet {
        let others = self.peers.iter().map(|peers| peers.iter().filter(|&&peer| !movers.contains(peer)));
        others.flat_map(|others| others.skip(sample)).copied().collect()
    }

    pub fn everything(&self) -> Precision {
        (0..self.groups.len()).collect()
    }

    pub fn abstraction(&self, kept: &Precision) -> Abstraction {
        let automata = &self.setting.automata;
        let mut abstraction = Abstraction::default();
        let mut merged = vec![Vec::new(); automata.len()];
        let forgotten = self.groups.iter().enumerate().filter(|&(group, _)| !kept.contains(group));
        for &detail in forgotten.flat_map(|(_, details)| details) {
            match detail {
                Detail::Location(position, location) => merged[position as usize].push(location),
                Detail::Variable(variable) => abstraction.variables.push(variable),
                Detail::Clock(clock) => abstraction.clocks.push(clock),
            }
        }
        abstraction.variables.sort_unstable();
        abstraction.clocks.sort_unstable();
        for (process, merged) in automata.iter().zip(merged) {
            let mut firsts = Vec::from_iter(0..process.locations.len() as u32);
            if let Some(&first) = merged.iter().min().filter(|_| firsts.len() - merged.len() < MANY_LOCATIONS)
            {
                merged.iter().for_each(|&location| firsts[location as usize] = first);
            }
            abstraction.classes.push(firsts);
        }
        abstraction
    }

    /// The groups that are not kept, those that should add the fewest states first. Among locations, one
    /// that the path leaves late comes first: a spurious step usually starts where its process cannot be.
    pub fn candidates(&self, kept: &Precision, path: &[PathStep]) -> Vec<usize> {
        let setting = self.setting;
        let mut last_left =
            setting.automata.iter().map(|process| vec![0; process.locations.len()]).collect_vec();
        for (time, step) in (1..).zip(path) {
            for &(position, edge) in &step.edges {
                if let Some(edge) = setting.automata[position as usize].edges.get(edge as usize) {
                    last_left[position as usize][edge.source as usize] = time;
                }
            }
        }
        let rank = |&group: &usize| {
            let (mut bits, mut lateness) = (0, 0);
            for &detail in &self.groups[group] {
                bits += match detail {
                    Detail::Location(position, location) => {
                        lateness = lateness.max(last_left[position as usize][location as usize]);
                        1
                    }
                    Detail::Variable(variable) => {
                        let variable = &setting.network.variables[variable as usize];
                        variable.max.abs_diff(variable.min).clamp(1, 8).ilog2() + 1
                    }
                    Detail::Clock(_) => 3,
                };
            }
            (bits, std::cmp::Reverse(lateness))
        };
        (0..self.groups.len()).filter(|&group| !kept.contains(group)).sorted_by_cached_key(rank).collect()
    }
}
