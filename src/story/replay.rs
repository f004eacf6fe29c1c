//! Follows a run through the network, one valuation at a time.

use itertools::Itertools;
use ttsb_check::format::{Direction, Edge, Expr, Location, Network, Node, Process};

use super::{End, fraction, locations, valued};
use crate::network::{Evaluator, Footprint};
use crate::zone::Atom;

/// A state of a run. Times count in units of one over the denominator.
pub(crate) struct Replay<'a> {
    pub network: &'a Network,
    pub processes: &'a [u32],
    pub denominator: u64,
    pub state: Evaluator<'a>,
    now: i128,
    /// When each clock was 0, or would have been.
    zero_at: Vec<i128>,
}

/// What a step changes, with the new values.
pub(crate) struct Effect {
    pub variables: Vec<(u32, i32)>,
    pub resets: Vec<(u32, i32)>,
}

/// A part of a guard or an invariant that is not simply true in the discrete state.
pub(crate) enum Conjunct {
    Clocks(Expr, Atom),
    False(Expr),
    Faulty(Expr),
}

impl<'a> Replay<'a> {
    pub fn new(network: &'a Network, processes: &'a [u32], denominator: u64) -> Self {
        let (state, zero_at) = (Evaluator::new(network, processes), vec![0; network.clocks.len()]);
        Self { network, processes, denominator, state, now: 0, zero_at }
    }

    pub fn time(&self) -> String {
        fraction(self.now, self.denominator)
    }

    fn clock(&self, clock: u32) -> i128 {
        if clock == 0 { 0 } else { self.now - self.zero_at[clock as usize] }
    }

    /// Where each process is.
    pub fn locations(&self) -> &[i32] {
        &self.state.cells[self.network.variables.len()..][..self.processes.len()]
    }

    /// Each process, with the index of its location and that location.
    pub fn places(&self) -> Vec<(u32, u32, &'a Location)> {
        let place = |(&process, &at): (&u32, &i32)| {
            (process, at as u32, &self.network.processes[process as usize].locations[at as usize])
        };
        self.processes.iter().zip(self.locations()).map(place).collect()
    }

