//! Executes a run: one discrete state and one clock valuation at a time.
//!
//! It needs no analysis of the network, so it also serves for the network of a certificate.

use itertools::Itertools;
use ttsb_check::format::{Direction, Edge, Expr, Location, Network, Node, Run};

use super::notation::fraction;
use crate::budget::{Meter, Stop};
use crate::network::{Evaluator, has_stopwatches};
use crate::zone::Atom;

/// The values of the clocks, in units of one over the denominator.
pub(crate) struct Valuation {
    pub denominator: u64,
    now: i128,
    /// When each clock was 0, or would have been.
    zero_at: Vec<i128>,
    /// The clocks that keep their values while time passes, each once.
    pub stopped: Vec<u32>,
}

impl Valuation {
    pub fn new(clocks: usize, denominator: u64) -> Self {
        Self { denominator, now: 0, zero_at: vec![0; clocks], stopped: Vec::new() }
    }

    pub fn time(&self) -> String {
        fraction(self.now, self.denominator)
    }

    pub fn clock(&self, clock: u32) -> i128 {
        if clock == 0 { 0 } else { self.now - self.zero_at[clock as usize] }
    }

    pub fn runs(&self, clock: u32) -> bool {
        clock != 0 && !self.stopped.contains(&clock)
    }

    pub fn satisfies(&self, atom: Atom) -> bool {
        self.slack(atom) >= 0
    }

    /// How far the atom is from being false, in halves of a unit: odd if it is strict.
    pub fn slack(&self, atom: Atom) -> i128 {
        let difference = self.clock(atom.left) - self.clock(atom.right);
        2 * (i128::from(atom.limit()) * i128::from(self.denominator) - difference)
            - i128::from(atom.is_strict())
    }

    pub fn wait(&mut self, delay: u64) {
        self.now += i128::from(delay);
        self.stopped.iter().for_each(|&clock| self.zero_at[clock as usize] += i128::from(delay));
    }

    pub fn reset(&mut self, resets: &[(u32, i32)]) {
        for &(clock, value) in resets {
            self.zero_at[clock as usize] = self.now - i128::from(value) * i128::from(self.denominator);
        }
    }
}

/// A state of a run. The work of evaluating expressions is charged to `state.meter`.
pub(super) struct Simulator<'a> {
    pub network: &'a Network,
    pub processes: &'a [u32],
    pub state: Evaluator<'a>,
    pub clocks: Valuation,
    has_stopwatches: bool,
}

/// What a step changes, with the new values.
pub(super) struct Effect {
    pub variables: Vec<(u32, i32)>,
    pub resets: Vec<(u32, i32)>,
}

/// A part of a guard or an invariant that is not simply true in the discrete state.
pub(super) enum Conjunct {
    Clocks(Expr, Atom),
    False(Expr),
    Faulty(Expr),
}

/// Visits each discrete state of a run, with the number of steps before it.
pub(crate) fn simulate(
    network: &Network,
    processes: &[u32],
    run: &Run,
    meter: Meter,
    mut visit: impl FnMut(usize, &[i32]),
) -> Result<(), Stop> {
    simulate_with_clocks(network, processes, run, meter, |steps, cells, _| {
        visit(steps, cells);
        Ok(())
    })
}

/// Like [`simulate`], with the clocks as they are when the state is entered.
pub(crate) fn simulate_with_clocks(
    network: &Network,
    processes: &[u32],
    run: &Run,
    meter: Meter,
    mut visit: impl FnMut(usize, &[i32], &Valuation) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let mut simulator = Simulator::new(network, processes, run.denominator, meter);
    visit(0, &simulator.state.cells, &simulator.clocks)?;
    for (steps, step) in (1..).zip(&run.steps) {
        simulator.wait(step.delay)?;
        simulator.take(&step.edges)?;
        let work = 4 * simulator.state.cells.len() as u64;
        simulator.state.meter.charge(work)?;
        visit(steps, &simulator.state.cells, &simulator.clocks)?;
    }
    Ok(())
}

impl<'a> Simulator<'a> {
    pub fn new(network: &'a Network, processes: &'a [u32], denominator: u64, meter: Meter<'a>) -> Self {
        let mut state = Evaluator::new(network, processes);
        state.meter = meter;
        let has_stopwatches = has_stopwatches(network);
        Self {
            network,
            processes,
            state,
            clocks: Valuation::new(network.clocks.len(), denominator),
            has_stopwatches,
        }
    }

    /// Lets time pass, at the rates of the present state.
    pub fn wait(&mut self, delay: u64) -> Result<(), Stop> {
        if self.has_stopwatches {
            let mut stopped = Vec::new();
            for (.., location) in self.current_locations() {
                self.state.stopped_clocks(self.network, location.invariant, &mut stopped)?;
            }
            self.clocks.stopped = stopped.into_iter().unique().collect();
        }
        self.clocks.wait(delay);
        Ok(())
    }

    /// Where each process is.
    pub fn locations(&self) -> &[i32] {
        &self.state.cells[self.network.variables.len()..][..self.processes.len()]
    }

