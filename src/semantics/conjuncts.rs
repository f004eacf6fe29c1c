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

/// The nodes that are added to a network for distribution have at most so many operands in all.
const MOST_OPERANDS: usize = 300_000;

/// Splits `p imply (q1 && q2)` into `p imply q1` and `p imply q2`, and dually. A certificate can name these
/// conjuncts only if the network has nodes for them.
pub(crate) struct Distribution {
    /// The first of each set of equal `&&`, `||` or `!` nodes.
    connectives: FxHashMap<Node, Expr>,
}

impl Distribution {
    pub fn new(network: &Network) -> Self {
        let mut connectives = FxHashMap::default();
        for (expr, node) in (0..).zip(&network.nodes) {
            if matches!(node, Node::And(_) | Node::Or(_) | Node::Not(_)) {
                connectives.entry(node.clone()).or_insert(expr);
            }
        }
        Self { connectives }
    }

    /// Adds the nodes that [`Self::conjuncts`] needs for these goals. Nothing else refers to them.
    pub fn prepare(network: &mut Network, goals: impl Iterator<Item = Goal>) {
        let (mut this, mut operands_left) = (None, MOST_OPERANDS);
        let mut pending = Vec::from_iter(goals);
        let mut seen = FxHashSet::default();
        while let Some(goal) = pending.pop() {
            for conjunct in conjuncts(network, goal).into_iter().filter(|&conjunct| seen.insert(conjunct)) {
                let Some(disjunction) = Disjunction::of(network, conjunct) else { continue };
                let Some(left) = operands_left.checked_sub(disjunction.operands_when_split()) else { return };
                operands_left = left;
                let Self { connectives } = this.get_or_insert_with(|| Self::new(network));
                let add = |node| {
                    Some(*connectives.entry(node).or_insert_with_key(|node| {
                        network.nodes.push(node.clone());
                        network.nodes.len() as Expr - 1
                    }))
                };
                pending.extend(disjunction.split(add).into_iter().flatten());
            }
        }
    }

    /// Like [`conjuncts`], with distribution wherever the network has the nodes.
    pub fn conjuncts(&self, network: &Network, goal: Goal) -> Vec<Goal> {
        let (mut pending, mut found) = (conjuncts(network, goal), Vec::new());
        let mut seen = FxHashSet::default();
        pending.reverse();
        while let Some(goal) = pending.pop() {
            let find = |node| self.connectives.get(&node).copied();
            match Disjunction::of(network, goal).and_then(|disjunction| disjunction.split(find)) {
                Some(parts) => pending.extend(parts.into_iter().rev().filter(|&part| seen.insert(part))),
                None => found.push(goal),
            }
        }
        found
    }
}

/// A goal that is a disjunction, and ends in a conjunction.
struct Disjunction {
    negated: bool,
    others: Vec<Expr>,
    /// The operands of the conjunction, which is not empty.
    last: Vec<Expr>,
    /// Whether it is a conjunction because it stands under a `!`, as in `p imply !(q1 || q2)`.
    last_is_negated: bool,
}

impl Disjunction {
    fn of(network: &Network, Goal { property, negated }: Goal) -> Option<Self> {
        let node = |expr: Expr| &network.nodes[expr as usize];
        let ((Node::Or(operands), false) | (Node::And(operands), true)) = (node(property), negated) else {
            return None;
        };
        let (&last, others) = operands.split_last()?;
        let (last, last_is_negated) =
            if let Node::Not(inner) = *node(last) { (inner, true) } else { (last, false) };
        let ((Node::And(last), false) | (Node::Or(last), true)) = (node(last), negated != last_is_negated)
        else {
            return None;
        };
        (!last.is_empty()).then(|| Self {
            negated,
            others: others.to_vec(),
            last: last.clone(),
            last_is_negated,
        })
    }

    fn operands_when_split(&self) -> usize {
        (self.others.len() + 1 + usize::from(self.last_is_negated)) * self.last.len()
    }

    /// The same goal with each conjunct in the conjunction's place, if `number` has a number for each node.
    fn split(&self, mut number: impl FnMut(Node) -> Option<Expr>) -> Option<Vec<Goal>> {
        let junction = if self.negated { Node::And } else { Node::Or };
        let with = |&operand: &Expr| {
            let conjunct = if self.last_is_negated { number(Node::Not(operand))? } else { operand };
            let property = number(junction([&self.others[..], &[conjunct]].concat()))?;
            Some(Goal { property, negated: self.negated })
        };
        self.last.iter().map(with).collect()
    }
}
