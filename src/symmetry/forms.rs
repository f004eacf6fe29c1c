//! The image of an expression under a renaming, in a normal form: two expressions get the same
//! number if they differ only in the order of commuting operands.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Expr, Generator, Goal, Network, Node, Operator};

use super::cells::exchange;
use crate::network::{Analysed, Facts, Footprint, alternatives, operands, sources};

/// How a node's value is used.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Use {
    Plain,
    Identity,
    Unused,
}

/// The normal forms numbered so far, and cached facts about nodes that hold under every renaming.
pub(super) struct Forms<'a> {
    network: &'a Network,
    facts: &'a Facts,
    /// The number of each form. The operands of a key are numbers of forms, not expressions.
    numbers: FxHashMap<Node, u32>,
    /// Whether a node neither faults nor assigns.
    harmless: FxHashMap<Expr, bool>,
    unordered: FxHashMap<Expr, bool>,
}

impl<'a> Forms<'a> {
    /// Looks only at the nodes that it is asked about, so one query does not pay for the others.
    pub fn new(analysed: &'a Analysed) -> Self {
        let (numbers, harmless, unordered) = Default::default();
        Self { network: analysed.network, facts: analysed.specified_facts(), numbers, harmless, unordered }
    }

    fn is_harmless(&mut self, expr: Expr) -> bool {
        use Operator::*;
        if let Some(&known) = self.harmless.get(&expr) {
            return known;
        }
        let node = &self.network.nodes[expr as usize];
        let itself = match node {
            Node::Assign(..) | Node::Call { .. } | Node::Return => false,
            Node::Binary(Divide | Remainder | Power | ShiftLeft | ShiftRight, ..) => false,
            _ => !self.facts.of(expr).can_fault_itself,
        };
        let is_harmless = itself && operands(node).into_iter().all(|operand| self.is_harmless(operand));
        *self.harmless.entry(expr).or_insert(is_harmless)
    }

    fn number(&mut self, form: Node) -> u32 {
        let next = self.numbers.len() as u32;
        *self.numbers.entry(form).or_insert(next)
    }

    /// Whether the order of a node's operands cannot matter.
    fn is_unordered(&mut self, expr: Expr) -> bool {
        let is_unordered = self.unordered.get(&expr).copied().unwrap_or_else(|| self.operands_commute(expr));
        *self.unordered.entry(expr).or_insert(is_unordered)
    }

    fn operands_commute(&mut self, expr: Expr) -> bool {
        let node = &self.network.nodes[expr as usize];
        let operands = operands(node);
        if operands.iter().all(|&operand| self.is_harmless(operand)) {
            return true;
        }
        let is_sequence = matches!(node, Node::Sequence(_));
        if matches!(node, Node::And(_) | Node::Or(_))
            || operands.iter().any(|&operand| self.facts.of(operand).can_return)
        {
            return false;
        }
        let distinct = if is_sequence { operands.iter().copied().unique().collect() } else { operands };
        let mut before = Footprint::default();
        distinct.into_iter().all(|operand| {
            let own = Footprint::of(self.network, [operand]);
            let independent = !own.conflicts_with(&before)
                && own.writes.temporaries.is_disjoint(&before.touches.temporaries)
                && before.writes.temporaries.is_disjoint(&own.touches.temporaries);
            before.join(&own);
            independent && (is_sequence || !own.writes.overlaps(&own.writes))
        })
    }
}

/// A generator, with its lists as maps.
pub(super) struct Renaming {
    leaves: FxHashMap<Node, Node>,
    processes: FxHashMap<u32, u32>,
    holders: rustc_hash::FxHashSet<Node>,
    identities: (i32, i32),
    images: FxHashMap<(Expr, Use), Option<u32>>,
}

