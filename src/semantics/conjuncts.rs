//! Splits a property into conjuncts, which can be proved one by one.

use rustc_hash::FxHashSet;
use ttsb_check::format::{Goal, Node};

use crate::network::Analysed;

/// Splits a goal at each `&&`, and at each negated `||`.
pub(crate) fn conjuncts(analysed: &Analysed, goal: Goal) -> Vec<Goal> {
    let (mut pending, mut seen, mut found) = (vec![goal], FxHashSet::default(), Vec::new());
    while let Some(goal) = pending.pop() {
        match (analysed.node(goal.property), goal.negated) {
            _ if !seen.insert(goal) => {}
            (&Node::Not(property), negated) => pending.push(Goal { property, negated: !negated }),
            (Node::And(operands), false) | (Node::Or(operands), true) if !operands.is_empty() => {
                pending.extend(operands.iter().rev().map(|&property| Goal { property, ..goal }));
            }
            _ => found.push(goal),
        }
    }
    found
}
