//! A list of processes, compiled: the common forms of guard and update become flat instructions,
//! and the rest is left to the evaluator.

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Direction, Edge, Expr, Interface, LocationKind, Node, Operator};

use super::ceilings::Ceilings;
use super::clocks::Clocks;
use super::sync_mask::SyncMask;
use crate::budget::Budget;
use crate::network::{Analysed, Cells, Footprint, Span, descendants, statements};
use crate::symmetry::StateShape;
use crate::zone::Atom;

/// A guard or invariant with more conjuncts than this that need the evaluator is evaluated as a whole.
const MOST_RUNS: usize = 6;

/// One conjunct of a guard or an invariant.
#[derive(Clone, Copy)]
pub(super) enum Check {
    Within(u32, Span),
    Atom(Atom),
    Run(Expr),
}

pub(super) enum Effect {
    Set(u32, i32),
    Reset(u32, i32),
    Run(Expr),
}

#[derive(Clone, Copy)]
pub(super) enum Channel {
    Fixed(u32),
    Computed(Expr),
}

pub(super) struct Transition {
    /// Its index among the process's edges.
    pub edge: u32,
    pub target: u32,
    pub guard: Vec<Check>,
    /// How many of those checks are made before the edge is known to have a partner.
    pub eager: usize,
    pub sync: Option<(Direction, Channel)>,
    pub update: Vec<Effect>,
    pub may_be_urgent: bool,
    pub mask: SyncMask,
}

/// Edges out of one location, with the union of their masks.
#[derive(Default)]
pub(super) struct Transitions {
    pub list: Vec<Transition>,
    pub mask: SyncMask,
}

pub(super) struct Location {
    pub kind: LocationKind,
    pub invariant: Vec<Check>,
    /// The invariant, if it may stop a clock.
    pub rates: Option<Expr>,
    /// Whether another process's step can falsify the invariant.
    pub exposed: bool,
    /// The edges that start a step (internal or sending), and those that receive.
    pub initiating: Transitions,
    pub receiving: Transitions,
}

pub(crate) struct Machine<'a> {
    pub analysed: &'a Analysed<'a>,
    pub processes: Vec<u32>,
    pub clocks: Clocks,
    /// The budget that computing the delays of its runs is charged to.
    pub budget: Option<&'a Budget>,
    pub ceilings: Option<Ceilings>,
    /// Whether invariants stop clocks. If not, every clock runs.
    pub follows_rates: bool,
    /// Whether the model or a property compares a stopwatch with another clock.
    pub(super) has_stopwatch_diagonal: bool,
    /// For each listed process, its locations.
    pub(super) locations: Vec<Vec<Location>>,
    pub(super) inputs: FixedBitSet,
    pub(super) outputs: FixedBitSet,
    /// What a process can take, unless another is committed, without a partner in the list.
    pub(super) unpartnered: SyncMask,
    /// What any process can take without a partner in the list: an output, or a channel that faults.
    pub(super) outward: SyncMask,
    /// What a process can receive without a sender in the list: an input, or a channel that faults.
    pub(super) inward: SyncMask,
    pub(super) has_priorities: bool,
    pub(super) has_urgent_edges: bool,
    /// Whether some location is urgent or committed.
    pub(super) has_urgent_locations: bool,
    /// What the exposed invariants read.
    pub(super) watched: Cells,
}

impl<'a> Machine<'a> {
    /// With the empty interface, the processes are a closed network.
    pub fn new(analysed: &'a Analysed<'a>, processes: &[u32], clocks: Clocks, interface: &Interface) -> Self {
        let set = |channels: &[u32]| channels.iter().map(|&channel| channel as usize).collect();
        let broadcasts = (0..).zip(&analysed.network.channels).filter(|(_, channel)| channel.broadcast);
        let broadcasts = SyncMask::channels(broadcasts.map(|(channel, _)| channel));
        let [inward, outward] = [&interface.inputs, &interface.outputs]
            .map(|channels| SyncMask::FAULT | SyncMask::channels(channels.iter().copied()));
        let mut machine = Self {
            analysed,
            processes: processes.to_vec(),
            clocks,
            budget: None,
            ceilings: None,
            follows_rates: false,
            has_stopwatch_diagonal: false,
            locations: Vec::new(),
            inputs: set(&interface.inputs),
            outputs: set(&interface.outputs),
            unpartnered: outward | broadcasts | SyncMask::ALONE,
            outward,
            inward,
            has_priorities: analysed.has_priorities(),
            has_urgent_edges: false,
            has_urgent_locations: false,
            watched: Cells::default(),
        };
        machine.locations = processes.iter().map(|&process| machine.compile_process(process)).collect();
        machine.expose_invariants();
        machine.has_urgent_locations =
            machine.locations.iter().flatten().any(|location| location.kind != LocationKind::Ordinary);
        let mut transitions =
            machine.locations.iter().flatten().flat_map(|location| &location.initiating.list);
        machine.has_urgent_edges = transitions.any(|transition| transition.may_be_urgent);
        machine
    }