impl Renaming {
    pub fn new(generator: &Generator) -> Self {
        let both_ways =
            |pairs: &[(u32, u32)]| pairs.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect_vec();
        let leaves =
            |pairs, leaf: fn(u32) -> Node| both_ways(pairs).into_iter().map(move |(a, b)| (leaf(a), leaf(b)));
        let variables = generator.holding_variables.iter().copied().map(Node::Variable);
        Self {
            leaves: itertools::chain!(
                leaves(&generator.variables, Node::Variable),
                leaves(&generator.temporaries, Node::Temporary),
                leaves(&generator.clocks, Node::Clock),
                leaves(&generator.channels, Node::Channel)
            )
            .collect(),
            processes: both_ways(&generator.processes).into_iter().collect(),
            holders: variables
                .chain(generator.holding_temporaries.iter().copied().map(Node::Temporary))
                .collect(),
            identities: generator.identities,
            images: FxHashMap::default(),
        }
    }

    pub fn process(&self, process: u32) -> u32 {
        *self.processes.get(&process).unwrap_or(&process)
    }

    pub fn leaf(&self, leaf: Node) -> Node {
        self.leaves.get(&leaf).cloned().unwrap_or(leaf)
    }

    pub fn holds(&self, leaf: &Node) -> bool {
        self.holders.contains(leaf)
    }

    fn yields_identity(&self, network: &Network, expr: Expr) -> bool {
        let holds = |source| alternatives(network, source).next().is_some_and(|leaf| self.holds(leaf));
        sources(network, expr).into_iter().any(holds)
    }

    /// The form of a goal's image, and whether it is negated.
    pub fn goal(&mut self, forms: &mut Forms, goal: &Goal) -> Option<(u32, bool)> {
        Some((self.image(forms, goal.property, Use::Plain)?, goal.negated))
    }

    /// The form of an expression's image; `None` if it computes with an identity.
    pub fn image(&mut self, forms: &mut Forms, expr: Expr, usage: Use) -> Option<u32> {
        if let Some(&known) = self.images.get(&(expr, usage)) {
            return known;
        }
        let image = self.form(forms, expr, usage).map(|form| forms.number(form));
        self.images.insert((expr, usage), image);
        image
    }

