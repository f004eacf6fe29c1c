//! From a path of the search to a run with exact delays, in the model's own names.

use std::sync::Arc;

use itertools::Itertools;
use ttsb_check::format::{Goal, Run, RunStep};

use super::active::{self, Activity};
use super::open::Open;
use super::{Finding, Problem};
use crate::network::{Cause, Fault, Meter};
use crate::semantics::{Machine, Region, SitedFault, Stepper, violation};
use crate::zone::{Atom, Timeline, Zone};

/// The work of following a hop in a small zone.
const HOP_WORK: u64 = 3_000;

/// A run of a list of processes.
#[derive(Clone)]
pub(crate) struct Witness {
    pub processes: Vec<u32>,
    pub run: Run,
}

/// A path of the search from the initial state, with the sorting undone.
#[derive(Clone, Default)]
pub(crate) struct Trail {
    hops: Vec<Hop>,
    /// The word that takes the last state to the one that the search has stored.
    pub sorting: Vec<u32>,
    /// Whether the search uses symmetry.
    is_sorted: bool,
    /// The clocks that the search keeps, and the variables that it does not.
    kept: Option<(Arc<Activity>, Arc<Open>)>,
    /// Whether some hops are missing.
    pub(super) is_cut_short: bool,
    /// Whether a strict bound is to be missed by little, and not by a simple fraction.
    pub is_hasty: bool,
}

#[derive(Clone)]
pub(crate) struct Hop {
    /// The processes that move, ascending, each with its edge. Under symmetry that may be a
    /// counterpart's edge.
    pub edges: Vec<(u32, u32)>,
    pub target: Vec<i32>,
}

/// One way to spend the time between two steps.
pub(crate) struct Stay {
    /// Where it may end.
    pub zone: Zone,
    /// What holds as it begins.
    pub on_entry: Vec<Atom>,
    /// What holds at each of some later instants, of which the last is its end.
    pub instants: Vec<Vec<Atom>>,
}

/// One way to take a hop and to stay after it.
#[derive(Default)]
struct Way {
    /// Its predecessor among the ways of the hop before.
    after: usize,
    edges: Vec<(u32, u32)>,
    guard: Vec<Atom>,
    resets: Vec<(u32, i32)>,
    on_entry: Vec<Atom>,
    instants: Vec<Vec<Atom>>,
}

/// The ways into one state, and its invariants if time may pass there.
struct Layer {
    ways: Vec<Way>,
    invariants: Option<Vec<Atom>>,
}

fn invariants_if_time_passes(stepper: &mut Stepper) -> Option<Vec<Atom>> {
    let mut invariants = Vec::new();
    stepper.known_invariants(&mut invariants);
    stepper.may_delay().then_some(invariants)
}

impl Stay {
    /// Any delay that the stepper's state allows, whatever the number of steps before.
    pub fn plain(_steps: usize, stepper: &mut Stepper, zone: Zone) -> Vec<Self> {
        let places = Vec::from_iter(0..zone.dimension() as u32);
        Self::placed(stepper, zone, &places)
    }

    /// The same for a zone that has the clocks at these places.
    fn placed(stepper: &mut Stepper, mut zone: Zone, places: &[u32]) -> Vec<Self> {
        if let Some(mut invariants) = invariants_if_time_passes(stepper) {
            invariants.iter_mut().for_each(|atom| *atom = atom.renamed(|clock| places[clock as usize]));
            zone.delay(&invariants);
        }
        vec![Self { zone, on_entry: Vec::new(), instants: vec![Vec::new()] }]
    }
}

impl Trail {
    /// Of hops that are in the model's own names.
    pub fn of(hops: Vec<Hop>) -> Self {
        Self { hops, ..Self::default() }
    }

    /// Adds a successor: the positions and edges that moved, the word that sorted it, and its state.
    pub fn extend(&mut self, problem: &Problem, edges: &[(u32, u32)], word: &[u32], words: &[u64]) {
        let Problem { sorter, machine, .. } = problem;
        let mover = |&(position, edge): &(u32, u32)| {
            (sorter.original_process(&self.sorting, machine.processes[position as usize]), edge)
        };
        let edges = edges.iter().map(mover).sorted().collect_vec();
        self.is_sorted = !sorter.is_trivial();
        self.kept.get_or_insert_with(|| (problem.activity.clone(), problem.open.clone()));
        self.sorting = sorter.compose(&self.sorting, word);
        if !edges.is_empty() {
            self.hops.push(Hop { edges, target: self.cells(problem, words) });
        }
    }

