//! The compiler's decisions for each node: dead-store elimination, inlining and memoisation.

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Expr, Network, Node};

use crate::network::facts::Facts;
use crate::network::footprint::Footprint;
use crate::network::syntax::{alternatives, operands};

/// A call is inlined if it has at most this many nodes.
const INLINE_CALL: u32 = 64;
/// The same limit for any other node that has several parents.
const INLINE_SHARED: u32 = 256;

/// An expression of at least this many nodes is memoised. A loop counts as this many.
const COSTLY: u32 = 40;

#[derive(Clone, Copy, Default)]
struct Decisions {
    /// As a statement it has no observable effect, so it is left out.
    is_dead: bool,
    is_outlined: bool,
    is_costly: bool,
}

pub(crate) struct Plan {
    pub facts: Facts,
    decisions: Vec<Decisions>,
    /// The temporaries whose values may be used. Most fields of a struct that is passed by value are not.
    needed: FixedBitSet,
}

impl Plan {
    /// The facts must hold in every state.
    pub fn new(network: &Network, facts: Facts) -> Self {
        let mut parents = vec![0u8; network.nodes.len()];
        for operand in network.nodes.iter().flat_map(operands) {
            parents[operand as usize] = parents[operand as usize].saturating_add(1);
        }
        let labels = network.processes.iter().flat_map(Footprint::expressions);
        let queries = (0..).zip(&parents).filter(|(_, parents)| **parents == 0).map(|(expr, _)| expr);
        let mut this = Self { facts, decisions: Vec::new(), needed: FixedBitSet::new() };
        let used = this.find_needed(network, labels.chain(queries));
        this.decide(network, &parents, &used);
        this
    }

    pub(super) fn is_dead(&self, expr: Expr) -> bool {
        self.decisions[expr as usize].is_dead
    }

    /// Whether an assignment's value is always within the range of its place.
    pub(super) fn is_safe_store(&self, assignment: Expr) -> bool {
        !self.facts.of(assignment).can_fault_itself
    }

    pub(super) fn is_needed(&self, temporary: u32) -> bool {
        self.needed.contains(temporary as usize)
    }

    /// Whether the node is compiled once, as a routine that its parents call.
    pub(super) fn is_outlined(&self, expr: Expr) -> bool {
        self.decisions[expr as usize].is_outlined
    }

    pub fn is_costly(&self, expr: Expr) -> bool {
        self.decisions[expr as usize].is_costly
    }

    /// Finds the temporaries that the roots need, and returns the nodes whose values are used. The value
    /// of a safe store counts as used only once its temporary is needed.
    fn find_needed(&mut self, network: &Network, roots: impl Iterator<Item = Expr>) -> FixedBitSet {
        let mut needed = FixedBitSet::with_capacity(network.temporaries.len());
        let mut waiting = vec![Vec::new(); network.temporaries.len()];
        let [mut run, mut used] = [(); 2].map(|()| FixedBitSet::with_capacity(network.nodes.len()));
        let mut arrays = FixedBitSet::with_capacity(network.arrays.len());
        // Each node with whether its value is used.
        let mut pending = Vec::from_iter(roots.map(|root| (root, true)));
        while let Some((expr, is_used)) = pending.pop() {
            let is_inert = self.facts.of(expr).is_inert();
            if if is_used { used.put(expr as usize) } else { run.put(expr as usize) || is_inert } {
                continue;
            }
            let node = &network.nodes[expr as usize];
            if matches!(*node, Node::Temporary(_))
                || matches!(*node, Node::Element(array, _) if !arrays.put(array as usize))
            {
                for leaf in alternatives(network, expr) {
                    if let Node::Temporary(temporary) = *leaf {
                        needed.insert(temporary as usize);
                        pending.extend(waiting[temporary as usize].drain(..).map(|value| (value, true)));
                    }
                }
            }
            match *node {
                Node::Assign(place, value) => match network.nodes[place as usize] {
                    Node::Temporary(to) if !is_used && self.is_safe_store(expr) && !needed[to as usize] => {
                        waiting[to as usize].push(value);
                        pending.push((value, false));
                    }
                    ref place => {
                        pending.extend(operands(place).into_iter().chain([value]).map(|a| (a, true)))
                    }
                },
                Node::Sequence(ref items) => pending
                    .extend((1..).zip(items).map(|(count, &item)| (item, is_used && count == items.len()))),
                Node::If(condition, a, b) => pending.extend([(condition, true), (a, is_used), (b, is_used)]),
                Node::While(used, body) | Node::Call { body, result: used, .. } => {
                    pending.extend([(used, true), (body, false)])
                }
                _ => pending.extend(operands(node).into_iter().map(|operand| (operand, true))),
            }
        }
        self.needed = needed;
        used
    }

    fn decide(&mut self, network: &Network, parents: &[u8], used: &FixedBitSet) {
        // For each node: how many nodes it adds to its parent's code, and how many it may evaluate.
        let mut sizes = Vec::<(u32, u32)>::with_capacity(network.nodes.len());
        for (index, node) in network.nodes.iter().enumerate() {
            let (own, operands) = (self.facts.of(index as Expr), operands(node));
            let is_dead = own.is_inert()
                || match *node {
                    Node::Sequence(ref items) => items.iter().all(|&item| self.is_dead(item)),
                    Node::Assign(place, value) if self.is_safe_store(index as Expr) => {
                        matches!(network.nodes[place as usize], Node::Temporary(to) if !self.is_needed(to))
                            && self.is_dead(value)
                    }
                    _ => false,
                };
            let start = (1, if matches!(node, Node::While(..)) { COSTLY } else { 1 });
            let (mut size, mut weight) = operands.iter().fold(start, |(size, weight): (u32, u32), &a| {
                (size.saturating_add(sizes[a as usize].0), weight.saturating_add(sizes[a as usize].1))
            });
            if is_dead && !own.is_inert() {
                (size, weight) = (0, 0);
            }
            let is_outlined = !own.can_return
                && match node {
                    Node::Call { .. } => size > INLINE_CALL,
                    // Inlining a shared statement costs no more than the front end spent on expanding it.
                    _ => size > INLINE_SHARED && parents[index] > 1 && used[index],
                };
            sizes.push((if is_outlined { 1 } else { size }, weight));
            self.decisions.push(Decisions { is_dead, is_outlined, is_costly: weight >= COSTLY });
        }
    }
}
