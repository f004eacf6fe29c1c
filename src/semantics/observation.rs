//! Where the clock constraints of a goal matter. In `P.a imply x < 3` that is only while `P` is at `a`, so
//! extrapolation may treat `x < 3` like a guard of that location.

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Expr, Goal, Node};

use super::machine::Machine;
use crate::network::Analysed;

/// A part of a goal that reads clocks. A search must keep exact the valuations in which it fails.
pub(crate) struct Observation {
    pub(super) goal: Goal,
    /// If present, the whole goal is independent of this part in every other state.
    scope: Option<Locations>,
}

/// Some locations of one process.
struct Locations {
    process: u32,
    locations: FixedBitSet,
}

impl Observation {
    /// Each goal as a whole, in every state.
    pub fn everywhere(goals: &[Goal]) -> Vec<Self> {
        goals.iter().map(|&goal| Self { goal, scope: None }).collect()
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
                        None => waiting.extend(operands.iter().map(|&property| Goal { property, negated })),
                        scope => parts.push(Self { goal, scope }),
                    }
                }
                _ => parts.push(Self { goal, scope: None }),
            }
        }
        parts
    }

    /// The position of a process in the machine, and the locations of it outside which this does not matter.
    pub(super) fn locations_in(&self, machine: &Machine) -> Option<(usize, &FixedBitSet)> {
        let Locations { process, locations } = self.scope.as_ref()?;
        Some((machine.processes.iter().position(|listed| listed == process)?, locations))
    }
}

/// Locations outside which an expression cannot have this truth, whatever the clocks.
fn required_for(analysed: &Analysed, expr: Expr, truth: bool) -> Option<Locations> {
    match *analysed.node(expr) {
        Node::At(process, location) if truth => {
            Some(Locations { process, locations: FixedBitSet::from_iter([location as usize]) })
        }
        Node::Not(operand) => required_for(analysed, operand, !truth),
        ref node @ (Node::And(ref operands) | Node::Or(ref operands)) => {
            let mut each = operands.iter().map(|&operand| required_for(analysed, operand, truth));
            if matches!(node, Node::And(_)) == truth {
                return each.flatten().next();
            }
            let first = each.next()??;
            each.try_fold(first, |mut all, more| {
                all.locations.union_with(&more.filter(|more| more.process == all.process)?.locations);
                Some(all)
            })
        }
        _ => None,
    }
}
