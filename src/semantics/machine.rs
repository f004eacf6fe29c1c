//! A list of processes, compiled: the common forms of guard and update become flat instructions,
//! and the rest is left to the evaluator.

use fixedbitset::FixedBitSet;
use ttsb_check::format::{Direction, Edge, Expr, Interface, LocationKind, Node, Operator};

use crate::network::{Analysed, Footprint, statements};
use crate::zone::Atom;

/// A dense numbering of some of the network's clocks, for use in zones.
#[derive(Clone, Debug)]
pub(crate) struct Clocks {
    /// For each clock of the network, its number here.
    pub numbers: Vec<u32>,
    /// For each number, the clock as a certificate names it.
    pub certified: Vec<u32>,
}

impl Clocks {
    pub fn new(count: usize, used: &FixedBitSet) -> Self {
        let mut clocks = Self { numbers: vec![0; count], certified: vec![0] };
        used.ones().for_each(|clock| clocks.add(clock, clock as u32));
        clocks
    }

    /// Gives a clock the next number.
    pub fn add(&mut self, clock: usize, certified: u32) {
        self.numbers[clock] = self.certified.len() as u32;
        self.certified.push(certified);
    }

    pub fn dimension(&self) -> usize {
        self.certified.len()
    }
}

/// One conjunct of a guard or an invariant.
pub(super) enum Check {
    /// Whether the cell lies in the range must be as `expected`.
    Within {
        cell: u32,
        least: i32,
        greatest: i32,
        expected: bool,
    },
    Atom(Atom),
    Data(Expr),
    /// A `Bound` or an `If`, which depends on the state.
    Timed(Expr),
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
    pub sync: Option<(Direction, Channel)>,
    pub update: Vec<Effect>,
    pub may_be_urgent: bool,
}

pub(super) struct Place {
    pub kind: LocationKind,
    pub invariant: Vec<Check>,
    /// Whether another process's step can falsify the invariant.
    pub exposed: bool,
    pub transitions: Vec<Transition>,
}

pub(crate) struct Machine<'a> {
    pub analysed: &'a Analysed<'a>,
    pub processes: Vec<u32>,
    pub clocks: Clocks,
    /// For each listed process, its locations.
    pub(super) places: Vec<Vec<Place>>,
    pub(super) inputs: FixedBitSet,
    pub(super) outputs: FixedBitSet,
    pub(super) has_priorities: bool,
    pub(super) has_urgent_edges: bool,
}

impl<'a> Machine<'a> {
    /// With the empty interface, the processes are a closed network.
    pub fn new(analysed: &'a Analysed<'a>, processes: &[u32], clocks: Clocks, interface: &Interface) -> Self {
        let set = |channels: &[u32]| channels.iter().map(|&channel| channel as usize).collect();
        let mut machine = Self {
            analysed,
            processes: processes.to_vec(),
            clocks,
            places: Vec::new(),
            inputs: set(&interface.inputs),
            outputs: set(&interface.outputs),
            has_priorities: analysed.has_priorities(),
            has_urgent_edges: false,
        };
        machine.places = processes.iter().map(|&process| machine.compile_process(process)).collect();
        let mut transitions = machine.places.iter().flatten().flat_map(|place| &place.transitions);
        machine.has_urgent_edges = transitions.any(|transition| transition.may_be_urgent);
        machine
    }

    /// The closed network of these processes, with the clocks that they and the properties use.
    pub fn closed(
        analysed: &'a Analysed<'a>,
        processes: &[u32],
        properties: impl IntoIterator<Item = Expr>,
    ) -> Self {
        let mut footprint = Footprint::of(analysed.network, properties);
        footprint.join(&analysed.footprint(processes));
        let clocks = Clocks::new(analysed.network.clocks.len(), &footprint.touches.clocks);
        Self::new(analysed, processes, clocks, &Interface::default())
    }

    /// The cell with the location of the first process.
    pub fn first_location(&self) -> usize {
        self.analysed.network.variables.len()
    }