    pub fn steps(&self) -> usize {
        self.hops.len()
    }

    /// The last state, given the one that the search has stored for it.
    pub fn cells(&self, problem: &Problem, words: &[u64]) -> Vec<i32> {
        problem.sorter.original_cells(&self.sorting, &problem.cells(words))
    }

    /// The machine's clock, in the last state, that is at each place of the stored one's zones.
    pub fn clocks(&self, problem: &Problem, words: &[u64]) -> Vec<u32> {
        let sources = problem.sorter.sources(&self.sorting, problem.machine.clocks.dimension());
        problem
            .active_clocks(&problem.cells(words))
            .into_iter()
            .map(|clock| sources[clock as usize])
            .collect()
    }

    /// Like [`Self::follow`], with any delays. Clocks that the search does not keep at the end are free.
    pub fn run(
        &self,
        machine: &Machine,
        mut ending: impl FnMut(&mut Stepper, Zone) -> Option<Vec<Atom>>,
    ) -> Option<Witness> {
        self.run_to(machine, |stepper, region| ending(stepper, region.zone.spread(&region.places)))
    }

    /// The same in zones of the active clocks alone. The ending's constraints are over the machine's.
    pub fn run_to(
        &self,
        machine: &Machine,
        ending: impl FnMut(&mut Stepper, &mut Region<i64>) -> Option<Vec<Atom>>,
    ) -> Option<Witness> {
        let activity = self.kept.as_ref().map(|(activity, _)| &**activity);
        let stays = |_, stepper: &mut Stepper, zone, places: &[u32]| Stay::placed(stepper, zone, places);
        self.trace(machine, activity, stays, ending).map(|(witness, _)| witness)
    }

    /// Follows the hops with exact zones. `stays` gives the ways to go on from a zone that is entered
    /// after so many steps, and `ending` the constraints under which the run may end in a zone.
    ///
    /// Gives the run, and the delay from each step to the first instant of its stay. `None` if the
    /// ending lies only in what extrapolation added, or if the machine's budget runs out.
    pub fn follow(
        &self,
        machine: &Machine,
        stays: impl Fn(usize, &mut Stepper, Zone) -> Vec<Stay>,
        mut ending: impl FnMut(&mut Stepper, Zone) -> Option<Vec<Atom>>,
    ) -> Option<(Witness, Vec<u64>)> {
        let stays = |steps, stepper: &mut Stepper, zone, _: &[u32]| stays(steps, stepper, zone);
        self.trace(machine, None, stays, |stepper, region| ending(stepper, region.zone.clone()))
    }

