//! What expressions may read and write.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::{Syntax, operands};
use crate::format::{Edge, Expr, Interface, Node};

/// What a leaf names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Symbol {
    Variable(u32),
    Temporary(u32),
    Clock(u32),
    Channel(u32),
    Process(u32),
    Deadlock,
}

impl Symbol {
    pub fn of(node: &Node) -> Option<Self> {
        match *node {
            Node::Variable(index) => Some(Self::Variable(index)),
            Node::Temporary(index) => Some(Self::Temporary(index)),
            Node::Clock(index) => Some(Self::Clock(index)),
            Node::Channel(index) => Some(Self::Channel(index)),
            Node::At(process, _) => Some(Self::Process(process)),
            Node::Deadlock => Some(Self::Deadlock),
            _ => None,
        }
    }

    pub fn is_temporary(self) -> bool {
        matches!(self, Self::Temporary(_))
    }
}

impl Interface {
    pub(crate) fn shares(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Variable(variable) => self.variables.binary_search_by_key(&variable, |v| v.0).is_ok(),
            Symbol::Clock(clock) => self.clocks.binary_search_by_key(&clock, |c| c.0).is_ok(),
            Symbol::Channel(channel) => self.inputs.contains(&channel) || self.outputs.contains(&channel),
            _ => false,
        }
    }
}

#[derive(Default)]
pub(crate) struct Footprint {
    pub reads: BTreeSet<Symbol>,
    pub writes: BTreeSet<Symbol>,
    /// The place and the value of each `assign`.
    pub assignments: Vec<(Expr, Expr)>,
}

impl Footprint {
    pub fn touched(&self) -> impl Iterator<Item = Symbol> {
        self.reads.union(&self.writes).copied()
    }

    /// What one of the two writes, and the other reads or writes.
    pub fn conflicts<'f>(&'f self, other: &'f Self) -> impl Iterator<Item = Symbol> {
        let written = self.writes.intersection(&other.reads).chain(self.writes.intersection(&other.writes));
        written.chain(self.reads.intersection(&other.writes)).copied()
    }

    pub fn processes(&self) -> impl Iterator<Item = u32> {
        self.reads.iter().filter_map(|symbol| if let Symbol::Process(p) = symbol { Some(*p) } else { None })
    }

    pub fn channels(&self) -> impl Iterator<Item = u32> {
        self.reads.iter().filter_map(|symbol| if let Symbol::Channel(c) = symbol { Some(*c) } else { None })
    }
}

impl<'a> Syntax<'a> {
    pub fn footprint(&self, roots: impl IntoIterator<Item = Expr>) -> Footprint {
        let mut footprint = Footprint::default();
        let (mut waiting, mut seen) = (Vec::from_iter(roots), HashSet::new());
        while let Some(expr) = waiting.pop() {
            if !seen.insert(expr) {
                continue;
            }
            if let Node::Assign(place, value) = *self.node(expr) {
                footprint.writes.extend(self.symbols(place));
                footprint.assignments.push((place, value));
                waiting.extend(operands(self.node(place)));
                waiting.push(value);
            } else {
                footprint.reads.extend(self.symbols(expr));
                waiting.extend(operands(self.node(expr)));
            }
        }
        footprint
    }

    /// What a leaf or an `element` may stand for.
    pub fn symbols(&self, expr: Expr) -> impl Iterator<Item = Symbol> {
        let leaves = match *self.node(expr) {
            Node::Element(array, _) => self.array(array).elements.clone(),
            _ => vec![expr],
        };
        leaves.into_iter().filter_map(|leaf| Symbol::of(self.node(leaf)))
    }

    pub fn edges(&self, processes: &[u32]) -> impl Iterator<Item = &'a Edge> {
        processes.iter().flat_map(|&process| &self.process(process).edges)
    }

    pub fn invariants(&self, processes: &[u32]) -> impl Iterator<Item = Expr> {
        processes.iter().flat_map(|&process| &self.process(process).locations).map(|l| l.invariant)
    }

    /// Every invariant, guard, channel and update of these processes.
    pub fn roots(&self, processes: &[u32]) -> impl Iterator<Item = Expr> {
        let labels = |edge: &Edge| [edge.guard, edge.update].into_iter().chain(edge.sync.map(|sync| sync.1));
        self.invariants(processes).chain(self.edges(processes).flat_map(labels))
    }

    /// The intervals that hold the values of an expression.
    pub fn values(&self, expr: Expr) -> Vec<(i64, i64)> {
        let (mut values, mut waiting, mut seen) = (Vec::new(), vec![expr], HashSet::new());
        while let Some(expr) = waiting.pop() {
            let sources = self.sources(expr);
            if sources.is_empty() {
                values.push(self.facts(expr).interval);
            }
            waiting.extend(sources.into_iter().filter(|&source| seen.insert(source)));
        }
        values
    }
}
