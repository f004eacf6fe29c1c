//! From a node of the search to a run with exact delays, in the model's own names.

use itertools::Itertools;
use ttsb_check::format::{Run, RunStep};

use super::expand::{Expander, Successor};
use super::store::{NodeId, Shard};
use super::{Objective, Problem};
use crate::semantics::{Region, SitedFault, Stepper, violation};
use crate::zone::{Atom, Timeline, Word, Zone};

/// A run of a list of processes.
#[derive(Clone)]
pub(crate) struct Witness {
    pub processes: Vec<u32>,
    pub run: Run,
}

/// What must be true at the end of a run.
pub(super) enum Ending {
    Violation(Objective),
    FaultyStep,
    Anywhere,
}

/// A step of the search, with the sorting undone.
pub(super) struct Hop {
    /// The processes that move, ascending, each with its edge. Under symmetry that may be a
    /// counterpart's edge.
    edges: Vec<(u32, u32)>,
    target: Vec<i32>,
}

/// The steps that led to a node, found by expanding its ancestors again.
pub(super) fn path<W: Word>(problem: &Problem, shards: &[Shard<W>], last: NodeId) -> Vec<Hop> {
    let locate = |id: NodeId| {
        let (shard, index) = id.split(shards.len());
        (&shards[shard], &shards[shard].nodes[index])
    };
    let ancestors = std::iter::successors(Some(last), |&id| {
        Some(locate(id).1.origin.parent).filter(|&id| id != NodeId::NONE)
    });
    let (mut expander, mut cells) = (Expander::new(problem), Stepper::new(problem.machine).state.cells);
    let (mut hops, mut sorting) = (Vec::new(), Vec::new());
    for (shard, node) in ancestors.map(locate).collect_vec().into_iter().rev() {
        let mut successors = Vec::new();
        let keep =
            |successor: Successor<W>| successors.push((successor.edges.to_vec(), successor.word.to_vec()));
        if node.origin.parent == NodeId::NONE {
            Expander::initial(problem, keep);
        } else {
            // A faulty step ends the list, but only after the successor that is sought.
            expander.successors(keep).ok();
        }
        let (edges, word) = &successors[node.origin.ordinal as usize];
        let mover = |&(position, edge): &(u32, u32)| {
            (problem.sorter.original_process(&sorting, problem.machine.processes[position as usize]), edge)
        };
        let edges = edges.iter().map(mover).sorted().collect();
        sorting = problem.sorter.compose(&sorting, word);
        problem.layout.unpack(shard.state(node.state), &mut cells);
        hops.push(Hop { edges, target: problem.sorter.original_cells(&sorting, &cells) });
        expander.load(shard.state(node.state), shard.zone(node.zone));
    }
    hops.remove(0);
    hops
}

/// One way to take a hop.
#[derive(Default)]
struct Way {
    /// Its predecessor among the ways of the hop before.
    after: usize,
    edges: Vec<(u32, u32)>,
    guard: Vec<Atom>,
    resets: Vec<(u32, i32)>,
}

/// The edges of a faulty step, by process, and its fault.
type Faulty = (Vec<(u32, u32)>, SitedFault);