    pub fn edge(&self, process: u32, edge: u32) -> &'a Edge {
        &self.network.processes[process as usize].edges[edge as usize]
    }

    pub fn channel(&mut self, edge: &Edge) -> Option<(Direction, u32)> {
        let (direction, channel) = edge.sync?;
        Some((direction, self.state.value(channel).ok()? as u32))
    }

    /// Each edge out of a current location, with its process and its index.
    pub fn exits(&self) -> Vec<(u32, u32, &'a Edge)> {
        let exits = |(process, at, _): (u32, u32, _)| {
            let edges = (0..).zip(&self.network.processes[process as usize].edges);
            edges.filter(move |(_, edge)| edge.source == at).map(move |(index, edge)| (process, index, edge))
        };
        self.places().into_iter().flat_map(exits).collect()
    }

    /// A process that can send on an urgent channel, with the channel. Only the data of guards count.
    pub fn urgent_sender(&mut self) -> Option<(u32, u32)> {
        let (channels, mut offers) = (&self.network.channels, Vec::new());
        for (process, _, edge) in self.exits() {
            let sync = self.channel(edge).filter(|&(_, channel)| channels[channel as usize].urgent);
            if sync.is_some() && !matches!(self.conjuncts(edge.guard).last(), Some(Conjunct::False(_))) {
                offers.extend(sync.map(|(direction, channel)| (direction, process, channel)));
            }
        }
        let (senders, receivers): (Vec<_>, Vec<_>) = offers.iter().partition(|it| it.0 == Direction::Send);
        senders.into_iter().map(|&(_, process, channel)| (process, channel)).find(|&(sender, channel)| {
            channels[channel as usize].broadcast
                || receivers.iter().any(|it| it.1 != sender && it.2 == channel)
        })
    }

    pub fn satisfies(&self, atom: Atom) -> bool {
        self.slack(atom) >= 0
    }

    /// How far the atom is from being false, in halves of a unit: odd if it is strict.
    pub(super) fn slack(&self, atom: Atom) -> i128 {
        let difference = self.clock(atom.left) - self.clock(atom.right);
        2 * (i128::from(atom.limit()) * i128::from(self.denominator) - difference)
            - i128::from(atom.is_strict())
    }

    pub fn wait(&mut self, delay: u64) {
        self.now += i128::from(delay);
    }

    /// Runs the updates of a step and moves its processes, in a way that the evaluator can undo.
    /// Says whether that was free of faults.
    pub fn attempt(&mut self, edges: &[(u32, u32)]) -> bool {
        edges.iter().all(|&(process, edge)| {
            let edge = self.edge(process, edge);
            let is_sound = self.state.value(edge.update).is_ok();
            let position = self.processes.iter().position(|&other| other == process).unwrap_or(0);
            self.state.write((self.network.variables.len() + position) as u32, edge.target as i32);
            is_sound
        })
    }

    pub fn take(&mut self, edges: &[(u32, u32)]) -> Effect {
        self.attempt(edges);
        let first_writes = std::mem::take(&mut self.state.journal).into_iter().unique_by(|&(cell, _)| cell);
        let variables = first_writes
            .filter(|&(cell, _)| (cell as usize) < self.network.variables.len())
            .filter_map(|(cell, old)| Some((cell, self.state.cells[cell as usize])).filter(|it| it.1 != old))
            .sorted()
            .collect();
        let resets = std::mem::take(&mut self.state.resets);
        for &(clock, value) in &resets {
            self.zero_at[clock as usize] = self.now - i128::from(value) * i128::from(self.denominator);
        }
        Effect { variables, resets }
    }

    /// The conjuncts of a guard or an invariant, up to the first that is false or faulty.
    pub fn conjuncts(&mut self, expr: Expr) -> Vec<Conjunct> {
        let (mut found, mut to_do) = (Vec::new(), vec![expr]);
        while let Some(expr) = to_do.pop() {
            let mut value = |expr| self.state.value(expr).ok();
            let holds = match self.network.nodes[expr as usize] {
                Node::And(ref conjuncts) => {
                    to_do.extend(conjuncts.iter().rev());
                    Some(true)
                }
                Node::If(condition, then, otherwise) => value(condition).map(|truth| {
                    let arm = if truth != 0 { then } else { otherwise };
                    let is_false = self.network.nodes[arm as usize] == Node::Constant(0);
                    to_do.extend((!is_false).then_some(arm));
                    !is_false
                }),
                Node::Bound { left, right, strict, limit } => match [left, right, limit].map(value) {
                    [Some(left), Some(right), Some(limit)] => {
                        let atom = Atom::new(left as u32, right as u32, strict, limit.into());
                        found.push(Conjunct::Clocks(expr, atom));
                        Some(true)
                    }
                    _ => None,
                },
                _ => value(expr).map(|truth| truth != 0),
            };
            if holds != Some(true) {
                found.push(if holds.is_some() { Conjunct::False(expr) } else { Conjunct::Faulty(expr) });
                break;
            }
        }
        found
    }

    /// The state, without the cells that only other processes use.
    pub(super) fn end(&self) -> End {
        let network = self.network;
        let used = |processes: &mut dyn Iterator<Item = &Process>| {
            Footprint::of(network, processes.flat_map(Footprint::expressions)).touches
        };
        let own = used(&mut self.processes.iter().map(|&process| &network.processes[process as usize]));
        let by_any = used(&mut network.processes.iter());
        let clocks = (1..network.clocks.len())
            .filter(|&clock| own.clocks.contains(clock) || !by_any.clocks.contains(clock))
            .map(|c| (network.clocks[c].clone(), fraction(self.clock(c as u32), self.denominator)));
        let variables = (0..network.variables.len())
            .filter(|&cell| own.variables.contains(cell) || !by_any.variables.contains(cell))
            .map(|cell| valued(network, cell as u32, self.state.cells[cell]));
        End {
            time: self.time(),
            locations: locations(network, self.processes, self.locations()),
            clocks: clocks.collect(),
            variables: variables.collect(),
        }
    }
}
