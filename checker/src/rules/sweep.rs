//! Takes the initial state and every member of a state set through their obligations, on several threads.

use std::iter::repeat_with;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use super::space::{Purpose, Space};
use super::{invariant, simulation};
use crate::error::{CheckError, Obligation, Result, Within, ensure};
use crate::format::Constraint;
use crate::logic::{FIRST_CLOCK, Formula, Judge, Session, ZERO};
use crate::semantics::{Machine, State, Step};
use crate::{show, spawn};

/// How many members a thread takes at a time.
const BATCH: usize = 32;

/// A member whose zone is in the judge's hand, with a machine and a discrete state for each side.
pub(super) struct Visit<'v, 'a> {
    pub space: &'a Space<'a>,
    pub judge: &'v mut Judge<'a>,
    pub machines: &'v mut [Machine<'a>],
    pub states: &'v [State],
    pub hints: &'a [u32],
    pub rank: u32,
}

impl Visit<'_, '_> {
    /// The steps of one side that the zone may allow.
    pub fn steps(&mut self, side: usize) -> Result<Vec<Step>> {
        self.states[side].steps(&mut self.machines[side], &mut |premise| self.judge.meets(premise), None)
    }

    /// Requires something of the discrete state. An empty zone meets every obligation.
    pub fn require(&mut self, obligation: Obligation, holds: bool, otherwise: &str) -> Result<()> {
        self.judge.require_formula(obligation, Formula::constant(holds)).within(|| otherwise)
    }
}

/// Counts in `done` the members that it has begun.
pub(super) fn sweep(space: &Space, session: &mut Session, done: &AtomicUsize) -> Result<()> {
    session.open(&space.outline.title, &space.names)?;
    let initial: Vec<i32> = space.sides.iter().flat_map(|side| side.initial_cells()).collect();
    check_initial(space, session, &initial).within(|| describe(space, &initial))?;
    let (share, shares) = session.options.shard.unwrap_or((1, 1));
    let (members, next) = ((share - 1..space.table.zones.len()).step_by(shares), AtomicUsize::new(0));
    // Batches are taken in order and finished, so the earliest failure is the same in every run.
    let work = || {
        let batches = repeat_with(|| members.clone().skip(next.fetch_add(BATCH, Relaxed)).take(BATCH));
        let batches = batches.take_while(|batch| batch.len() > 0);
        let batches = batches.inspect(|batch| _ = done.fetch_add(batch.len(), Relaxed));
        first_failure(space, session, batches.flatten()).inspect(|_| next.store(members.len(), Relaxed))
    };
    thread::scope(|scope| {
        let threads = session.options.threads.get().min(members.len().div_ceil(BATCH));
        let others = (1..threads).map(|_| spawn(scope, work)).collect::<Result<Vec<_>>>()?;
        let failures = work().into_iter().chain(others.into_iter().filter_map(|join| join()));
        failures.min_by_key(|(member, _)| *member).map_or(Ok(()), |(_, error)| Err(error))
    })
}

type Failure = Option<(usize, CheckError)>;

fn first_failure(space: &Space, session: &Session, mut members: impl Iterator<Item = usize>) -> Failure {
    let (table, judge) = (&space.table, &mut Judge::new(&space.zones, &space.names));
    let machines = &mut Vec::from_iter(space.sides.iter().map(Machine::new));
    let (mut current, mut states) = (None, None);
    let mut check = |member: usize, state: usize| {
        if current.replace(state) != Some(state) {
            states = enter(space, machines, &table.cells(state))?;
        }
        let Some(states) = &states else { return Ok(()) };
        let (hints, rank) = (table.hints(member), table.ranks[member]);
        session.decide(judge, |judge| {
            let invariants = states.iter().flat_map(|state| state.invariants.iter().copied());
            let inhabited = judge.enter(space.zones.get(table.zones[member]).chain(invariants));
            let visit = &mut Visit { space, judge, machines, states, hints, rank };
            match &space.outline.purpose {
                _ if !inhabited => Ok(()),
                Purpose::Invariant(goals) => invariant::check_member(visit, goals),
                Purpose::Simulation(interface) => simulation::check_simulation(visit, interface),
                Purpose::Refutation(interface) => simulation::check_refutation(visit, interface),
            }
        })
    };
    members.find_map(|member| {
        let state = table.state_of(member);
        Some((member, check(member, state).within(|| describe(space, &table.cells(state))).err()?))
    })
}

/// The discrete state of each side, unless an invariant is false.
fn enter(space: &Space, machines: &mut [Machine], cells: &[i32]) -> Result<Option<Vec<State>>> {
    let sides = space.split(cells).zip(machines);
    sides.map(|((_, cells), machine)| State::new(machine, cells.to_vec())).collect()
}

fn check_initial(space: &Space, session: &Session, cells: &[i32]) -> Result<()> {
    let obligation = match space.outline.purpose {
        Purpose::Invariant(_) => "invariant-initial",
        Purpose::Simulation(_) => "simulation-initial",
        Purpose::Refutation(_) => "refutation-initial",
    };
    let states = enter(space, &mut Vec::from_iter(space.sides.iter().map(Machine::new)), cells)?;
    let exists = states.as_ref().is_some_and(|states| states.iter().all(|state| !state.faulty));
    ensure!(exists, obligation, "an invariant is false or faulty");
    let invariants = Vec::from_iter(states.into_iter().flatten().flat_map(|state| state.invariants));
    let hints = Vec::from_iter(0..space.outline.symmetry.permutations.len() as u32);
    session.decide(&mut Judge::new(&space.zones, &space.names), |judge| {
        judge.enter((FIRST_CLOCK..space.names.len() as u32).map(|clock| Constraint::at_most(clock, ZERO, 0)));
        judge.require(obligation, &[], space.covers(&invariants, &space.at(cells.to_vec()), &hints))
    })
}

fn describe(space: &Space, cells: &[i32]) -> String {
    let sides: Vec<String> = space.split(cells).map(|(system, cells)| show::state(system, cells)).collect();
    format!("in {}", sides.join(" against "))
}
