//! Where the clock constraints of a goal matter. In `P.a imply x < 3` that is only while `P` is at `a`, so
//! extrapolation may treat `x < 3` like a guard of that location.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Expr, Goal, Node};

use super::machine::Machine;
use crate::network::Analysed;

/// A part of a goal that reads clocks. A search must keep exact the valuations in which it fails.
pub(crate) struct Observation {
    pub(super) goal: Goal,
    /// The whole goal is independent of this part unless each of these processes is at one of its locations.
    scope: Locations,
}

/// Some locations of each of some processes.
type Locations = BTreeMap<u32, FixedBitSet>;

impl Observation {
    /// Each goal as a whole, in every state.
    pub fn everywhere(goals: &[Goal]) -> Vec<Self> {
        goals.iter().map(|&goal| Self { goal, scope: Locations::new() }).collect()
    }

    /// The parts of the goals, each in the locations where it matters.
    pub fn scoped(analysed: &Analysed, goals: &[Goal]) -> Vec<Self> {
        let (mut waiting, mut parts) = (goals.to_vec(), Vec::new());
        while let Some(goal @ Goal { property, negated }) = waiting.pop() {
            match *analysed.node(property) {
                _ if !analysed.is_timed(property) => {}
                Node::Not(property) => waiting.push(Goal { property, negated: !negated }),
                ref node @ (Node::And(ref operands) | Node::Or(ref operands)) => {
                    // One false operand decides a conjunction, and one true operand a disjunction.
                    match required_for(analysed, property, matches!(node, Node::And(_))) {
                        scope if scope.is_empty() => {
                            waiting.extend(operands.iter().map(|&property| Goal { property, negated }))
                        }
                        scope => parts.push(Self { goal, scope }),
                    }
                }
                _ => parts.push(Self { goal, scope: Locations::new() }),
            }
        }
        parts
    }

    /// The positions of some processes, each with the locations outside which one of the machine's clocks does not
    /// matter to this. With none, it matters everywhere.
    ///
    /// Any one of them would do, but to pick one would break the symmetry of a goal. Those that set the clock are
    /// preferred, since a bound is carried back along a process's edges until it does so.
    pub(super) fn scope_of(&self, machine: &Machine, clock: u32) -> Vec<(usize, &FixedBitSet)> {
        let listed = machine.processes.iter().enumerate().filter(|_| !self.scope.is_empty());
        let scope = listed.filter_map(|(position, process)| Some((position, self.scope.get(process)?)));
        let (setting, others): (Vec<_>, _) = scope.partition(|&(position, _)| {
            let writes = &machine.analysed.footprints[machine.processes[position] as usize].writes;
            writes.clocks.contains(machine.clocks.certified[clock as usize] as usize)
        });
        if setting.is_empty() { others } else { setting }
    }
}

/// The locations at which processes must be for an expression to have this truth, whatever the clocks.
fn required_for(analysed: &Analysed, expr: Expr, truth: bool) -> Locations {
    match *analysed.node(expr) {
        Node::At(process, location) if truth => {
            Locations::from([(process, FixedBitSet::from_iter([location as usize]))])
        }
        Node::Not(operand) => required_for(analysed, operand, !truth),
        ref node @ (Node::And(ref operands) | Node::Or(ref operands)) => {
            let needs_all = matches!(node, Node::And(_)) == truth;
            let each = operands.iter().map(|&operand| required_for(analysed, operand, truth));
            each.reduce(if needs_all { both } else { either }).unwrap_or_default()
        }
        _ => Locations::new(),
    }
}

fn both(mut first: Locations, second: Locations) -> Locations {
    for (process, locations) in second {
        first.entry(process).and_modify(|known| known.intersect_with(&locations)).or_insert(locations);
    }
    first
}

fn either(first: Locations, second: Locations) -> Locations {
    first.into_iter().filter_map(|(process, known)| Some((process, &known | second.get(&process)?))).collect()
}
