//! The constants that each clock may still be compared with, location by location (Behrmann,
//! Bouyer, Fleury and Larsen). A clock with none is inactive.

use std::collections::BTreeMap;

use ttsb_check::format::{Direction, Edge, Expr, Node, Process};

use super::ceilings::Ceilings;
use super::diagonals::Diagonals;
use super::machine::Machine;
use super::observation::Observation;
use crate::network::{Footprint, descendants};
use crate::zone::NO_BOUND;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Precision {
    /// Separate lower and upper bounds (LU), which preserve reachability.
    Reachability,
    /// One maximal bound (M), which also preserves the steps that a valuation cannot take, as deadlock needs.
    Bisimulation,
}

/// Clocks, each with its greatest lower and upper bound.
type Table = BTreeMap<u32, (i64, i64)>;
type Entries = Vec<(u32, (i64, i64))>;

fn raise(table: &mut Table, clock: u32, (lower, upper): (i64, i64)) -> bool {
    let known = table.entry(clock).or_insert((NO_BOUND, NO_BOUND));
    let raised = (known.0.max(lower), known.1.max(upper));
    std::mem::replace(known, raised) != raised
}

#[derive(Clone)]
pub(crate) struct ClockBounds {
    /// For each listed process and each of its locations.
    local: Vec<Vec<Entries>>,
    /// For each of the machine's clocks, the bounds that apply in every location.
    global: Vec<(i64, i64)>,
    pub diagonals: Diagonals,
    /// No limit in a zone, nor in an operation on one, is greater in magnitude.
    pub reach: i64,
}

/// Whether a constraint matters when it holds, when it fails, or both.
#[derive(Clone, Copy)]
struct Polarity {
    holding: bool,
    failing: bool,
}

const HOLDING: Polarity = Polarity { holding: true, failing: false };
const BOTH: Polarity = Polarity { holding: true, failing: true };

struct Collector<'m> {
    machine: &'m Machine<'m>,
    ceilings: Option<&'m Ceilings>,
    /// Whether every constraint matters both ways.
    symmetric: bool,
    diagonals: Diagonals,
    /// For each clock, the greatest magnitude that it is compared with or set to.
    magnitudes: Vec<i64>,
}

impl ClockBounds {
    pub fn new(machine: &Machine, observations: &[Observation], precision: Precision) -> Self {
        let network = machine.analysed.network;
        let automata =
            Vec::from_iter(machine.processes.iter().map(|&process| &network.processes[process as usize]));
        Self::of(machine, &automata, observations, precision)
    }

    /// Like [`Self::new`], with these automata in the place of the machine's processes.
    pub fn of(
        machine: &Machine,
        automata: &[&Process],
        observations: &[Observation],
        precision: Precision,
    ) -> Self {
        let dimension = machine.clocks.dimension();
        let mut collector = Collector::new(machine, precision);
        let processes = automata.iter().copied();
        let mut tables = Vec::from_iter(processes.clone().map(|it| vec![Table::new(); it.locations.len()]));
        let mut everywhere = Table::new();
        for observation in observations {
            for (clock, bounds) in collector.observe(observation) {
                let scope = observation.scope_of(machine, clock);
                if scope.is_empty() {
                    raise(&mut everywhere, clock, bounds);
                }
                for &(position, locations) in &scope {
                    locations.ones().for_each(|at| _ = raise(&mut tables[position][at], clock, bounds));
                }
            }
        }
        let local =
            processes.clone().zip(tables).map(|(it, tables)| collector.per_location(it, tables)).collect();
        let greatest_resets = collector.greatest_resets(processes.flat_map(|process| &process.edges));
        // After `y = k`, the constraint `x - y < c` asks whether `x < c + k`.
        for (clock, other, magnitude) in collector.diagonals.clocks() {
            let bound = magnitude + greatest_resets[other as usize];
            raise(&mut everywhere, clock, (bound, bound));
        }
        let mut global = vec![(NO_BOUND, NO_BOUND); dimension];
        let mut magnitudes = collector.magnitudes;
        for (clock, bounds) in everywhere {
            global[clock as usize] = bounds;
            magnitudes[clock as usize] = magnitudes[clock as usize].max(bounds.0);
        }
        global[0] = (0, 0);

        // A shortest path meets each clock once, and only the zero clock's edges have other limits.
        let greatest = magnitudes.iter().chain(&greatest_resets).max().unwrap_or(&0) + 1;
        let paths = magnitudes.iter().sum::<i64>() * if collector.diagonals.is_empty() { 1 } else { 4 };
        Self { local, global, diagonals: collector.diagonals, reach: paths + 8 * greatest }
    }