    /// With no activity, zones have all the clocks.
    fn trace(
        &self,
        machine: &Machine,
        activity: Option<&Activity>,
        stays: impl Fn(usize, &mut Stepper, Zone, &[u32]) -> Vec<Stay>,
        mut ending: impl FnMut(&mut Stepper, &mut Region<i64>) -> Option<Vec<Atom>>,
    ) -> Option<(Witness, Vec<u64>)> {
        (!self.is_cut_short).then_some(())?;
        let (dimension, meter) =
            (machine.clocks.dimension(), machine.budget.map_or(Meter::free(), Meter::finishing));
        let (mut stepper, mut region, mut layers) =
            (Stepper::metered(machine, meter), Region::over(dimension), Vec::new());
        let mut active = Vec::from_iter(0..dimension as u32);
        let activate = |cells: &[i32], active: &mut Vec<u32>| {
            activity.inspect(|activity| activity.clocks(&cells[machine.first_location()..], active));
        };
        activate(&stepper.state.cells, &mut active);
        let mut entered = vec![(Zone::origin(active.len()), Way::default())];
        let mut hops = self.hops.iter();
        let zones = loop {
            active::place(&active, &mut region.places);
            let (mut zones, mut ways) = (Vec::new(), Vec::new());
            for (zone, way) in entered {
                for Stay { zone, on_entry, instants } in
                    stays(layers.len(), &mut stepper, zone, &region.places)
                {
                    let Way { after, edges, guard, resets, .. } = &way;
                    let (edges, guard, resets) = (edges.clone(), guard.clone(), resets.clone());
                    ways.push(Way { after: *after, edges, guard, resets, on_entry, instants });
                    zones.push(zone);
                }
            }
            layers.push(Layer { ways, invariants: invariants_if_time_passes(&mut stepper) });
            stepper.state.meter.charge(HOP_WORK + 8 * (zones.len() * active.len().pow(2)) as u64).ok()?;
            let Some(hop) = hops.next() else { break zones };
            activate(&hop.target, &mut active);
            entered = self.take(hop, &mut stepper, &mut region, zones, &active);
            stepper.enter(&hop.target);
        };
        let (last, atoms) = zones.into_iter().enumerate().find_map(|(index, zone)| {
            region.zone = zone;
            Some((index, ending(&mut stepper, &mut region)?))
        })?;
        stepper.state.meter.check().ok()?;
        let (run, pauses) = schedule(dimension, &layers, last, &atoms, self.is_hasty)?;
        Some((Witness { processes: machine.processes.clone(), run }, pauses))
    }

    /// A run along the trail at whose end one of the goals fails.
    pub fn violation(&self, machine: &Machine, goals: &[Goal]) -> Finding {
        let witness = self.run_to(machine, |stepper, region| {
            stepper.enumerate(region);
            let part = goals.iter().find_map(|&goal| violation(stepper, region, goal).ok()?)?;
            Some(region.constraints_of(&part))
        });
        witness.map_or(Finding::Spurious, Finding::Violated)
    }

    /// A run along the trail, to a state in which a query has this fault.
    pub fn goal_fault(&self, machine: &Machine, fault: Box<Fault>) -> Finding {
        if let Cause::Exhausted(limit) = fault.cause {
            return Finding::Exhausted(limit);
        }
        let witness = self.run_to(machine, |_, _| Some(Vec::new()));
        witness.map_or(Finding::Spurious, |witness| Finding::GoalFault(witness, fault))
    }

    /// A run along the trail, from whose end a faulty step can be taken.
    pub fn faulty_step(
        &self,
        machine: &Machine,
        stays: impl Fn(usize, &mut Stepper, Zone) -> Vec<Stay>,
    ) -> Finding {
        let mut faulty = None;
        let ending = |stepper: &mut Stepper, zone| find_faulty(stepper, &mut Region::new(zone), &mut faulty);
        step_fault(self.follow(machine, stays, ending).map(|(witness, _)| witness), faulty)
    }

    /// The same with any delays.
    pub fn run_time_error(&self, machine: &Machine) -> Finding {
        let mut faulty = None;
        step_fault(self.run_to(machine, |stepper, region| find_faulty(stepper, region, &mut faulty)), faulty)
    }

    /// The ways to take a hop from zones of the stepper's state, each with the zone that it enters,
    /// which is over the `active` clocks.
    fn take(
        &self,
        hop: &Hop,
        stepper: &mut Stepper,
        region: &mut Region<i64>,
        zones: Vec<Zone>,
        active: &[u32],
    ) -> Vec<(Zone, Way)> {
        let is_alike = |(a, b): (&(u32, u32), &(u32, u32))| a == b || a.0 == b.0 && self.is_sorted;
        let network = stepper.machine.analysed.network;
        let blanked = |mut cells: Vec<i32>| {
            self.kept.as_ref().inspect(|(_, open)| open.blank(network, &mut cells));
            cells
        };
        let (wanted, mut entered) = (blanked(hop.target.clone()), Vec::<(Zone, Way)>::new());
        let (mut sources, mut bounds) = (Vec::new(), Vec::new());
        for (after, zone) in zones.into_iter().enumerate() {
            region.zone = zone;
            stepper.enumerate(region);
            let steps = &stepper.steps;
            for step in &steps.list {
                if step.fault.is_some() || steps.edges(step).len() != hop.edges.len() {
                    continue;
                }
                let edges = by_process(stepper.machine, steps.edges(step));
                if !edges.iter().sorted().zip(&hop.edges).all(is_alike) {
                    continue;
                }
                let mut target = stepper.state.cells.clone();
                steps.apply(step, &mut target);
                let enabled = region.placed_within(steps.atoms(step));
                let Some((enabled, places)) = enabled.filter(|_| blanked(target) == wanted) else { continue };
                active::sources(active, places, steps.resets(step), &mut sources);
                enabled.project(&sources, &mut bounds);
                let zone = Zone::from_flat(&bounds, active.len());
                if !entered.iter().any(|(other, _)| other.includes(&zone)) {
                    entered.retain(|(other, _)| !zone.includes(other));
                    let (guard, resets) = (steps.atoms(step).to_vec(), steps.resets(step).to_vec());
                    entered.push((zone, Way { after, edges, guard, resets, ..Way::default() }));
                }
            }
        }
        entered
    }
}

