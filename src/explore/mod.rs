//! Explores a closed network's zone graph, for an inductive invariant or a run.

mod active;
mod expand;
mod export;
mod layout;
mod order;
mod search;
mod settle;
mod store;
mod witness;

use ttsb_check::format::{Goal, Invariant};

pub(crate) use witness::Witness;

use crate::budget::{Budget, Exhausted};
use crate::network::{Analysed, Fault};
use crate::semantics::{ClockBounds, Machine, Precision, SitedFault, Stepper};
use crate::symmetry::{Sorter, Symmetry};
use crate::zone::{Word, Zone};
use search::Found;
use witness::Ending;

/// Goals that stand or fall together. The symmetry must map each objective onto itself.
pub(crate) type Objective = Vec<Goal>;

pub(crate) struct Request<'a> {
    pub analysed: &'a Analysed<'a>,
    pub processes: &'a [u32],
    pub objectives: &'a [Objective],
    pub symmetry: &'a Symmetry,
    pub precision: Precision,
    pub threads: usize,
    pub certify: bool,
    pub budget: &'a Budget,
}

/// What became of one objective.
#[derive(Clone)]
pub(crate) enum Finding {
    Holds,
    Violated(Witness),
    /// Extrapolation invented the violation; [`Precision::Bisimulation`] does not.
    Spurious,
    /// The witness leads to a state in which a goal cannot be evaluated.
    GoalFault(Witness, Box<Fault>),
    /// The witness leads to a state from which these edges make a faulty step.
    StepFault(Witness, Vec<(u32, u32)>, SitedFault),
    /// The invariant of the process in this position is false or faulty at the start.
    NoInitialState(u32, Option<Box<Fault>>),
    Exhausted(Exhausted),
}

pub(crate) struct Exploration {
    pub findings: Vec<Finding>,
    pub stored: u64,
    pub expanded: u64,
    /// Present if it was asked for and some objective holds.
    pub invariant: Option<Invariant>,
}

/// What every thread of a search reads.
struct Problem<'a> {
    request: &'a Request<'a>,
    machine: &'a Machine<'a>,
    bounds: ClockBounds,
    activity: active::Activity,
    layout: layout::Layout,
    progress: order::Progress,
    sorter: Sorter,
}

pub(crate) fn explore(request: &Request) -> Exploration {
    let goals = request.objectives.concat();
    let machine =
        &Machine::closed(request.analysed, request.processes, goals.iter().map(|goal| goal.property));
    if let Some((position, fault)) = missing_initial_state(machine) {
        let findings = vec![Finding::NoInitialState(position, fault); request.objectives.len()];
        return Exploration { findings, stored: 0, expanded: 0, invariant: None };
    }
    let bounds = ClockBounds::new(machine, &goals, request.precision);
    let problem = Problem {
        request,
        machine,
        activity: active::Activity::new(&bounds, machine.clocks.dimension()),
        layout: layout::Layout::new(machine, request.symmetry),
        progress: order::Progress::new(machine),
        sorter: Sorter::new(request.symmetry, &[machine]),
        bounds,
    };
    match problem.bounds.reach {
        reach if reach <= i16::REACH => problem.solve::<i16>(),
        reach if reach <= i32::REACH => problem.solve::<i32>(),
        _ => problem.solve::<i64>(),
    }
}

/// The position of a process whose initial invariant is false or faulty.
pub(crate) fn missing_initial_state(machine: &Machine) -> Option<(u32, Option<Box<Fault>>)> {
    let (mut stepper, origin) = (Stepper::new(machine), Zone::origin(machine.clocks.dimension()));
    (0..machine.processes.len() as u32).find_map(|position| {
        let mut atoms = Vec::new();
        match stepper.invariant(position, &mut atoms) {
            Ok(true) if atoms.iter().all(|&atom| origin.entails(atom)) => None,
            outcome => Some((position, outcome.err().map(|error| error.fault))),
        }
    })
}

impl Problem<'_> {
    fn solve<W: Word>(&self) -> Exploration {
        let search::Searched { shards, found, stop } = search::search::<W>(self);
        let witness = |node, ending| witness::concretise(self, &witness::path(self, &shards, node), ending);
        let stopped = stop.map(|stop| match stop {
            search::Stop::Exhausted(limit) => Finding::Exhausted(limit),
            search::Stop::Fault(node) => match witness(node, Ending::FaultyStep) {
                Some((witness, Some((edges, fault)))) => Finding::StepFault(witness, edges, fault),
                _ => Finding::Spurious,
            },
        });
        let finding = |(found, objective): (Option<Found>, &Objective)| match found {
            None => Some(stopped.clone().unwrap_or(Finding::Holds)),
            Some(Found::Violation(node)) => {
                witness(node, Ending::Violation(objective.clone())).map(|(run, _)| Finding::Violated(run))
            }
            Some(Found::Fault(node, fault)) => {
                witness(node, Ending::Anywhere).map(|(run, _)| Finding::GoalFault(run, fault))
            }
        };
        let findings = found.into_iter().zip(self.request.objectives).map(finding);
        let findings = Vec::from_iter(findings.map(|finding| finding.unwrap_or(Finding::Spurious)));
        let is_needed =
            self.request.certify && findings.iter().any(|finding| matches!(finding, Finding::Holds));
        Exploration {
            findings,
            stored: shards.iter().map(|shard| shard.stored).sum(),
            expanded: shards.iter().map(|shard| shard.expanded).sum(),
            invariant: is_needed.then(|| export::invariant(self, &shards)),
        }
    }
}