    /// Each process, with the index of its location and that location.
    pub fn current_locations(&self) -> Vec<(u32, u32, &'a Location)> {
        let place = |(&process, &at): (&u32, &i32)| {
            (process, at as u32, &self.network.processes[process as usize].locations[at as usize])
        };
        self.processes.iter().zip(self.locations()).map(place).collect()
    }

    pub fn edge(&self, process: u32, edge: u32) -> &'a Edge {
        &self.network.processes[process as usize].edges[edge as usize]
    }

    /// `None` if the edge has no channel, or a faulty one.
    pub fn channel(&mut self, edge: &Edge) -> Result<Option<(Direction, u32)>, Stop> {
        let Some((direction, channel)) = edge.sync else { return Ok(None) };
        Ok(self.state.value(channel)?.ok().map(|channel| (direction, channel as u32)))
    }

    /// Each edge out of a current location, with its process and its index.
    pub fn exits(&self) -> Vec<(u32, u32, &'a Edge)> {
        let exits = |(process, at, _): (u32, u32, _)| {
            let edges = (0..).zip(&self.network.processes[process as usize].edges);
            edges.filter(move |(_, edge)| edge.source == at).map(move |(index, edge)| (process, index, edge))
        };
        self.current_locations().into_iter().flat_map(exits).collect()
    }

    /// A process that can send on an urgent channel, with the channel. Only the data of guards count.
    pub fn urgent_sender(&mut self) -> Result<Option<(u32, u32)>, Stop> {
        let (channels, mut offers) = (&self.network.channels, Vec::new());
        for (process, _, edge) in self.exits() {
            let sync = self.channel(edge)?.filter(|&(_, channel)| channels[channel as usize].urgent);
            if sync.is_some() && !matches!(self.conjuncts(edge.guard)?.last(), Some(Conjunct::False(_))) {
                offers.extend(sync.map(|(direction, channel)| (direction, process, channel)));
            }
        }
        let (senders, receivers): (Vec<_>, Vec<_>) = offers.iter().partition(|it| it.0 == Direction::Send);
        Ok(senders.into_iter().map(|&(_, process, channel)| (process, channel)).find(|&(sender, channel)| {
            channels[channel as usize].broadcast
                || receivers.iter().any(|it| it.1 != sender && it.2 == channel)
        }))
    }

    /// Runs the updates of a step and moves its processes, in a way that the evaluator can undo.
    /// Says whether that was free of faults.
    pub fn attempt(&mut self, edges: &[(u32, u32)]) -> Result<bool, Stop> {
        for &(process, edge) in edges {
            let edge = self.edge(process, edge);
            if self.state.value(edge.update)?.is_err() {
                return Ok(false);
            }
            let position = self.processes.iter().position(|&other| other == process).unwrap_or(0);
            self.state.write((self.network.variables.len() + position) as u32, edge.target as i32);
        }
        Ok(true)
    }

    pub fn take(&mut self, edges: &[(u32, u32)]) -> Result<Effect, Stop> {
        self.attempt(edges)?;
        let first_writes = std::mem::take(&mut self.state.journal).into_iter().unique_by(|&(cell, _)| cell);
        let variables = first_writes
            .filter(|&(cell, _)| (cell as usize) < self.network.variables.len())
            .filter_map(|(cell, old)| Some((cell, self.state.cells[cell as usize])).filter(|it| it.1 != old))
            .sorted()
            .collect();
        let resets = std::mem::take(&mut self.state.resets);
        self.clocks.reset(&resets);
        Ok(Effect { variables, resets })
    }

    /// The conjuncts of a guard or an invariant, up to the first that is false or faulty.
    pub fn conjuncts(&mut self, expr: Expr) -> Result<Vec<Conjunct>, Stop> {
        let (mut found, mut to_do) = (Vec::new(), vec![expr]);
        while let Some(expr) = to_do.pop() {
            let mut value = |expr| self.state.value(expr).map(Result::ok);
            let holds = match self.network.nodes[expr as usize] {
                Node::And(ref conjuncts) => {
                    to_do.extend(conjuncts.iter().rev());
                    Some(true)
                }
                Node::If(condition, then, otherwise) => value(condition)?.map(|truth| {
                    let arm = if truth != 0 { then } else { otherwise };
                    let is_false = self.network.nodes[arm as usize] == Node::Constant(0);
                    to_do.extend((!is_false).then_some(arm));
                    !is_false
                }),
                Node::Bound { left, right, strict, limit } => {
                    match [value(left)?, value(right)?, value(limit)?] {
                        [Some(left), Some(right), Some(limit)] => {
                            let atom = Atom::new(left as u32, right as u32, strict, limit.into());
                            found.push(Conjunct::Clocks(expr, atom));
                            Some(true)
                        }
                        _ => None,
                    }
                }
                _ => value(expr)?.map(|truth| truth != 0),
            };
            if holds != Some(true) {
                found.push(if holds.is_some() { Conjunct::False(expr) } else { Conjunct::Faulty(expr) });
                break;
            }
        }
        Ok(found)
    }
}
