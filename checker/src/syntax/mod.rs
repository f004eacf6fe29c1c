//! What can be told from a certificate's syntax, before anything is evaluated.

mod facts;
mod footprint;
mod interval;
mod labels;
mod receptions;
mod well_formed;

use std::collections::BTreeMap;

pub(crate) use facts::{Facts, Sort, operands};
pub(crate) use footprint::{Footprint, Symbol, ValueRanges, ranges_of};
pub(crate) use interval::Interval;
pub(crate) use labels::{Labels, label, quoted};
pub(crate) use receptions::IndependentReceivers;
pub(crate) use well_formed::{ascending, in_range, well_formed};

use crate::format::*;

/// Whether the network has a `stopped` node.
pub(crate) fn has_stopwatches(network: &Network) -> bool {
    network.nodes.iter().any(|node| matches!(node, Node::Stopped(_)))
}

/// A well-formed certificate: all its indices are in range.
pub(crate) struct Syntax<'a> {
    pub certificate: &'a Certificate,
    pub network: &'a Network,
    facts: Vec<Facts>,
    pub labels: Labels,
    /// For each list of processes in which it matters who is a suspect.
    pub independent_receivers: BTreeMap<&'a [u32], IndependentReceivers>,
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

    pub fn edge(&self, process: u32, edge: u32) -> &'a Edge {
        &self.process(process).edges[edge as usize]
    }

    pub fn variable(&self, variable: u32) -> &'a Variable {
        &self.network.variables[variable as usize]
    }

    pub fn channel(&self, channel: u32) -> &'a Channel {
        &self.network.channels[channel as usize]
    }

    pub fn array(&self, array: u32) -> &'a Array {
        &self.network.arrays[array as usize]
    }

    pub fn simulation(&self, simulation: u32) -> &'a Simulation {
        &self.certificate.simulations[simulation as usize]
    }

    pub fn invariant(&self, invariant: u32) -> &'a Invariant {
        &self.certificate.invariants[invariant as usize]
    }

    pub fn ranked_set(&self, set: u32) -> &'a RankedSet {
        &self.certificate.ranked_sets[set as usize]
    }

    /// The nodes of which one gives this node its value. None, if it computes its own.
    pub fn sources(&self, expr: Expr) -> Vec<Expr> {
        match *self.node(expr) {
            Node::If(_, then, otherwise) => vec![then, otherwise],
            Node::Element(array, _) => self.array(array).elements.clone(),
            Node::Assign(_, value) | Node::Call { result: value, .. } => vec![value],
            Node::Sequence(ref items) => items.last().copied().into_iter().collect(),
            _ => Vec::new(),
        }
    }
}