/// The edges of a faulty step, by process, and its fault.
type Faulty = (Vec<(u32, u32)>, SitedFault);

/// The constraints of a faulty step that can be taken from the region.
fn find_faulty(
    stepper: &mut Stepper,
    region: &mut Region<i64>,
    faulty: &mut Option<Faulty>,
) -> Option<Vec<Atom>> {
    stepper.enumerate(region);
    let steps = &stepper.steps;
    let step =
        steps.list.iter().find(|step| step.fault.is_some() && region.within(steps.atoms(step)).is_some())?;
    *faulty = step.fault.clone().map(|fault| (by_process(stepper.machine, steps.edges(step)), fault));
    Some(steps.atoms(step).to_vec())
}

fn step_fault(witness: Option<Witness>, faulty: Option<Faulty>) -> Finding {
    witness
        .zip(faulty)
        .map_or(Finding::Spurious, |(witness, (edges, fault))| Finding::StepFault(witness, edges, fault))
}

fn by_process(machine: &Machine, edges: &[(u32, u32)]) -> Vec<(u32, u32)> {
    edges.iter().map(|&(position, edge)| (machine.processes[position as usize], edge)).collect()
}

/// Times the ways that lead to the one with index `last`, so that `ending` holds at the end.
fn schedule(
    dimension: usize,
    layers: &[Layer],
    mut last: usize,
    ending: &[Atom],
    is_hasty: bool,
) -> Option<(Run, Vec<u64>)> {
    let mut ways = Vec::new();
    for layer in layers.iter().rev() {
        ways.push(&layer.ways[last]);
        last = layer.ways[last].after;
    }
    ways.reverse();
    // For each stay: its start, and then each of its instants.
    let (mut timeline, mut stays) = (Timeline::new(dimension), Vec::new());
    for (way, layer) in ways.iter().zip(layers) {
        timeline.require(&way.guard);
        way.resets.iter().for_each(|&(clock, value)| timeline.reset(clock, value));
        timeline.require(&way.on_entry);
        let mut moments = vec![timeline.now()];
        for atoms in &way.instants {
            if let Some(invariants) = &layer.invariants {
                timeline.wait(false);
                timeline.require(invariants);
            }
            timeline.require(atoms);
            moments.push(timeline.now());
        }
        stays.push(moments);
    }
    timeline.require(ending);
    let schedule = if is_hasty { timeline.solve_closely() } else { timeline.solve() }?;
    let between = |from, to| u64::try_from(schedule.time(to) - schedule.time(from)).ok();
    let pauses = stays.iter().map(|moments| between(moments[0], moments[1])).collect::<Option<_>>()?;
    let delays = stays.iter().map(|moments| between(moments[0], moments[moments.len() - 1]));
    let mut delays = delays.collect::<Option<Vec<_>>>()?;
    let final_delay = delays.pop()?;
    let steps = ways[1..].iter().zip(delays).map(|(way, delay)| RunStep { delay, edges: way.edges.clone() });
    Some((Run { denominator: schedule.denominator, steps: steps.collect(), final_delay }, pauses))
}
