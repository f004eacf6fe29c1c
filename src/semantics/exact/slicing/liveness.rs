//! Live-variable analysis: the locations at which a variable is dead, because it will be written before
//! it is read. A location belongs to one process, so this applies only if no other process depends on the
//! value that the variable has before a step.

use std::rc::Rc;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use ttsb_check::format::{Direction, Expr, Network, Node, Process};

use crate::network::{Footprint, alternatives, operands};
use crate::semantics::machine::Machine;

/// The analysis is abandoned after this much work, counted in nodes and in words of bit sets.
const MOST_WORK: usize = 20_000_000;

pub(super) enum Liveness {
    /// Dead in every state: no step reads the value that it had before the step.
    Transient,
    /// Only the process in this position reads it, and it is dead at these locations.
    Within { position: u32, dead_at: FixedBitSet },
}

/// What an expression does with the candidates, which are numbered densely.
#[derive(Clone)]
struct Summary {
    /// What it may read before writing it.
    reads: FixedBitSet,
    /// What it has surely written when it ends without a fault.
    writes: FixedBitSet,
}

struct Analysis<'a> {
    network: &'a Network,
    numbers: FxHashMap<u32, usize>,
    /// The summary of each label and each call.
    summaries: FxHashMap<Expr, Rc<Summary>>,
    /// For each channel, what every sender on it surely writes.
    sent: FxHashMap<u32, FixedBitSet>,
    work_left: usize,
}

/// The candidates that are dead somewhere. `None` if the network is too large.
pub(super) fn analyse(machine: &Machine, candidates: &FixedBitSet) -> Option<FxHashMap<u32, Liveness>> {
    let (network, variables) =
        (machine.analysed.network, Vec::from_iter(candidates.ones().map(|v| v as u32)));
    variables.first()?;
    let processes = machine.processes.iter().map(|&process| &network.processes[process as usize]);
    let (numbers, (summaries, sent)) = (variables.iter().copied().zip(0..).collect(), Default::default());
    let mut analysis = Analysis { network, numbers, summaries, sent, work_left: MOST_WORK };
    for edge in processes.clone().flat_map(|process| &process.edges) {
        if let Some((Direction::Send, channels)) = edge.sync {
            let writes = &analysis.summary(edge.update)?.writes;
            for channel in Footprint::channels(network, channels) {
                analysis.spend_on_sets(1)?;
                analysis.sent.entry(channel).or_insert_with(|| writes.clone()).intersect_with(writes);
            }
        }
    }
    let mut liveness =
        FxHashMap::from_iter(variables.iter().map(|&variable| (variable, Liveness::Transient)));
    for (position, process) in (0..).zip(processes) {
        let live = analysis.live_sets(process)?;
        let somewhere = live.iter().fold(FixedBitSet::new(), |all, here| &all | here);
        for number in somewhere.ones() {
            let dead_at = FixedBitSet::from_iter((0..live.len()).filter(|&at| !live[at].contains(number)));
            if matches!(liveness.remove(&variables[number]), Some(Liveness::Transient)) && !dead_at.is_clear()
            {
                liveness.insert(variables[number], Liveness::Within { position, dead_at });
            }
        }
    }
    Some(liveness)
}

