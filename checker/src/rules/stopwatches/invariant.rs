//! The obligations of each member of an invariant that is marked `stopwatches`.
//!
//! The states that a delay leads to are no zone if a clock is stopped. So in these zones every clock runs, and each
//! stopwatch has a *pause clock*, which is set to 0 when it stops. A valuation *represents* the state in which each
//! stopped clock has its difference from its pause clock.
//!
//! A delay of the valuation is then a delay of the state. A step *resumes* each clock that its target does not stop, by
//! giving it the value that it represents. So by induction a member represents every reachable state, and that is where
//! the goals, the bounds and the errors are checked.

use std::collections::BTreeSet;

use crate::error::{Obligation, Result, Within, ensure};
use crate::format::{Constraint, Invariant};
use crate::logic::{Conjunction, Cover, Formula, Judge, SPARE, Term, ZERO};
use crate::rules::bounds;
use crate::rules::evidence::Demands;
use crate::semantics::{Outcome, Pauses, Snapshot, Step};
use crate::sets::Visit;
use crate::syntax::Syntax;

/// Requires that the invariant is a plain one of the system, of which only goals and bounds are demanded.
pub(in crate::rules) fn check_marked(
    syntax: &Syntax,
    invariant: &Invariant,
    demands: &Demands,
) -> Result<()> {
    let Invariant { processes, stores, symmetry, .. } = invariant;
    let is_plain = *processes == syntax.network.system && stores.is_empty() && symmetry.generators.is_empty();
    ensure!(is_plain, "stopwatch-invariant", "it has stores or generators, or is not of the system");
    let Demands { goals: _, bounds: _, values, leads_to, timelock_free, offsets } = demands;
    let fits = values.is_empty() && leads_to.is_empty() && timelock_free.is_empty() && offsets.is_empty();
    ensure!(fits, "stopwatch-invariant", "a claim needs more of it than goals and bounds");
    Ok(())
}

/// `in_diagonals` has the variables of the stopwatches that the network compares with another clock.
pub(in crate::rules) fn check_member(
    visit: &mut Visit,
    demands: &Demands,
    in_diagonals: &BTreeSet<u32>,
) -> Result<()> {
    let (space, state) = (visit.space, &visit.states[0]);
    visit.require("stopwatch-rates", state.knows_rates(), "its abstraction leaves an invariant open")?;
    visit.require("invariant-no-error", !state.faulty, "an invariant is faulty")?;
    if !state.knows_rates() {
        return Ok(());
    }
    let system = &space.sides[0];
    let member = Member {
        zone: visit.judge.take_zone()?,
        invariants: &state.invariants,
        pauses: system.pauses(&state.stopped),
        variables: system.variables as u32,
    };

    for &goal in &demands.goals {
        let holds = visit.goal("invariant-property", goal)?;
        member.require(visit.judge, "invariant-property", holds).within(|| space.syntax.show_goal(goal))?;
    }
    for bound in &demands.bounds {
        let holds = bounds::conclusion(visit, bound)?;
        member.require(visit.judge, "bound-holds", holds).within(|| bounds::describe(space.syntax, bound))?;
    }

    if state.may_delay() {
        let later = member.pauses.all_rebased(member.invariants).map(Constraint::delayed);
        let delay = Vec::from_iter(
            member.zone.iter().copied().chain([Constraint::at_most(SPARE, ZERO, 0)]).chain(later),
        );
        visit.judge.require("invariant-delay", &delay, space.covers(&space.delayed(state.cells()), &[]))?;
    }

    let steps =
        state.steps(&mut visit.machines[0], &mut |premise| visit.judge.meets(&member.within(premise)))?;
    for step in &steps {
        check_step(visit, &member, in_diagonals, step, &steps).within(|| space.syntax.show_step(step))?;
    }
    Ok(())
}

