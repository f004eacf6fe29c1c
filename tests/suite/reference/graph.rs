//! The reachable region graph of a closed network, with what was observed in each node.

use rustc_hash::FxHashMap;
use ttsb_check::format::{Interface, Network};

use super::Budget;
use super::reachability::State;
use super::region::{Bound, Regions};
use super::steps::Group;

#[derive(Clone, PartialEq)]
pub enum Move {
    /// To the next region in time.
    Delay,
    /// A step without a fault, with the clocks that it assigns to.
    Step(Vec<usize>),
    /// A whole unit of time has passed since the last tick, or since the start.
    Tick,
}

pub struct Node<T> {
    pub observed: T,
    pub moves: Vec<(Move, usize)>,
    /// Whether a maximal path may end here: it waits for ever, or is a deadlock with no delay left.
    pub is_end: bool,
}

/// Node 0 is the initial state, if there is one.
pub struct Graph<T> {
    pub nodes: Vec<Node<T>>,
    /// Whether a faulty step can be taken somewhere, or there is no initial state.
    pub error: bool,
}

/// A set of nodes.
pub type Nodes = Vec<bool>;

impl<T> Graph<T> {
    /// `metronome` is a clock that the network does not use. Without one there are no ticks.
    pub fn explore(
        network: &Network,
        regions: &Regions,
        metronome: Option<usize>,
        budget: Budget,
        observe: impl Fn(&State) -> T,
    ) -> Option<Self> {
        let interface = &Interface::default();
        let system = Group { network, processes: &network.system, interface, regions, clock_offset: 0 };
        let mut states = Vec::from_iter(system.initial().map(|state| (state, regions.zero())));
        let mut numbers = FxHashMap::from_iter(states.iter().map(|state| (state.clone(), 0)));
        let mut graph = Self { nodes: Vec::new(), error: states.is_empty() };
        while let Some(current) = states.get(graph.nodes.len()) {
            let (observed, next) = (observe(current), Successors::of(&system, metronome, current));
            if states.len() > budget.0 || regions.too_coarse() {
                return None;
            }
            let mut number = |state: State| {
                *numbers.entry(state).or_insert_with_key(|state| {
                    states.push(state.clone());
                    states.len() - 1
                })
            };
            let moves = next.moves.into_iter().map(|(how, target)| (how, number(target))).collect();
            graph.nodes.push(Node { observed, moves, is_end: next.is_end });
            graph.error |= next.error;
        }
        Some(graph)
    }

    pub fn select(&self, test: impl Fn(&Node<T>) -> bool) -> Nodes {
        self.nodes.iter().map(test).collect()
    }

    /// The nodes from which moves of the allowed kinds lead to one of the targets.
    pub fn reaching(&self, mut targets: Nodes, allowed: impl Fn(&Move) -> bool) -> Nodes {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, node) in self.nodes.iter().enumerate().rev() {
                if !targets[index] && node.moves.iter().any(|(how, to)| targets[*to] && allowed(how)) {
                    (targets[index], changed) = (true, true);
                }
            }
        }
        targets
    }

    /// The nodes from which some maximal path stays within the given ones. Delays make no cycle,
    /// so a path that goes on for ever has infinitely many steps.
    pub fn staying_in(&self, mut within: Nodes) -> Nodes {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, node) in self.nodes.iter().enumerate().rev() {
                if within[index] && !node.is_end && !node.moves.iter().any(|(_, to)| within[*to]) {
                    (within[index], changed) = (false, true);
                }
            }
        }
        within
    }

    /// Whether moves of the allowed kinds can tick any number of times, and then reach one of the targets.
    pub fn ticks_endlessly_before(&self, targets: Nodes, allowed: impl Fn(&Move) -> bool) -> bool {
        let mut after = self.reaching(targets, &allowed);
        loop {
            let ticking =
                self.select(|node| node.moves.iter().any(|(how, to)| *how == Move::Tick && after[*to]));
            let before = self.reaching(ticking, &allowed);
            if before == after {
                return before.contains(&true);
            }
            after = before;
        }
    }
}

#[derive(Default)]
struct Successors {
    moves: Vec<(Move, State)>,
    is_end: bool,
    error: bool,
}

impl Successors {
    fn of(system: &Group, metronome: Option<usize>, (state, region): &State) -> Self {
        let (regions, mut next) = (system.regions, Self::default());
        if let Some(clock) = metronome
            && regions.satisfies(region, Bound { left: 0, right: clock, strict: false, limit: -1 })
        {
            next.moves.push((Move::Tick, (state.clone(), regions.assign(region, &[(clock, 0)]))));
            return next;
        }
        let steps = system.unblocked_steps(state, region);
        let later = regions.later(region);
        let may_delay = system.may_delay(state, &later);
        next.is_end = if may_delay { later == *region } else { steps.is_empty() };
        if may_delay && later != *region {
            next.moves.push((Move::Delay, (state.clone(), later)));
        }
        next.error = steps.iter().any(|step| step.effect.is_none());
        for effect in steps.into_iter().filter_map(|step| step.effect) {
            let assigned = effect.clock_assignments.iter().map(|&(clock, _)| clock).collect();
            let target = (effect.target, regions.assign(region, &effect.clock_assignments));
            next.moves.push((Move::Step(assigned), target));
        }
        next
    }
}
