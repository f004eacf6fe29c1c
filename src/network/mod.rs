//! What the later stages know about an elaborated network: how to run its expressions, and what
//! they may touch and yield.

mod compiled;
mod evaluate;
mod fault;
mod footprint;
mod interval;
mod meter;
mod syntax;

use std::sync::OnceLock;

use ttsb_check::format::{Expr, Network, Node};

pub(crate) use compiled::Span;
pub(crate) use evaluate::{Comparison, Evaluator};
pub(crate) use fault::{Cause, Fault, apply, narrow};
pub(crate) use footprint::{Cells, Footprint};
pub(crate) use interval::{Interval, Intervals};
pub(crate) use meter::Meter;
pub(crate) use syntax::{alternatives, descendants, operands, statements};

use crate::uppaal::Origins;

/// A network with the analyses that every part of a proof needs.
pub(crate) struct Analysed<'a> {
    pub network: &'a Network,
    pub origins: &'a Origins,
    /// One for each process.
    pub footprints: Vec<Footprint>,
    /// The values that each node may yield in a run.
    pub intervals: Intervals,
    timed: Vec<bool>,
    facts: compiled::Facts,
    specified: OnceLock<Intervals>,
}

impl<'a> Analysed<'a> {
    pub fn new(network: &'a Network, origins: &'a Origins) -> Self {
        let mut timed = Vec::with_capacity(network.nodes.len());
        for node in &network.nodes {
            let is_atom = matches!(node, Node::Bound { .. } | Node::Deadlock);
            timed.push(is_atom || operands(node).iter().any(|&operand| timed[operand as usize]));
        }
        let footprints =
            network.processes.iter().map(|process| Footprint::of_process(network, process)).collect();
        let (intervals, facts) = (Intervals::in_runs(network), compiled::Facts::new(network));
        Self { network, origins, footprints, intervals, timed, facts, specified: OnceLock::new() }
    }

    pub fn node(&self, expr: Expr) -> &'a Node {
        &self.network.nodes[expr as usize]
    }

    /// Whether an expression's truth depends on the clocks.
    pub fn is_timed(&self, expr: Expr) -> bool {
        self.timed[expr as usize]
    }

    /// Whether evaluating an expression takes much longer than putting it off.
    pub fn is_costly(&self, expr: Expr) -> bool {
        self.facts.is_costly(expr)
    }

    /// Whether an expression only yields a value, and never faults.
    pub fn is_inert(&self, expr: Expr) -> bool {
        self.facts.is_inert(expr)
    }

    /// The intervals that a checker finds.
    pub fn specified(&self) -> &Intervals {
        self.specified.get_or_init(|| Intervals::as_specified(self.network))
    }

    pub fn footprint(&self, processes: &[u32]) -> Footprint {
        let mut all = Footprint::default();
        processes.iter().for_each(|&process| all.join(&self.footprints[process as usize]));
        all
    }

    pub fn process_name(&self, process: u32) -> &'a str {
        &self.network.processes[process as usize].name
    }

    /// Such as "the edge a -> b of P(1) (model.xta:12:9)".
    pub fn describe_edge(&self, process: u32, index: u32) -> String {
        let automaton = &self.network.processes[process as usize];
        let edge = &automaton.edges[index as usize];
        let [source, target] = [edge.source, edge.target].map(|at| &automaton.locations[at as usize].name);
        let place = &self.origins.processes[process as usize].edges[index as usize].place;
        format!("the edge {source} -> {target} of {} ({place})", automaton.name)
    }

    pub fn describe_location(&self, process: u32, index: u32) -> String {
        let automaton = &self.network.processes[process as usize];
        let place = &self.origins.processes[process as usize].locations[index as usize].place;
        format!("the location {} of {} ({place})", automaton.locations[index as usize].name, automaton.name)
    }

    /// The fault, and the statement in which it arose if that is in a function.
    pub fn describe_fault(&self, fault: &Fault) -> String {
        match self.origins.statement(self.network, &fault.trail) {
            Some(statement) => format!("{fault}, in {statement}"),
            None => fault.to_string(),
        }
    }

    pub fn has_priorities(&self) -> bool {
        let Network { processes, channels, default_priority, .. } = self.network;
        processes.iter().any(|process| process.priority != processes[0].priority)
            || channels.iter().any(|channel| channel.priority != *default_priority)
    }
}