/// A clock in a diagonal resumes in every step, and perhaps stops anew. All of the step's constraints are then
/// difference constraints.
fn check_step(
    visit: &mut Visit,
    member: &Member,
    in_diagonals: &BTreeSet<u32>,
    step: &Step,
    steps: &[Step],
) -> Result<()> {
    let (space, judge) = (visit.space, &mut *visit.judge);
    let mut require = |obligation, target: Option<(&Snapshot, Vec<u32>)>| {
        let stays_stopped = |clock: &u32| {
            !in_diagonals.contains(clock) && target.as_ref().is_none_or(|it| it.1.contains(clock))
        };
        let paused = member.pauses.only(stays_stopped);
        let Some(premise) = member.resumed(judge, &step.constraints, &paused)? else { return Ok(()) };
        let rebased = |rival: &Step| rival.constraints.iter().map(|&it| paused.rebased(it)).collect();
        let blocked: Vec<Conjunction> = step.rivals(steps).filter_map(rebased).collect();
        let target = target.map(|(target, _)| {
            let mut target = target.clone();
            for (&clock, &pause) in &space.sides[0].pause_clocks {
                if paused.origin(clock) == ZERO || !target.frame.keeps(clock) {
                    target.frame.0[pause as usize] = Term::constant(0);
                }
            }
            target
        });
        let covers = target.iter().flat_map(|target| space.covers(target, &[]));
        judge.require(obligation, &premise, covers.chain(blocked.iter().map(|it| Cover::condition(it))))
    };
    match &step.outcome {
        Outcome::Faults { suspects_faultless: false } => Ok(()),
        Outcome::Faults { suspects_faultless: true } => require("invariant-no-error", None),
        // Whichever member covers the target has `stopwatch-rates`, and so stops just these clocks.
        Outcome::Leads(target) => visit.machines[0].for_each_choice(target, |machine, choice| {
            require("invariant-step", Some((choice, machine.load(choice).stopped_clocks()?)))
        }),
    }
}

struct Member<'s> {
    zone: Conjunction,
    /// They are about the state that a valuation represents.
    invariants: &'s [Constraint],
    pauses: Pauses,
    variables: u32,
}

impl Member<'_> {
    /// Has each valuation of the zone that represents a state with the premise.
    fn within(&self, premise: &[Constraint]) -> Conjunction {
        self.zone.iter().copied().chain(self.pauses.all_rebased(premise)).collect()
    }

    /// Requires that the formula holds of each state that the member represents. That is exact unless a stopped clock
    /// is compared with another. Then the formula must hold throughout the zone in which all have resumed.
    fn require(&self, judge: &mut Judge, obligation: Obligation, formula: Formula) -> Result<()> {
        if formula.as_constant() == Some(true) {
            return Ok(());
        }
        let is_exact = self.invariants.iter().all(|&it| self.pauses.rebased(it).is_some());
        match formula.try_map(&|atom| self.pauses.rebased(atom)).filter(|_| is_exact) {
            Some(rebased) => judge.require_given(obligation, &self.zone, rebased),
            None => match self.resumed(judge, &[], &self.pauses.only(|_| false))? {
                Some(zone) => judge.require_given(obligation, &zone, formula),
                None => Ok(()),
            },
        }
    }

    /// `stopwatch-zone`: a zone around the valuations that represent a state with the premise, once every stopped clock
    /// but the `paused` ones has resumed. `None` if there is no such valuation.
    ///
    /// Let the *origin* of a clock be its pause clock if it resumes, and else zero. Its new value is its difference from
    /// its origin. So a new difference is the old one plus that of the origins, and the solver confirms a bound on each.
    fn resumed(
        &self,
        judge: &mut Judge,
        premise: &[Constraint],
        paused: &Pauses,
    ) -> Result<Option<Conjunction>> {
        let mut zone = self.within(premise);
        if *paused == self.pauses {
            return Ok(Some(zone));
        }
        if !judge.assume(&std::mem::take(&mut zone))? {
            return Ok(None);
        }
        let origin = |clock| if paused.origin(clock) == ZERO { self.pauses.origin(clock) } else { ZERO };
        let mut tightest = |left, right| judge.consequence("stopwatch-zone", left, right);
        let clocks = || (ZERO..self.variables).filter(|&variable| variable != SPARE);
        for left in clocks() {
            for right in clocks().filter(|&right| right != left) {
                let bound = match (origin(left), origin(right)) {
                    (ZERO, ZERO) => tightest(left, right)?,
                    (from, _) if right == ZERO => tightest(left, from)?,
                    (_, from) if left == ZERO => tightest(from, right)?,
                    (left_from, right_from) => sum(tightest(left, right)?, tightest(right_from, left_from)?),
                };
                zone.extend(bound.map(|bound| Constraint { left, right, ..bound }));
            }
        }
        zone.extend(paused.all_rebased(self.invariants).chain(paused.all_rebased(premise)));
        Ok(Some(zone))
    }
}

/// The first constraint, with the limit of the sum of the two differences.
fn sum(first: Option<Constraint>, second: Option<Constraint>) -> Option<Constraint> {
    let (first, second) = first.zip(second)?;
    Some(Constraint {
        strict: first.strict || second.strict,
        limit: first.limit.strict_add(second.limit),
        ..first
    })
}