    /// The machine's clocks whose bounds an observation would raise in some state.
    pub fn raised_by(&self, machine: &Machine, observation: &Observation) -> Vec<u32> {
        let mut collector = Collector { ceilings: None, ..Collector::new(machine, Precision::Reachability) };
        let is_raised = |&(clock, (lower, upper)): &(u32, (i64, i64))| {
            let scope = observation.scope_of(machine, clock);
            let is_enough = |known: (i64, i64)| lower <= known.0 && upper <= known.1;
            let has_enough = |table: &Entries| table.iter().any(|it| it.0 == clock && is_enough(it.1));
            let mut in_scope =
                scope.iter().flat_map(|&(position, at)| at.ones().map(move |at| &self.local[position][at]));
            !(is_enough(self.global[clock as usize])
                || !scope.is_empty() && in_scope.all(has_enough)
                || self.local.iter().any(|tables| tables.iter().all(has_enough)))
        };
        let raised = collector.observe(observation).into_iter().filter(is_raised).map(|(clock, _)| clock);
        raised.chain(collector.diagonals.clocks().map(|(clock, ..)| clock)).collect()
    }

    /// Keeps a clock's bounds, everywhere, as if it were compared with these constants.
    pub fn raise_everywhere(&mut self, clock: u32, (lower, upper): (i64, i64)) {
        let known = &mut self.global[clock as usize];
        *known = (known.0.max(lower), known.1.max(upper));
        self.reach += 12 * lower.max(upper).max(0);
    }

    /// Like [`Self::raise_everywhere`], for each clock that an expression may yield.
    pub fn raise_clocks(&mut self, machine: &Machine, clocks: Expr, bounds: (i64, i64)) {
        for clock in Footprint::clocks(machine.analysed.network, clocks).filter(|&clock| clock != 0) {
            self.raise_everywhere(machine.clocks.numbers[clock as usize], bounds);
        }
    }

    /// Writes the bounds that a state with these locations has for each of `clocks`, which ascend.
    #[inline]
    pub fn of_state(&self, locations: &[i32], clocks: &[u32], bounds: &mut Vec<(i64, i64)>) {
        bounds.clear();
        bounds.resize(self.global.len(), (NO_BOUND, NO_BOUND));
        self.raise_to(locations, bounds);
        (0..clocks.len()).for_each(|place| bounds[place] = bounds[clocks[place] as usize]);
        bounds.truncate(clocks.len());
    }

    /// Raises `bounds`, which has an entry for each of the machine's clocks, to those of a state.
    #[inline]
    pub fn raise_to(&self, locations: &[i32], bounds: &mut [(i64, i64)]) {
        let mut raise = |clock: usize, (lower, upper): (i64, i64)| {
            bounds[clock] = (bounds[clock].0.max(lower), bounds[clock].1.max(upper));
        };
        self.global.iter().enumerate().for_each(|(clock, &known)| raise(clock, known));
        for (tables, &location) in self.local.iter().zip(locations) {
            tables[location as usize].iter().for_each(|&(clock, known)| raise(clock as usize, known));
        }
    }

    pub fn always_active(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.global).filter(|(_, bounds)| **bounds != (NO_BOUND, NO_BOUND)).map(|(clock, _)| clock)
    }

    /// For each listed process and each of its locations, the clocks that it keeps active.
    pub fn locally_active(&self) -> impl Iterator<Item = impl Iterator<Item = impl Iterator<Item = u32>>> {
        self.local.iter().map(|tables| tables.iter().map(|table| table.iter().map(|entry| entry.0)))
    }
}

impl<'m> Collector<'m> {
    fn new(machine: &'m Machine<'m>, precision: Precision) -> Self {
        let symmetric = precision == Precision::Bisimulation || machine.has_priorities;
        let magnitudes = vec![0; machine.clocks.dimension()];
        Self {
            machine,
            ceilings: machine.ceilings.as_ref(),
            symmetric,
            diagonals: Diagonals::default(),
            magnitudes,
        }
    }

    fn observe(&mut self, Observation { goal, .. }: &Observation) -> Table {
        let mut table = Table::new();
        self.collect(goal.property, Polarity { holding: goal.negated, failing: !goal.negated }, &mut table);
        table
    }

