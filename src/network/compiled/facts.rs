//! What the compiler may leave out, and what it compiles only once.

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Expr, Network, Node, Operator};

use crate::network::{Footprint, Interval, Intervals, alternatives, operands};

/// A call of at most so many nodes is compiled in place, as is any other shared node of this many.
const INLINE_CALL: u32 = 64;
const INLINE_SHARED: u32 = 256;

/// From how many nodes on an expression's values are remembered. A loop counts as so many.
const COSTLY: u32 = 40;

#[derive(Clone, Copy, Default)]
struct Traits {
    /// It can neither fault nor loop, and does nothing but yield a value.
    is_inert: bool,
    /// It assigns to a temporary, and always within the range.
    is_safe_store: bool,
    assigns: bool,
    returns: bool,
    /// As a statement it does nothing that is ever noticed.
    is_idle: bool,
    is_outlined: bool,
    is_costly: bool,
}

pub(crate) struct Facts {
    traits: Vec<Traits>,
    /// The temporaries whose values may matter. Most fields of a struct that is passed by value do not.
    needed: FixedBitSet,
}

impl Facts {
    pub fn new(network: &Network) -> Self {
        let intervals = Intervals::in_any_state(network);
        let mut this = Self { traits: Vec::new(), needed: FixedBitSet::new() };
        let mut parents = vec![0u8; network.nodes.len()];
        for (expr, node) in (0..).zip(&network.nodes) {
            this.traits.push(this.own_traits(network, &intervals, expr));
            operands(node).iter().for_each(|&a| parents[a as usize] = parents[a as usize].saturating_add(1));
        }
        let labels = network.processes.iter().flat_map(Footprint::expressions);
        let queries = (0..).zip(&parents).filter(|(_, parents)| **parents == 0).map(|(expr, _)| expr);
        let used = this.find_needed(network, labels.chain(queries));
        this.measure(network, &parents, &used);
        this
    }

    pub(super) fn is_idle(&self, expr: Expr) -> bool {
        self.traits[expr as usize].is_idle
    }

    pub(super) fn assigns(&self, expr: Expr) -> bool {
        self.traits[expr as usize].assigns
    }

    pub(super) fn is_safe_store(&self, expr: Expr) -> bool {
        self.traits[expr as usize].is_safe_store
    }

    pub(super) fn is_needed(&self, temporary: u32) -> bool {
        self.needed.contains(temporary as usize)
    }

    /// Whether it is a routine of its own wherever it stands.
    pub(super) fn is_outlined(&self, expr: Expr) -> bool {
        self.traits[expr as usize].is_outlined
    }

    pub fn is_inert(&self, expr: Expr) -> bool {
        self.traits[expr as usize].is_inert
    }

    pub fn is_costly(&self, expr: Expr) -> bool {
        self.traits[expr as usize].is_costly
    }

    fn own_traits(&self, network: &Network, intervals: &Intervals, expr: Expr) -> Traits {
        let node = &network.nodes[expr as usize];
        let mut traits = Traits { is_inert: !intervals.may_overflow(expr), ..Traits::default() };
        for operand in operands(node).iter().map(|&operand| self.traits[operand as usize]) {
            traits.is_inert &= operand.is_inert;
            traits.assigns |= operand.assigns;
            traits.returns |= operand.returns;
        }
        let within = |(least, greatest): (i32, i32), expr: Expr| {
            Interval::new(least.into(), greatest.into()).includes(intervals.of(expr))
        };
        match *node {
            Node::Element(array, ref indices) => {
                let mut pairs = network.arrays[array as usize].dimensions.iter().zip(indices);
                traits.is_inert &= pairs.all(|(&range, &index)| within(range, index));
            }
            Node::Binary(Operator::Divide | Operator::Remainder, _, divisor) => {
                traits.is_inert &= within((1, i32::MAX), divisor)
            }
            Node::Binary(Operator::Power | Operator::ShiftLeft | Operator::ShiftRight, ..)
            | Node::While(..)
            | Node::Fault(_)
            | Node::Bound { .. } => traits.is_inert = false,
            Node::Return => (traits.is_inert, traits.returns) = (false, true),
            Node::Call { result, .. } => traits.returns = self.traits[result as usize].returns,
            Node::Assign(place, value) => {
                (traits.is_inert, traits.assigns) = (false, true);
                if let Node::Temporary(temporary) = network.nodes[place as usize] {
                    let cell = &network.temporaries[temporary as usize];
                    traits.is_safe_store = within((cell.min, cell.max), value);
                }
            }
            _ => {}
        }
        traits
    }

    /// Follows what the roots need. The value of a safe store waits until its temporary is needed.
    /// Gives the nodes whose values are used.
    fn find_needed(&mut self, network: &Network, roots: impl Iterator<Item = Expr>) -> FixedBitSet {
        let mut needed = FixedBitSet::with_capacity(network.temporaries.len());
        let mut waiting = vec![Vec::new(); network.temporaries.len()];
        let [mut run, mut used] = [(); 2].map(|()| FixedBitSet::with_capacity(network.nodes.len()));
        let mut arrays = FixedBitSet::with_capacity(network.arrays.len());
        // Each node with whether its value is used.
        let mut pending = Vec::from_iter(roots.map(|root| (root, true)));
        while let Some((expr, is_used)) = pending.pop() {
            let traits = self.traits[expr as usize];
            if if is_used { used.put(expr as usize) } else { run.put(expr as usize) || traits.is_inert } {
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
                    Node::Temporary(to) if !is_used && traits.is_safe_store && !needed[to as usize] => {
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

    fn measure(&mut self, network: &Network, parents: &[u8], used: &FixedBitSet) {
        // For each node, how many nodes are compiled in its place, and how many it may run.
        let mut sizes = Vec::<(u32, u32)>::with_capacity(network.nodes.len());
        for (index, node) in network.nodes.iter().enumerate() {
            let (own, operands) = (self.traits[index], operands(node));
            let is_idle = own.is_inert
                || match *node {
                    Node::Sequence(ref items) => items.iter().all(|&item| self.is_idle(item)),
                    Node::Assign(place, value) if own.is_safe_store => {
                        matches!(network.nodes[place as usize], Node::Temporary(to) if !self.is_needed(to))
                            && self.is_idle(value)
                    }
                    _ => false,
                };
            let start = (1, if matches!(node, Node::While(..)) { COSTLY } else { 1 });
            let (mut size, mut weight) = operands.iter().fold(start, |(size, weight): (u32, u32), &a| {
                (size.saturating_add(sizes[a as usize].0), weight.saturating_add(sizes[a as usize].1))
            });
            if is_idle && !own.is_inert {
                (size, weight) = (0, 0);
            }
            let is_outlined = !own.returns
                && match node {
                    Node::Call { .. } => size > INLINE_CALL,
                    // A statement is shared no more often than the front end has written it out.
                    _ => size > INLINE_SHARED && parents[index] > 1 && used[index],
                };
            sizes.push((if is_outlined { 1 } else { size }, weight));
            self.traits[index] = Traits { is_idle, is_outlined, is_costly: weight >= COSTLY, ..own };
        }
    }
}