    /// The edge with this index, of the process in this position of the list.
    pub fn edge(&self, position: u32, edge: u32) -> &'a Edge {
        &self.analysed.network.processes[self.processes[position as usize] as usize].edges[edge as usize]
    }

    pub(super) fn current<'m>(&'m self, cells: &[i32]) -> impl Iterator<Item = &'m Place> {
        self.places.iter().zip(&cells[self.first_location()..]).map(|(places, &at)| &places[at as usize])
    }

    pub fn is_committed(&self, cells: &[i32]) -> bool {
        self.current(cells).any(|place| place.kind == LocationKind::Committed)
    }

    fn compile_process(&self, process: u32) -> Vec<Place> {
        let Analysed { network, footprints, .. } = self.analysed;
        let others = self
            .processes
            .iter()
            .filter(|&&other| other != process)
            .map(|&other| &footprints[other as usize]);
        let written = &network.processes[process as usize];
        let mut places = Vec::from_iter(written.locations.iter().map(|location| {
            let invariant = self.compile_convex(location.invariant);
            let reads = || Footprint::of(network, [location.invariant]).touches;
            let reads = (!invariant.is_empty()).then(reads);
            let exposed =
                reads.is_some_and(|reads| others.clone().any(|other| other.writes.overlaps(&reads)));
            Place { kind: location.kind, invariant, exposed, transitions: Vec::new() }
        }));
        for (index, edge) in (0..).zip(&written.edges) {
            let compile_channel = |channel| match *self.analysed.node(channel) {
                Node::Channel(channel) => Channel::Fixed(channel),
                _ => Channel::Computed(channel),
            };
            let mut channels = edge.sync.iter().flat_map(|sync| Footprint::channels(network, sync.1));
            places[edge.source as usize].transitions.push(Transition {
                edge: index,
                target: edge.target,
                guard: self.compile_convex(edge.guard),
                sync: edge.sync.map(|(direction, channel)| (direction, compile_channel(channel))),
                update: self.compile_update(edge.update),
                may_be_urgent: channels.any(|channel| network.channels[channel as usize].urgent),
            });
        }
        places
    }

    fn compile_convex(&self, expr: Expr) -> Vec<Check> {
        let node = |expr| self.analysed.node(expr);
        let number = |clock: u32| self.clocks.numbers[clock as usize];
        let is_zero = |cell, expected| Check::Within { cell, least: 0, greatest: 0, expected };
        let general = if self.analysed.is_timed(expr) { Check::Timed(expr) } else { Check::Data(expr) };
        let special = match *node(expr) {
            Node::Constant(value) if value != 0 => return Vec::new(),
            Node::And(ref conjuncts) => {
                return conjuncts.iter().flat_map(|&c| self.compile_convex(c)).collect();
            }
            Node::Variable(cell) => Some(is_zero(cell, false)),
            Node::Not(a) => {
                if let Node::Variable(cell) = *node(a) {
                    Some(is_zero(cell, true))
                } else {
                    None
                }
            }
            Node::Binary(operator, a, b) => match (node(a), node(b)) {
                (&Node::Variable(cell), &Node::Constant(value)) => comparison(cell, operator, value),
                _ => None,
            },
            Node::Bound { left, right, strict, limit } => match (node(left), node(right), node(limit)) {
                (&Node::Clock(left), &Node::Clock(right), &Node::Constant(limit)) => {
                    Some(Check::Atom(Atom::new(number(left), number(right), strict, limit.into())))
                }
                _ => None,
            },
            _ => None,
        };
        vec![special.unwrap_or(general)]
    }

    fn compile_update(&self, update: Expr) -> Vec<Effect> {
        let network = self.analysed.network;
        let compile = |&statement: &Expr| {
            let Node::Assign(place, value) = *self.analysed.node(statement) else {
                return Effect::Run(statement);
            };
            match (self.analysed.node(place), self.analysed.node(value)) {
                (&Node::Clock(clock), &Node::Constant(value @ 0..)) => Effect::Reset(clock, value),
                (&Node::Variable(cell), &Node::Constant(value)) => {
                    let variable = &network.variables[cell as usize];
                    let fits = (variable.min..=variable.max).contains(&value);
                    if fits { Effect::Set(cell, value) } else { Effect::Run(statement) }
                }
                _ => Effect::Run(statement),
            }
        };
        statements(network, &update).iter().map(compile).collect()
    }
}

fn comparison(cell: u32, operator: Operator, value: i32) -> Option<Check> {
    let (least, greatest, expected) = match operator {
        Operator::Equal => (value, value, true),
        Operator::NotEqual => (value, value, false),
        Operator::LessEqual => (i32::MIN, value, true),
        Operator::Greater => (i32::MIN, value, false),
        Operator::GreaterEqual => (value, i32::MAX, true),
        Operator::Less => (value, i32::MAX, false),
        _ => return None,
    };
    Some(Check::Within { cell, least, greatest, expected })
}