    /// The closed network of these processes, with the clocks that they and the properties use.
    pub fn closed(
        analysed: &'a Analysed<'a>,
        processes: &[u32],
        properties: impl IntoIterator<Item = Expr>,
    ) -> Self {
        let (Analysed { network, stopwatches, .. }, properties) = (analysed, Vec::from_iter(properties));
        let mut footprint = Footprint::of(network, properties.iter().copied());
        footprint.join(&analysed.footprint(processes));
        let clocks = Clocks::new(analysed.network.clocks.len(), &footprint.touches.clocks);
        Self {
            follows_rates: stopwatches.matter(network, properties.iter().copied()),
            has_stopwatch_diagonal: stopwatches.have_diagonal(network, properties),
            ..Self::new(analysed, processes, clocks, &Interface::default())
        }
    }

    /// The cell with the location of the first process.
    pub fn first_location(&self) -> usize {
        self.analysed.network.variables.len()
    }

    /// Every variable, then the location of each process.
    pub fn initial_cells(&self) -> Vec<i32> {
        let network = self.analysed.network;
        let locations = self.processes.iter().map(|&it| network.processes[it as usize].initial as i32);
        network.variables.iter().map(|variable| variable.initial).chain(locations).collect()
    }

    /// The edge with this index, of the process in this position of the list.
    pub fn edge(&self, position: u32, edge: u32) -> &'a Edge {
        &self.analysed.network.processes[self.processes[position as usize] as usize].edges[edge as usize]
    }

    pub(super) fn current<'m>(&'m self, cells: &[i32]) -> impl Iterator<Item = &'m Location> {
        self.locations
            .iter()
            .zip(&cells[self.first_location()..])
            .map(|(locations, &at)| &locations[at as usize])
    }

    pub fn is_committed(&self, cells: &[i32]) -> bool {
        self.has_urgent_locations
            && self.current(cells).any(|location| location.kind == LocationKind::Committed)
    }

    /// Marks the invariants that read what another process writes.
    fn expose_invariants(&mut self) {
        let Analysed { network, footprints, .. } = self.analysed;
        let (mut written, mut written_twice) = (Cells::default(), Cells::default());
        for &process in &self.processes {
            let writes = &footprints[process as usize].writes;
            written_twice.join(&writes.common(&written));
            written.join(writes);
        }
        for (&process, locations) in self.processes.iter().zip(&mut self.locations) {
            let own = &footprints[process as usize].writes;
            for (location, compiled) in network.processes[process as usize].locations.iter().zip(locations) {
                if !compiled.invariant.is_empty() {
                    let reads = Footprint::of(network, [location.invariant]).touches.common(&written);
                    compiled.exposed = reads.overlaps(&written_twice) || !own.includes(&reads);
                    if compiled.exposed {
                        self.watched.join(&reads);
                    }
                }
            }
        }
    }

    fn compile_process(&self, process: u32) -> Vec<Location> {
        let network = self.analysed.network;
        let written = &network.processes[process as usize];
        let stops = |&invariant: &Expr| {
            let is_stop = |expr| matches!(self.analysed.node(expr), Node::Stopped(_));
            self.analysed.stopwatches.exist() && descendants(network, [invariant]).into_iter().any(is_stop)
        };
        let mut locations = Vec::from_iter(written.locations.iter().map(|location| Location {
            kind: location.kind,
            invariant: self.compile_convex(location.invariant),
            rates: Some(location.invariant).filter(stops),
            exposed: false,
            initiating: Transitions::default(),
            receiving: Transitions::default(),
        }));
        for (index, edge) in (0..).zip(&written.edges) {
            let compile_channel = |channel| match *self.analysed.node(channel) {
                Node::Channel(channel) => Channel::Fixed(channel),
                _ => Channel::Computed(channel),
            };
            let channels = || edge.sync.iter().flat_map(|sync| Footprint::channels(network, sync.1));
            let mask = match edge.sync {
                None => SyncMask::ALONE,
                Some((_, channel)) if self.analysed.is_inert(channel) => SyncMask::channels(channels()),
                Some(_) => SyncMask::channels(channels()) | SyncMask::FAULT,
            };
            let guard = self.compile_convex(edge.guard);
            let is_costly =
                |check: &Check| matches!(*check, Check::Run(expr) if self.analysed.is_costly(expr));
            let eager = edge.sync.and(guard.iter().position(is_costly)).unwrap_or(guard.len());
            let Location { initiating, receiving, .. } = &mut locations[edge.source as usize];
            let transitions =
                if matches!(edge.sync, Some((Direction::Receive, _))) { receiving } else { initiating };
            transitions.mask |= mask;
            transitions.list.push(Transition {
                edge: index,
                target: edge.target,
                guard,
                eager,
                sync: edge.sync.map(|(direction, channel)| (direction, compile_channel(channel))),
                update: self.compile_update(edge.update),
                may_be_urgent: channels().any(|channel| network.channels[channel as usize].urgent),
                mask,
            });
        }
        locations
    }

    fn compile_convex(&self, expr: Expr) -> Vec<Check> {
        let mut checks = Vec::new();
        self.compile_conjuncts(expr, &mut checks);
        let runs = checks.iter().filter(|check| matches!(check, Check::Run(_))).count();
        if runs > MOST_RUNS { vec![Check::Run(expr)] } else { checks }
    }

    fn compile_conjuncts(&self, expr: Expr, checks: &mut Vec<Check>) {
        match *self.analysed.node(expr) {
            Node::Constant(value) if value != 0 => {}
            Node::Stopped(clock) if self.analysed.is_inert(clock) => {}
            Node::And(ref conjuncts) => conjuncts.iter().for_each(|&c| self.compile_conjuncts(c, checks)),
            _ => checks.push(self.plain_check(expr).unwrap_or(Check::Run(expr))),
        }
    }

    fn plain_check(&self, expr: Expr) -> Option<Check> {
        let node = |expr| self.analysed.node(expr);
        let number = |clock: u32| self.clocks.numbers[clock as usize];
        match *node(expr) {
            Node::Variable(cell) => Some(Check::Within(cell, Span::point(0).complement())),
            Node::Not(a) => match self.plain_check(a)? {
                Check::Within(cell, span) => Some(Check::Within(cell, span.complement())),
                _ => None,
            },
            Node::Binary(operator, a, b) => match (node(a), node(b)) {
                (&Node::Variable(cell), &Node::Constant(value)) => {
                    Some(Check::Within(cell, Span::comparing(operator, value)?))
                }
                (&Node::Constant(value), &Node::Variable(cell)) => {
                    Some(Check::Within(cell, Span::comparing(mirrored(operator), value)?))
                }
                _ => None,
            },
            Node::Bound { left, right, strict, limit } => match (node(left), node(right), node(limit)) {
                (&Node::Clock(left), &Node::Clock(right), &Node::Constant(limit)) => {
                    Some(Check::Atom(Atom::new(number(left), number(right), strict, limit.into())))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// Statements may pass values on in temporaries, so the evaluator gets all of them or none.
    fn compile_update(&self, update: Expr) -> Vec<Effect> {
        let network = self.analysed.network;
        let plain = |&statement: &Expr| {
            let Node::Assign(place, value) = *self.analysed.node(statement) else { return None };
            match (self.analysed.node(place), self.analysed.node(value)) {
                (&Node::Clock(clock), &Node::Constant(value @ 0..)) => Some(Effect::Reset(clock, value)),
                (&Node::Variable(cell), &Node::Constant(value)) => {
                    let variable = &network.variables[cell as usize];
                    (variable.min..=variable.max).contains(&value).then_some(Effect::Set(cell, value))
                }
                _ => None,
            }
        };
        let effects: Option<_> = statements(network, &update).iter().map(plain).collect();
        effects.unwrap_or_else(|| vec![Effect::Run(update)])
    }
}

impl StateShape for Machine<'_> {
    fn variables(&self) -> usize {
        self.first_location()
    }

    fn processes(&self) -> &[u32] {
        &self.processes
    }

    fn clock_numbers(&self) -> &[u32] {
        &self.clocks.numbers
    }
}

/// The comparison with its sides exchanged.
fn mirrored(operator: Operator) -> Operator {
    match operator {
        Operator::Less => Operator::Greater,
        Operator::LessEqual => Operator::GreaterEqual,
        Operator::Greater => Operator::Less,
        Operator::GreaterEqual => Operator::LessEqual,
        other => other,
    }
}
