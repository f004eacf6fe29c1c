//! Takes a rule through the initial state and every member of a state set, on several threads.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use super::space::Space;
use crate::error::{CheckError, Obligation, Result, ensure, invalid};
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
        self.states[side].steps(&mut self.machines[side], &mut |premise| self.judge.meets(premise))
    }

    /// Requires something of the discrete state. An empty zone meets every obligation.
    pub fn require(&mut self, obligation: Obligation, holds: bool, otherwise: &str) -> Result<()> {
        self.judge
            .require_formula(obligation, Formula::constant(holds))
            .map_err(|error| error.within(otherwise))
    }
}

/// Checks the initial state under the given name, and each member by the rule. Counts members in `done`.
pub(super) fn sweep(
    space: &Space,
    session: &mut Session,
    done: &AtomicUsize,
    initial: Obligation,
    rule: &(dyn Fn(&mut Visit) -> Result<()> + Sync),
) -> Result<()> {
    session.open(space.title, &space.names)?;
    let session = &*session;
    check_initial(space, session, initial)?;
    let (share, shares) = session.options.shard.unwrap_or((1, 1));
    let members = (share - 1..space.table.zones.len()).step_by(shares);
    let next = AtomicUsize::new(0);
    // Batches are taken in order and finished, so the earliest failure is the same in every run.
    let work = || -> Result<(), (usize, CheckError)> {
        let mut backend = session.backend().map_err(|error| (0, error))?;
        let mut judge = Judge::new(&space.zones, &space.names);
        let mut machines: Vec<Machine> = space.sides.iter().map(Machine::new).collect();
        let (mut current, mut states) = (None, None);
        let mut check = |member: usize| {
            let state = space.table.state_of(member);
            if current.replace(state) != Some(state) {
                states = enter(space, &mut machines, &space.table.cells(state))?;
            }
            let Some(states) = &states else { return Ok(()) };
            let (hints, rank) = (space.table.hints(member), space.table.ranks[member]);
            backend.decide(&mut judge, |judge| {
                let invariants = states.iter().flat_map(|state| state.invariants.iter().copied());
                if !judge.enter(space.zones.get(space.table.zones[member]).chain(invariants)) {
                    return Ok(());
                }
                rule(&mut Visit { space, judge, machines: &mut machines, states, hints, rank })
            })
        };
        while let start = next.fetch_add(BATCH, Relaxed)
            && start < members.len()
        {
            let batch = members.clone().skip(start).take(BATCH);
            done.fetch_add(batch.len(), Relaxed);
            for member in batch {
                check(member).map_err(|error| {
                    next.store(members.len(), Relaxed);
                    (member, error.within(describe(space, &space.table.cells(space.table.state_of(member)))))
                })?;
            }
        }
        backend.release();
        Ok(())
    };
    thread::scope(|scope| {
        let threads = session.options.threads.get().min(members.len().div_ceil(BATCH));
        let others = (1..threads).map(|_| spawn(scope, work)).collect::<Result<Vec<_>>>()?;
        let outcomes = [work()].into_iter().chain(others.into_iter().map(|join| join()));
        outcomes
            .filter_map(Result::err)
            .min_by_key(|(member, _)| *member)
            .map_or(Ok(()), |(_, error)| Err(error))
    })
}

/// The discrete state of each side, unless an invariant is false.
fn enter(space: &Space, machines: &mut [Machine], cells: &[i32]) -> Result<Option<Vec<State>>> {
    space
        .split(cells)
        .zip(machines)
        .map(|((_, cells), machine)| State::new(machine, cells.to_vec()))
        .collect()
}

fn check_initial(space: &Space, session: &Session, obligation: Obligation) -> Result<()> {
    let initial = space.at(space.sides.iter().flat_map(|side| side.initial_cells()).collect());
    let mut machines: Vec<Machine> = space.sides.iter().map(Machine::new).collect();
    let states = enter(space, &mut machines, &initial.cells)?;
    let states = states.ok_or_else(|| invalid(obligation, "an initial invariant is false"))?;
    ensure!(states.iter().all(|state| !state.faulty), obligation, "an initial invariant is faulty");
    let invariants: Vec<Constraint> = states.into_iter().flat_map(|state| state.invariants).collect();
    let hints: Vec<u32> = (0..space.permutations.len() as u32).collect();
    let mut backend = session.backend()?;
    let outcome = backend.decide(&mut Judge::new(&space.zones, &space.names), |judge| {
        judge.enter((FIRST_CLOCK..space.names.len() as u32).map(|clock| Constraint::at_most(clock, ZERO, 0)));
        judge.require(obligation, &[], space.covers(&invariants, &initial, &hints, None))
    });
    outcome.map_err(|error| error.within(describe(space, &initial.cells)))?;
    backend.release();
    Ok(())
}

fn describe(space: &Space, cells: &[i32]) -> String {
    let sides: Vec<String> = space.split(cells).map(|(system, cells)| show::state(system, cells)).collect();
    format!("in {}", sides.join(" against "))
}
