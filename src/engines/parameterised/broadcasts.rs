//! What the members that receive one broadcast may do, so that neither their number nor their order matters.

use rustc_hash::{FxHashMap, FxHashSet};
use ttsb_check::format::{Expr, FamilyNode, Node};

use super::flaw::Flaw;
use super::subject::Subject;
use crate::network::{alternatives, operands};
use crate::trace::notation::expression;

/// What an update reads and assigns.
#[derive(Default)]
struct Accesses {
    /// Every node whose value is used.
    reads: Vec<Expr>,
    /// Each place, with its value.
    assignments: Vec<(Expr, Expr)>,
}

impl Accesses {
    fn of(subject: &Subject, update: Expr) -> Self {
        let (mut accesses, mut pending, mut seen) = (Self::default(), vec![update], FxHashSet::default());
        while let Some(expr) = pending.pop() {
            match *subject.node(expr) {
                _ if !seen.insert(expr) => {}
                Node::Assign(place, value) => {
                    accesses.assignments.push((place, value));
                    pending.extend(operands(subject.node(place)).into_iter().chain([value]));
                }
                ref node => {
                    accesses.reads.push(expr);
                    pending.extend(operands(node));
                }
            }
        }
        accesses
    }
}

/// The number of flags among the updates of one template's edges that receive on one channel. A flaw comes with the
/// position of its update.
pub(super) fn count_flags(subject: &Subject, updates: &[Expr]) -> Result<u32, (usize, Flaw)> {
    let Subject { network, pattern, .. } = *subject;
    let accesses = Vec::from_iter(updates.iter().map(|&update| Accesses::of(subject, update)));
    let is_of_other = |expr| match *subject.node(expr) {
        Node::Element(array, ref indices) => (pattern.identity_dimension(array))
            .is_some_and(|dimension| *subject.node(indices[dimension]) != Node::Family(FamilyNode::Me)),
        _ => false,
    };
    let (mut flags, mut own) = (FxHashMap::default(), FxHashSet::default());
    for (position, Accesses { assignments, .. }) in accesses.iter().enumerate() {
        for &(place, value) in assignments {
            let mut leaves = alternatives(network, place);
            let is_allowed = match (subject.node(place), subject.node(value)) {
                _ if leaves.clone().all(|leaf| matches!(leaf, Node::Temporary(_))) => true,
                _ if leaves.all(|leaf| pattern.is_of_member(leaf)) => {
                    own.extend(alternatives(network, place));
                    !is_of_other(place)
                }
                (flag @ (Node::Variable(_) | Node::Clock(_)), &Node::Constant(value)) => {
                    *flags.entry(flag).or_insert(value) == value
                }
                _ => false,
            };
            if !is_allowed {
                return Err((position, Flaw::ReceiverWrites(expression(network, place))));
            }
        }
    }
    for (position, Accesses { reads, .. }) in accesses.iter().enumerate() {
        let is_changed = |&&read: &&Expr| {
            alternatives(network, read)
                .any(|leaf| flags.contains_key(leaf) || (own.contains(leaf) && is_of_other(read)))
        };
        if let Some(&read) = reads.iter().find(is_changed) {
            return Err((position, Flaw::ReceiverReads(expression(network, read))));
        }
    }
    Ok(flags.len() as u32)
}
