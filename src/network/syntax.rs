//! Walks over the table of nodes.

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};
use ttsb_check::format::{Expr, FamilyNode, Network, Node};

/// A node's operands in the order of evaluation. An array's elements are not among them.
pub(crate) fn operands(node: &Node) -> SmallVec<[Expr; 4]> {
    match *node {
        Node::Not(a) | Node::Stopped(a) | Node::Family(FamilyNode::Quantified { body: a, .. }) => {
            smallvec![a]
        }
        Node::Binary(_, a, b) | Node::Assign(a, b) | Node::While(a, b) => smallvec![a, b],
        Node::Call { body, result, .. } => smallvec![body, result],
        Node::If(a, b, c) | Node::Bound { left: a, right: b, limit: c, .. } => smallvec![a, b, c],
        Node::Element(_, ref list)
        | Node::And(ref list)
        | Node::Or(ref list)
        | Node::Sum(ref list)
        | Node::Double(_, _, ref list)
        | Node::Sequence(ref list) => SmallVec::from_slice(list),
        _ => SmallVec::new(),
    }
}

/// The same operands as [`operands`] gives, for rewriting a node.
pub(crate) fn operands_mut(node: &mut Node) -> SmallVec<[&mut Expr; 4]> {
    match node {
        Node::Not(a) | Node::Stopped(a) | Node::Family(FamilyNode::Quantified { body: a, .. }) => {
            smallvec![a]
        }
        Node::Binary(_, a, b) | Node::Assign(a, b) | Node::While(a, b) => smallvec![a, b],
        Node::Call { body, result, .. } => smallvec![body, result],
        Node::If(a, b, c) | Node::Bound { left: a, right: b, limit: c, .. } => smallvec![a, b, c],
        Node::Element(_, list)
        | Node::And(list)
        | Node::Or(list)
        | Node::Sum(list)
        | Node::Double(_, _, list)
        | Node::Sequence(list) => list.iter_mut().collect(),
        _ => SmallVec::new(),
    }
}

/// The roots and every node under them, each once, in pre-order.
pub(crate) fn descendants(network: &Network, roots: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
    let mut pending: Vec<Expr> = roots.into_iter().collect();
    pending.reverse();
    let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
    while let Some(expr) = pending.pop() {
        if seen.insert(expr) {
            found.push(expr);
            pending.extend(operands(&network.nodes[expr as usize]).into_iter().rev());
        }
    }
    found
}

/// The leaves that a leaf or an element may stand for.
pub(crate) fn alternatives(network: &Network, expr: Expr) -> impl Iterator<Item = &Node> + Clone {
    let (own, elements) = match network.nodes[expr as usize] {
        Node::Element(array, _) => (None, network.arrays[array as usize].elements.as_slice()),
        _ => (Some(expr), [].as_slice()),
    };
    own.into_iter().chain(elements.iter().copied()).map(|leaf| &network.nodes[leaf as usize])
}

/// The nodes from which an expression may take its value: `a` and `b` in `c ? a : (x = b)`.
pub(crate) fn sources(network: &Network, expr: Expr) -> SmallVec<[Expr; 4]> {
    match network.nodes[expr as usize] {
        Node::If(_, a, b) => sources(network, a).into_iter().chain(sources(network, b)).collect(),
        Node::Assign(_, value) | Node::Call { result: value, .. } => sources(network, value),
        Node::Sequence(ref items) => items.last().map_or(SmallVec::new(), |&last| sources(network, last)),
        _ => smallvec![expr],
    }
}

/// The items of a sequence, or else the expression itself.
pub(crate) fn statements<'a>(network: &'a Network, expr: &'a Expr) -> &'a [Expr] {
    match &network.nodes[*expr as usize] {
        Node::Sequence(items) => items,
        _ => std::slice::from_ref(expr),
    }
}
