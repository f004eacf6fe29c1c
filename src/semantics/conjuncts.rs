//! Splits a property into conjuncts, which can be proved one by one.

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Expr, Goal, Network, Node};

/// Splits a goal at each `&&`, and at each negated `||`.
pub(crate) fn conjuncts(network: &Network, goal: Goal) -> Vec<Goal> {
    let (mut pending, mut seen, mut found) = (vec![goal], FxHashSet::default(), Vec::new());
    while let Some(goal) = pending.pop() {
        match (&network.nodes[goal.property as usize], goal.negated) {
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

/// At most so many nodes are added to a network for distribution.
const MOST_ADDED: usize = 100_000;

/// Splits `p imply (q1 && q2)` into `p imply q1` and `p imply q2`, and dually. A certificate can name these
/// conjuncts only if the network has nodes for them.
pub(crate) struct Distribution {
    /// The first of each set of equal `&&` or `||` nodes.
    junctions: FxHashMap<Node, Expr>,
}

impl Distribution {
    pub fn new(network: &Network) -> Self {
        let mut junctions = FxHashMap::default();
        for (expr, node) in
            (0..).zip(&network.nodes).filter(|(_, node)| matches!(node, Node::And(_) | Node::Or(_)))
        {
            junctions.entry(node.clone()).or_insert(expr);
        }
        Self { junctions }
    }

    /// Adds the nodes that [`Self::conjuncts`] needs for these goals. Nothing else refers to them.
    pub fn prepare(network: &mut Network, goals: impl Iterator<Item = Goal>) {
        let (mut this, most) = (None, network.nodes.len() + MOST_ADDED);
        let mut pending = Vec::from_iter(goals);
        let mut seen = FxHashSet::default();
        while let Some(goal) = pending.pop() {
            for conjunct in conjuncts(network, goal).into_iter().filter(|&conjunct| seen.insert(conjunct)) {
                let Some(nodes) = distributed(network, conjunct) else { continue };
                if network.nodes.len() + nodes.len() > most {
                    return;
                }
                let Self { junctions } = this.get_or_insert_with(|| Self::new(network));
                for node in nodes {
                    let property = *junctions.entry(node).or_insert_with_key(|node| {
                        network.nodes.push(node.clone());
                        network.nodes.len() as Expr - 1
                    });
                    pending.push(Goal { property, ..conjunct });
                }
            }
        }
    }

    /// Like [`conjuncts`], with distribution wherever the network has the nodes.
    pub fn conjuncts(&self, network: &Network, goal: Goal) -> Vec<Goal> {
        let (mut pending, mut found) = (conjuncts(network, goal), Vec::new());
        pending.reverse();
        while let Some(goal) = pending.pop() {
            let known = |nodes: Vec<Node>| {
                nodes.iter().map(|node| self.junctions.get(node)).collect::<Option<Vec<_>>>()
            };
            match distributed(network, goal).and_then(known) {
                Some(parts) => {
                    pending.extend(parts.into_iter().rev().map(|&property| Goal { property, ..goal }))
                }
                None => found.push(goal),
            }
        }
        found
    }
}

/// If a goal is a disjunction that ends in a conjunction: the same with each conjunct in that one's place.
fn distributed(network: &Network, goal: Goal) -> Option<Vec<Node>> {
    let ((Node::Or(operands), false) | (Node::And(operands), true)) =
        (&network.nodes[goal.property as usize], goal.negated)
    else {
        return None;
    };
    let (&last, others) = operands.split_last()?;
    let ((Node::And(conjuncts), false) | (Node::Or(conjuncts), true)) =
        (&network.nodes[last as usize], goal.negated)
    else {
        return None;
    };
    let junction = if goal.negated { Node::And } else { Node::Or };
    (!conjuncts.is_empty())
        .then(|| conjuncts.iter().map(|&conjunct| junction([others, &[conjunct]].concat())).collect())
}
