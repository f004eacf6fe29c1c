//! A network together with the results of its static analyses.

use std::sync::OnceLock;

use ttsb_check::format::{Expr, Network, Node};

use super::compiled::Plan;
use super::facts::Facts;
use super::fault::Fault;
use super::footprint::{Cells, Footprint};
use super::interval::Intervals;
use super::origins::Origins;
use super::pattern::Pattern;
use super::stopwatches::Stopwatches;

/// A network with the analyses that every part of a proof needs.
pub(crate) struct Analysed<'a> {
    pub network: &'a Network,
    pub origins: &'a Origins,
    /// Present if the network stands for one of each size.
    pub pattern: Option<&'a Pattern>,
    /// One for each process.
    pub footprints: Vec<Footprint>,
    /// The values that each node may yield in a run.
    pub intervals: Intervals,
    pub stopwatches: Stopwatches,
    /// For the bytecode, from intervals that hold in every state.
    pub(super) plan: Plan,
    specified: OnceLock<Intervals>,
    specified_facts: OnceLock<Facts>,
    /// For each node, what it may write. Both the table and its entries are made on demand.
    writes: OnceLock<Vec<OnceLock<Box<Cells>>>>,
}

impl<'a> Analysed<'a> {
    pub fn new(network: &'a Network, origins: &'a Origins) -> Self {
        let footprints =
            network.processes.iter().map(|process| Footprint::of_process(network, process)).collect();
        let plan = Plan::new(network, Facts::new(network, &Intervals::in_any_state(network)));
        let (intervals, (specified, specified_facts, writes)) =
            (Intervals::in_runs(network), Default::default());
        Self {
            network,
            origins,
            pattern: None,
            footprints,
            intervals,
            stopwatches: Stopwatches::of(network),
            plan,
            specified,
            specified_facts,
            writes,
        }
    }

    #[must_use]
    pub fn with_pattern(self, pattern: Option<&'a Pattern>) -> Self {
        Self { pattern, ..self }
    }

    pub fn node(&self, expr: Expr) -> &'a Node {
        &self.network.nodes[expr as usize]
    }

    /// Whether an expression's truth depends on the clocks.
    pub fn is_timed(&self, expr: Expr) -> bool {
        self.plan.facts.of(expr).is_timed
    }

    /// Whether an expression is large enough that evaluating it lazily pays.
    pub fn is_costly(&self, expr: Expr) -> bool {
        self.plan.is_costly(expr)
    }

    /// Whether an expression only yields a value, and never faults.
    pub fn is_inert(&self, expr: Expr) -> bool {
        self.plan.facts.of(expr).is_inert()
    }

    /// The intervals that a checker finds.
    pub fn specified(&self) -> &Intervals {
        self.specified.get_or_init(|| Intervals::as_specified(self.network))
    }

    /// The effects that a checker finds. A proof that leaves values unknown may rely on no others.
    pub fn specified_facts(&self) -> &Facts {
        self.specified_facts.get_or_init(|| Facts::new(self.network, self.specified()))
    }

    /// The cells that an expression may assign to.
    pub fn writes(&self, expr: Expr) -> &Cells {
        let table = self.writes.get_or_init(|| vec![OnceLock::new(); self.network.nodes.len()]);
        table[expr as usize].get_or_init(|| Footprint::of(self.network, [expr]).writes.into())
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

    /// Describes a fault, and the statement in which it arose if that is in a function.
    pub fn describe_fault(&self, fault: &Fault) -> String {
        match self.origins.statement(self.network, &fault.stack) {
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
