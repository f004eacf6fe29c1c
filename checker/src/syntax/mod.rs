//! What can be told from a certificate's syntax, before anything is evaluated.

mod facts;
mod footprint;
mod well_formed;

pub(crate) use facts::{Facts, Sort, operands};
pub(crate) use footprint::{Footprint, Symbol};
pub(crate) use well_formed::well_formed;

use crate::format::{Expr, Network, Node, Process};

/// The network of a well-formed certificate: all its indices are in range.
pub(crate) struct Syntax<'a> {
    pub network: &'a Network,
    facts: Vec<Facts>,
    /// For each process and location, the edges that leave it.
    pub outgoing: Vec<Vec<Vec<u32>>>,
}

impl<'a> Syntax<'a> {
    pub fn node(&self, expr: Expr) -> &'a Node {
        &self.network.nodes[expr as usize]
    }

    pub fn facts(&self, expr: Expr) -> &Facts {
        &self.facts[expr as usize]
    }

    pub fn process(&self, process: u32) -> &'a Process {
        &self.network.processes[process as usize]
    }

    pub fn elements(&self, array: u32) -> &'a [Expr] {
        &self.network.arrays[array as usize].elements
    }

    /// The nodes of which one gives this node its value. None, if it computes its own.
    pub fn sources(&self, expr: Expr) -> Vec<Expr> {
        match *self.node(expr) {
            Node::If(_, then, otherwise) => vec![then, otherwise],
            Node::Element(array, _) => self.elements(array).to_vec(),
            Node::Assign(_, value) | Node::Call { result: value, .. } => vec![value],
            Node::Sequence(ref items) => items.last().copied().into_iter().collect(),
            _ => Vec::new(),
        }
    }
}
