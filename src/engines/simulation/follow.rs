//! Searches for a way in which the abstraction follows the history of a play, with any answers, and
//! with silent steps allowed at any time.

use std::collections::{BTreeSet, VecDeque};

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::history::{Demand, History, Snapshot};
use super::product::{ABSTRACTION, GROUP, Product};
use crate::budget::{Meter, Stop};
use crate::semantics::{Action, ActiveZone, Step, Stepper};
use crate::zone::{Atom, Word, Zone};

/// The search gives up after this many nodes, and a few more for each round.
const MOST_NODES: usize = 1_000;
const NODES_PER_ROUND: usize = 16;

/// The position of each participant's process, and its edge.
pub(super) type Edges = Vec<(u32, u32)>;

#[derive(Clone)]
pub(super) enum Via {
    Silent(Edges),
    Answer(Edges),
    /// A delay, or a round in which the abstraction stands still.
    Nothing,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Discrete {
    /// How many demands have been met.
    round: usize,
    cells: Vec<i32>,
    /// Directly after silent steps: whether the first left a committed location, as the folded edge would.
    folded_is_committed: Option<bool>,
}

struct Node {
    discrete: Discrete,
    /// Scaled by the denominator, with one more clock for the time.
    zone: Zone,
    via: Via,
    parent: Option<usize>,
}

struct Search<'s, 'a> {
    product: &'s mut Product<'a>,
    history: &'s History,
    /// The expanded nodes, and their numbers by discrete state.
    nodes: Vec<Node>,
    passed: FxHashMap<Discrete, Vec<usize>>,
    /// In the order of the number of silent steps.
    waiting: VecDeque<Node>,
    enabled_silent: BTreeSet<Edges>,
}

pub(super) struct Following {
    /// It has the fewest silent steps of all that meet every demand.
    pub path: Vec<Via>,
    /// The silent steps that were enabled in the search.
    pub enabled_silent: BTreeSet<Edges>,
}

pub(super) fn follow(product: &mut Product, history: &History) -> Result<Option<Following>, Stop> {
    let cells = product.halves(&history.states[0].pair)[ABSTRACTION].to_vec();
    let discrete = Discrete { round: 0, cells, folded_is_committed: None };
    let start =
        Node { discrete, zone: Zone::origin(product.dimension() + 1), via: Via::Nothing, parent: None };
    let (nodes, passed, enabled_silent) = Default::default();
    let mut search = Search { product, history, nodes, passed, waiting: [start].into(), enabled_silent };
    let Some(end) = search.run()? else { return Ok(None) };
    let backwards = std::iter::successors(Some(&search.nodes[end]), |node| Some(&search.nodes[node.parent?]));
    let mut path = backwards.map(|node| node.via.clone()).collect_vec();
    path.reverse();
    Ok(Some(Following { path, enabled_silent: search.enabled_silent }))
}

impl Search<'_, '_> {
    /// The node at which the abstraction has met every demand.
    fn run(&mut self) -> Result<Option<usize>, Stop> {
        let History { demands, states, .. } = self.history;
        let (rounds, meter) = (demands.len(), &mut Meter::searching(self.product.budget));
        // A loop of silent steps may follow an endless delay, and never be done with it.
        let mut outlasts_the_play = None;
        while let Some(node) = self.waiting.pop_front() {
            let Some(number) = self.admit(node, meter)? else { continue };
            let Node { discrete, zone, .. } = &self.nodes[number];
            if discrete.round == rounds {
                return Ok(Some(number));
            }
            if !zone.entails(self.until(states[rounds].time)) {
                outlasts_the_play.get_or_insert(number);
            }
            if number > MOST_NODES + NODES_PER_ROUND * rounds {
                return Ok(outlasts_the_play);
            }
            self.expand(number)?;
        }
        Ok(None)
    }

    /// Numbers a node, unless an earlier one subsumes it.
    fn admit(&mut self, node: Node, meter: &mut Meter) -> Result<Option<usize>, Stop> {
        let passed = self.passed.entry(node.discrete.clone()).or_default();
        meter.charge(node.zone.closure_work() + node.zone.work() * passed.len() as u64)?;
        if passed.iter().any(|&earlier| self.nodes[earlier].zone.includes(&node.zone)) {
            return Ok(None);
        }
        passed.push(self.nodes.len());
        self.nodes.push(node);
        Ok(Some(self.nodes.len() - 1))
    }

