//! Which variables matter.
//!
//! A node is *active* if it may fault or return, or assign to a clock or to a cell that matters. It
//! is *needed* if its value matters. Whether a node may fault is judged as a checker judges it, so
//! that one which does not know the other variables still knows all that is active or needed.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Expr, Node, Operator};

use crate::network::{Analysed, Interval, alternatives, descendants, operands};
use crate::semantics::Machine;
use crate::symmetry::Symmetry;

/// Something that is found to be so.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fact {
    Active(Expr),
    Needed(Expr),
    /// These matter.
    Variable(u32),
    Temporary(u32),
    /// The elements of an array all matter, or one of them does.
    EveryElement(u32),
    SomeElement(u32),
}

use Fact::*;

/// Facts, and which of them follows from which.
#[derive(Default)]
struct Theory {
    given: Vec<Fact>,
    consequences: FxHashMap<Fact, Vec<Fact>>,
}

pub(super) fn relevant_variables(machine: &Machine, symmetry: &Symmetry, roots: &[Expr]) -> FixedBitSet {
    let (analysed, network) = (machine.analysed, machine.analysed.network);
    let (mut tests, mut updates) = (roots.to_vec(), Vec::new());
    for process in machine.processes.iter().map(|&process| &network.processes[process as usize]) {
        tests.extend(process.locations.iter().map(|location| location.invariant));
        for edge in &process.edges {
            tests.extend(edge.sync.map(|sync| sync.1).into_iter().chain([edge.guard]));
            updates.push(edge.update);
        }
    }
    let mut theory = Theory { given: tests.iter().map(|&test| Needed(test)).collect(), ..Theory::default() };
    let mut holders = FixedBitSet::new();
    for generator in symmetry.generators() {
        for &(a, b) in &generator.variables {
            theory.implies(Variable(a), [Variable(b)]);
            theory.implies(Variable(b), [Variable(a)]);
        }
        holders.extend(generator.holding_temporaries.iter().map(|&temporary| temporary as usize));
    }
    let mut arrays = FixedBitSet::with_capacity(network.arrays.len());
    for expr in descendants(network, tests.into_iter().chain(updates)) {
        theory.describe(analysed, expr);
        let node = analysed.node(expr);
        let is_new_array = matches!(*node, Node::Element(array, _) if !arrays.put(array as usize));
        if let (&Node::Element(array, _), true) = (node, is_new_array) {
            for element in alternatives(network, expr).filter_map(cell) {
                theory.implies(EveryElement(array), [element]);
                theory.implies(element, [SomeElement(array)]);
            }
        }
        // A checker may not give up on a node that reads a temporary which holds an identity.
        let is_holder =
            |leaf: &Node| matches!(*leaf, Node::Temporary(number) if holders.contains(number as usize));
        if may_fault(analysed, expr) || !holders.is_empty() && alternatives(network, expr).any(is_holder) {
            theory.given.push(Active(expr));
        }
    }
    theory.relevant_variables()
}

impl Theory {
    fn implies(&mut self, fact: Fact, consequences: impl IntoIterator<Item = Fact>) {
        self.consequences.entry(fact).or_default().extend(consequences);
    }

    fn describe(&mut self, analysed: &Analysed, expr: Expr) {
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
fn may_fault(analysed: &Analysed, expr: Expr) -> bool {
    let (network, intervals) = (analysed.network, analysed.specified());
    let exceeds = |expr: Expr, (least, greatest): (i32, i32)| {
        !Interval::new(least.into(), greatest.into()).includes(intervals.of(expr))
    };
    match *analysed.node(expr) {
        Node::Element(array, ref indices) => indices
            .iter()
            .zip(&network.arrays[array as usize].dimensions)
            .any(|(&index, &range)| exceeds(index, range)),
        Node::Assign(place, value) => alternatives(network, place).any(|leaf| match *leaf {
            Node::Variable(i) => {
                !Interval::declared(&network.variables[i as usize]).includes(intervals.of(value))
            }
            Node::Temporary(i) => {
                !Interval::declared(&network.temporaries[i as usize]).includes(intervals.of(value))
            }
            _ => true,
        }),
        Node::Binary(Operator::Divide | Operator::Remainder, _, divisor) => exceeds(divisor, (1, i32::MAX)),
        Node::Binary(Operator::ShiftRight, _, count) => exceeds(count, (0, 31)),
        Node::Binary(Operator::Power | Operator::ShiftLeft, ..)
        | Node::While(..)
        | Node::Return
        | Node::Fault(_) => true,
        _ => intervals.may_overflow(expr),
    }
}
