//! The cone of influence: the variables on which guards, invariants, channels, queries, clock assignments
//! or run-time errors may depend. Such a cell is *relevant*.
//!
//! A node is *active* if it may fault or return, or assign to a clock or a relevant cell. It is *needed*
//! if its value is relevant. Faults are judged by the checker's rules, so a checker that leaves the other
//! variables unknown still knows the value of all that is active or needed.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Expr, Generator, Node};

use crate::network::{Analysed, Footprint, alternatives, descendants, operands};
use crate::semantics::machine::Machine;

/// A vertex of the dependency graph.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fact {
    Active(Expr),
    Needed(Expr),
    /// A cell is relevant.
    Variable(u32),
    Temporary(u32),
    /// Every element of an array is relevant, or at least one is.
    EveryElement(u32),
    SomeElement(u32),
}

use Fact::*;

/// The dependency graph. A fact holds if it is reachable from a given one.
#[derive(Default)]
struct Dependencies {
    given: Vec<Fact>,
    consequences: FxHashMap<Fact, Vec<Fact>>,
}

/// The generators map the set onto itself.
pub(crate) fn relevant_variables<'g>(
    machine: &Machine,
    generators: impl IntoIterator<Item = &'g Generator>,
    roots: &[Expr],
) -> FixedBitSet {
    let (analysed, network) = (machine.analysed, machine.analysed.network);
    let (mut tests, mut updates) = (roots.to_vec(), Vec::new());
    for process in machine.processes.iter().map(|&process| &network.processes[process as usize]) {
        tests.extend(process.locations.iter().map(|location| location.invariant));
        for edge in &process.edges {
            tests.extend(edge.sync.map(|sync| sync.1).into_iter().chain([edge.guard]));
            updates.push(edge.update);
        }
    }
    let mut graph =
        Dependencies { given: tests.iter().map(|&test| Needed(test)).collect(), ..Dependencies::default() };
    let mut holders = FixedBitSet::new();
    for generator in generators {
        for &(a, b) in &generator.variables {
            graph.implies(Variable(a), [Variable(b)]);
            graph.implies(Variable(b), [Variable(a)]);
        }
        holders.extend(generator.holding_temporaries.iter().map(|&temporary| temporary as usize));
    }
    let mut arrays = FixedBitSet::with_capacity(network.arrays.len());
    for expr in descendants(network, tests.into_iter().chain(updates)) {
        graph.add_edges(analysed, expr);
        let node = analysed.node(expr);
        let is_new_array = matches!(*node, Node::Element(array, _) if !arrays.put(array as usize));
        if let (&Node::Element(array, _), true) = (node, is_new_array) {
            for element in alternatives(network, expr).filter_map(cell) {
                graph.implies(EveryElement(array), [element]);
                graph.implies(element, [SomeElement(array)]);
            }
        }
        // A checker may not give up on a node that reads a temporary which holds an identity.
        let is_holder =
            |leaf: &Node| matches!(*leaf, Node::Temporary(number) if holders.contains(number as usize));
        if is_observable(analysed, expr) || !holders.is_empty() && alternatives(network, expr).any(is_holder)
        {
            graph.given.push(Active(expr));
        }
    }
    graph.relevant_variables()
}

impl Dependencies {
    fn implies(&mut self, fact: Fact, consequences: impl IntoIterator<Item = Fact>) {
        self.consequences.entry(fact).or_default().extend(consequences);
    }

    fn add_edges(&mut self, analysed: &Analysed, expr: Expr) {
        let node = analysed.node(expr);
        let all = operands(node);
        all.iter().for_each(|&operand| self.implies(Active(operand), [Active(expr)]));
        let needed = |exprs: &[Expr]| Vec::from_iter(exprs.iter().map(|&expr| Needed(expr)));
        let (when_active, when_needed) = match *node {
            Node::Sequence(ref items) => (Vec::new(), needed(&items[items.len().saturating_sub(1)..])),
            Node::Call { result, .. } => (Vec::new(), vec![Needed(result)]),
            Node::If(condition, ..) | Node::While(condition, _) => (vec![Needed(condition)], needed(&all)),
            Node::Element(array, _) => (needed(&all), [needed(&all), vec![EveryElement(array)]].concat()),
            Node::Assign(place, value) => {
                match *analysed.node(place) {
                    Node::Element(array, _) => self.implies(SomeElement(array), [Active(expr)]),
                    ref leaf => cell(leaf).into_iter().for_each(|cell| self.implies(cell, [Active(expr)])),
                }
                let used = [needed(&operands(analysed.node(place))), vec![Needed(value)]].concat();
                (used.clone(), used)
            }
            _ => (needed(&all), needed(&all).into_iter().chain(cell(node)).collect()),
        };
        self.implies(Active(expr), when_active);
        self.implies(Needed(expr), when_needed);
    }

    fn relevant_variables(mut self) -> FixedBitSet {
        let mut relevant = FixedBitSet::new();
        while let Some(fact) = self.given.pop() {
            if let Variable(variable) = fact {
                relevant.grow_and_insert(variable as usize);
            }
            self.given.extend(self.consequences.remove(&fact).into_iter().flatten());
        }
        relevant
    }
}

fn cell(leaf: &Node) -> Option<Fact> {
    match *leaf {
        Node::Variable(variable) => Some(Variable(variable)),
        Node::Temporary(temporary) => Some(Temporary(temporary)),
        _ => None,
    }
}

/// Whether a node itself may fault, return or assign to a clock.
fn is_observable(analysed: &Analysed, expr: Expr) -> bool {
    analysed.specified_facts().of(expr).can_fault_itself
        || match *analysed.node(expr) {
            Node::Assign(place, _) => Footprint::clocks(analysed.network, place).next().is_some(),
            Node::Return => true,
            _ => false,
        }
}