    fn expand(&mut self, number: usize) -> Result<(), Stop> {
        let Node { discrete, zone, .. } = &self.nodes[number];
        let (Discrete { round, cells, folded_is_committed }, zone) = (discrete.clone(), zone.clone());
        let (demand, before, after) =
            (self.history.demands[round], &self.history.states[round], &self.history.states[round + 1]);
        let timing = self.product.enter(&[self.product.halves(&before.pair)[GROUP], &cells].concat())?;
        let mut anywhere = Zone::origin(self.product.dimension());
        (1..anywhere.dimension() as u32).for_each(|clock| anywhere.free(clock));
        let allowed = anywhere.within(&timing.invariants[ABSTRACTION]).expect("the node is within them");
        self.product.steppers[ABSTRACTION].enumerate(&mut ActiveZone::new(allowed))?;

        let mut successors = Vec::new();
        let mut add = |round, cells, folded_is_committed, zone: Option<Zone>, via| {
            let discrete = Discrete { round, cells, folded_is_committed };
            successors.extend(zone.map(|zone| Node { discrete, zone, via, parent: Some(number) }));
        };
        let deadline = match demand {
            Demand::Wait => self.end_of_delay(&timing.invariants[GROUP], before),
            _ => Some(self.until(after.time)),
        };
        // Time passes, and the environment moves, only while the two sides agree on what is shared.
        let agreeing = self.agreeing(&cells, &zone, before);
        if let Some(mut later) = agreeing.clone().filter(|_| timing.may_delay[ABSTRACTION]) {
            later.delay(&self.scaled(&timing.invariants[ABSTRACTION]).chain(deadline).collect_vec());
            let latest = later.get(self.time_clock() as usize, 0);
            let is_met =
                demand == Demand::Wait && latest >= deadline.map_or(i64::INFINITY, |atom| atom.bound);
            add(round + usize::from(is_met), cells.clone(), None, Some(later), Via::Nothing);
        }
        let on_time = |zone: &Zone| zone.within(&[Atom::new(0, self.time_clock(), false, -after.time)]);
        if let Some(zone) = agreeing.as_ref().and_then(on_time)
            && let Some((cells, zone)) = self.standing_still(demand, &cells, zone, after)
        {
            add(round + 1, cells, None, Some(zone), Via::Nothing);
        }
        let steps = &self.product.steppers[ABSTRACTION].steps;
        for step in steps.list.iter().filter(|step| step.fault.is_none()) {
            let Some((cells, zone)) = self.take(step, &zone) else { continue };
            let edges = || steps.edges(step).to_vec();
            if let Demand::Answer { action, committed } = demand
                && step.action == action
                && (step.committed == committed || folded_is_committed == Some(committed))
            {
                let zone = on_time(&zone).and_then(|zone| self.agreeing(&cells, &zone, after));
                add(round + 1, cells.clone(), None, zone, Via::Answer(edges()));
            }
            if step.action == Action::Tau {
                add(
                    round,
                    cells,
                    folded_is_committed.or(Some(step.committed)),
                    Some(zone),
                    Via::Silent(edges()),
                );
            }
        }
        for node in successors {
            match &node.via {
                Via::Silent(edges) => {
                    self.enabled_silent.insert(edges.clone());
                    self.waiting.push_back(node);
                }
                _ => self.waiting.push_front(node),
            }
        }
        Ok(())
    }

    /// Where the abstraction is after a round, if it can meet the demand without a step.
    fn standing_still(
        &self,
        demand: Demand,
        cells: &[i32],
        mut zone: Zone,
        after: &Snapshot,
    ) -> Option<(Vec<i32>, Zone)> {
        let mut cells = cells.to_vec();
        match demand {
            Demand::AcceptWrites => {
                self.shared_variables().for_each(|variable| cells[variable] = after.pair[variable]);
                self.shared_clocks().for_each(|clock| zone.free(clock));
            }
            Demand::Answer { action: Action::Tau, .. } => {}
            Demand::BeUncommitted if !self.product.machines[ABSTRACTION].is_committed(&cells) => {}
            _ => return None,
        }
        self.agreeing(&cells, &zone, after).map(|zone| (cells, zone))
    }

    /// Where a step of the abstraction leads from a zone of the state that was entered last.
    fn take(&self, step: &Step, zone: &Zone) -> Option<(Vec<i32>, Zone)> {
        let Stepper { steps, state, .. } = &self.product.steppers[ABSTRACTION];
        let mut zone = zone.within(&self.scaled(steps.atoms(step)).collect_vec())?;
        for &(clock, value) in steps.resets(step) {
            zone.free(clock);
            zone = zone.within(&difference(clock, 0, i64::from(value) * self.history.denominator))?;
        }
        let mut cells = state.cells.clone();
        steps.apply(step, &mut cells);
        Some((cells, zone))
    }

    /// The part of a zone in which what is shared is as in a state of the play, or as a delay leaves it.
    fn agreeing(&self, cells: &[i32], zone: &Zone, state: &Snapshot) -> Option<Zone> {
        if self.shared_variables().any(|variable| cells[variable] != state.pair[variable]) {
            return None;
        }
        let lead = |clock| difference(clock, self.time_clock(), state.clocks[clock as usize] - state.time);
        zone.within(&self.shared_clocks().flat_map(lead).collect_vec())
    }

    /// The bound that these invariants put on the time, in a delay from a state of the play.
    fn end_of_delay(&self, invariants: &[Atom], state: &Snapshot) -> Option<Atom> {
        let on_time = |atom: Atom| {
            let room = atom.limit() - state.clocks[atom.left as usize];
            Atom::new(self.time_clock(), 0, atom.is_strict(), state.time + room)
        };
        self.scaled(invariants)
            .filter(|atom| atom.is_upper_bound())
            .map(on_time)
            .min_by_key(|atom| atom.bound)
    }

    fn scaled(&self, atoms: &[Atom]) -> impl Iterator<Item = Atom> {
        atoms.iter().map(|atom| {
            Atom::new(atom.left, atom.right, atom.is_strict(), atom.limit() * self.history.denominator)
        })
    }

    fn until(&self, time: i64) -> Atom {
        Atom::new(self.time_clock(), 0, false, time)
    }

    fn time_clock(&self) -> u32 {
        self.product.dimension() as u32
    }

    fn shared_variables(&self) -> impl Iterator<Item = usize> {
        self.product.interface.variables.iter().map(|shared| shared.0 as usize)
    }

    fn shared_clocks(&self) -> impl Iterator<Item = u32> {
        let numbers = &self.product.machines[GROUP].clocks.numbers;
        self.product.interface.clocks.iter().map(|shared| numbers[shared.0 as usize])
    }
}

/// `left - right == value`
fn difference(left: u32, right: u32, value: i64) -> [Atom; 2] {
    [Atom::new(left, right, false, value), Atom::new(right, left, false, -value)]
}
