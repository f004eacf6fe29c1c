//! What an abstraction may keep, in bundles that are restored as one.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;
use ttsb_check::format::{Abstraction, Node};

use super::Setting;
use super::objective::Objective;
use super::roles::Roles;
use super::search::Hop;
use crate::network::{Footprint, alternatives, descendants};

/// An objective that names no more processes than this starts with all their locations.
const FEW_PROCESSES: usize = 3;
/// Once so many locations of a process are told apart, all are, which saves a round for each.
const MANY_LOCATIONS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Detail {
    /// A process, by its position, is or is not in this location.
    Location(u32, u32),
    Variable(u32),
    Clock(u32),
}

/// A set of bundles.
pub(super) type Kept = FixedBitSet;

pub(super) struct Details<'a> {
    setting: &'a Setting<'a>,
    bundles: Vec<Vec<Detail>>,
    /// The bundles with what the objective reads.
    pub initial: Kept,
}

/// What an objective reads.
pub(super) fn read_by(setting: &Setting, objective: &Objective) -> Vec<Detail> {
    let roots = objective.goals().into_iter().map(|goal| goal.property).chain(objective.fixed());
    let leaves =
        descendants(setting.network, roots).into_iter().flat_map(|expr| alternatives(setting.network, expr));
    let details = leaves.filter_map(|leaf| match *leaf {
        Node::At(process, location) => Some(Detail::Location(setting.position(process)?, location)),
        Node::Variable(variable) => Some(Detail::Variable(variable)),
        Node::Clock(clock) => Some(Detail::Clock(clock)),
        _ => None,
    });
    details
        .chain(setting.watched.ones().map(|variable| Detail::Variable(variable as u32)))
        .sorted()
        .dedup()
        .collect()
}

impl<'a> Details<'a> {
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
        let bundles = all.into_group_map_by(|&detail| roles.of(detail)).into_values().sorted().collect_vec();
        let read = FxHashSet::from_iter(read);
        let mut initial = Kept::with_capacity(bundles.len());
        initial.extend(bundles.iter().positions(|bundle| bundle.iter().any(|detail| read.contains(detail))));
        Self { setting, bundles, initial }
    }

    pub fn everything(&self) -> Kept {
        (0..self.bundles.len()).collect()
    }

    pub fn abstraction(&self, kept: &Kept) -> Abstraction {
        let automata = &self.setting.automata;
        let mut abstraction = Abstraction::default();
        let mut merged = vec![Vec::new(); automata.len()];
        let forgotten = self.bundles.iter().enumerate().filter(|&(bundle, _)| !kept.contains(bundle));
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

    /// The bundles that are not kept, those that promise the smallest search first. Among locations
    /// the best is one that the path leaves late: a process is seldom where a spurious step needs it.
    pub fn candidates(&self, kept: &Kept, path: &[Hop]) -> Vec<usize> {
        let setting = self.setting;
        let mut last_left =
            setting.automata.iter().map(|process| vec![0; process.locations.len()]).collect_vec();
        for (time, hop) in (1..).zip(path) {
            for &(position, edge) in &hop.edges {
                if let Some(edge) = setting.automata[position as usize].edges.get(edge as usize) {
                    last_left[position as usize][edge.source as usize] = time;
                }
            }
        }
        let rank = |&bundle: &usize| {
            let (mut bits, mut lateness) = (0, 0);
            for &detail in &self.bundles[bundle] {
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
        (0..self.bundles.len()).filter(|&bundle| !kept.contains(bundle)).sorted_by_cached_key(rank).collect()
    }
}