impl Analysis<'_> {
    fn spend(&mut self, work: usize) -> Option<()> {
        self.work_left = self.work_left.checked_sub(work)?;
        Some(())
    }

    fn spend_on_sets(&mut self, sets: usize) -> Option<()> {
        self.spend(sets * (4 + self.numbers.len() / 64))
    }

    fn nothing(&self) -> FixedBitSet {
        FixedBitSet::with_capacity(self.numbers.len())
    }

    /// For each location, what the process may read from there on before it is written.
    fn live_sets(&mut self, process: &Process) -> Option<Vec<FixedBitSet>> {
        self.spend_on_sets(2 * (process.locations.len() + process.edges.len()))?;
        let live =
            process.locations.iter().map(|location| Some(self.summary(location.invariant)?.reads.clone()));
        let mut live = live.collect::<Option<Vec<_>>>()?;
        let mut incoming = vec![Vec::new(); live.len()];
        for edge in &process.edges {
            let (source, update) = (edge.source as usize, self.summary(edge.update)?);
            for test in edge.sync.map(|sync| sync.1).into_iter().chain([edge.guard]) {
                live[source].union_with(&self.summary(test)?.reads);
            }
            // A sender's update runs before the receiver's.
            let mut written = self.nothing();
            if let Some((Direction::Receive, channels)) = edge.sync {
                written.insert_range(..);
                for channel in Footprint::channels(self.network, channels) {
                    self.spend_on_sets(1)?;
                    self.sent.get(&channel).inspect(|sent| written.intersect_with(sent));
                }
            }
            live[source].extend(update.reads.difference(&written));
            written.union_with(&update.writes);
            incoming[edge.target as usize].push((source, written));
        }
        let mut changed = Vec::from_iter(0..live.len());
        while let Some(target) = changed.pop() {
            self.spend_on_sets(incoming[target].len())?;
            for (source, written) in &incoming[target] {
                let mut inherited = live[target].clone();
                inherited.difference_with(written);
                if !inherited.is_subset(&live[*source]) {
                    live[*source].union_with(&inherited);
                    changed.push(*source);
                }
            }
        }
        Some(live)
    }

    fn summary(&mut self, expr: Expr) -> Option<Rc<Summary>> {
        if let Some(known) = self.summaries.get(&expr) {
            return Some(known.clone());
        }
        self.spend_on_sets(6)?;
        let (mut so_far, mut at_returns) =
            (Summary { reads: self.nothing(), writes: self.nothing() }, self.nothing());
        at_returns.insert_range(..);
        if let Node::Call { body, result, .. } = self.network.nodes[expr as usize] {
            self.walk(body, &mut so_far, &mut at_returns)?;
            so_far.writes.intersect_with(&at_returns);
            self.walk(result, &mut so_far, &mut at_returns)?;
        } else {
            self.walk(expr, &mut so_far, &mut at_returns)?;
        }
        Some(self.summaries.entry(expr).or_insert(Rc::new(so_far)).clone())
    }

    /// Extends a summary by a node. `at_returns` is what has been written at every `return` so far.
    fn walk(&mut self, expr: Expr, so_far: &mut Summary, at_returns: &mut FixedBitSet) -> Option<()> {
        self.spend(2)?;
        let node = &self.network.nodes[expr as usize];
        match *node {
            Node::Call { .. } => {
                self.spend_on_sets(1)?;
                let call = self.summary(expr)?;
                so_far.reads.extend(call.reads.difference(&so_far.writes));
                so_far.writes.union_with(&call.writes);
            }
            Node::Return => {
                at_returns.intersect_with(&so_far.writes);
                so_far.writes.insert_range(..);
            }
            Node::Assign(place, value) => {
                let place = &self.network.nodes[place as usize];
                self.walk_all(operands(place).into_iter().chain([value]), so_far, at_returns)?;
                self.number(place).inspect(|&number| so_far.writes.insert(number));
            }
            Node::If(condition, then, otherwise) => {
                self.walk(condition, so_far, at_returns)?;
                let first = self.walk_optional([then], so_far, at_returns)?;
                self.walk(otherwise, so_far, at_returns)?;
                so_far.writes.intersect_with(&first);
            }
            Node::And(_) | Node::Or(_) | Node::While(..) => {
                let mut operands = operands(node).into_iter();
                self.walk_all(operands.next(), so_far, at_returns)?;
                self.walk_optional(operands, so_far, at_returns)?;
            }
            _ => {
                self.walk_all(operands(node), so_far, at_returns)?;
                for leaf in alternatives(self.network, expr) {
                    self.spend(1)?;
                    so_far.reads.extend(self.number(leaf).filter(|&number| !so_far.writes.contains(number)));
                }
            }
        }
        Some(())
    }

    fn walk_all(
        &mut self,
        exprs: impl IntoIterator<Item = Expr>,
        so_far: &mut Summary,
        at_returns: &mut FixedBitSet,
    ) -> Option<()> {
        exprs.into_iter().try_for_each(|expr| self.walk(expr, so_far, at_returns))
    }

    /// Walks nodes that may not run. Gives what has been written if they do.
    fn walk_optional(
        &mut self,
        exprs: impl IntoIterator<Item = Expr>,
        so_far: &mut Summary,
        at_returns: &mut FixedBitSet,
    ) -> Option<FixedBitSet> {
        self.spend_on_sets(1)?;
        let before = so_far.writes.clone();
        self.walk_all(exprs, so_far, at_returns)?;
        Some(std::mem::replace(&mut so_far.writes, before))
    }

    fn number(&self, leaf: &Node) -> Option<usize> {
        if let Node::Variable(variable) = leaf { self.numbers.get(variable).copied() } else { None }
    }
}
