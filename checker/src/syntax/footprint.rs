//! What expressions may read and write.

use std::collections::BTreeSet;

use hashbrown::HashSet;

use super::{Interval, Syntax, operands};
use crate::format::{Direction, Edge, Expr, Interface, Node};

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
    /// Whether this is a shared variable or clock, an input or an output.
    pub(crate) fn shares(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Variable(variable) => self.written(variable).is_some(),
            Symbol::Clock(clock) => self.clocks.binary_search_by_key(&clock, |c| c.0).is_ok(),
            Symbol::Channel(channel) => self.has_input(channel) || self.has_output(channel),
            _ => false,
        }
    }

    pub(crate) fn has_input(&self, channel: u32) -> bool {
        self.inputs.binary_search(&channel).is_ok()
    }

    pub(crate) fn has_output(&self, channel: u32) -> bool {
        self.outputs.binary_search(&channel).is_ok()
    }

    /// The written values of a variable, if it is shared.
    pub(crate) fn written(&self, variable: u32) -> Option<&[(i32, i32)]> {
        ranges_of(&self.variables, variable)
    }

    /// Whether the environment may change this variable or clock.
    pub(crate) fn lets_write(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Variable(variable) => self.written(variable).is_some_and(|ranges| !ranges.is_empty()),
            Symbol::Clock(clock) => self.clocks.binary_search(&(clock, true)).is_ok(),
            _ => false,
        }
    }
}

/// Variables in ascending order, each with disjoint and ascending ranges of values.
pub(crate) type ValueRanges = [(u32, Vec<(i32, i32)>)];

pub(crate) fn ranges_of(listed: &ValueRanges, variable: u32) -> Option<&[(i32, i32)]> {
    let index = listed.binary_search_by_key(&variable, |(variable, _)| *variable).ok()?;
    Some(&listed[index].1)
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
        // However often an array is indexed, its elements are listed once as read and once as written.
        let (mut arrays_read, mut arrays_written) = (HashSet::new(), HashSet::new());
        while let Some(expr) = waiting.pop() {
            if !seen.insert(expr) {
                continue;
            }
            let (named, symbols, arrays) = match *self.node(expr) {
                Node::Assign(place, value) => {
                    footprint.assignments.push((place, value));
                    waiting.push(value);
                    (place, &mut footprint.writes, &mut arrays_written)
                }
                _ => (expr, &mut footprint.reads, &mut arrays_read),
            };
            match *self.node(named) {
                Node::Element(array, _) if !arrays.insert(array) => {}
                _ => symbols.extend(self.symbols(named)),
            }
            waiting.extend(operands(self.node(named)));
        }
        footprint
    }

    /// The clocks that these expressions may read.
    pub fn clocks_in(&self, roots: impl IntoIterator<Item = Expr>) -> BTreeSet<u32> {
        let clock = |symbol| if let Symbol::Clock(clock) = symbol { Some(clock) } else { None };
        self.footprint(roots).reads.into_iter().filter_map(clock).collect()
    }

    /// The clocks that a `stopped` node may stand for.
    pub fn stopwatches(&self) -> BTreeSet<u32> {
        let stopped = |node: &Node| if let Node::Stopped(clock) = *node { Some(clock) } else { None };
        self.clocks_in(self.network.nodes.iter().filter_map(stopped))
    }

    /// The `bound` nodes in all the processes.
    pub fn bounds(&self) -> Vec<Expr> {
        let processes = Vec::from_iter(0..self.network.processes.len() as u32);
        let (mut bounds, mut waiting, mut seen) =
            (Vec::new(), Vec::from_iter(self.roots(&processes)), HashSet::new());
        while let Some(expr) = waiting.pop() {
            match self.node(expr) {
                _ if !seen.insert(expr) => {}
                Node::Bound { .. } => bounds.push(expr),
                node => waiting.extend(operands(node)),
            }
        }
        bounds
    }

    /// What a leaf or an `element` may stand for.
    pub fn symbols(&self, expr: Expr) -> impl Iterator<Item = Symbol> {
        let (own, elements) = match *self.node(expr) {
            Node::Element(array, _) => (None, &self.array(array).elements[..]),
            ref node => (Symbol::of(node), &[][..]),
        };
        own.into_iter().chain(elements.iter().filter_map(|&leaf| Symbol::of(self.node(leaf))))
    }

    /// The channels that an expression of that sort may stand for.
    pub fn channels(&self, expr: Expr) -> impl Iterator<Item = u32> {
        self.symbols(expr).filter_map(|symbol| if let Symbol::Channel(c) = symbol { Some(c) } else { None })
    }

    /// The channels on which these processes may send, or may receive.
    pub fn channels_used(&self, processes: &[u32], direction: Direction) -> BTreeSet<u32> {
        let syncs = self.edges(processes).filter_map(|edge| edge.sync).filter(|(way, _)| *way == direction);
        self.footprint(syncs.map(|(_, channel)| channel)).channels().collect()
    }

    /// Whether some of these processes' steps may have priority over others.
    pub fn has_priorities(&self, processes: &[u32]) -> bool {
        let syncs = self.edges(processes).filter_map(|edge| edge.sync).map(|(_, channel)| channel);
        let is_special = |channel: u32| self.channel(channel).priority != self.network.default_priority;
        self.differ_in_priority(processes) || self.footprint(syncs).channels().any(is_special)
    }

    pub fn differ_in_priority(&self, processes: &[u32]) -> bool {
        processes.windows(2).any(|pair| self.process(pair[0]).priority != self.process(pair[1]).priority)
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
    pub fn values(&self, expr: Expr) -> Vec<Interval> {
        let (mut values, mut waiting) = (Vec::new(), vec![expr]);
        let (mut seen, mut arrays) = (HashSet::new(), HashSet::new());
        while let Some(expr) = waiting.pop() {
            if matches!(*self.node(expr), Node::Element(array, _) if !arrays.insert(array)) {
                continue;
            }
            let sources = self.sources(expr);
            if sources.is_empty() {
                values.push(self.facts(expr).interval);
            }
            waiting.extend(sources.into_iter().filter(|&source| seen.insert(source)));
        }
        values
    }
}
