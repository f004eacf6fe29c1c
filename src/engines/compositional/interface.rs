//! The interface of a group: the channels, variables and clocks that it shares with its environment.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use itertools::{Itertools, iproduct};
use ttsb_check::format::{Expr, Interface, Node};

use crate::engines::cegar::joined;
use crate::engines::objective::Stores;
use crate::network::{Analysed, Footprint, Interval, Intervals, alternatives, descendants};
use crate::uppaal::Refinement;

/// The interface for `refine`: the environment may use, in any way, whatever either side mentions and
/// the user has not hidden.
pub(crate) fn open_interface(analysed: &Analysed, refinement: &Refinement) -> Interface {
    let named = analysed.footprint(&[&refinement.group[..], &refinement.abstraction].concat());
    let among = |visible: &[u32], set: &FixedBitSet| {
        visible.iter().copied().filter(|&item| set.contains(item as usize)).collect_vec()
    };
    let channels = among(&refinement.visible_channels, &(&named.sends | &named.receives));
    let everything = |variable: u32| {
        let declared = &analysed.network.variables[variable as usize];
        (variable, vec![(declared.min, declared.max)])
    };
    Interface {
        inputs: channels.clone(),
        outputs: channels,
        variables: among(&refinement.visible_variables, &named.touches.variables)
            .into_iter()
            .map(everything)
            .collect(),
        clocks: among(&refinement.visible_clocks, &named.touches.clocks)
            .into_iter()
            .map(|clock| (clock, true))
            .collect(),
    }
}

/// What each process may assign to each variable.
pub(super) struct Assignments {
    /// For each process, the ranges that its syntax allows.
    possible: Vec<BTreeMap<u32, Vec<Interval>>>,
    /// The values that an invariant proves the system to assign, and the processes that it is about.
    pub stores: Stores,
    pub narrowed: FixedBitSet,
}

impl Assignments {
    pub fn new(analysed: &Analysed) -> Self {
        let network = analysed.network;
        let intervals = analysed.specified();
        let of_process = |process: &ttsb_check::format::Process| {
            let mut assigned = BTreeMap::<u32, Vec<Interval>>::new();
            for expr in descendants(network, process.edges.iter().map(|edge| edge.update)) {
                let Node::Assign(place, value) = *analysed.node(expr) else { continue };
                for leaf in alternatives(network, place) {
                    if let Node::Variable(variable) = *leaf {
                        collect_values(analysed, intervals, value, assigned.entry(variable).or_default());
                    }
                }
            }
            assigned
        };
        let possible = network.processes.iter().map(of_process).collect();
        Self { possible, stores: Stores::new(), narrowed: FixedBitSet::new() }
    }

    /// The ranges, within the declared one, that a process's syntax lets it assign to a variable.
    pub fn possible(&self, analysed: &Analysed, process: u32, variable: u32) -> Vec<Interval> {
        let declared = Interval::declared(&analysed.network.variables[variable as usize]);
        let values = self.possible[process as usize].get(&variable).into_iter().flatten();
        values.filter_map(|values| values.meet(declared)).collect()
    }

    /// The least interface between `inside` and a context: these processes, and a property.
    pub fn interface(
        &self,
        analysed: &Analysed,
        inside: &Footprint,
        context: &[u32],
        property: &Footprint,
    ) -> Interface {
        let mut outside = analysed.footprint(context);
        outside.join(property);
        let mut shared = inside.writes.common(&outside.touches);
        shared.join(&inside.touches.common(&outside.writes));
        let list = |set: &FixedBitSet| set.ones().map(|item| item as u32).collect_vec();
        let variable = |variable: usize| (variable as u32, self.written(analysed, context, variable as u32));
        let clock = |clock: usize| (clock as u32, outside.writes.clocks.contains(clock));
        Interface {
            inputs: list(&(&outside.sends & &inside.receives)),
            outputs: list(&(&outside.receives & &inside.sends)),
            variables: shared.variables.ones().map(variable).collect(),
            clocks: shared.clocks.ones().map(clock).collect(),
        }
    }

    fn written(&self, analysed: &Analysed, context: &[u32], variable: u32) -> Vec<(i32, i32)> {
        let of_process = |&process: &u32| {
            let possible = self.possible(analysed, process, variable);
            match self.stores.get(&variable).filter(|_| self.narrowed.contains(process as usize)) {
                Some(stored) => iproduct!(possible, stored).filter_map(|(a, &b)| a.meet(b)).collect(),
                None => possible,
            }
        };
        as_pairs(&joined(context.iter().flat_map(of_process)))
    }
}

pub(super) fn as_pairs(ranges: &[Interval]) -> Vec<(i32, i32)> {
    ranges.iter().map(|range| (range.least as i32, range.greatest as i32)).collect()
}

fn collect_values(analysed: &Analysed, intervals: &Intervals, expr: Expr, values: &mut Vec<Interval>) {
    let (mut pending, mut seen) = (vec![expr], rustc_hash::FxHashSet::default());
    while let Some(expr) = pending.pop() {
        match *analysed.node(expr) {
            _ if !seen.insert(expr) => {}
            Node::If(_, a, b) => pending.extend([a, b]),
            Node::Element(array, _) => pending.extend(&analysed.network.arrays[array as usize].elements),
            Node::Assign(_, value) | Node::Call { result: value, .. } => pending.push(value),
            Node::Sequence(ref items) if !items.is_empty() => pending.extend(items.last()),
            _ => values.push(intervals.of(expr)),
        }
    }
}
