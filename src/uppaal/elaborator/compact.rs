//! Drops the nodes, arrays and temporaries that nothing uses, and numbers the rest in order of first use.
//!
//! This makes the numbering of the model's nodes independent of the queries, and of what was folded away.

use ttsb_check::format::{Array, Expr, Node, Variable};

use crate::network::{CellOrigin, operands_mut};
use crate::uppaal::interface::Elaboration;

/// A table that is filled from an old one, on demand.
struct Renumbered<T> {
    old: Vec<T>,
    numbers: Vec<Option<u32>>,
    new: Vec<T>,
}

impl<T> Renumbered<T> {
    fn new(old: Vec<T>) -> Renumbered<T> {
        Renumbered { numbers: vec![None; old.len()], old, new: Vec::new() }
    }

    fn keep(&mut self, old: u32, entry: T) -> u32 {
        self.new.push(entry);
        *self.numbers[old as usize].insert(self.new.len() as u32 - 1)
    }
}

struct Compactor {
    nodes: Renumbered<Node>,
    arrays: Renumbered<Array>,
    temporaries: Renumbered<(Variable, CellOrigin)>,
}

pub fn compact(elaboration: &mut Elaboration) {
    let Elaboration { network, origins, pattern, queries, sanity_checks, .. } = elaboration;
    let mut compactor = Compactor {
        nodes: Renumbered::new(std::mem::take(&mut network.nodes)),
        arrays: Renumbered::new(std::mem::take(&mut network.arrays)),
        temporaries: Renumbered::new(
            network.temporaries.drain(..).zip(origins.temporaries.drain(..)).collect(),
        ),
    };
    for process in &mut network.processes {
        process.locations.iter_mut().for_each(|location| compactor.node(&mut location.invariant));
        for edge in &mut process.edges {
            compactor.node(&mut edge.guard);
            edge.sync.iter_mut().for_each(|(_, channel)| compactor.node(channel));
            compactor.node(&mut edge.update);
        }
    }
    queries
        .iter_mut()
        .chain(sanity_checks)
        .flat_map(|query| &mut query.meaning)
        .flat_map(|question| question.expressions_mut())
        .for_each(|expr| compactor.node(expr));
    origins
        .statements
        .retain_mut(|(node, _)| compactor.nodes.numbers[*node as usize].map(|new| *node = new).is_some());
    if let Some(arrays) = pattern.as_mut().map(|pattern| &mut pattern.family.arrays) {
        arrays.retain_mut(|(array, _)| {
            compactor.arrays.numbers[*array as usize].map(|new| *array = new).is_some()
        });
        arrays.sort_unstable();
        arrays.dedup();
    }
    network.nodes = compactor.nodes.new;
    network.arrays = compactor.arrays.new;
    (network.temporaries, origins.temporaries) = compactor.temporaries.new.into_iter().unzip();
}

impl Compactor {
    fn node(&mut self, number: &mut Expr) {
        if let Some(new) = self.nodes.numbers[*number as usize] {
            *number = new;
            return;
        }
        let mut node = std::mem::replace(&mut self.nodes.old[*number as usize], Node::Return);
        match &mut node {
            Node::Temporary(cell) => {
                *cell = self.temporaries.keep(*cell, self.temporaries.old[*cell as usize].clone())
            }
            Node::Element(array, _) => *array = self.array(*array),
            _ => {}
        }
        operands_mut(&mut node).into_iter().for_each(|operand| self.node(operand));
        *number = self.nodes.keep(*number, node);
    }

    fn array(&mut self, old: u32) -> u32 {
        self.arrays.numbers[old as usize].unwrap_or_else(|| {
            let mut array = self.arrays.old[old as usize].clone();
            array.elements.iter_mut().for_each(|leaf| self.node(leaf));
            self.arrays.keep(old, array)
        })
    }
}
