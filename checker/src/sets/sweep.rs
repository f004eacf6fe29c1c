//! Checks every member of a state set by a rule, on several threads.

use std::iter::StepBy;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use super::{Space, Visit};
use crate::budget;
use crate::error::{CheckError, Result, Within};
use crate::logic::{Judge, Session};
use crate::semantics::{Existence, Machine, State, System};

/// How many members a thread takes at a time.
const BATCH: usize = 32;

/// The obligations of one member.
type Rule<'r> = &'r (dyn Fn(&mut Visit) -> Result<()> + Sync);

struct Failure {
    member: usize,
    error: CheckError,
}

/// Checks the members of this share. Counts in `done` those that it has begun. Each thread has an
/// evaluator for each side, and for each of the `others`.
pub(crate) fn sweep(
    space: &Space,
    others: &[System],
    session: &mut Session,
    done: &AtomicUsize,
    rule: Rule,
) -> Result<()> {
    session.open(&space.outline.id.to_string(), &space.names)?;
    let (share, shares) = session.options.shard.unwrap_or((1, 1));
    let members = (share - 1..space.table.members.len()).step_by(shares);
    let threads = session.options.threads.get().min(members.len().div_ceil(BATCH));
    let sweep = Sweep { space, others, session, rule, members, taken: AtomicUsize::new(0), done };
    thread::scope(|scope| {
        let spawned =
            (1..threads).map(|_| budget::spawn(scope, || sweep.work())).collect::<Result<Vec<_>>>()?;
        let outcomes = [sweep.work()].into_iter().chain(spawned.into_iter().map(|join| join()));
        // Batches are taken in order and finished, so the earliest failure is the same in every run.
        let earliest = outcomes.filter_map(Result::err).min_by_key(|failure| failure.member);
        earliest.map_or(Ok(()), |failure| Err(failure.error))
    })
}

struct Sweep<'s> {
    space: &'s Space<'s>,
    others: &'s [System<'s>],
    session: &'s Session<'s>,
    rule: Rule<'s>,
    members: StepBy<Range<usize>>,
    /// How many of them have been handed out.
    taken: AtomicUsize,
    done: &'s AtomicUsize,
}

impl<'s> Sweep<'s> {
    /// Checks batches until none is left, or a member fails.
    fn work(&self) -> Result<(), Failure> {
        let (space, table) = (self.space, &self.space.table);
        let judge = &mut self.session.judge(&space.names);
        // If the budget runs out here, `enter` fails before it uses an evaluator.
        let systems = space.sides.iter().chain(self.others).take_while(|_| budget::check().is_ok());
        let machines = &mut Vec::from_iter(systems.map(Machine::new));
        // The members of one discrete state follow each other, and share its evaluation.
        let (mut current, mut states) = (None, Existence::InvariantIsFalse);
        loop {
            let batch = self.members.clone().skip(self.taken.fetch_add(BATCH, Relaxed)).take(BATCH);
            if batch.len() == 0 {
                return Ok(());
            }
            self.done.fetch_add(batch.len(), Relaxed);
            for member in batch {
                let state = table.state_of(member);
                let mut check = || {
                    if current != Some(state) {
                        (current, states) = (Some(state), self.enter(machines, &table.cells(state))?);
                    }
                    match &states {
                        Existence::Exists(states) => self.check(member, judge, machines, states),
                        Existence::InvariantIsFalse => Ok(()),
                    }
                };
                if let Err(error) = check().within(|| space.describe(&table.cells(state))) {
                    self.taken.store(self.members.len(), Relaxed);
                    return Err(Failure { member, error });
                }
            }
        }
    }

    /// The discrete state of each side.
    fn enter(&self, machines: &mut [Machine], cells: &[i32]) -> Result<Existence<Vec<State>>> {
        budget::check()?;
        let mut states = Vec::new();
        for ((_, cells), machine) in self.space.split(cells).zip(machines) {
            match State::new(machine, cells)? {
                Existence::Exists(state) => states.push(state),
                Existence::InvariantIsFalse => return Ok(Existence::InvariantIsFalse),
            }
        }
        Ok(Existence::Exists(states))
    }

    fn check(
        &self,
        member: usize,
        judge: &mut Judge<'s>,
        machines: &mut [Machine<'s>],
        states: &[State],
    ) -> Result<()> {
        let (space, own, hints) =
            (self.space, self.space.table.members[member], self.space.table.hints(member));
        budget::check()?;
        let (machines, others) = machines.split_at_mut(space.sides.len());
        self.session.decide(judge, |judge| {
            let invariants =
                states.iter().zip(&space.sides).flat_map(|(state, side)| state.invariants_in_zones(side));
            if !judge.enter(space.zones.get(own.zone).chain(invariants))? {
                return Ok(());
            }
            (self.rule)(&mut Visit {
                space,
                judge,
                machines,
                others,
                states,
                hints,
                rank: own.rank,
                words: 0,
            })
        })
    }
}
