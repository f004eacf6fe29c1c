//! The obligations of each member of an invariant that is marked `stopwatches`.
//!
//! The states that a delay leads to from a zone are no zone if a clock is stopped, and the zone around them is not
//! closed under further delays. So such a member stands for the states in which its discrete state is *entered*. It
//! has no `invariant-delay`, and meets its other obligations after any one delay.
//!
//! Rates do not change between two steps, so two delays in a row are one. By induction, each reachable state is then
//! one delay from a member, and that is where the goals, the bounds and the steps are checked.

use crate::error::{Obligation, Result, Within, ensure};
use crate::format::{Constraint, Invariant};
use crate::logic::{Conjunction, Formula, Judge, SPARE, ZERO};
use crate::rules::evidence::Demands;
use crate::rules::{bounds, invariant};
use crate::semantics::State;
use crate::sets::Visit;
use crate::syntax::Syntax;

/// Requires that the invariant is a plain one of the system, of which only goals and bounds are demanded.
pub(in crate::rules) fn check_marked(
    syntax: &Syntax,
    invariant: &Invariant,
    demands: &Demands,
) -> Result<()> {
    let is_plain = invariant.processes == syntax.network.system && invariant.stores.is_empty();
    ensure!(is_plain, "stopwatch-invariant", "it has stores, or is not of the system");
    let Demands { goals: _, bounds: _, values, leads_to, timelock_free, offsets } = demands;
    let fits = values.is_empty() && leads_to.is_empty() && timelock_free.is_empty() && offsets.is_empty();
    ensure!(fits, "stopwatch-invariant", "a claim needs more of it than goals and bounds");
    Ok(())
}

pub(in crate::rules) fn check_member(visit: &mut Visit, demands: &Demands) -> Result<()> {
    let (syntax, state) = (visit.space.syntax, &visit.states[0]);
    visit.require("stopwatch-rates", state.knows_rates(), "its abstraction leaves an invariant open")?;
    if !state.may_delay() || state.stopped.is_empty() {
        invariant::check_member(visit, &demands.goals)?;
        return demands.bounds.iter().try_for_each(|bound| bounds::check_member(visit, bound));
    }
    visit.require("invariant-no-error", !state.faulty, "an invariant is faulty")?;

    let mut entered = visit.judge.take_zone()?;
    entered.extend(state.delay());
    let clocks =
        (ZERO..visit.space.sides[0].variables as u32).filter(|&variable| variable != SPARE).collect();
    let delay = Delay { state, entered, clocks };
    for &goal in &demands.goals {
        let holds = visit.goal("invariant-property", goal)?;
        delay.require(visit.judge, "invariant-property", holds).within(|| syntax.show_goal(goal))?;
    }
    for bound in &demands.bounds {
        let holds = bounds::conclusion(visit, bound)?;
        delay.require(visit.judge, "bound-holds", holds).within(|| bounds::describe(syntax, bound))?;
    }

    let steps =
        state.steps(&mut visit.machines[0], &mut |premise| visit.judge.meets(&delay.ending_in(premise)))?;
    for step in &steps {
        if let Some(zone) = delay.zone_around(visit.judge, &step.constraints)? {
            invariant::check_step(visit, step, &zone, &steps)?;
        }
    }
    Ok(())
}

/// The delays from a member in which some clock is stopped.
struct Delay<'s> {
    state: &'s State,
    /// The member's zone, and the constraints on `t`.
    entered: Conjunction,
    /// Zero, and the variable of each clock.
    clocks: Vec<u32>,
}

impl Delay<'_> {
    /// What the present valuation and `t` satisfy if the premise holds after the delay. It leaves out each constraint
    /// between a running and a stopped clock, and so may hold more often.
    fn ending_in(&self, premise: &[Constraint]) -> Conjunction {
        let delayed = premise.iter().filter_map(|&constraint| self.state.delayed(constraint));
        self.entered.iter().copied().chain(delayed).collect()
    }

    /// Requires that the formula holds after each delay. That is exact unless a running clock is compared with a
    /// stopped one. Then the formula must hold throughout the zone around the delays.
    fn require(&self, judge: &mut Judge, obligation: Obligation, formula: Formula) -> Result<()> {
        if formula.as_constant() == Some(true) {
            return Ok(());
        }
        let exact = formula.try_map(&|atom| self.state.delayed(atom));
        match exact.filter(|_| self.state.delays_exactly(&self.state.invariants)) {
            Some(delayed) => judge.require_given(obligation, &self.entered, delayed),
            None => match self.zone_around(judge, &[])? {
                Some(zone) => judge.require_given(obligation, &zone, formula),
                None => Ok(()),
            },
        }
    }

    /// `stopwatch-zone`: a zone that has each valuation in which a delay ends and the premise holds. `None` if there
    /// is no such valuation.
    ///
    /// A constraint after the delay is one on the present valuation and `t`, as [`State::delayed`] gives it, and the
    /// solver confirms each of those. The difference of a running and a stopped clock is the present one, plus or
    /// minus `t`, so its limit is the sum of two that are confirmed.
    fn zone_around(&self, judge: &mut Judge, premise: &[Constraint]) -> Result<Option<Conjunction>> {
        let before = self.ending_in(premise);
        if !judge.assume(&before)? {
            return Ok(None);
        }
        let mut tightest = |left, right| judge.consequence("stopwatch-zone", left, right);
        let (longest, shortest) = (tightest(ZERO, SPARE)?, tightest(SPARE, ZERO)?);
        let mut zone = Vec::new();
        for &left in &self.clocks {
            for &right in self.clocks.iter().filter(|&&right| right != left) {
                let bound = match self.state.delayed(Constraint::at_most(left, right, 0)) {
                    Some(now) => tightest(now.left, now.right)?,
                    None if self.state.stopped.contains(&right) => sum(tightest(left, right)?, longest),
                    None => sum(tightest(left, right)?, shortest),
                };
                zone.extend(bound.map(|bound| Constraint { left, right, ..bound }));
            }
        }
        zone.extend(self.state.invariants.iter().chain(premise));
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