    /// `tables` has the bounds that observations need in each location.
    fn per_location(&mut self, process: &Process, mut tables: Vec<Table>) -> Vec<Entries> {
        let network = self.machine.analysed.network;
        for (location, table) in process.locations.iter().zip(&mut tables) {
            self.collect(location.invariant, HOLDING, table);
        }
        let mut incoming = vec![Vec::new(); tables.len()];
        for edge in &process.edges {
            let receives = edge.sync.is_some_and(|(direction, channel)| {
                direction == Direction::Receive
                    && Footprint::channels(network, channel)
                        .any(|channel| network.channels[channel as usize].broadcast)
            });
            self.collect(
                edge.guard,
                if receives { BOTH } else { HOLDING },
                &mut tables[edge.source as usize],
            );
            let mut resets = Vec::new();
            self.sure_resets(edge.update, &mut resets);
            incoming[edge.target as usize].push((edge.source as usize, resets));
        }
        let mut changed = Vec::from_iter(0..tables.len());
        while let Some(target) = changed.pop() {
            let inherited = tables[target].clone();
            for (source, resets) in &incoming[target] {
                let kept = inherited.iter().filter(|(clock, _)| !resets.contains(*clock));
                if kept.filter(|&(&clock, &bounds)| raise(&mut tables[*source], clock, bounds)).count() > 0 {
                    changed.push(*source);
                }
            }
        }
        tables.into_iter().map(Vec::from_iter).collect()
    }

    fn clocks(&self, clock: Expr) -> impl Iterator<Item = u32> + Clone {
        Footprint::clocks(self.machine.analysed.network, clock)
            .map(|clock| self.machine.clocks.numbers[clock as usize])
    }

    fn collect(&mut self, expr: Expr, polarity: Polarity, table: &mut Table) {
        let analysed = self.machine.analysed;
        let polarity = if self.symmetric { BOTH } else { polarity };
        match *analysed.node(expr) {
            _ if !analysed.is_timed(expr) => {}
            Node::Not(a) => {
                self.collect(a, Polarity { holding: polarity.failing, failing: polarity.holding }, table)
            }
            Node::And(ref operands) | Node::Or(ref operands) => {
                operands.iter().for_each(|&a| self.collect(a, polarity, table))
            }
            Node::If(_, a, b) => [a, b].into_iter().for_each(|arm| self.collect(arm, polarity, table)),
            Node::Bound { left, right, limit, strict } => {
                for (left, right) in
                    Vec::from_iter(itertools::iproduct!(self.clocks(left), self.clocks(right)))
                {
                    let limits = analysed.intervals.of(limit);
                    let limits =
                        self.ceilings.map_or(limits, |ceilings| ceilings.cut(left.max(right), limits));
                    let when = |matters: bool, limit: i64| if matters { limit.max(0) } else { NO_BOUND };
                    let (above, below) = (limits.greatest, -limits.least);
                    match (left, right) {
                        (_, 0) => {
                            raise(table, left, (when(polarity.failing, above), when(polarity.holding, above)))
                        }
                        (0, _) => raise(
                            table,
                            right,
                            (when(polarity.holding, below), when(polarity.failing, below)),
                        ),
                        _ => self.diagonals.insert(left, right, strict, limits),
                    };
                    let magnitude = &mut self.magnitudes[left.max(right) as usize];
                    *magnitude = limits.magnitude().max(*magnitude);
                }
            }
            _ => {}
        }
    }

    /// The clocks that a statement sets whenever it runs. Says whether it surely runs to its end.
    fn sure_resets(&self, statement: Expr, resets: &mut Vec<u32>) -> bool {
        let analysed = self.machine.analysed;
        match *analysed.node(statement) {
            Node::Sequence(ref items) => items.iter().all(|&item| self.sure_resets(item, resets)),
            Node::Assign(place, value) => {
                if let Node::Clock(clock) = *analysed.node(place) {
                    resets.push(self.machine.clocks.numbers[clock as usize]);
                }
                self.sure_resets(value, resets)
            }
            Node::Call { body, .. } => {
                if !Footprint::of(analysed.network, [body]).writes.clocks.is_clear() {
                    self.sure_resets(body, resets);
                }
                true
            }
            _ => !descendants(analysed.network, [statement])
                .into_iter()
                .any(|expr| *analysed.node(expr) == Node::Return),
        }
    }

    fn greatest_resets<'e>(&self, edges: impl Iterator<Item = &'e Edge>) -> Vec<i64> {
        let analysed = self.machine.analysed;
        let mut greatest = vec![0; self.magnitudes.len()];
        for expr in descendants(analysed.network, edges.map(|edge| edge.update)) {
            if let Node::Assign(place, value) = *analysed.node(expr) {
                for clock in self.clocks(place) {
                    greatest[clock as usize] =
                        analysed.intervals.of(value).greatest.max(greatest[clock as usize]);
                }
            }
        }
        greatest
    }
}