    fn form(&mut self, forms: &mut Forms, expr: Expr, usage: Use) -> Option<Node> {
        let network = forms.network;
        let node = &network.nodes[expr as usize];
        let as_yielded = |this: &Self, exprs: &[Expr]| {
            if exprs.iter().any(|&expr| this.yields_identity(network, expr)) {
                Use::Identity
            } else {
                Use::Plain
            }
        };
        let agrees = |own: Use| usage == own || usage == Use::Unused;
        Some(match *node {
            Node::Constant(value) if usage == Use::Identity => {
                Node::Constant(exchange(value, self.identities))
            }
            Node::Variable(_) | Node::Temporary(_) => {
                agrees(as_yielded(self, &[expr])).then(|| self.leaf(node.clone()))?
            }
            Node::Element(array, ref indices) if agrees(as_yielded(self, &[expr])) => {
                self.element(forms, array, indices, as_yielded(self, &[expr]))?
            }
            Node::If(condition, a, b) => Node::If(
                self.image(forms, condition, Use::Plain)?,
                self.image(forms, a, usage)?,
                self.image(forms, b, usage)?,
            ),
            Node::Assign(place, value) => {
                let own = Some(as_yielded(self, &[place])).filter(|&own| agrees(own))?;
                Node::Assign(self.image(forms, place, own)?, self.image(forms, value, own)?)
            }
            Node::Call { body, result, .. } => {
                let (body, result) =
                    (self.image(forms, body, Use::Unused)?, self.image(forms, result, usage)?);
                Node::Call { name: String::new(), body, result }
            }
            Node::Sequence(_) if usage == Use::Unused => Node::Sequence(self.unordered(forms, expr, usage)?),
            Node::Sequence(ref items) => {
                let (&last, earlier) = items.split_last()?;
                let usages = earlier.iter().map(|&item| (item, Use::Unused)).chain([(last, usage)]);
                Node::Sequence(
                    usages.map(|(item, usage)| self.image(forms, item, usage)).collect::<Option<_>>()?,
                )
            }
            Node::Element(..) | Node::Family(_) => return None,
            _ if usage == Use::Identity => return None,
            Node::Binary(operator @ (Operator::Equal | Operator::NotEqual), a, b) => {
                let sides = self.unordered(forms, expr, as_yielded(self, &[a, b]))?;
                Node::Binary(operator, sides[0], sides[1])
            }
            Node::Binary(operator, a, b) => {
                Node::Binary(operator, self.image(forms, a, Use::Plain)?, self.image(forms, b, Use::Plain)?)
            }
            Node::Double(operator, part, ref words) => {
                let words = words.iter().map(|&word| self.image(forms, word, Use::Plain));
                Node::Double(operator, part, words.collect::<Option<_>>()?)
            }
            Node::And(_) => Node::And(self.unordered(forms, expr, Use::Plain)?),
            Node::Or(_) => Node::Or(self.unordered(forms, expr, Use::Plain)?),
            Node::Sum(_) => Node::Sum(self.unordered(forms, expr, Use::Plain)?),
            Node::Not(a) => Node::Not(self.image(forms, a, Use::Plain)?),
            Node::Stopped(clock) => Node::Stopped(self.image(forms, clock, Use::Plain)?),
            Node::While(condition, body) => {
                Node::While(self.image(forms, condition, Use::Plain)?, self.image(forms, body, Use::Unused)?)
            }
            Node::Bound { left, right, strict, limit } => {
                let [left, right, limit] =
                    [left, right, limit].map(|operand| self.image(forms, operand, Use::Plain));
                Node::Bound { left: left?, right: right?, strict, limit: limit? }
            }
            Node::At(process, location) => Node::At(self.process(process), location),
            Node::Fault(_) => Node::Fault(String::new()),
            Node::Constant(_) | Node::Clock(_) | Node::Channel(_) | Node::Deadlock | Node::Return => {
                self.leaf(node.clone())
            }
        })
    }

    /// The images of a node's operands, sorted if their order cannot matter.
    fn unordered(&mut self, forms: &mut Forms, expr: Expr, usage: Use) -> Option<Vec<u32>> {
        let operands = operands(&forms.network.nodes[expr as usize]);
        let mut images = operands
            .into_iter()
            .map(|operand| self.image(forms, operand, usage))
            .collect::<Option<Vec<_>>>()?;
        if forms.is_unordered(expr) {
            images.sort_unstable();
        }
        Some(images)
    }

    fn element(&mut self, forms: &mut Forms, array: u32, indices: &[Expr], usage: Use) -> Option<Node> {
        let network = forms.network;
        let array = &network.arrays[array as usize];
        let mut elements =
            array.elements.iter().map(|&leaf| self.image(forms, leaf, usage)).collect::<Option<Vec<_>>>()?;
        let (mut stride, mut images) = (elements.len(), Vec::new());
        for (&index, &(least, greatest)) in indices.iter().zip(&array.dimensions) {
            let length = greatest.abs_diff(least) as usize + 1;
            stride /= length;
            let is_identity = self.yields_identity(network, index);
            if is_identity {
                let offset = |identity: i32| {
                    (least..=greatest).contains(&identity).then(|| identity.abs_diff(least) as usize * stride)
                };
                let (a, b) = (offset(self.identities.0)?, offset(self.identities.1)?);
                for block in elements.chunks_mut(length * stride) {
                    (0..stride).for_each(|within| block.swap(a + within, b + within));
                }
            }
            images.push(self.image(forms, index, if is_identity { Use::Identity } else { Use::Plain })?);
            images.extend([least, greatest].map(|end| forms.number(Node::Constant(end))));
        }
        Some(Node::Element(forms.number(Node::Sequence(elements)), images))
    }
}
