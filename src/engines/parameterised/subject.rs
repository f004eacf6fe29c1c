//! What is to be proved of every size.

use ttsb_check::format::{self, Edge, Expr, FamilyNode, Network, Node, Process};

use crate::engines::goal::{Goal, Property, Question};
use crate::network::{Analysed, Footprint, Pattern, alternatives, descendants, operands};

/// An invariant or a simulation of a pattern.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub analysed: &'a Analysed<'a>,
    pub network: &'a Network,
    pub pattern: &'a Pattern,
    /// Those of the invariant, or the group.
    pub processes: &'a [u32],
    pub goals: &'a [format::Goal],
    pub simulation: Option<&'a Question>,
}

impl<'a> Subject<'a> {
    pub fn new(analysed: &'a Analysed<'a>, pattern: &'a Pattern, goal: &'a Goal) -> Self {
        let simulation = match &goal.property {
            Property::Simulation { question, .. } => Some(question),
            _ => None,
        };
        let (processes, goals) = (goal.networks()[0], goal.property.conjuncts());
        Self { analysed, network: analysed.network, pattern, processes, goals, simulation }
    }

    pub fn node(&self, expr: Expr) -> &'a Node {
        &self.network.nodes[expr as usize]
    }

    pub fn process(&self, process: u32) -> &'a Process {
        &self.network.processes[process as usize]
    }

    pub fn templates(&self) -> impl Iterator<Item = u32> + use<'a> {
        let pattern = self.pattern;
        self.processes.iter().copied().filter(|&process| pattern.is_template(process))
    }

    pub fn abstraction(&self) -> &'a [u32] {
        self.simulation.map_or(&[], |question| &question.abstraction)
    }

    /// Describes the first edge that uses this cell.
    pub fn first_use(&self, leaf: &Node) -> Option<String> {
        let uses = |edge: &Edge| {
            let nodes = descendants(self.network, labels(edge));
            nodes.into_iter().any(|node| alternatives(self.network, node).any(|used| used == leaf))
        };
        self.processes.iter().find_map(|&process| {
            let index = self.process(process).edges.iter().position(uses)?;
            Some(self.analysed.describe_edge(process, index as u32))
        })
    }

    /// The expressions of the processes, and the goals.
    pub fn roots(&self) -> Vec<Expr> {
        let of_processes =
            self.processes.iter().flat_map(|&process| Footprint::expressions(self.process(process)));
        of_processes.chain(self.goals.iter().map(|goal| goal.property)).collect()
    }
}

/// For each node, a bit for each binder that it uses and does not bind.
pub(super) struct FreeBinders(Vec<u32>);

impl FreeBinders {
    pub fn new(network: &Network) -> Self {
        let mut table = Vec::<u32>::with_capacity(network.nodes.len());
        for node in &network.nodes {
            let of_operands = operands(node).iter().fold(0, |all, &operand| all | table[operand as usize]);
            table.push(match *node {
                Node::Family(FamilyNode::Binder(binder)) => 1 << binder,
                Node::Family(FamilyNode::Quantified { binder, .. }) => of_operands & !(1 << binder),
                _ => of_operands,
            });
        }
        Self(table)
    }

    /// The binders for which an edge selects an identity, ascending.
    pub fn selected_by(&self, edge: &Edge) -> Vec<u32> {
        let free = labels(edge).fold(0, |all, expr| all | self.0[expr as usize]);
        (0..u32::BITS).filter(|binder| free >> binder & 1 != 0).collect()
    }
}

/// The guard, the channel and the update.
pub(super) fn labels(edge: &Edge) -> impl Iterator<Item = Expr> + use<> {
    [Some(edge.guard), edge.sync.map(|sync| sync.1), Some(edge.update)].into_iter().flatten()
}