/// Follows the hops with exact zones. `None` if the ending lies only in what extrapolation added.
pub(super) fn concretise(
    problem: &Problem,
    hops: &[Hop],
    ending: Ending,
) -> Option<(Witness, Option<Faulty>)> {
    let machine = problem.machine;
    let mut stepper = Stepper::new(machine);
    let by_process = |edges: &[(u32, u32)]| {
        edges.iter().map(|&(at, edge)| (machine.processes[at as usize], edge)).collect_vec()
    };
    let (mut layers, mut stays) = (vec![vec![Way::default()]], vec![Stay::in_state(&mut stepper)]);
    let mut zones = vec![stays[0].spend(Zone::origin(machine.clocks.dimension()))];
    for hop in hops {
        let mut next = Vec::<(Zone, Way)>::new();
        for (after, zone) in zones.into_iter().enumerate() {
            let mut region = Region::new(zone);
            stepper.enumerate(&mut region);
            let steps = &stepper.steps;
            for step in steps
                .list
                .iter()
                .filter(|step| step.fault.is_none() && steps.edges(step).len() == hop.edges.len())
            {
                let edges = by_process(steps.edges(step));
                let is_alike =
                    |(a, b): (&(u32, u32), &(u32, u32))| a == b || a.0 == b.0 && !problem.sorter.is_trivial();
                let mut target = stepper.state.cells.clone();
                steps.apply(step, &mut target);
                if target != hop.target || !edges.iter().sorted().zip(&hop.edges).all(is_alike) {
                    continue;
                }
                let Some(mut zone) = region.zone.within(steps.atoms(step)) else { continue };
                steps.resets(step).iter().for_each(|&(clock, value)| zone.reset(clock, value));
                if !next.iter().any(|(other, _)| other.includes(&zone)) {
                    next.retain(|(other, _)| !zone.includes(other));
                    next.push((
                        zone,
                        Way {
                            after,
                            edges,
                            guard: steps.atoms(step).to_vec(),
                            resets: steps.resets(step).to_vec(),
                        },
                    ));
                }
            }
        }
        stepper.enter(&hop.target);
        let (stay, ways);
        stay = Stay::in_state(&mut stepper);
        (zones, ways) = next.into_iter().map(|(zone, way)| (stay.spend(zone), way)).unzip();
        layers.push(ways);
        stays.push(stay);
    }
    let (last, (atoms, faulty)) = zones
        .into_iter()
        .enumerate()
        .find_map(|(index, zone)| Some((index, reach(&mut stepper, zone, &ending)?)))?;
    let run = schedule(machine.clocks.dimension(), &layers, &stays, last, &atoms)?;
    let faulty = faulty.map(|(edges, fault)| (by_process(&edges), fault));
    Some((Witness { processes: machine.processes.clone(), run }, faulty))
}

/// The constraints under which the ending holds in a zone of the stepper's state.
fn reach(stepper: &mut Stepper, zone: Zone, ending: &Ending) -> Option<(Vec<Atom>, Option<Faulty>)> {
    let mut region = Region::new(zone);
    stepper.enumerate(&mut region);
    match ending {
        Ending::Anywhere => Some((Vec::new(), None)),
        Ending::Violation(goals) => {
            let part = goals.iter().find_map(|&goal| violation(stepper, &mut region, goal).ok()?)?;
            Some((part.constraints_within(&region.zone), None))
        }
        Ending::FaultyStep => stepper.steps.list.iter().find_map(|step| {
            let (fault, atoms) = (step.fault.clone()?, stepper.steps.atoms(step));
            region.within(atoms)?;
            Some((atoms.to_vec(), Some((stepper.steps.edges(step).to_vec(), fault))))
        }),
    }
}

/// The invariants of a state in which time may pass.
struct Stay(Option<Vec<Atom>>);

impl Stay {
    fn in_state(stepper: &mut Stepper) -> Self {
        let mut invariants = Vec::new();
        stepper.known_invariants(&mut invariants);
        Self(stepper.may_delay().then_some(invariants))
    }

    fn spend(&self, mut zone: Zone) -> Zone {
        self.0.iter().for_each(|invariants| zone.delay(invariants));
        zone
    }
}

/// Times the ways that lead to the one with index `last`, so that `ending` holds at the end.
fn schedule(
    dimension: usize,
    layers: &[Vec<Way>],
    stays: &[Stay],
    mut last: usize,
    ending: &[Atom],
) -> Option<Run> {
    let mut ways = Vec::new();
    for layer in layers.iter().rev() {
        ways.push(&layer[last]);
        last = layer[last].after;
    }
    ways.reverse();
    let (mut timeline, mut moments) = (Timeline::new(dimension), Vec::new());
    for (way, stay) in ways.iter().zip(stays) {
        moments.push(timeline.now());
        timeline.require(&way.guard);
        way.resets.iter().for_each(|&(clock, value)| timeline.reset(clock, value));
        if let Some(invariants) = &stay.0 {
            timeline.wait(false);
            timeline.require(invariants);
        }
    }
    timeline.require(ending);
    moments.push(timeline.now());
    let schedule = timeline.solve()?;
    let delays =
        moments.windows(2).map(|pair| u64::try_from(schedule.time(pair[1]) - schedule.time(pair[0])).ok());
    let mut delays = delays.collect::<Option<Vec<_>>>()?;
    let final_delay = delays.pop()?;
    let steps = ways[1..].iter().zip(delays).map(|(way, delay)| RunStep { delay, edges: way.edges.clone() });
    Some(Run { denominator: schedule.denominator, steps: steps.collect(), final_delay })
}
